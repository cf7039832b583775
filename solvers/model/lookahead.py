"""Charges each pattern for the room that it takes from likely referrals."""

from collections import defaultdict
from functools import cache, lru_cache

import numpy as np

from domain.periods import Period
from solvers.arrays import Array
from solvers.kernels import rollouts
from solvers.kernels.rollouts import (
    Futures,
    ReferralRow,
    WeeklyVisit,
    WorkingHours,
    fill_between_referrals,
    room_lost,
)
from solvers.kernels.tables import Model
from solvers.model.packing import table_of
from solvers.model.pattern_table import ranked_patterns
from solvers.model.problem import Calendar, Forecast, InsertionProblem, LikelyReferral
from solvers.model.start_times import day_mask, day_sets
from solvers.travel import distances

ROLLOUTS = 4_000
"""About this many pairs of a pattern and a future are played out."""
FEWEST_FUTURES = 12
MOST_FUTURES = 96
FEWEST_CANDIDATES = 30
MOST_CANDIDATES = 300
"""Only each job's cheapest patterns are played out. The others are charged as the worst of them."""

SETS_OF_DAYS = 1 << 7


def charge_for_room(problem: InsertionProblem, forecast: Forecast, model: Model, seed: int) -> None:
    """Add to the penalties of the model's patterns. That changes where people go, not who does.

    The patterns have to be ranked anew afterwards.
    """
    by_job = [own for job in range(len(model.jobs)) if len(own := ranked_patterns(model, job))]
    with_a_choice = [own for own in by_job if len(own) > 1]
    if not with_a_choice:
        return
    candidates_a_job = _within(
        ROLLOUTS // FEWEST_FUTURES // len(by_job), FEWEST_CANDIDATES, MOST_CANDIDATES
    )
    candidate_count = sum(min(len(own), candidates_a_job) for own in by_job)
    future_count = _within(ROLLOUTS // candidate_count, FEWEST_FUTURES, MOST_FUTURES)
    sample = _SampledFutures(problem, forecast, future_count, seed)

    patterns = model.patterns
    losses = np.zeros(len(patterns))
    for own in with_a_choice:
        candidates = own[:candidates_a_job]
        sample.add_losses(model, candidates, losses)
        played = losses[candidates].tolist()
        losses[own[candidates_a_job:]] = max(played)
        losses[own] -= min(played)
    charges = (forecast.weight * losses).round().astype(np.int64)
    patterns["penalty"] += charges
    patterns["alone"] += charges


class _SampledFutures:
    """The same referrals arrive for every caregiver, so that their losses can be compared."""

    def __init__(self, problem: InsertionProblem, forecast: Forecast, count: int, seed: int):
        self._calendars = problem.calendars
        self._distances = distances(problem.roads)
        self._random = np.random.default_rng(seed)
        referrals = forecast.referrals
        self._needs = [referral.need for referral in referrals]
        self._arrivals = self._random.integers(len(referrals), size=(count, forecast.arrivals))
        self._referrals = table_of(map(self._referral_row, referrals), rollouts.REFERRAL)
        days_among = [_days_among(need.days_a_week, need.min_rest_days) for need in self._needs]
        self._days_among = np.frombuffer(b"".join(days_among), np.uint8).reshape(-1, SETS_OF_DAYS)
        self._staying = _shares_staying(forecast.most_staying, forecast.least_staying, count)

        most_fixed = max(len(calendar.weeks[-1].visits) for calendar in problem.calendars)
        node_count = len(referrals) + rollouts.FIRST_FIXED_NODE + most_fixed
        self._travel = np.empty((node_count, node_count), np.int64)
        fill_between_referrals(self._distances.map, self._referrals, self._travel)
        self._week = np.empty(most_fixed + 1 + forecast.arrivals, rollouts.WEEKLY_VISIT)
        self._turns = np.empty(forecast.arrivals, rollouts.TURN)
        self._by_caregiver: dict[int, Futures] = {}

    def add_losses(self, model: Model, candidates: Array, losses: Array) -> None:
        """Add the weekly minutes of care that each of these patterns, all of one job, shuts out."""
        caregivers = model.patterns["caregiver"][candidates]
        for caregiver in sorted(set(caregivers.tolist())):
            if caregiver not in self._by_caregiver:
                self._by_caregiver[caregiver] = self._draw(self._calendars[caregiver])
            theirs = candidates[caregivers == caregiver]
            room_lost(model, self._distances.map, self._by_caregiver[caregiver], theirs, losses)

    def _referral_row(self, referral: LikelyReferral) -> ReferralRow:
        """Futures know a need by its first window alone."""
        need = referral.need
        window = need.windows[0]
        return ReferralRow(
            place=self._distances.index[referral.place],
            minutes=need.minutes,
            earliest=window.start,
            latest=window.start + window.length - need.minutes,
            open_days=day_mask(window.days),
            worth=need.days_a_week * need.minutes,
        )

    def _draw(self, calendar: Calendar) -> Futures:
        caregiver = calendar.caregiver
        visits = calendar.weeks[-1].visits
        job_place = caregiver.start  # stands in until a job is played
        places = [caregiver.start, caregiver.end_place, job_place]
        places += [visit.place for visit in visits]
        first_node = len(self._referrals) + rollouts.FIRST_FIXED_NODE
        fixed = [
            WeeklyVisit(start=visit.start, end=visit.end, node=node, days=day_mask(visit.days))
            for node, visit in enumerate(visits, first_node)
        ]
        skills = set(caregiver.skills)
        return Futures(
            places=np.array([self._distances.index[place] for place in places]),
            fixed=table_of(fixed, rollouts.WEEKLY_VISIT),
            hours=_working_hours(caregiver.shifts),
            suitable=np.array([skills.issuperset(need.skills) for need in self._needs]),
            stays=self._random.random((len(self._arrivals), len(visits))) < self._staying,
            referrals=self._referrals,
            days_among=self._days_among,
            arrivals=self._arrivals,
            travel=self._travel,
            week=self._week,
            turns=self._turns,
        )


@lru_cache(maxsize=256)
def _shares_staying(most: float, least: float, count: int) -> Array:
    """The futures lie ever further ahead, so ever fewer of today's patients are in them."""
    return np.linspace(most, least, count)[:, None]


@lru_cache(maxsize=4096)
def _working_hours(shifts: tuple[Period, ...]) -> Array:
    """From the start of a weekday's first shift to the end of its last. Like days share a row."""
    days_by_hours: dict[tuple[int, int], list[int]] = defaultdict(list)
    for day in range(7):
        if own := [shift for shift in shifts if day in shift.days]:
            opens = min(shift.start for shift in own)
            closes = max(shift.start + shift.length for shift in own)
            days_by_hours[opens, closes].append(day)
    rows = [
        WorkingHours(opens=opens, closes=closes, days=day_mask(tuple(days)))
        for (opens, closes), days in days_by_hours.items()
    ]
    return table_of(rows, rollouts.WORKING_HOURS)


@cache
def _days_among(count: int, rest_days: int) -> bytes:
    """For each set of free days, the first of these `day_sets` that lies within it, or 0."""
    masks = day_sets(count, rest_days)
    return bytes(
        next((mask for mask in masks if not mask & ~free), 0) for free in range(SETS_OF_DAYS)
    )


def _within(number: int, least: int, most: int) -> int:
    return min(max(number, least), most)
