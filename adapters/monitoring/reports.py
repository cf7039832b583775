"""What any of the daemon's processes reports to the one that keeps the metrics."""

from typing import NamedTuple


class SolveReport(NamedTuple):
    purpose: str
    seconds: float
    gap: int
    degraded: str | None


class Decided(NamedTuple):
    """A decision is committed. `cancelled` counts the visits that it called off, by cause."""

    agency: str
    type: str
    outcome: str
    seconds: float
    cancelled: dict[str, int]
    solves: list[SolveReport]


class Repeated(NamedTuple):
    agency: str
    type: str


class Failed(NamedTuple):
    agency: str
    stage: str


class Figures(NamedTuple):
    """An agency's gauges. `docs/operations.md` explains each."""

    agency: str
    patients: int
    waiting: int
    untried: int
    uncovered: int
    uncovered_soon: int
    conflicts: int
    utilisation: float
    overdue_days: int
    horizon_days: int
    seconds_ahead: float


Report = Decided | Repeated | Failed | Figures
