"""How large a model is, and about how long it takes to build, before any of it is built."""

from dataclasses import dataclass

from solvers.model.problem import InsertionProblem

MOST_PATTERNS = 10_000_000
MOST_LEGS = 4e7
"""With these two, a model keeps to about a gigabyte."""
SMALL_SECONDS = 0.015
"""A model that takes no longer than this to build is built whatever the time."""

# What each step takes at its quickest, on one core.
SECONDS_A_PAIR = 1.5e-6
SECONDS_A_PATTERN = 5e-8
SECONDS_A_STOP = 1e-9
SECONDS_A_CELL = 1.5e-6


@dataclass(frozen=True, slots=True)
class ModelSize:
    """Sizes add up over the units of a problem."""

    seats: int = 0
    pairs: int = 0
    """Of a seat and a caregiver to try for it."""
    patterns: int = 0
    """Those that would be tried."""
    cells: int = 0
    """Where days are shared: how often a week of a cycle may have to be costed for a start."""

    def __add__(self, other: "ModelSize") -> "ModelSize":
        return ModelSize(
            seats=self.seats + other.seats,
            pairs=self.pairs + other.pairs,
            patterns=self.patterns + other.patterns,
            cells=self.cells + other.cells,
        )

    @property
    def setup_work(self) -> int:
        """Each pair is tried as a stop on each leg between two seats."""
        return self.pairs * self.seats**2

    def legs(self, staff_count: int) -> int:
        """The entries in the tables of travel times between the seats."""
        return min(self.pairs, staff_count) * self.seats**2

    @property
    def seconds(self) -> float:
        listing = self.cells * SECONDS_A_CELL if self.cells else self.patterns * SECONDS_A_PATTERN
        return self.pairs * SECONDS_A_PAIR + self.setup_work * SECONDS_A_STOP + listing

    @property
    def is_small(self) -> bool:
        return self.seconds <= SMALL_SECONDS

    def fits(self, staff_count: int, seconds: float) -> bool:
        """Whether building it is worth beginning, with so much time for that."""
        return self.is_small or (self.seconds <= seconds and self.legs(staff_count) <= MOST_LEGS)


def size_in_patterns(problem: InsertionProblem) -> ModelSize:
    """For a problem whose days are not shared."""
    seats = pairs = patterns = 0
    for unit in problem.units:
        for task in unit.tasks:
            to_try = sum(map(len, task.seats))
            seats += len(task.seats)
            pairs += to_try
            patterns += to_try * len(task.slots)
    return ModelSize(seats=seats, pairs=pairs, patterns=patterns)
