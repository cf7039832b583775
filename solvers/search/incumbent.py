"""The best solution so far, and the best bound, shared by every stage of a search."""

from solvers.arrays import Array
from solvers.model.instance import Instance
from solvers.search.budget import Budget

# A bound this far below a whole number is that number, spoilt by floating-point arithmetic.
ABSOLUTE_SLACK = 1e-5
RELATIVE_SLACK = 1e-9


def whole_bound(bound: float) -> int:
    """Values are whole numbers, so a bound rounds down."""
    return int(bound + ABSOLUTE_SLACK + RELATIVE_SLACK * bound)


class Incumbent:
    """What a search has found and proved so far, for one set of weights on the units.

    Where only a value of at least `wanted` is of use, a bound below that ends the search.
    """

    def __init__(self, instance: Instance, weights: Array, budget: Budget, wanted: int = 0) -> None:
        self.instance = instance
        self.weights = weights
        self.budget = budget
        self.wanted = wanted
        self.chosen = instance.empty()
        self.value = 0
        self.cost = instance.fixed_cost
        self.bound = int(weights.sum())

    @property
    def live_units(self) -> Array:
        """The units that count in this search."""
        return self.weights.nonzero()[0]

    @property
    def target(self) -> int:
        """The least value that is still worth looking for."""
        return max(self.value + 1, self.wanted)

    @property
    def settled(self) -> bool:
        """Whether the target is proved to be out of reach."""
        return self.bound < self.target

    @property
    def done(self) -> bool:
        return self.settled or self.budget.out_of_time

    def offer(self, chosen: Array) -> None:
        """Keep the valid part of a solution, if it has more value, or as much for less cost."""
        schedule = self.instance.schedule_of(chosen)
        value = self.instance.value(schedule.chosen, self.weights)
        cost = int(schedule.cost.sum())
        if value > self.value or (value == self.value and cost < self.cost):
            self.chosen = schedule.chosen
            self.value = value
            self.cost = cost

    def limit(self, bound: float) -> None:
        """Take in a proven bound."""
        self.bound = min(self.bound, whole_bound(bound))

    def for_the_units_of(self, chosen: Array) -> "Incumbent":
        """A new search that starts from `chosen`, and in which only its units count."""
        weights = self.weights * self.instance.accepted(chosen)
        narrowed = Incumbent(self.instance, weights, self.budget)
        narrowed.offer(chosen)
        return narrowed
