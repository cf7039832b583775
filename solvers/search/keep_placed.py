"""Solves a problem in which some requests have a place already, and have to keep one.

Such a request outweighs all the others together, so the ordinary methods and their proofs apply.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.arrays import Array
from solvers.kernels.tables import SLOT
from solvers.model.instance import Instance
from solvers.model.problem import Answer, InsertionProblem, Placement
from solvers.search.budget import Budget
from solvers.search.incumbent import Incumbent
from solvers.search.solve import SearchParams, search

MOVED, MINUTE_MOVED = 1 << 50, 1 << 36
"""Penalties for changing a start at all and for each minute of it, above all other preferences."""
REWORKS, REWORK_WORK = 300, 20_000
MOST_PATTERNS_TO_PROVE = 1_500

Placed = Mapping[int, Sequence[Placement]]


@dataclass(frozen=True, slots=True)
class Rearranged:
    answer: Answer = field(default_factory=Answer)
    in_breach: frozenset[int] = frozenset()


def slots_around(current: Placement, starts: Array, limit: int | None) -> Array:
    """The same days, at the present start or one of `starts` within `limit` minutes of it."""
    starts = np.union1d(starts, [current.start]).astype(np.int64)
    starts = starts if limit is None else starts[np.abs(starts - current.start) <= limit]
    slots, away = np.zeros(len(starts), SLOT), np.abs(starts - current.start)
    slots["days"], slots["start"] = sum(1 << day for day in current.days), starts
    slots["penalty"] = MOVED * (away > 0) + MINUTE_MOVED * away
    return slots


def rearrange(
    problem: InsertionProblem,
    required: set[int],
    start: Placed,
    params: SearchParams,
    budget: Budget,
) -> Rearranged:
    """Improve on `start`, which places every required request. Value and bound are the others'.

    Gives instead the required requests that are in breach of a rule where they stand, if any are.
    """
    method, seed, in_turn = params.method, params.seed, params.ties_in_order
    ordinary = [r.weight for at, r in enumerate(problem.requests) if at not in required]
    heavy = sum(ordinary) + 1
    requests = [
        replace(r, weight=heavy) if at in required else r for at, r in enumerate(problem.requests)
    ]
    instance = Instance(replace(problem, requests=requests), seed)
    instance.heaviest_felt = 2 * max(ordinary)
    chosen = instance.solution(start)
    if broken := _in_breach(instance, chosen, required):
        return Rearranged(in_breach=frozenset(broken))
    best = Incumbent(instance, instance.weights, budget)
    best.offer(chosen)
    before = best.value
    with budget.deadline.halting(instance.halt):
        found = search(best, method, in_turn)
        if instance.value(found, instance.weights) > before:
            chosen = _with_fewest_moves(instance, found, budget)
    owed = heavy * len(required)
    return Rearranged(
        Answer(
            instance.placements(chosen),
            instance.value(chosen, instance.weights) - owed,
            best.bound - owed,
        )
    )


def _in_breach(instance: Instance, chosen: Array, required: set[int]) -> set[int]:
    """Everyone on a caregiver whose week does not work as it stands."""
    plan, m = instance.plan_of(chosen), instance.model
    lost = {unit for unit in required if plan.chosen[m.units["first_job"][unit]] < 0}

    def team(unit: int) -> set[str]:
        return {
            name
            for task in instance.problem.requests[unit].tasks
            for seat in task.seats
            for name in seat
        }

    affected = {name for unit in lost for name in team(unit)}
    return {unit for unit in required if team(unit) & affected}


def _with_fewest_moves(instance: Instance, chosen: Array, budget: Budget) -> Array:
    """For the same patients. Exact on a small problem; else two weeks are reworked at a time."""
    m = instance.model
    best = Incumbent(instance, instance.weights * instance.accepted(chosen), budget)
    best.offer(chosen)
    random = np.random.default_rng(instance.seed)
    for _ in range(REWORKS):
        picks = m.patterns[best.chosen[best.chosen >= 0]]
        moved = picks["carer"][picks["penalty"] >= MOVED]
        if budget.out_of_time or not len(moved):
            return best.chosen
        near = np.isin(picks["carer"], [random.choice(moved), random.choice(picks["carer"])])
        units = random.permutation(np.unique(m.jobs["unit"][picks["job"][near]]))
        best.rework(units[:6], REWORK_WORK)
        if len(m.patterns) <= MOST_PATTERNS_TO_PROVE // 10:
            break
    if len(m.patterns) <= MOST_PATTERNS_TO_PROVE:
        from solvers.search.pattern_lbbd.master import Benders

        Benders(best, best.offer).cheapen(MINUTE_MOVED, effort=0.5)
    return best.chosen
