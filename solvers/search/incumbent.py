"""The best solution so far, and the best bound, shared by every stage of a search."""

import numpy as np

from solvers.arrays import Array
from solvers.kernels import branching
from solvers.kernels.tables import Model
from solvers.model.instance import Instance
from solvers.search.budget import Budget

GREEDY_WORK = 2_000_000


class Incumbent:
    """Where only a value of at least `wanted` is of use, a bound below that ends the search."""

    def __init__(self, instance: Instance, weights: Array, budget: Budget, wanted: int = 0) -> None:
        self.instance, self.weights, self.budget, self.wanted = (
            instance,
            weights,
            budget,
            wanted,
        )
        self.chosen = instance.empty()
        self.value, self.cost = 0, int(instance.base_cost.sum())
        self.bound = int(weights.sum())

    @property
    def target(self) -> int:
        """The least value that is still worth looking for."""
        return max(self.value + 1, self.wanted)

    @property
    def settled(self) -> bool:
        return self.bound < self.target

    @property
    def done(self) -> bool:
        return self.settled or self.budget.out_of_time

    def offer(self, chosen: Array) -> None:
        plan = self.instance.plan_of(chosen)
        value, cost = self.instance.value(plan.chosen, self.weights), int(plan.cost.sum())
        if (value, -cost) > (self.value, -self.cost):
            self.chosen, self.value, self.cost = plan.chosen, value, cost

    def limit(self, bound: float) -> None:
        """Take in a proven bound. Values are whole numbers, so it rounds down."""
        self.bound = min(self.bound, int(bound + 1e-5 + 1e-9 * bound))

    def branch(self, work: int) -> bool:
        """Search every schedule, within `work`. True where value and cost are then proven best."""
        complete = self._rebuild(self.instance.empty(), np.flatnonzero(self.weights), work)
        if complete:
            self.bound = self.value
        return complete

    def take_in_turn(self) -> None:
        """Place each unit that is left out at its cheapest: the heaviest first, then in order."""
        left = np.flatnonzero((self.weights > 0) & ~self.instance.accepted(self.chosen))
        for unit in left[np.argsort(-self.weights[left], kind="stable")]:
            self._rebuild(self.chosen, np.array([unit]), GREEDY_WORK)

    def rework(self, units: Array, work: int) -> None:
        """Search every way to place these units, with all the others left where they are."""
        freed = np.isin(self.instance.model.jobs["unit"], units)
        self._rebuild(np.where(freed, -1, self.chosen), units, work)

    def _rebuild(self, kept: Array, units: Array, work: int) -> bool:
        m, plan = self.instance.model, self.instance.plan_of(kept)
        choices = (m.jobs["past_ranked"] - m.jobs["first_ranked"])[m.units["first_job"][units]]
        order = units[np.lexsort((choices, -self.weights[units]))]
        stack = stack_of(m, order, self.weights)
        value = self.value - self.instance.value(plan.chosen, self.weights)
        cost = self.cost - int(plan.cost.sum())
        *found, complete = branching.branch(m, plan, stack, len(stack) - 1, value, cost, work, work)
        if found != [value, cost]:
            plan.chosen[stack[:-1, branching.JOB]] = stack[:-1, branching.BEST]
            self.offer(plan.chosen)
        return bool(complete)


def stack_of(m: Model, units: Array, weights: Array) -> Array:
    """The stack with which `branch` places these units, in this order."""
    rows = [
        (job, weights[unit] * (job == first))
        for unit in units
        for _, first, past in [m.units[unit].item()]
        for job in range(first, past)
    ]
    stack = np.zeros((len(rows) + 1, branching.STACK_WIDTH), np.int64)
    stack[:-1, [branching.JOB, branching.GAIN]] = np.reshape(rows, (-1, 2))
    return stack
