"""The best schedule of a shared problem so far, and the best bound."""

from solvers.arrays import Array
from solvers.model.shared_instance import SharedInstance
from solvers.search.budget import Budget


class BestShares:
    """What a search has found and proved, for one set of weights on the units."""

    def __init__(self, instance: SharedInstance, weights: Array, budget: Budget) -> None:
        """It starts from the instance's schedule, which is valid."""
        self.instance = instance
        self.weights = weights.copy()
        """0 for a unit that is known to have no chance."""
        self.budget = budget
        self.bound = int(weights.sum())
        self.value = self.value_now
        self.cost = instance.added_cost
        self._snapshot = instance.snapshot()

    @property
    def value_now(self) -> int:
        """That of the instance's schedule, as it stands."""
        return int(self.weights[self.instance.accepted].sum())

    @property
    def done(self) -> bool:
        return self.value >= self.bound or self.budget.out_of_time

    def offer(self) -> bool:
        """Keep the instance's schedule, if it has more value, or as much for less cost."""
        instance = self.instance
        value = self.value_now
        if value < self.value or not instance.is_valid:
            return False
        cost = instance.added_cost
        if value == self.value and cost >= self.cost:
            return False
        self.value = value
        self.cost = cost
        self._snapshot = instance.snapshot()
        return True

    def go_back(self) -> None:
        """Make the instance hold the best schedule."""
        self.instance.restore(self._snapshot)

    def limit(self, bound: int) -> None:
        self.bound = min(self.bound, bound)

    def rule_out(self, unit: int) -> None:
        """For a unit that is proved to have no place in any schedule."""
        self.weights[unit] = 0
        self.limit(int(self.weights.sum()))
