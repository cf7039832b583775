"""Decisions: what each event comes to."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

from domain.reasons import Reason
from domain.state import Write
from domain.violations import Violation
from domain.visits import Visit

Outcome = Literal["accepted", "waitlisted", "applied", "rejected"]
ChangeKind = Literal[
    "booked", "cancelled", "covered", "uncovered", "reassigned", "restored", "moved", "updated"
]
Purpose = Literal["admission", "cover"]
Degradation = Literal["overran", "failed"]


class Change(NamedTuple):
    """A visit as a decision leaves it. `before` is None for a new visit."""

    before: Visit | None
    visit: Visit

    @property
    def kind(self) -> ChangeKind:
        before = self.before
        visit = self.visit
        status = visit.status
        if status == "cancelled":
            return status
        if before is None or before.cancelled:
            return "booked"
        if status != "planned":
            return status
        if before.usual_team != visit.usual_team or before.usual_start != visit.usual_start:
            return "reassigned"
        if before.status != "planned" and visit.start == visit.usual_start:
            return "restored"
        return "moved" if before.start != visit.start else "updated"


class Solve(NamedTuple):
    """The report of one run of a solver, for the metrics. `gap` is its bound less its result.

    It is `degraded` where it ran out of time, or failed with `error` and greedy stood in.
    """

    purpose: Purpose
    seconds: float
    gap: int
    degraded: Degradation | None = None
    error: Exception | None = None


@dataclass(frozen=True, slots=True)
class Decision:
    """What an event comes to. `writes` are its whole effect, so applying it needs no solver."""

    event: str
    type: str
    at: datetime
    outcome: Outcome
    admitted: tuple[str, ...] = ()
    reasons: tuple[Reason, ...] = ()
    changes: tuple[Change, ...] = ()
    conflicts: tuple[Violation, ...] = ()
    writes: tuple[Write, ...] = ()
    solves: tuple[Solve, ...] = ()
