"""The methods for a shared problem, each as a short recipe.

Each starts from the greedy schedule. CP-SAT is imported only where a proof is needed.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from solvers.model.problem import Answer
from solvers.model.shared_instance import SharedInstance
from solvers.search.budget import Budget
from solvers.search.params import Method, SearchParams
from solvers.search.shared.best import BestShares
from solvers.search.shared.lns import SharedLns
from solvers.search.shared.screening import has_a_chance
from solvers.search.tie_breaking import weights_with_order

if TYPE_CHECKING:
    from solvers.search.shared.lbbd import SharedLbbd

TAKE_SHARES: tuple[Method, ...] = ("auto", "lbbd", "lns", "greedy")

MOST_UNITS_IN_ORDER = 20
"""With more, the order of waiting decides only who is tried first."""


@dataclass(frozen=True, slots=True, kw_only=True)
class SharedParams:
    """The tuning. The amounts are those of the first round, and double from each to the next."""

    iterations_a_unit: int = 6
    most_required: int = 10
    """Of the units that have to keep a place, no more than so many earn iterations."""
    most_doublings: int = 10
    lbbd_effort: float = 0.05
    tasks_for_early_lbbd: int = 30
    """With more tasks than this, `auto` leaves LBBD out of its first rounds."""
    rounds_before_late_lbbd: int = 6
    rounds_without_gain: int = 7
    """`lns` stops after so many."""
    polish_a_task: int = 2
    polish_a_rival: int = 40
    """Units that compete gain far more from polishing than one does alone."""


SHARED = SharedParams()


def search_shares(
    instance: SharedInstance, params: SearchParams, budget: Budget, required: Collection[int] = ()
) -> Answer:
    """Improve on the instance's schedule, in which the `required` units outweigh all the others."""
    if params.method not in TAKE_SHARES:
        raise ValueError(f"{params.method} takes neither cycles nor shared needs")
    worth = instance.model.units["weight"]
    optional = [unit for unit in range(len(worth)) if unit not in required]
    weights = worth.copy()
    digits = 0
    if params.ties_in_order and len(optional) <= MOST_UNITS_IN_ORDER:
        digits = len(optional)
        weights <<= digits
        weights[optional] = weights_with_order(worth[optional])

    best = BestShares(instance, weights, budget)
    search = _Search(best, params.seed, optional)
    search.start()
    if params.method != "greedy":
        search.improve(params.method)
    value = int(worth[instance.accepted].sum())
    return Answer(placed=instance.placements(), value=value, bound=max(best.bound >> digits, value))


class _Search:
    def __init__(self, best: BestShares, seed: int, optional: list[int]) -> None:
        self._best = best
        self._instance = best.instance
        self._lns = SharedLns(best, seed)
        self._lbbd: SharedLbbd | None = None
        self._optional = optional
        self._typical_weight = int(np.median(best.weights[optional]))
        self._required_count = min(len(best.weights) - len(optional), SHARED.most_required)

    def start(self) -> None:
        """Place greedily, and rule out those of the rest who have no chance."""
        best = self._best
        self._lns.complete()
        for unit in np.flatnonzero(~self._instance.accepted).tolist():
            has_starts = all(len(task.slots) for task in self._instance.problem.units[unit].tasks)
            if not has_starts or not (
                best.budget.out_of_time or has_a_chance(self._instance, unit)
            ):
                best.rule_out(unit)

    def improve(self, method: Method) -> None:
        best = self._best
        if method == "auto":
            self._auto()
        elif method == "lns":
            self._lns_alone()
        elif not best.done:
            self._run_lbbd(best.budget.effort)
        self._polish()

    def _auto(self) -> None:
        """LNS climbs, and LBBD works on whatever gap is left."""
        best = self._best
        is_small = len(self._instance.tasks) <= SHARED.tasks_for_early_lbbd
        for number in range(best.budget.rounds):
            self._explore(number)
            if best.done:
                return
            lbbd_round = number if is_small else number - SHARED.rounds_before_late_lbbd
            if lbbd_round >= 0:
                self._run_lbbd(SHARED.lbbd_effort * 2 ** min(lbbd_round, SHARED.most_doublings))

    def _lns_alone(self) -> None:
        best = self._best
        idle_rounds = 0
        while not best.done and idle_rounds < min(SHARED.rounds_without_gain, best.budget.rounds):
            value_before = best.value
            self._explore(idle_rounds)
            idle_rounds = 0 if best.value > value_before else idle_rounds + 1

    def _explore(self, number: int) -> None:
        units = np.count_nonzero(self._best.weights[self._optional]) + self._required_count
        iterations = SHARED.iterations_a_unit * units * 2 ** min(number, SHARED.most_doublings)
        self._lns.explore(int(iterations), self._typical_weight)

    def _run_lbbd(self, effort: float) -> None:
        from solvers.search.shared.lbbd import SharedLbbd

        if self._lbbd is None:
            self._lbbd = SharedLbbd(self._best, self._lns.complete)
        self._lbbd.run(effort)

    def _polish(self) -> None:
        instance = self._instance
        accepted = [unit for unit in self._optional if instance.accepted[unit]]
        tasks = sum(len(instance.tasks_of(unit)) for unit in accepted)
        rivals = len(accepted) + self._required_count - 1 if accepted else 0
        iterations = SHARED.polish_a_task * tasks + SHARED.polish_a_rival * rivals
        self._lns.polish(iterations * instance.problem.travel_effort)
