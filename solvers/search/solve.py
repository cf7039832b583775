"""The methods, behind one entry: `solve(problem, method, budget, seed)`.

CP-SAT and MathOpt take longer to import than most solves take, so each is imported on first use.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from solvers.arrays import Array
from solvers.model.instance import Instance
from solvers.model.problem import Answer, InsertionProblem
from solvers.search.budget import Budget
from solvers.search.column_generation import Columns
from solvers.search.incumbent import Incumbent
from solvers.search.lns import Annealer
from solvers.search.week_pool import Pool

Method = Literal["auto", "lbbd", "lns", "assignment-lbbd", "branch-and-check", "greedy"]


@dataclass(frozen=True, slots=True, kw_only=True)
class SearchParams:
    """How to search. The same parameters and rounds give the same result."""

    method: Method = "auto"
    seed: int = 0
    ties_in_order: bool = False
    """Among results of equal value, favour those who stand first: the longest waiting."""


# Effort is in work: a unit is about ten nanoseconds.
BRANCHING_WORK = 500_000
FEW_UNITS = 9
POLISH_ITERATIONS, POLISH_WORK = 300, 700_000
PRICING_WORK = 300_000
PARTITION_EVERY = 2_000
PARTITIONS_WITHOUT_GAIN = 20


def solve(
    problem: InsertionProblem,
    params: SearchParams,
    budget: Budget,
) -> Answer:
    """The best schedule found in time. With `in_turn`, ties go to the earliest requests."""
    method, seed, in_turn = params.method, params.seed, params.ties_in_order
    if not problem.requests or not problem.calendars:
        return Answer()
    instance = Instance(problem, seed)
    if not instance.weights.any():
        return Answer()
    best, chosen = Incumbent(instance, instance.weights, budget), instance.empty()
    if method != "greedy":
        with budget.deadline.halting(instance.halt):
            chosen = search(best, method, in_turn)
    if method == "greedy" or (
        budget.out_of_time and instance.value(chosen, best.weights) < best.bound
    ):
        best.offer(chosen)
        best.take_in_turn()
        chosen = best.chosen
    value = instance.value(chosen, instance.weights)
    return Answer(instance.placements(chosen), value, best.bound)


def search(best: Incumbent, method: Method = "auto", in_turn: bool = False) -> Array:
    if best.instance.charges is not None and method != "assignment-lbbd":
        method = "branch-and-check"  # only the assignment master weighs matching costs
    if method == "auto" and (exact := _search_everything(best, in_turn)) is not None:
        return exact
    _METHODS[method](best)
    return _shorten_travel(_in_turn(best) if in_turn else best)


def _search_everything(best: Incumbent, in_turn: bool) -> Array | None:
    """Settle a small problem outright, travel and ties included."""
    live = np.flatnonzero(best.weights)
    if len(live) > 30 or (
        len(live) > FEW_UNITS and len(best.instance.model.patterns) > 20 * FEW_UNITS
    ):
        return None
    weights = best.weights.copy()
    if in_turn:  # one binary digit for each request, below its weight
        weights[live] = weights[live] << len(live) | 1 << np.arange(len(live))[::-1]
    trial = Incumbent(best.instance, weights, best.budget)
    complete = trial.branch(BRANCHING_WORK)
    best.offer(trial.chosen)
    if not complete:
        return None
    best.bound = best.value
    return trial.chosen


def auto(best: Incumbent) -> None:
    """Column generation proves the bound; diving, LNS and set partitioning climb to it.

    Each round has more effort than the last. From the third, LBBD works on whatever gap is left.
    """
    annealer, pool = Annealer(best), Pool(best.instance)
    annealer.explore(pool, iterations=50, work=250_000)
    if best.done:
        return
    columns, benders, tight = Columns(best, pool), None, False
    random = np.random.default_rng(best.instance.seed)
    for round_number in range(best.budget.rounds):
        scale = 2 ** min(round_number, 12)
        tight = tight or columns.tighten(PRICING_WORK * scale**2)
        for _ in range(min(2 * scale, 16)):
            if not best.done and not pool.linked.any():
                annealer.complete(columns.dive(random, PRICING_WORK // 10 * scale))
        if not best.done:
            annealer.explore(pool, iterations=500 * scale, work=10_000_000 * scale)
        if best.done:
            return
        if round_number == 0 and not pool.linked.any():
            continue  # the pool is still too thin for set partitioning
        from solvers.search.pattern_lbbd.master import Benders
        from solvers.search.set_partitioning import partition

        if (found := partition(best, pool, columns, 1_000 * scale, 0.1 * scale)) is not None:
            annealer.complete(found)
        if not best.done and (
            round_number >= 2 or pool.linked.any() or len(best.instance.model.patterns) < 500
        ):
            benders = benders or Benders(best, annealer.complete)
            benders.run(effort=0.1 * scale)
        if best.done:
            return


def lbbd(best: Incumbent) -> None:
    from solvers.search.pattern_lbbd.master import Benders

    annealer = Annealer(best)
    annealer.complete(best.chosen)
    if not best.done:
        Benders(best, annealer.complete).run(best.budget.effort)


def lns(best: Incumbent) -> None:
    """The paper's matheuristic. It proves nothing, unless everyone with a pattern is accepted."""
    from solvers.search.set_partitioning import partition

    annealer, pool = Annealer(best), Pool(best.instance)
    columns, idle = Columns(best, pool), 0
    annealer.complete(best.chosen)
    while not best.done and idle < min(PARTITIONS_WITHOUT_GAIN, best.budget.rounds):
        before = best.value
        annealer.explore(pool, PARTITION_EVERY, restart=idle % 4 == 0)
        if not best.done and (found := partition(best, pool, columns, 5_000, 1.0)) is not None:
            annealer.complete(found)
        idle = 0 if best.value > before else idle + 1


def by_assignment(single_tree: bool, best: Incumbent) -> None:
    from solvers.search.assignment_lbbd.search import branch_and_check, iterate

    annealer = Annealer(best)
    annealer.complete(best.chosen)
    if not best.done:
        (branch_and_check if single_tree else iterate)(best, annealer.complete)


_METHODS: dict[Method, Callable[[Incumbent], None]] = {
    "auto": auto,
    "lbbd": lbbd,
    "lns": lns,
    "assignment-lbbd": partial(by_assignment, False),
    "branch-and-check": partial(by_assignment, True),
}


def _in_turn(best: Incumbent) -> Incumbent:
    """Go down the requests, and keep each one that can be had without losing weight."""
    instance, weights, value = best.instance, best.weights.copy(), best.value
    bonus, chosen, proven = int(weights.sum()) + 1, best.chosen, best.settled
    for unit in np.flatnonzero(weights):
        accepted = instance.accepted(chosen)
        if not accepted[unit:].any():
            break
        weights[unit] += bonus
        if not accepted[unit]:
            wanted = value + int(weights.sum() - best.weights[weights > 0].sum())
            trial = Incumbent(instance, weights, best.budget, wanted)
            trial.offer(chosen)
            if proven:
                trial.limit(wanted)
            if not trial.done:
                auto(trial)
            if trial.value >= wanted:
                chosen = trial.chosen
            else:
                weights[unit] = 0
    # Only these may stay, so that shortening travel cannot swap one for a later request.
    ordered = Incumbent(instance, best.weights * instance.accepted(chosen), best.budget)
    ordered.offer(chosen)
    return ordered


def _shorten_travel(best: Incumbent) -> Array:
    if best.value:
        effort = best.instance.problem.travel_effort
        Annealer(best).polish(POLISH_ITERATIONS * effort, POLISH_WORK * effort)
        if np.count_nonzero(best.weights) <= FEW_UNITS:
            bound = best.bound
            best.branch(BRANCHING_WORK * effort)
            best.bound = bound
    return best.chosen
