"""Covers uncovered visits: as many as possible, then in the order of `solvers.vacancies`.

Each day's visits are solved apart, by branch and bound. Days whose answers get in each other's
way, through weekly hours or a visit moved between them, are merged and solved again.
"""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from domain.clock import DAY
from domain.visits import Reason, Visit
from solvers.deadline import Deadline
from solvers.explain import Explainer, jointly_impossible
from solvers.incumbent import Incumbent
from solvers.kernels.plan import go_together
from solvers.kernels.tables import Array
from solvers.lbbd import Benders
from solvers.model import Instance
from solvers.problem import Placement
from solvers.shortlists import LARGE_STAFF, NEAREST
from solvers.vacancies import STAND_IN, Vacancies

BRANCHING_WORK = 400_000
ALL_AT_ONCE = 6
"""Up to this many visits are never split by day."""
REWORKS, REWORKED_UNITS, REWORK_WORK = 2, 3, 15_000


class Covered(NamedTuple):
    """The visits that found a team, and a proven bound on how many could."""

    visits: list[Visit]
    bound: int


def cover(vacancies: Vacancies, deadline: Deadline, seed: int = 0, greedy: bool = False) -> Covered:
    """A large staff is asked in widening circles, until every visit keeps its time."""
    times, staff = {visit.id: visit.usual_start for visit in vacancies.visits}, vacancies.staff()
    for count in (NEAREST, 4 * NEAREST) if len(staff) > LARGE_STAFF else ():
        if count * 2 < len(staff):
            found = _cover(vacancies.nearby(count), deadline.share(0.3), seed, greedy)
            if {visit.id: visit.start for visit in found.visits if not visit.urgent} == times:
                return found
    return _cover(vacancies, deadline, seed, greedy)


def _cover(vacancies: Vacancies, deadline: Deadline, seed: int, greedy: bool) -> Covered:
    problem = vacancies.problem()
    if not problem.calendars:
        return Covered([], 0)
    instance = Instance(problem, seed)
    live = np.flatnonzero(instance.weights).tolist()
    if not live:
        return Covered([], 0)
    best = Incumbent(instance, instance.weights, deadline)
    if not greedy:
        by_day = defaultdict(list)
        for unit in live:
            by_day[vacancies.visits[unit].day if len(live) > ALL_AT_ONCE else 0].append(unit)
        with deadline.halting(instance.halt):
            groups = _solve_apart(instance, list(by_day.values()), deadline)
        best.offer(_union(groups))
        best.limit(sum(group.bound for group in groups))
    if not best.settled:
        best.take_in_turn()
    placed = instance.placements(best.chosen)
    visits = [staffed(vacancies, vacancies.visits[u], *places) for u, places in placed.items()]
    return Covered(visits, best.bound)


def explain_uncovered(vacancies: Vacancies) -> dict[str, tuple[Reason, ...]]:
    problem, found = vacancies.problem(), {}
    explainer = Explainer(problem, vacancies.staff())
    for visit, request in zip(vacancies.visits, problem.requests, strict=True):
        patient, need = vacancies.people(visit)
        reasons = explainer.next_task(
            patient, need, request.tasks[0], partial(vacancies.bars, visit)
        )
        reasons = reasons or [jointly_impossible(patient.id, [len(visit.open_seats)])]
        found[visit.id] = tuple(replace(reason, visit=visit.id) for reason in reasons)
    return found


def _solve_apart(instance: Instance, days: list[list[int]], deadline: Deadline) -> list[Incumbent]:
    groups = [_solve(instance, units, deadline) for units in days]
    while not _independent(groups):
        pairs = [pair for pair in combinations(groups, 2) if not _independent(list(pair))]
        entangled = [g for g in groups if any(g in pair for pair in pairs)] or groups
        units = np.flatnonzero(sum(group.weights for group in entangled)).tolist()
        groups = [group for group in groups if group not in entangled]
        groups.append(_solve(instance, units, deadline))
    return groups


def _solve(instance: Instance, units: list[int], deadline: Deadline) -> Incumbent:
    weights = np.zeros_like(instance.weights)
    weights[units] = instance.weights[units]
    best = Incumbent(instance, weights, deadline)
    if best.branch(BRANCHING_WORK):
        return best
    # Too many ways to try them all: prove the count, then the preferences, then shorten travel.
    _rework(best, units)
    floors = np.add.reduceat(
        instance.model.jobs["least_penalty"], instance.model.units["first_job"]
    )
    paid = (instance.model.patterns["penalty"][best.chosen[best.chosen >= 0]] // STAND_IN).sum()
    if not (best.settled and paid == (floors[units] // STAND_IN).sum()) and not deadline.passed:
        benders = Benders(best, best.offer)
        benders.run(deadline.effort)
        benders.cheapen(STAND_IN, effort=1.0)
        _rework(best, units)
    return best


def _rework(best: Incumbent, units: list[int]) -> None:
    random = np.random.default_rng(best.instance.seed)
    for _ in range(REWORKS * len(units)):
        if not best.deadline.passed:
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


def staffed(vacancies: Vacancies, visit: Visit, placement: Placement) -> Visit:
    newcomers = iter(placement.team)
    team = tuple(member or next(newcomers) for member in visit.team)
    start = vacancies.origin + placement.days[0] * DAY + placement.start
    return replace(visit, team=team, start=start, reasons=())
