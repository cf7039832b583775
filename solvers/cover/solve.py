"""Covers uncovered visits: as many as possible, and then by the order in `penalties`.

Each day's visits are solved apart, by branch and bound. Days whose answers get in each other's
way, through weekly hours or a visit moved between them, are merged and solved again.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from domain.visits import Visit
from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.cover.penalties import STAND_IN
from solvers.cover.pose import cover_problem
from solvers.cover.request import CoverRequest
from solvers.deadline import Deadline
from solvers.kernels.moves import go_together
from solvers.kernels.tables import Model
from solvers.model.instance import Instance, picks_of
from solvers.model.pattern_table import has_pattern, ranked_patterns
from solvers.model.problem import Placed
from solvers.search.branch_and_bound import (
    halting_unless_tiny,
    place_greedily,
    rework,
    try_every_schedule,
)
from solvers.search.budget import Budget
from solvers.search.incumbent import Incumbent
from solvers.search.pattern_lbbd.master import PatternLbbd
from solvers.search.solve import Method, SearchParams

ALL_AT_ONCE = 6
"""Up to this many visits are never split by day."""
BRANCHING_WORK = 400_000
LARGE_GROUP_SHARE = 0.25
"""More visits than `ALL_AT_ONCE` get this share of that work, since they seldom finish anyway."""
REWORKS = 2
"""For each visit, so many times a few visits at random are placed again."""
REWORKED_UNITS = 3
REWORK_WORK = 15_000
PREFERENCE_EFFORT = 1.0


class Covered(NamedTuple):
    """The outcome of cover."""

    visits: list[Visit]
    """Those that found a team."""
    bound: int
    """No more than this can be covered."""
    able: Mapping[str, int] = MappingProxyType({})
    """By a visit's id: how many caregivers could make it if it were the only one, where any can."""


def cover(request: CoverRequest, params: SearchParams, budget: Budget) -> Covered:
    """Cover the visits with the request's staff. Every method but `greedy` means the same here."""
    return PosedCover(request, params.seed).solve(params.method, budget)


class PosedCover:
    """A request with its tables. It may be solved greedily first, and then once in earnest."""

    def __init__(self, request: CoverRequest, seed: int, deadline: Deadline | None = None) -> None:
        """Raises `NotBuilt` where the tables would not be ready by the deadline."""
        self._request = request
        problem = cover_problem(request)
        self._instance = Instance(problem, seed, deadline=deadline) if problem.calendars else None

    def solve(self, method: Method, budget: Budget) -> Covered:
        request = self._request
        instance = self._instance
        if instance is None or not instance.weights.any():
            return Covered([], 0)
        best = Incumbent(instance, instance.weights, budget)
        units = best.live_units.tolist()
        if method != "greedy":
            _drop_needless_patterns(instance.model)
            with halting_unless_tiny(best):
                groups = _solve_apart(instance, _by_day(request, units), budget)
            best.offer(_union(groups))
            best.limit(sum(group.bound for group in groups))
        if not best.settled:
            place_greedily(best)
        able = has_pattern(instance.model).sum(axis=0)[instance.model.units["first_job"]].tolist()
        return Covered(
            visits=staffed_visits(request, instance.placements(best.chosen)),
            bound=best.bound,
            able={request.visits[unit].id: able[unit] for unit in units},
        )


def staffed_visits(request: CoverRequest, placed: Placed) -> list[Visit]:
    """The placed visits, with their open seats filled and their new start."""
    found = []
    for unit, (placement,) in placed.items():
        visit = request.visits[unit]
        newcomers = iter(placement.team)
        team = tuple(member or next(newcomers) for member in visit.team)
        start = request.origin + placement.days[0] * DAY + placement.start
        found.append(replace(visit, team=team, start=start, reasons=()))
    return found


def _by_day(request: CoverRequest, units: list[int]) -> list[list[int]]:
    if len(units) <= ALL_AT_ONCE:
        return [units]
    by_day = defaultdict(list)
    for unit in units:
        by_day[request.visits[unit].day].append(unit)
    return list(by_day.values())


def _drop_needless_patterns(model: Model) -> None:
    """Cut each job's ranking short, where the rest can never be needed.

    Among as many caregivers as there are jobs, one is always free. So a job never needs a pattern
    that is less preferred than what each of that many can offer.
    """
    jobs = model.jobs
    if jobs["bridges"].any():
        return
    for job in np.flatnonzero(jobs["past_peer"] - jobs["first_peer"] == 1).tolist():
        own = model.patterns[ranked_patterns(model, job)]
        each_caregivers_best = np.sort(np.unique(own["caregiver"], return_index=True)[1])
        if len(each_caregivers_best) >= len(jobs):
            levels = own["penalty"] // STAND_IN
            worst_needed = levels[each_caregivers_best[: len(jobs)]].max()
            last_needed = np.flatnonzero(levels <= worst_needed)[-1]
            jobs["past_ranked"][job] = jobs["first_ranked"][job] + last_needed + 1


def _solve_apart(instance: Instance, days: list[list[int]], budget: Budget) -> list[Incumbent]:
    """Solve each day's units alone, and merge the groups until their answers go together."""
    groups = [_solve_group(instance, units, budget) for units in days]
    while not _independent(groups):
        clashing = [pair for pair in combinations(groups, 2) if not _independent(pair)]
        entangled = [group for group in groups if any(group in pair for pair in clashing)] or groups
        units = sorted(unit for group in entangled for unit in group.live_units.tolist())
        groups = [group for group in groups if group not in entangled]
        groups.append(_solve_group(instance, units, budget))
    return groups


def _solve_group(instance: Instance, units: list[int], budget: Budget) -> Incumbent:
    weights = np.zeros_like(instance.weights)
    weights[units] = instance.weights[units]
    best = Incumbent(instance, weights, budget)
    share = 1 if len(units) <= ALL_AT_ONCE else LARGE_GROUP_SHARE
    if try_every_schedule(best, int(BRANCHING_WORK * share)):
        return best
    # Too many ways to try them all: prove the count, then the preferences, then shorten travel.
    _rework_at_random(best, units)
    if (best.settled and _has_first_choices(best)) or budget.out_of_time:
        return best
    before = best.chosen
    lbbd = PatternLbbd(best, best.offer)
    lbbd.run(budget.effort)
    lbbd.cheapen(STAND_IN, PREFERENCE_EFFORT)
    if best.chosen is not before:
        _rework_at_random(best, units)
    return best


def _has_first_choices(best: Incumbent) -> bool:
    """Whether the preferences above travel are met as well as they are for each visit alone."""
    model = best.instance.model
    least_by_unit = np.add.reduceat(model.jobs["least_penalty"], model.units["first_job"])
    least = (least_by_unit[best.live_units] // STAND_IN).sum()
    paid = (model.patterns["penalty"][picks_of(best.chosen)] // STAND_IN).sum()
    return bool(paid == least)


def _rework_at_random(best: Incumbent, units: list[int]) -> None:
    random = np.random.default_rng(best.instance.seed)
    for _ in range(REWORKS * len(units)):
        if not best.budget.out_of_time:
            rework(best, random.permutation(units)[:REWORKED_UNITS], REWORK_WORK)


def _union(groups: Sequence[Incumbent]) -> Array:
    """The groups' solutions as one. Each job is placed by at most one of them."""
    return np.max([group.chosen for group in groups], axis=0)


def _independent(groups: Sequence[Incumbent]) -> bool:
    """Whether the groups' answers are valid together, and no dearer than apart."""
    if len(groups) == 1:
        return True
    instance = groups[0].instance
    schedule = instance.new_schedule()
    if not go_together(instance.model, schedule, picks_of(_union(groups))):
        return False
    fixed_cost = instance.fixed_cost
    added_apart = sum(group.cost - fixed_cost for group in groups)
    return bool(schedule.cost.sum() - fixed_cost <= added_apart)
