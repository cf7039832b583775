"""What happens to an agency. Each event gets one decision."""

from typing import Annotated, Literal

from pydantic import Field

from domain.agency import Holidays, Retiming
from domain.caregivers import Caregiver
from domain.cycles import Weeks
from domain.fields import Date, Duration, Flag, Id, Instant, VisitId, Weekdays, record
from domain.needs import Assignment, Regulars, Shares, Stint
from domain.patients import Patient
from domain.periods import Hours
from domain.reasons import ChainStep, Reason
from domain.sizes import LARGEST_TEAM, LONGEST_CHAIN, MOST_NEEDS
from domain.travel import Travel

ChosenTeam = Annotated[tuple[Id, ...], Field(min_length=1, max_length=LARGEST_TEAM)]
ChosenAssignments = Annotated[dict[Id, Assignment], Field(min_length=1, max_length=MOST_NEEDS)]
"""A coordinator's choice of assignment, by need."""
ChosenShares = Annotated[dict[Id, Shares], Field(min_length=1, max_length=MOST_NEEDS)]
"""The same, for needs whose days are split."""


@record
class Envelope:
    """What every event has. `at` is when it happened, by default when it arrived."""

    id: Id
    agency: Id | None = None
    at: Instant | None = None


@record
class Admission(Envelope):
    """A referral. The patient is booked, or put on the waiting list."""

    type: Literal["admission"] = "admission"
    patient: Patient
    first_day: Date | None = None
    travel: Travel | None = None
    assignments: ChosenAssignments | None = None
    shares: ChosenShares | None = None


@record
class Discharge(Envelope):
    """A patient's care ends: after `last_day`, or without one at once."""

    type: Literal["discharge"] = "discharge"
    patient: Id
    last_day: Date | None = None


@record
class SickCall(Envelope):
    """A caregiver is away for a while. Their visits in that time get cover."""

    type: Literal["sick_call", "leave"] = "sick_call"
    caregiver: Id
    start: Annotated[Instant, Field(alias="from")]
    until: Instant


@record
class BackEarly(Envelope):
    """An absence ends sooner than was said, and the caregiver gets their visits back."""

    type: Literal["back_early"] = "back_early"
    caregiver: Id
    start: Annotated[Instant | None, Field(alias="from")] = None


@record
class UndoDischarge(Envelope):
    """A recent discharge was a mistake."""

    type: Literal["undo_discharge"] = "undo_discharge"
    patient: Id


@record
class HoldCare(Envelope):
    """A patient's visits pause, as for a stay in hospital."""

    type: Literal["hold"] = "hold"
    patient: Id
    start: Annotated[Instant | None, Field(alias="from")] = None
    kept_until: Date | None = None


@record
class ResumeCare(Envelope):
    """A patient who was on hold is home again."""

    type: Literal["resume"] = "resume"
    patient: Id
    start: Annotated[Instant | None, Field(alias="from")] = None


@record
class PlanChange(Envelope):
    """A patient has new needs or a new address: from `from_day`, or without one at once."""

    type: Literal["plan_change"] = "plan_change"
    patient: Patient
    from_day: Date | None = None
    open_ended: Flag | None = None
    """The care has no last day any more. A patient whose `last_day` is null says the same."""
    travel: Travel | None = None


@record
class Assign(Envelope):
    """A coordinator gives a patient's needs these places in the standing week."""

    type: Literal["assign"] = "assign"
    patient: Id
    assignments: ChosenAssignments | None = None
    shares: ChosenShares | None = None
    first_day: Date | None = None
    force: Flag = False


def chosen_stints(event: Admission | Assign) -> dict[str, Stint]:
    """All that the coordinator chose, by need."""
    whole = {need_id: (own,) for need_id, own in (event.assignments or {}).items()}
    return whole | (event.shares or {})


@record
class CancelVisit(Envelope):
    """A coordinator calls one visit off."""

    type: Literal["cancel_visit"] = "cancel_visit"
    visit: VisitId


@record
class RestoreVisit(Envelope):
    """A coordinator takes back the cancellation of one visit."""

    type: Literal["restore_visit"] = "restore_visit"
    visit: VisitId


@record
class SwapVisits(Envelope):
    """A coordinator has two visits exchange their times, their caregivers or both."""

    type: Literal["swap_visits"] = "swap_visits"
    visits: Annotated[tuple[VisitId, ...], Field(min_length=2, max_length=2)]
    exchange: Literal["both", "times", "caregivers"] = "both"
    force: Flag = False


@record
class MoveVisit(Envelope):
    """A coordinator gives one visit another time or length, and perhaps another team."""

    type: Literal["move_visit"] = "move_visit"
    visit: VisitId
    start: Instant | None = None
    minutes: Duration | None = None
    caregivers: ChosenTeam | None = None
    force: Flag = False


@record
class CoverVisit(Envelope):
    """A coordinator chooses who makes one visit."""

    type: Literal["cover_visit"] = "cover_visit"
    visit: VisitId
    caregivers: ChosenTeam
    force: Flag = False


@record
class CoverByChain(Envelope):
    """A coordinator accepts the chain that would cover a visit; without one, the best there is."""

    type: Literal["cover_by_chain"] = "cover_by_chain"
    visit: VisitId
    chain: (
        Annotated[tuple[ChainStep, ...], Field(min_length=1, max_length=LONGEST_CHAIN)] | None
    ) = None


@record
class UrgentVisit(Envelope):
    """A patient needs one extra visit, as soon as someone can go."""

    type: Literal["urgent_visit"] = "urgent_visit"
    patient: Id
    need: Id | None = None
    minutes: Duration | None = None
    start: Annotated[Instant | None, Field(alias="from")] = None
    until: Instant


@record
class Hire(Envelope):
    """A caregiver joins the agency, or comes back to it."""

    type: Literal["hire"] = "hire"
    caregiver: Caregiver
    travel: Travel | None = None


@record
class CaregiverChange(Envelope):
    """A caregiver has new hours, limits or skills: from `from_day`, or without one at once."""

    type: Literal["caregiver_change"] = "caregiver_change"
    caregiver: Caregiver
    from_day: Date | None = None
    travel: Travel | None = None


@record
class Resignation(Envelope):
    """A caregiver leaves. Their patients are placed again."""

    type: Literal["resignation"] = "resignation"
    caregiver: Id
    last_day: Date | None = None


@record
class UndoResignation(Envelope):
    """A caregiver who was to leave stays after all."""

    type: Literal["undo_resignation"] = "undo_resignation"
    caregiver: Id


@record
class WithdrawChange(Envelope):
    """A change that was dated ahead is not to happen. `change` is the id of its event."""

    type: Literal["withdraw_change"] = "withdraw_change"
    change: Id


@record
class TravelChange(Envelope):
    """Travel times are added or corrected."""

    type: Literal["travel_change"] = "travel_change"
    travel: Travel


@record
class RetimingChange(Envelope):
    """Retiming is switched on or changed; without `retiming`, it is switched off."""

    type: Literal["retiming_change"] = "retiming_change"
    retiming: Retiming | None = None


@record
class RegularsChange(Envelope):
    """The agency has a new default for how many caregivers may share a need's days."""

    type: Literal["regulars_change"] = "regulars_change"
    max_regulars: Regulars


@record
class HolidaysChange(Envelope):
    """These are the agency's public holidays, in place of those that it had."""

    type: Literal["holidays_change"] = "holidays_change"
    holidays: Holidays


@record
class AddedShift(Hours):
    """A new shift for a caregiver: on one `day`, or on these `days` of all or some `weeks`."""

    caregiver: Id
    day: Date | None = None
    days: Weekdays | None = None
    weeks: Weeks | None = None


@record
class AddShifts(Envelope):
    """Caregivers get more shifts, which are then offered to those who wait."""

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
    | RestoreVisit
    | SwapVisits
    | UndoResignation
    | WithdrawChange
    | HolidaysChange
    | RegularsChange
    | CoverByChain
)


@record
class Advance(Envelope):
    """A new day has begun. The daemon raises this itself; nobody can send it."""

    type: Literal["advance"] = "advance"


@record
class Repair(Envelope):
    """Care that an earlier release cancelled wrongly is due again. The daemon raises this."""

    type: Literal["repair"] = "repair"


@record
class IntakeFinding:
    """How the search of an intake went for one patient, or for several whom others move for.

    They are `placed` from `first_day`, or have `reasons`. With neither, they have not been tried.
    """

    applicants: tuple[Patient, ...]
    """As the search saw them."""
    first_day: Date | None = None
    placed: tuple[Patient, ...] = ()
    to_move: tuple[Patient, ...] = ()
    """Those who make room, as the search saw them."""
    moved: tuple[Patient, ...] = ()
    reasons: tuple[Reason, ...] = ()


@record
class IntakeStep(Envelope):
    """Some of what was found for an intake is to be booked. The daemon raises this."""

    type: Literal["intake_step"] = "intake_step"
    findings: tuple[IntakeFinding, ...]
    offers: int
    """How often the intake had been offered room when the search began."""


RaisedByDaemon = Advance | Repair | IntakeStep
AnyEvent = Event | RaisedByDaemon


def subject_of(event: AnyEvent) -> dict[str, str]:
    """The id of the patient, caregiver or visit that an event is about."""
    subject = {}
    for kind in ("patient", "caregiver", "visit"):
        if named := getattr(event, kind, None):
            subject[kind] = named if isinstance(named, str) else named.id
    return subject


@record
class Referral:
    """The question that a quote answers."""

    patient: Patient
    first_day: Date | None = None
    travel: Travel | None = None
