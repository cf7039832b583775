"""The best solution so far, and the best bound, shared by every stage of a search."""

import numpy as np

from solvers.deadline import Deadline
from solvers.kernels import branching
from solvers.kernels.tables import Array
from solvers.model import Instance


class Incumbent:
    """Where only a value of at least `wanted` is of use, a bound below that ends the search."""

    def __init__(self, instance: Instance, weights: Array, deadline: Deadline, wanted: int = 0) -> None:
        self.instance, self.weights, self.deadline, self.wanted = instance, weights, deadline, wanted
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
        return self.settled or self.deadline.passed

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
        m, base = self.instance.model, int(self.instance.base_cost.sum())
        units = np.flatnonzero(self.weights)
        choices = (m.jobs["past_ranked"] - m.jobs["first_ranked"])[m.units["first_job"][units]]
        rows = [
            (job, self.weights[unit] * (job == first))
            for unit in units[np.lexsort((choices, -self.weights[units]))]
            for _, first, past in [m.units[unit].item()]
            for job in range(first, past)
        ]
        stack = np.zeros((len(rows) + 1, branching.STACK_WIDTH), np.int64)
        stack[:-1, [branching.JOB, branching.GAIN]] = np.reshape(rows, (-1, 2))
        before = (self.value, self.cost - base)
        value, cost, complete = branching.branch(
            m, self.instance.new_plan(), stack, len(rows), *before, work, work
        )
        if (value, cost) != before:
            chosen = self.instance.empty()
            chosen[stack[:-1, branching.JOB]] = stack[:-1, branching.BEST]
            self.offer(chosen)
        if complete:
            self.bound = self.value
        return complete
