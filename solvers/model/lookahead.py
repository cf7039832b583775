"""Charges each pattern for the room that it takes from likely referrals."""

from functools import lru_cache

import numpy as np

from domain.agency import Need
from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.kernels.rollouts import Futures, room_lost
from solvers.kernels.tables import Model
from solvers.model.problem import Calendar, Forecast, InsertionProblem
from solvers.model.start_times import day_sets
from solvers.travel import distances

ROLLOUTS = 4_000
FEWEST_FUTURES, MOST_FUTURES = 12, 96
MOST_CANDIDATES = 300
"""Only each job's cheapest patterns are played out. The others are charged as the worst of them."""


def charge_for_room(
    problem: InsertionProblem, forecast: Forecast, m: Model, patterns: Array, seed: int
) -> None:
    """Adds to the patterns' penalties. It cannot change who is accepted, only where."""
    if len(patterns) < 2:
        return
    random, between = np.random.default_rng(seed), distances(problem.roads)
    ranked = np.lexsort((patterns["alone"], patterns["job"]))
    by_job = np.split(ranked, np.flatnonzero(np.diff(patterns["job"][ranked])) + 1)
    each = min(MOST_CANDIDATES, max(ROLLOUTS // FEWEST_FUTURES // len(by_job), 30))
    played = sum(min(len(own), each) for own in by_job)
    count = min(max(ROLLOUTS // played, FEWEST_FUTURES), MOST_FUTURES)
    arrivals = random.integers(len(forecast.referrals), size=(count, forecast.arrivals))
    rows = [_referral(need) for _, need in forecast.referrals]
    edges = np.cumsum([0, *(len(masks) for _, masks in rows)])
    referrals = np.column_stack([[row for row, _ in rows], edges[:-1], edges[1:]])
    masks = np.array([mask for _, own in rows for mask in own], np.int64)
    places = [between.index[place] for place, _ in forecast.referrals]

    def futures_of(calendar: Calendar) -> Futures:
        caregiver, stops = calendar.caregiver, calendar.views[-1].stops
        own = [
            caregiver.start,
            caregiver.end_place,
            caregiver.start,
            *(stop.place for stop in stops),
        ]
        fixed = [
            (s.start, s.end, node, sum(1 << day for day in s.days))
            for node, s in enumerate(stops, len(places) + 3)
        ]
        shift = np.array([[DAY, 0]] * 7)
        for period in caregiver.shifts:
            for day in period.days:
                shift[day] = (
                    min(shift[day, 0], period.start),
                    max(shift[day, 1], period.start + period.length),
                )
        # The futures lie ever further ahead, so ever fewer of today's patients are in them.
        staying = np.linspace(forecast.most_staying, forecast.least_staying, count)[:, None]
        return Futures(
            places=np.array([*places, *(between.index[place] for place in own)]),
            fixed=np.array(fixed, np.int64).reshape(-1, 4),
            shift=shift,
            referrals=referrals,
            masks=masks,
            suitable=np.array(
                [set(need.skills).issubset(caregiver.skills) for _, need in forecast.referrals]
            ),
            arrivals=arrivals,
            stays=random.random((count, len(stops))) < staying,
            travel=np.empty((len(places) + len(own),) * 2, np.int64),
            week=np.empty((len(stops) + 1 + forecast.arrivals, 4), np.int64),
        )

    futures: dict[int, Futures] = {}
    model, losses = m._replace(patterns=patterns), np.zeros(len(patterns))
    for own in (own for own in by_job if len(own) > 1):
        cheapest = own[:each]
        for c in np.unique(patterns["carer"][cheapest]).tolist():
            if c not in futures:
                futures[c] = futures_of(problem.calendars[c])
            futures[c].places[len(places) + 2] = m.jobs["place"][patterns["job"][own[0]]]
            candidates = cheapest[patterns["carer"][cheapest] == c]
            room_lost(model, between.map, futures[c], candidates, lost := np.zeros(len(candidates)))
            losses[candidates] = lost
        losses[own[each:]] = losses[cheapest].max()
        losses[own] -= losses[own].min()
    charges = (forecast.weight * losses).round().astype(np.int64)
    patterns["penalty"] += charges
    patterns["alone"] += charges


@lru_cache(maxsize=4096)
def _referral(need: Need) -> tuple[tuple[int, int, int, int], list[int]]:
    """By its first window: length, earliest and latest start, weekly minutes; and its days."""
    window, count = need.windows[0], need.days_a_week
    open_days = sum(1 << day for day in window.days)
    masks = [mask for mask in day_sets(count, need.min_rest_days) if mask & ~open_days == 0]
    latest = window.start + window.length - need.minutes
    return (need.minutes, window.start, latest, count * need.minutes), masks
