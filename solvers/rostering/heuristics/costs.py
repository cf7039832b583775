"""The objective as the kernels reckon it: as it really is, and as the search feels it.

The real levels lie powers of ten apart, so annealing would never give way on a higher one. In the
felt costs, the least step on each level is worth only a little more than a route on those below.
"""

from collections.abc import Collection, Mapping
from statistics import fmean
from typing import NamedTuple

import numpy as np

from domain.rostering.problem import Term
from solvers.arrays import Array
from solvers.rostering.heuristics.kernels import tables
from solvers.rostering.heuristics.kernels.tables import NEVER
from solvers.rostering.instance import RosterInstance

FELT_MINUTE = 1_000
"""What about a minute's worth of the objective's lowest level feels like."""
TYPICAL_VISIT_MINUTES = 20
TYPICAL_ROUTE_MINUTES = 400
STEP_OVER_ROUTE = 1.5
"""What a level's least step feels like, in routes of the levels below."""
CONTRACT_MINUTE_ABOVE = 4.0
CONTRACT_MINUTE_BELOW = 0.25
"""A level for contracts alone changes with nearly every move, as the lowest does. So a minute of it
feels like only so many minutes: where it has other levels below it, and where it has none."""
LARGEST_FELT_COST = NEVER >> 16
"""Many of them can be added up and still be less than `NEVER`."""

_RUNNING_TERMS: dict[int, Term] = {
    tables.WORKING: "working_minutes",
    tables.TRAVEL: "travel_minutes",
    tables.PREFERRED: "minutes_from_preferred",
    tables.PAIRS: "patient_caregiver_pairs",
    tables.IMBALANCE: "imbalance",
    tables.BEYOND_CONTRACT: "minutes_beyond_contract",
}
"""The terms that change with each visit, by their column of the weights."""


class CostTables(NamedTuple):
    """Each array has a row of real costs and a row of felt ones."""

    running: Array
    shifts: Array
    caregivers: Array
    route_feels: float
    """What a typical route feels like."""


class _LevelCosts(NamedTuple):
    """One level's real costs: of a unit of each running term, each shift and each caregiver."""

    running: Array
    shifts: Array
    caregivers: Array


def cost_tables(instance: RosterInstance, forced: Collection[int]) -> CostTables:
    """A `forced` candidate and its caregiver are paid for already, and so cost nothing more."""
    paid_for = [shift for shift in forced if not instance.shifts[shift].regular]
    levels = [
        _level_costs(instance, level, paid_for) for level in reversed(instance.weights.levels)
    ]
    factors = []
    route_feels = 0.0
    for level, terms in zip(levels, reversed(instance.weights.levels), strict=True):
        steps = _typical_steps(level, instance.problem.days)
        if not any(steps):
            factors.append(0.0)
            continue
        if terms.keys() == {"minutes_beyond_contract"} and len(levels) > 1:
            minutes = CONTRACT_MINUTE_ABOVE if route_feels else CONTRACT_MINUTE_BELOW
            factors.append(minutes * FELT_MINUTE / level.running[tables.BEYOND_CONTRACT])
            route_feels += minutes * FELT_MINUTE * TYPICAL_ROUTE_MINUTES if route_feels else 0
            continue
        least_step_feels = STEP_OVER_ROUTE * route_feels or TYPICAL_VISIT_MINUTES * FELT_MINUTE
        factor = least_step_feels / min(step for step in steps if step)
        factors.append(factor)
        for_a_minute = level.running[[tables.WORKING, tables.TRAVEL, tables.BEYOND_CONTRACT]].sum()
        route_feels += factor * max(*steps, TYPICAL_ROUTE_MINUTES * for_a_minute)
    return CostTables(
        running=_real_and_felt([level.running for level in levels], factors),
        shifts=_real_and_felt([level.shifts for level in levels], factors),
        caregivers=_real_and_felt([level.caregivers for level in levels], factors),
        route_feels=route_feels or float(TYPICAL_ROUTE_MINUTES * FELT_MINUTE),
    )


def _level_costs(
    instance: RosterInstance, level: Mapping[Term, int], paid_for: list[int]
) -> _LevelCosts:
    running = np.zeros(len(_RUNNING_TERMS), np.int64)
    for column, term in _RUNNING_TERMS.items():
        running[column] = level.get(term, 0)
    shift_costs = [instance.shift_cost(shift, [level]) for shift in range(len(instance.shifts))]
    staff_costs = [level.get("staff_cost", 0) * own.cost for own in instance.problem.caregivers]
    for shift in paid_for:
        shift_costs[shift] = 0
        staff_costs[instance.shifts[shift].caregiver] = 0
    return _LevelCosts(running, np.array(shift_costs, np.int64), np.array(staff_costs, np.int64))


def _typical_steps(level: _LevelCosts, days: int) -> list[float]:
    """What moving one visit, adding one shift, or using a caregiver for a day costs on a level."""
    moving_a_visit = [
        weight if column == tables.PAIRS else weight * TYPICAL_VISIT_MINUTES
        for column, weight in enumerate(level.running)
    ]
    return [*moving_a_visit, _typical(level.shifts), _typical(level.caregivers) / days]


def _typical(costs: Array) -> float:
    return fmean(costs[costs > 0].tolist()) if costs.any() else 0.0


def _real_and_felt(by_level: list[Array], factors: list[float]) -> Array:
    felt = sum(costs * factor for costs, factor in zip(by_level, factors, strict=True))
    both = np.zeros((2, len(by_level[0])), np.int64)
    both[tables.REAL] = sum(by_level)
    both[tables.FELT] = np.minimum(felt, LARGEST_FELT_COST).round()
    return both
