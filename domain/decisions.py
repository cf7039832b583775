"""Decisions, and how they and their visits are written for the outside world."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from domain.documents.json import dump
from domain.state import Write
from domain.violations import Violation
from domain.visits import Reason, Visit
from domain.wall_time import instant_of

Outcome = Literal["accepted", "waitlisted", "applied", "rejected"]


class Change(NamedTuple):
    before: Visit | None
    visit: Visit

    @property
    def kind(self) -> str:
        before, visit = self
        if visit.cancelled:
            return "cancelled"
        if before is None or before.cancelled:
            return "booked"
        if visit.status != "planned":
            return visit.status
        if (before.usual_team, before.usual_start) != (visit.usual_team, visit.usual_start):
            return "reassigned"
        if before.status != "planned" and visit.start == visit.usual_start:
            return "restored"
        return "moved" if before.start != visit.start else "updated"


class Solve(NamedTuple):
    """One run of a solver. `gap` is its bound less its result.

    It is `degraded` where it ran out of time, or failed with `error` and greedy stood in.
    """

    purpose: Literal["admission", "cover"]
    seconds: float
    gap: int
    degraded: Literal["overran", "failed"] | None = None
    error: Exception | None = None


@dataclass(frozen=True, slots=True)
class Decision:
    """`writes` are the whole effect on the state: applying them never needs a solver."""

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


def decision_document(decision: Decision, zone: ZoneInfo) -> dict[str, Any]:
    return {
        "event": decision.event,
        "type": decision.type,
        "decided_at": decision.at.astimezone(zone).isoformat(timespec="seconds"),
        "outcome": decision.outcome,
        "admitted": list(decision.admitted),
        "reasons": [dump(reason) for reason in decision.reasons],
        "changes": [_change_document(change, zone) for change in decision.changes],
        "conflicts": [dump(conflict) for conflict in decision.conflicts],
    }


def _change_document(change: Change, zone: ZoneInfo) -> dict[str, Any]:
    document = {"change": change.kind, "visit": visit_document(change.visit, zone)}
    if was := change.before:
        start = _times(was.start, was.minutes, zone)[0]
        document["was"] = {"caregivers": list(was.caregivers), "status": was.status, "start": start}
    return document


@lru_cache(maxsize=4096)
def _times(minute: int, minutes: int, zone: ZoneInfo) -> tuple[str, str]:
    """A visit lasts its minutes of real time, also across a clock change."""
    start = instant_of(minute, zone)
    end = (start.astimezone(UTC) + timedelta(minutes=minutes)).astimezone(zone)
    return start.isoformat(), end.isoformat()


def visit_document(visit: Visit, zone: ZoneInfo) -> dict[str, Any]:
    start, end = _times(visit.start, visit.minutes, zone)
    document: dict[str, Any] = {
        "id": visit.id,
        "patient": visit.patient,
        "need": visit.need,
        "caregivers": list(visit.caregivers),
        "status": visit.status,
        "start": start,
        "end": end,
    }
    if visit.urgent:
        document["urgent"] = True
    elif not visit.as_promised:
        document["usual"] = {
            "caregivers": list(filter(None, visit.usual_team)),
            "start": instant_of(visit.usual_start, zone).isoformat(),
        }
    if visit.cancelled:
        document["cancelled_by"] = visit.cancelled
    if visit.status == "uncovered":
        document["reasons"] = [dump(reason) for reason in visit.reasons]
    return document
