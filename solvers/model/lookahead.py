"""Charges each pattern for the room that it takes from likely referrals."""

from functools import lru_cache

import numpy as np

from domain.caregivers import Caregiver
from domain.needs import Need
from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.kernels import rollouts
from solvers.kernels.rollouts import Futures, ReferralRow, WeeklyVisit, WorkingHours, room_lost
from solvers.kernels.tables import Model
from solvers.model.pattern_table import cheapest_first
from solvers.model.problem import Calendar, Forecast, InsertionProblem
from solvers.model.start_times import day_mask, day_sets
from solvers.travel import distances

ROLLOUTS = 4_000
"""About this many pairs of a pattern and a future are played out."""
FEWEST_FUTURES = 12
MOST_FUTURES = 96
FEWEST_CANDIDATES = 30
MOST_CANDIDATES = 300
"""Only each job's cheapest patterns are played out. The others are charged as the worst of them."""

_DAY_OFF = WorkingHours(opens=DAY, closes=0)


def charge_for_room(problem: InsertionProblem, forecast: Forecast, model: Model, seed: int) -> None:
    """Add to the penalties of the model's patterns. That changes where people go, not who does."""
    patterns = model.patterns
    if len(patterns) < 2:
        return
    ranked = cheapest_first(patterns)
    by_job = np.split(ranked, np.flatnonzero(np.diff(patterns["job"][ranked])) + 1)
    candidates_a_job = _within(
        ROLLOUTS // FEWEST_FUTURES // len(by_job), FEWEST_CANDIDATES, MOST_CANDIDATES
    )
    candidate_count = sum(min(len(own), candidates_a_job) for own in by_job)
    future_count = _within(ROLLOUTS // candidate_count, FEWEST_FUTURES, MOST_FUTURES)
    sample = _SampledFutures(problem, forecast, future_count, seed)

    losses = np.zeros(len(patterns))
    for own in by_job:
        if len(own) > 1:
            candidates = own[:candidates_a_job]
            losses[candidates] = sample.losses(model, candidates)
            losses[own[candidates_a_job:]] = losses[candidates].max()
            losses[own] -= losses[own].min()
    charges = (forecast.weight * losses).round().astype(np.int64)
    patterns["penalty"] += charges
    patterns["alone"] += charges


class _SampledFutures:
    """The same referrals arrive for every caregiver, so that their losses can be compared."""

    def __init__(self, problem: InsertionProblem, forecast: Forecast, count: int, seed: int):
        self._calendars = problem.calendars
        self._forecast = forecast
        self._distances = distances(problem.roads)
        self._random = np.random.default_rng(seed)
        referrals = forecast.referrals
        self._arrivals = self._random.integers(len(referrals), size=(count, forecast.arrivals))
        self._referrals, self._masks = _referral_tables(forecast)
        self._referral_places = [self._distances.index[referral.place] for referral in referrals]
        # The futures lie ever further ahead, so ever fewer of today's patients are in them.
        self._staying = np.linspace(forecast.most_staying, forecast.least_staying, count)[:, None]
        self._by_caregiver: dict[int, Futures] = {}

    def losses(self, model: Model, candidates: Array) -> Array:
        """The weekly minutes of care that each of these patterns, all of one job, shuts out."""
        place = model.jobs["place"][model.patterns["job"][candidates[0]]]
        caregivers = model.patterns["caregiver"][candidates]
        losses = np.zeros(len(candidates))
        for caregiver in np.unique(caregivers).tolist():
            if caregiver not in self._by_caregiver:
                self._by_caregiver[caregiver] = self._draw(self._calendars[caregiver])
            futures = self._by_caregiver[caregiver]
            futures.places[len(self._referrals) + rollouts.JOB_NODE] = place
            is_theirs = caregivers == caregiver
            theirs = candidates[is_theirs]
            lost = np.zeros(len(theirs))
            room_lost(model, self._distances.map, futures, theirs, lost)
            losses[is_theirs] = lost
        return losses

    def _draw(self, calendar: Calendar) -> Futures:
        caregiver = calendar.caregiver
        visits = calendar.weeks[-1].visits
        job_place = caregiver.start  # stands in until a job is played
        own_places = [caregiver.start, caregiver.end_place, job_place]
        own_places += [visit.place for visit in visits]
        places = [*self._referral_places, *(self._distances.index[place] for place in own_places)]
        first_node = len(self._referrals) + rollouts.FIRST_FIXED_NODE
        fixed = [
            WeeklyVisit(start=visit.start, end=visit.end, node=node, days=day_mask(visit.days))
            for node, visit in enumerate(visits, first_node)
        ]
        skills = set(caregiver.skills)
        suitable = [skills.issuperset(need.skills) for _, need in self._forecast.referrals]
        return Futures(
            places=np.array(places),
            fixed=np.array(fixed, rollouts.WEEKLY_VISIT),
            hours=_working_hours(caregiver),
            referrals=self._referrals,
            masks=self._masks,
            suitable=np.array(suitable),
            arrivals=self._arrivals,
            stays=self._random.random((len(self._arrivals), len(visits))) < self._staying,
            travel=np.empty((len(places), len(places)), np.int64),
            week=np.empty(len(visits) + 1 + self._forecast.arrivals, rollouts.WEEKLY_VISIT),
        )


def _working_hours(caregiver: Caregiver) -> Array:
    """For each weekday, from the start of its first shift to the end of its last."""
    hours = [_DAY_OFF] * 7
    for shift in caregiver.shifts:
        closes = shift.start + shift.length
        for day in shift.days:
            hours[day] = WorkingHours(
                opens=min(hours[day].opens, shift.start), closes=max(hours[day].closes, closes)
            )
    return np.array(hours, rollouts.WORKING_HOURS)


def _referral_tables(forecast: Forecast) -> tuple[Array, Array]:
    """The table of referrals, and the sets of days into which it points."""
    rows = []
    masks: list[int] = []
    offsets = []
    for referral in forecast.referrals:
        row, own_masks = _referral_row(referral.need)
        rows.append(row)
        offsets.append(len(masks))
        masks += own_masks
    table = np.array(rows, rollouts.REFERRAL)
    table["first_mask"] += offsets
    table["past_mask"] += offsets
    return table, np.array(masks, np.int64)


@lru_cache(maxsize=4096)
def _referral_row(need: Need) -> tuple[ReferralRow, list[int]]:
    """A need as futures know it, by its first window alone; and the sets of days it can have."""
    window = need.windows[0]
    closed_days = ~day_mask(window.days)
    spread_out = day_sets(need.days_a_week, need.min_rest_days)
    masks = [mask for mask in spread_out if not mask & closed_days]
    row = ReferralRow(
        minutes=need.minutes,
        earliest=window.start,
        latest=window.start + window.length - need.minutes,
        worth=need.days_a_week * need.minutes,
        first_mask=0,
        past_mask=len(masks),
    )
    return row, masks


def _within(number: int, least: int, most: int) -> int:
    return min(max(number, least), most)
