"""Covers uncovered visits: as many as possible, then in the order of `solvers.cover.pose`.

Each day's visits are solved apart, by branch and bound. Days whose answers get in each other's
way, through weekly hours or a visit moved between them, are merged and solved again.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from domain.visits import Visit
from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.cover.pose import STAND_IN, cover_problem
from solvers.cover.request import CoverRequest
from solvers.kernels.moves import go_together
from solvers.kernels.tables import Model
from solvers.model.instance import Instance
from solvers.model.problem import Placement
from solvers.search.budget import Budget
from solvers.search.incumbent import Incumbent
from solvers.search.pattern_lbbd.master import Benders
from solvers.search.solve import SearchParams

BRANCHING_WORK = 400_000
ALL_AT_ONCE = 6
"""Up to this many visits are never split by day."""
REWORKS, REWORKED_UNITS, REWORK_WORK = 2, 3, 15_000


class Covered(NamedTuple):
    """The visits that found a team, a proven bound on how many could, and for each visit
    the number of caregivers who could make it if it were the only one."""

    visits: list[Visit]
    bound: int
    able: Mapping[str, int] = MappingProxyType({})


def cover(vacancies: CoverRequest, params: SearchParams, budget: Budget) -> Covered:
    problem = cover_problem(vacancies)
    if not problem.calendars:
        return Covered([], 0)
    instance = Instance(problem, params.seed)
    live = np.flatnonzero(instance.weights).tolist()
    if not live:
        return Covered([], 0)
    best = Incumbent(instance, instance.weights, budget)
    if params.method != "greedy":
        _drop_needless_patterns(instance.model)
        by_day = defaultdict(list)
        for unit in live:
            by_day[vacancies.visits[unit].day if len(live) > ALL_AT_ONCE else 0].append(unit)
        with budget.deadline.halting(instance.halt):
            groups = _solve_apart(instance, list(by_day.values()), budget)
        best.offer(_union(groups))
        best.limit(sum(group.bound for group in groups))
    if not best.settled:
        best.take_in_turn()
    placed = instance.placements(best.chosen)
    visits = [staffed(vacancies, vacancies.visits[u], *places) for u, places in placed.items()]
    spans, first_jobs = instance.model.spans, instance.model.units["first_job"]
    able = (spans[..., 0] < spans[..., 1]).sum(axis=0)[first_jobs].tolist()
    return Covered(visits, best.bound, {vacancies.visits[unit].id: able[unit] for unit in live})


def _drop_needless_patterns(m: Model) -> None:
    """Among as many caregivers as there are jobs, one is always free. So a job never needs a
    pattern that is less preferred than what each of that many can offer."""
    if m.jobs["bridges"].any():
        return
    for job in m.jobs:
        own = m.patterns[m.ranked[job["first_ranked"] : job["past_ranked"]]]
        firsts = np.sort(np.unique(own["carer"], return_index=True)[1])[: len(m.jobs)]
        if job["past_peer"] - job["first_peer"] == 1 and len(firsts) == len(m.jobs):
            level = own["penalty"] // STAND_IN
            job["past_ranked"] = (
                job["first_ranked"] + np.flatnonzero(level <= level[firsts].max())[-1] + 1
            )


def _solve_apart(instance: Instance, days: list[list[int]], budget: Budget) -> list[Incumbent]:
    groups = [_solve(instance, units, budget) for units in days]
    while not _independent(groups):
        pairs = [pair for pair in combinations(groups, 2) if not _independent(list(pair))]
        entangled = [g for g in groups if any(g in pair for pair in pairs)] or groups
        units = np.flatnonzero(sum(group.weights for group in entangled)).tolist()
        groups = [group for group in groups if group not in entangled]
        groups.append(_solve(instance, units, budget))
    return groups


def _solve(instance: Instance, units: list[int], budget: Budget) -> Incumbent:
    weights = np.zeros_like(instance.weights)
    weights[units] = instance.weights[units]
    best = Incumbent(instance, weights, budget)
    if best.branch(BRANCHING_WORK // (1 if len(units) <= ALL_AT_ONCE else 4)):
        return best
    # Too many ways to try them all: prove the count, then the preferences, then shorten travel.
    _rework(best, units)
    floors = np.add.reduceat(
        instance.model.jobs["least_penalty"], instance.model.units["first_job"]
    )
    paid = (instance.model.patterns["penalty"][best.chosen[best.chosen >= 0]] // STAND_IN).sum()
    if not (best.settled and paid == (floors[units] // STAND_IN).sum()) and not budget.out_of_time:
        benders, before = Benders(best, best.offer), best.chosen
        benders.run(budget.effort)
        benders.cheapen(STAND_IN, effort=1.0)
        if best.chosen is not before:
            _rework(best, units)
    return best


def _rework(best: Incumbent, units: list[int]) -> None:
    random = np.random.default_rng(best.instance.seed)
    for _ in range(REWORKS * len(units)):
        if not best.budget.out_of_time:
            best.rework(random.permutation(units)[:REWORKED_UNITS], REWORK_WORK)


def _union(groups: list[Incumbent]) -> Array:
    return np.max([group.chosen for group in groups], axis=0)


def _independent(groups: list[Incumbent]) -> bool:
    """Whether the groups' answers are valid together, and no dearer than apart."""
    if len(groups) == 1:
        return True
    instance, chosen = groups[0].instance, _union(groups)
    plan, base = instance.new_plan(), int(instance.base_cost.sum())
    apart = sum(group.cost - base for group in groups)
    return (
        go_together(instance.model, plan, chosen[chosen >= 0]) and plan.cost.sum() - base <= apart
    )


def staffed(vacancies: CoverRequest, visit: Visit, placement: Placement) -> Visit:
    newcomers = iter(placement.team)
    team = tuple(member or next(newcomers) for member in visit.team)
    start = vacancies.origin + placement.days[0] * DAY + placement.start
    return replace(visit, team=team, start=start, reasons=())
