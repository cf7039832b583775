"""The best roster so far, and the best bound."""

import math

from solvers.deadline import Deadline
from solvers.rostering.instance import RosterInstance, Solution


class Incumbent:
    """An infinite `bound` says that no roster keeps the rules."""

    def __init__(self, layout: RosterInstance, deadline: Deadline, seed: int) -> None:
        self.layout, self.deadline, self.seed = layout, deadline, seed
        self.solution: Solution | None = None
        self.value: float = math.inf
        self.bound: float = 0

    @property
    def done(self) -> bool:
        return self.bound >= self.value or self.deadline.passed

    @property
    def complete(self) -> bool:
        """Whether it covers everyone. Then so does the optimum, and a model may insist on that."""
        return self.value < self.layout.weights.uncovered

    def offer(self, solution: Solution | None) -> bool:
        if solution is None or (value := self.layout.value(solution)) >= self.value:
            return False
        self.solution, self.value = solution, value
        return True

    def limit(self, bound: float, everyone: bool = False) -> None:
        """With `everyone`, the bound is only for rosters that leave nobody out."""
        if everyone:
            bound = min(bound, min(self.layout.worth, default=math.inf))
        self.bound = max(self.bound, bound)
