"""What happens to an agency. Each event gets one decision."""

from typing import Annotated, Literal

from pydantic import Field

from domain.agency import LARGEST_TEAM, MOST_NEEDS, Assignment, Caregiver, Hours, Patient, Retiming
from domain.fields import Date, Duration, Flag, Id, Instant, Weekdays, record
from domain.travel import Travel

VisitId = Annotated[str, Field(strict=True, max_length=700)]
Crew = Annotated[tuple[Id, ...], Field(min_length=1, max_length=LARGEST_TEAM)]
Chosen = Annotated[dict[Id, Assignment], Field(min_length=1, max_length=MOST_NEEDS)]
"""A coordinator's choice of assignment, by need."""


@record
class Envelope:
    id: Id
    agency: Id | None = None
    at: Instant | None = None


@record
class Admission(Envelope):
    type: Literal["admission"] = "admission"
    patient: Patient
    first_day: Date | None = None
    travel: Travel | None = None
    assignments: Chosen | None = None


@record
class Discharge(Envelope):
    type: Literal["discharge"] = "discharge"
    patient: Id
    last_day: Date | None = None


@record
class SickCall(Envelope):
    type: Literal["sick_call", "leave"] = "sick_call"
    caregiver: Id
    start: Annotated[Instant, Field(alias="from")]
    until: Instant


@record
class BackEarly(Envelope):
    type: Literal["back_early"] = "back_early"
    caregiver: Id
    start: Annotated[Instant | None, Field(alias="from")] = None


@record
class UndoDischarge(Envelope):
    type: Literal["undo_discharge"] = "undo_discharge"
    patient: Id


@record
class HoldCare(Envelope):
    type: Literal["hold"] = "hold"
    patient: Id
    start: Annotated[Instant | None, Field(alias="from")] = None
    kept_until: Date | None = None


@record
class ResumeCare(Envelope):
    type: Literal["resume"] = "resume"
    patient: Id
    start: Annotated[Instant | None, Field(alias="from")] = None


@record
class PlanChange(Envelope):
    type: Literal["plan_change"] = "plan_change"
    patient: Patient
    travel: Travel | None = None


@record
class Assign(Envelope):
    type: Literal["assign"] = "assign"
    patient: Id
    assignments: Chosen
    first_day: Date | None = None
    force: Flag = False


@record
class CancelVisit(Envelope):
    type: Literal["cancel_visit"] = "cancel_visit"
    visit: VisitId


@record
class MoveVisit(Envelope):
    type: Literal["move_visit"] = "move_visit"
    visit: VisitId
    start: Instant
    caregivers: Crew | None = None
    force: Flag = False


@record
class CoverVisit(Envelope):
    type: Literal["cover_visit"] = "cover_visit"
    visit: VisitId
    caregivers: Crew
    force: Flag = False


@record
class UrgentVisit(Envelope):
    type: Literal["urgent_visit"] = "urgent_visit"
    patient: Id
    need: Id | None = None
    minutes: Duration | None = None
    start: Annotated[Instant | None, Field(alias="from")] = None
    until: Instant


@record
class Hire(Envelope):
    type: Literal["hire"] = "hire"
    caregiver: Caregiver
    travel: Travel | None = None


@record
class CaregiverChange(Envelope):
    type: Literal["caregiver_change"] = "caregiver_change"
    caregiver: Caregiver
    travel: Travel | None = None


@record
class Resignation(Envelope):
    type: Literal["resignation"] = "resignation"
    caregiver: Id
    last_day: Date | None = None


@record
class TravelChange(Envelope):
    type: Literal["travel_change"] = "travel_change"
    travel: Travel


@record
class RetimingChange(Envelope):
    type: Literal["retiming_change"] = "retiming_change"
    retiming: Retiming | None = None


@record
class AddedShift(Hours):
    """On one `day`, or on these `days` of every week."""

    caregiver: Id
    day: Date | None = None
    days: Weekdays | None = None


@record
class AddShifts(Envelope):
    type: Literal["add_shifts"] = "add_shifts"
    shifts: Annotated[tuple[AddedShift, ...], Field(min_length=1, max_length=1000)]


Event = (
    Admission
    | Discharge
    | SickCall
    | BackEarly
    | UndoDischarge
    | HoldCare
    | ResumeCare
    | PlanChange
    | Assign
    | CancelVisit
    | MoveVisit
    | CoverVisit
    | UrgentVisit
    | Hire
    | CaregiverChange
    | Resignation
    | TravelChange
    | RetimingChange
    | AddShifts
)


@record
class Advance(Envelope):
    """A new day has begun. The daemon raises this itself; nobody can send it."""

    type: Literal["advance"] = "advance"


def subject_of(event: Event | Advance) -> dict[str, str]:
    """The id of the patient, caregiver or visit that an event is about."""
    about = ((kind, getattr(event, kind, None)) for kind in ("patient", "caregiver", "visit"))
    return {kind: who if isinstance(who, str) else who.id for kind, who in about if who}


@record
class Referral:
    """The question that a quote answers."""

    patient: Patient
    first_day: Date | None = None
    travel: Travel | None = None
