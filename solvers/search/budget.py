"""How much a search may spend: a number of rounds of work, and a deadline as the safety net."""

from dataclasses import dataclass

from solvers.deadline import Deadline

ANY_NUMBER_OF_ROUNDS = 1_000_000
FIRST_ROUND_EFFORT = 0.5
"""In CP-SAT's deterministic seconds."""
MOST_DOUBLINGS = 60


@dataclass(frozen=True, slots=True)
class Budget:
    """What one search may spend.

    A search ends after `rounds`, proved or not, and each round is about twice the last. Rounds
    are counted in work and not in seconds, so a result repeats exactly unless the deadline is
    reached.
    """

    deadline: Deadline
    rounds: int = ANY_NUMBER_OF_ROUNDS

    @property
    def effort(self) -> float:
        """The allowance of `rounds`, in CP-SAT's deterministic seconds."""
        return FIRST_ROUND_EFFORT * 2.0 ** min(self.rounds, MOST_DOUBLINGS)

    @property
    def out_of_time(self) -> bool:
        return self.deadline.passed

    def share(self, fraction: float, most_rounds: int = ANY_NUMBER_OF_ROUNDS) -> "Budget":
        """A budget for one step of the search, with this fraction of the time that is left."""
        return Budget(self.deadline.share(fraction), min(most_rounds, self.rounds))
