"""Solves a problem in which some units have a place already, and have to keep one.

Such a unit outweighs all the others together, so the ordinary methods and their proofs apply.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.kernels.tables import SLOT
from solvers.model.instance import Instance, picks_of
from solvers.model.problem import Answer, InsertionProblem, Placed, Placement
from solvers.model.shared_instance import SharedInstance
from solvers.model.start_times import day_mask
from solvers.search.branch_and_bound import rework
from solvers.search.budget import Budget
from solvers.search.incumbent import Incumbent
from solvers.search.shared.methods import search_shares
from solvers.search.solve import BUILDING_SHARE, SearchParams, search

MOVED = 1 << 50
"""The penalty for changing a start at all. It is above all other preferences."""
MINUTE_MOVED = 1 << 36

# Moves are taken back by reworking a few units at a time, and on a small problem by a proof.
REWORKS = 300
REWORKED_UNITS = 6
REWORK_WORK = 20_000
MOST_PATTERNS_FOR_ONE_REWORK = 150
MOST_PATTERNS_TO_PROVE = 1_500
PROOF_EFFORT = 0.5


class Start(NamedTuple):
    """The solution to improve on, and those of its units that have to keep a place."""

    placed: Placed
    required: Collection[int]


@dataclass(frozen=True, slots=True)
class Rearranged:
    answer: Answer = field(default_factory=Answer)
    """Its value and bound leave the required units out."""
    in_breach: frozenset[int] = frozenset()
    """The required units on a caregiver whose week breaks a rule as it stands.

    Where there are any, nothing was searched.
    """


def slots_around(current: Placement, starts: Array, limit_minutes: int | None = None) -> Array:
    """Slots on the same days: at the present start, or at one of `starts` within the limit."""
    starts = np.union1d(starts, [current.start]).astype(np.int64)
    if limit_minutes is not None:
        starts = starts[np.abs(starts - current.start) <= limit_minutes]
    minutes_moved = np.abs(starts - current.start)
    slots = np.zeros(len(starts), SLOT)
    slots["days"] = day_mask(current.days)
    slots["start"] = starts
    slots["penalty"] = MOVED * (minutes_moved > 0) + MINUTE_MOVED * minutes_moved
    return slots


def rearrange(
    problem: InsertionProblem, start: Start, params: SearchParams, budget: Budget
) -> Rearranged:
    """Accept as much as possible beside the required units, and move as few as that takes.

    Raises `NotBuilt` where the problem is too large for the time.
    """
    required = start.required
    ordinary = [unit.weight for at, unit in enumerate(problem.units) if at not in required]
    heavy = sum(ordinary) + 1
    units = [
        replace(unit, weight=heavy) if at in required else unit
        for at, unit in enumerate(problem.units)
    ]
    weighted = replace(problem, units=units)
    if problem.is_shared:
        return _rearrange_shares(weighted, start, params, budget)
    instance = Instance(weighted, params.seed, deadline=budget.deadline.share(BUILDING_SHARE))
    instance.surrogate_cap = 2 * max(ordinary)
    chosen = instance.solution(start.placed)
    survives = instance.accepted(instance.schedule_of(chosen).chosen)
    if in_breach := _in_breach(problem, survives, required):
        return Rearranged(in_breach=in_breach)

    best = Incumbent(instance, instance.weights, budget)
    best.offer(chosen)
    value_at_start = best.value
    with budget.deadline.halting(instance.halt):
        found = search(best, params)
        if instance.value(found, instance.weights) > value_at_start:
            chosen = _with_fewest_moves(best.for_the_units_of(found))
    required_weight = heavy * len(required)
    answer = Answer(
        placed=instance.placements(chosen),
        value=instance.value(chosen, instance.weights) - required_weight,
        bound=best.bound - required_weight,
    )
    return Rearranged(answer)


def _rearrange_shares(
    problem: InsertionProblem, start: Start, params: SearchParams, budget: Budget
) -> Rearranged:
    instance = SharedInstance(problem, params.seed)
    instance.load(start.placed)
    if in_breach := _in_breach(problem, instance.accepted, start.required):
        return Rearranged(in_breach=in_breach)
    answer = search_shares(instance, params, budget, start.required)
    required_weight = sum(problem.units[unit].weight for unit in start.required)
    value = answer.value - required_weight
    return Rearranged(Answer(answer.placed, value, answer.bound - required_weight))


def _in_breach(
    problem: InsertionProblem, survives: Array, required: Collection[int]
) -> frozenset[int]:
    units = problem.units
    affected: set[str] = set()
    for unit in required:
        if not survives[unit]:
            affected |= units[unit].caregiver_ids
    return frozenset(unit for unit in required if units[unit].caregiver_ids & affected)


def _with_fewest_moves(best: Incumbent) -> Array:
    """Rework two caregivers' weeks at a time, of which one has a move. Then prove, if small."""
    model = best.instance.model
    random = np.random.default_rng(best.instance.seed)
    for _ in range(1 if len(model.patterns) <= MOST_PATTERNS_FOR_ONE_REWORK else REWORKS):
        picks = model.patterns[picks_of(best.chosen)]
        with_moves = picks["caregiver"][picks["penalty"] >= MOVED]
        if best.budget.out_of_time or not len(with_moves):
            return best.chosen
        pair = [random.choice(with_moves), random.choice(picks["caregiver"])]
        their_jobs = picks["job"][np.isin(picks["caregiver"], pair)]
        their_units = random.permutation(np.unique(model.jobs["unit"][their_jobs]))
        rework(best, their_units[:REWORKED_UNITS], REWORK_WORK)
    if len(model.patterns) <= MOST_PATTERNS_TO_PROVE:
        from solvers.search.pattern_lbbd.master import PatternLbbd

        PatternLbbd(best, best.offer).cheapen(MINUTE_MOVED, PROOF_EFFORT)
    return best.chosen
