"""A decision as the outside world sees it."""

from zoneinfo import ZoneInfo

from domain.decisions import Change, ChangeKind, Decision, Outcome
from domain.documents.responses.visits import VisitResponse, describe_visit
from domain.fields import Instant, response
from domain.reasons import Reason
from domain.violations import Violation
from domain.visits import Status, Visit
from domain.wall_time import instant_of


@response
class FormerVisit:
    """What a visit was before a decision changed it."""

    caregivers: tuple[str, ...]
    status: Status
    start: Instant


@response
class ChangeResponse:
    """One visit that a decision made or changed. A new visit has no `was`."""

    change: ChangeKind
    visit: VisitResponse
    was: FormerVisit | None = None


@response
class DecisionResponse:
    """What an event led to. `conflicts` are those that it brought about."""

    event: str
    type: str
    decided_at: Instant
    outcome: Outcome
    admitted: tuple[str, ...]
    reasons: tuple[Reason, ...]
    changes: tuple[ChangeResponse, ...]
    conflicts: tuple[Violation, ...]


def describe_decision(decision: Decision, zone: ZoneInfo) -> DecisionResponse:
    return DecisionResponse(
        event=decision.event,
        type=decision.type,
        decided_at=decision.at.astimezone(zone).replace(microsecond=0),
        outcome=decision.outcome,
        admitted=decision.admitted,
        reasons=decision.reasons,
        changes=tuple(_describe_change(change, zone) for change in decision.changes),
        conflicts=decision.conflicts,
    )


def _describe_change(change: Change, zone: ZoneInfo) -> ChangeResponse:
    return ChangeResponse(
        change=change.kind,
        visit=describe_visit(change.visit, zone),
        was=_describe_former(change.before, zone) if change.before else None,
    )


def _describe_former(visit: Visit, zone: ZoneInfo) -> FormerVisit:
    start = instant_of(visit.start, zone)
    return FormerVisit(caregivers=visit.caregivers, status=visit.status, start=start)
