"""The best roster so far, and the best bound."""

import math

from solvers.deadline import Deadline
from solvers.rostering.instance import RosterInstance
from solvers.rostering.numbered import Solution


class Incumbent:
    """What the methods of one solve share. An infinite `bound` says that there is no roster."""

    def __init__(self, instance: RosterInstance, deadline: Deadline, seed: int) -> None:
        self.instance = instance
        self.deadline = deadline
        self.seed = seed
        self.solution: Solution | None = None
        self.value: float = math.inf
        self.bound: float = 0

    @property
    def done(self) -> bool:
        return self.bound >= self.value or self.deadline.passed

    @property
    def complete(self) -> bool:
        """Whether it covers everyone. Then so does the optimum, and a model may insist on that."""
        return self.value < self.instance.weights.uncovered

    @property
    def coverings_to_try(self) -> tuple[bool, ...]:
        """Whether to insist on covering everyone, for each model to be tried in turn.

        That is tried first, unless the best roster so far leaves someone out.
        """
        return (True, False) if self.complete or not self.solution else (False,)

    def offer(self, solution: Solution | None) -> None:
        """Keep this solution if it is better."""
        if solution is not None and (value := self.instance.value(solution)) < self.value:
            self.solution = solution
            self.value = value

    def raise_bound(self, bound: float, everyone: bool = False) -> None:
        """With `everyone`, the bound is only for rosters that leave nobody out."""
        if not self.instance.seat_options.is_complete:
            return  # a shift that was left out of the options might do better
        if everyone:
            bound = min(bound, self.instance.least_worth)
        self.bound = max(self.bound, bound)
