"""A dated visit as the outside world sees it: with real instants in place of wall-clock minutes."""

from typing import Literal, get_args
from zoneinfo import ZoneInfo

from domain.fields import Instant, response
from domain.reasons import Reason
from domain.visits import Cancellation, CancelledBy, Status, Visit, end_instant
from domain.wall_time import instant_of

ArrangedPart = Literal["start", "caregivers", "minutes"]
CancellationCause = Literal[CancelledBy, "rescheduled"]
"""What the metrics and the simulator count cancellations by."""
CANCELLATION_CAUSES: tuple[CancellationCause, ...] = get_args(CancellationCause)


@response
class UsualVisit:
    """What the assignment promised, for a visit that now differs from it."""

    caregivers: tuple[str, ...]
    start: Instant


@response
class VisitResponse:
    """A dated visit. It has `reasons` while it is uncovered."""

    id: str
    patient: str
    need: str
    caregivers: tuple[str, ...]
    status: Status
    start: Instant
    end: Instant
    urgent: bool | None = None
    usual: UsualVisit | None = None
    arranged: tuple[ArrangedPart, ...] | None = None
    """The parts of it that are as a coordinator chose them."""
    cancelled_by: CancelledBy | None = None
    reasons: tuple[Reason, ...] | None = None


def describe_visit(visit: Visit, zone: ZoneInfo) -> VisitResponse:
    status = visit.status
    return VisitResponse(
        id=visit.id,
        patient=visit.patient,
        need=visit.need,
        caregivers=visit.caregivers,
        status=status,
        start=instant_of(visit.start, zone),
        end=end_instant(visit.start, visit.minutes, zone),
        urgent=True if visit.urgent else None,
        usual=_usual(visit, zone),
        arranged=_arranged(visit),
        cancelled_by=_cancelled_by(visit),
        reasons=visit.reasons if status == "uncovered" else None,
    )


def cause_of(cancellation: Cancellation) -> CancellationCause:
    return "discharge" if cancellation == "earlier_stay" else cancellation


def _cancelled_by(visit: Visit) -> CancelledBy | None:
    if visit.cancelled is None:
        return None
    cause = cause_of(visit.cancelled)
    return "plan" if cause == "rescheduled" else cause


def _arranged(visit: Visit) -> tuple[ArrangedPart, ...] | None:
    if visit.arranged is None:
        return None
    parts: dict[ArrangedPart, bool] = {
        "start": visit.arranged.start is not None,
        "caregivers": visit.has_arranged_team,
        "minutes": visit.arranged.minutes is not None,
    }
    return tuple(part for part, is_arranged in parts.items() if is_arranged) or None


def _usual(visit: Visit, zone: ZoneInfo) -> UsualVisit | None:
    if visit.urgent or visit.as_promised:
        return None
    caregivers = tuple(filter(None, visit.usual_team))
    return UsualVisit(caregivers=caregivers, start=instant_of(visit.usual_start, zone))
