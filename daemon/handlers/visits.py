"""Events about one visit: cancelled, moved, covered by hand, or added as urgent."""

from dataclasses import replace

from daemon.errors import EventRejected, reason_for, rejection
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import cover_all, cover_new
from daemon.scheduling.dated_visits import on_hold
from daemon.scheduling.guards import Guard
from domain.agency import Need, Patient
from domain.documents.validation import LONGEST_URGENT_WINDOW
from domain.events import CancelVisit, CoverVisit, MoveVisit, UrgentVisit
from domain.visits import Visit, visit_id
from domain.wall_time import DAY, Minute, day_of


def cancel(context: DecisionContext, event: CancelVisit) -> None:
    """Call a visit off, and offer the time that it frees to uncovered visits."""
    visit = _changeable_visit(context, event.visit)
    context.put_visit(replace(visit, cancelled="coordinator", reasons=()))
    cover_all(context)


def move(context: DecisionContext, event: MoveVisit) -> None:
    """Give a visit the time, and perhaps the team, that a coordinator has chosen."""
    visit = _changeable_visit(context, event.visit)
    start = context.minute_at(event.start)
    _require_care_at(context, context.state.patients[visit.patient], start, "start")
    moved = replace(visit, start=start, team=event.caregivers or visit.team)
    _arrange(context, moved, event.force)


def cover_by_hand(context: DecisionContext, event: CoverVisit) -> None:
    """Give a visit the team that a coordinator has chosen."""
    visit = _changeable_visit(context, event.visit)
    _arrange(context, replace(visit, team=event.caregivers), event.force)


def add_urgent(context: DecisionContext, event: UrgentVisit) -> None:
    """Add a visit for as soon as someone can go.

    If nobody can, it stands uncovered at its last possible start.
    """
    patient = context.patient(event.patient)
    need = _named_need(patient, event.need)
    minutes = event.minutes or need.minutes
    opens = max(context.minute_at(event.start or context.effective_at), context.minute + 1)
    closes = context.minute_at(event.until)
    if not minutes <= closes - opens <= LONGEST_URGENT_WINDOW.days * DAY:
        text = f"until: must leave {minutes} minutes for the visit, and 7 days at most"
        raise rejection("no_slot", text)
    last_start = closes - minutes
    for start in (opens, last_start):
        _require_care_at(context, patient, start, "until")
    nobody = (None,) * need.caregivers_needed
    visit = Visit(
        id=visit_id(patient.id, need.id, f"urgent-{event.id}"),
        patient=patient.id,
        need=need.id,
        place=patient.place,
        minutes=minutes,
        start=last_start,
        team=nobody,
        usual_start=last_start,
        usual_team=nobody,
        window=(opens, closes),
    )
    context.put_visit(visit)
    cover_new(context)


def _named_need(patient: Patient, need_id: str | None) -> Need:
    """The id may be left out where the patient has only one need."""
    if need_id is None and len(patient.needs) == 1:
        return patient.needs[0]
    if need_id and (need := patient.need(need_id)):
        return need
    choices = ", ".join(need.id for need in patient.needs)
    raise rejection("unknown_need", f"need: must be one of the patient's: {choices}")


def _changeable_visit(context: DecisionContext, wanted_id: str) -> Visit:
    visit = context.state.visits.get(wanted_id)
    if visit is None:
        raise rejection("unknown_visit", "visit: no visit in the horizon has this id")
    if visit.start <= context.minute:
        raise rejection("already_begun", "visit: it has begun, and can no longer change")
    if visit.cancelled:
        raise rejection("already_cancelled", "visit: it is cancelled")
    return visit


def _require_care_at(context: DecisionContext, patient: Patient, start: Minute, field: str) -> None:
    """Rejects a start that is past, after the care or the horizon ends, or during a hold."""
    horizon = context.state.progress.horizon
    last_day = min(patient.last_day or horizon, horizon)
    if start <= context.minute or start // DAY > day_of(last_day):
        text = f"{field}: the visit must begin after now, and by {last_day}"
        raise rejection("out_of_range", text)
    if on_hold(context, patient, start):
        raise rejection("on_hold", f"{field}: the patient is on hold then")


def _arrange(context: DecisionContext, chosen: Visit, force: bool) -> None:
    """Rejects with each rule that the choice breaks. If forced, those stand as conflicts."""
    for caregiver_id in chosen.caregivers:
        context.caregiver(caregiver_id)
    seats = len(context.state.visits[chosen.id].team)
    if len(chosen.team) != seats:
        raise rejection("team_size", f"caregivers: the visit needs {seats}")
    guard = Guard(context, chosen.caregivers, [chosen.patient])
    context.put_visit(replace(chosen, by_hand=True, reasons=()))
    if not force and (broken := guard.broken()):
        raise EventRejected(*map(reason_for, broken))
    cover_all(context)
