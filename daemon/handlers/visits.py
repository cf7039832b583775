"""Events about one visit: it is cancelled or restored, or added as urgent."""

from dataclasses import replace

from daemon.errors import rejection
from daemon.handlers.named_visits import changeable_visit, require_care_at
from daemon.scheduling.booking import guard_for
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import cover_all, cover_new
from daemon.scheduling.dated_visits import follow_plan
from daemon.scheduling.mending import mend
from daemon.scheduling.prn_visits import allowance_of, book_against_allowance, report_allowance
from domain.documents.validation import LONGEST_URGENT_WINDOW
from domain.events import CancelVisit, RestoreVisit, UrgentVisit
from domain.needs import Need
from domain.patients import Patient
from domain.visits import Arrangement, Visit, visit_id
from domain.wall_time import DAY, date_of, day_of


def cancel(context: DecisionContext, event: CancelVisit) -> None:
    """Call a visit off, and offer the time that it frees to uncovered visits."""
    visit = changeable_visit(context, event.visit)
    context.put_visit(replace(visit, cancelled="coordinator", reasons=()))
    report_allowance(context, visit)
    cover_all(context)


def restore(context: DecisionContext, event: RestoreVisit) -> None:
    """Take back a coordinator's cancellation. Cover that has taken the visit's time gives way."""
    state = context.state
    visit = state.visits.get(event.visit)
    if visit is None:
        raise rejection("unknown_visit", "visit: no visit has this id")
    if visit.cancelled != "coordinator":
        raise rejection("not_cancelled", "visit: it was not cancelled by a coordinator")
    if visit.start <= context.minute:
        raise rejection("already_begun", "visit: its time has passed")
    patient = context.patient(visit.patient)
    require_care_at(context, patient, visit.start, "visit")

    guard = guard_for(context, [patient])
    # It is written as coming back from a hold, which asks its usual team first. The empty
    # arrangement keeps it on its own day, should the assignment's days have changed meanwhile.
    context.put_visit(replace(visit, cancelled="hold", arranged=visit.arranged or Arrangement()))
    touched = follow_plan(context, patient.id)
    restored = state.visits[visit.id]
    if restored.cancelled:
        raise rejection("care_ended", "visit: the patient's plan no longer has it")
    if visit.arranged is None and any(restored.usual_team):
        _as_any_other_visit(context, restored)
    mend(guard, touched, keep_promises=True, reclaim=True)
    report_allowance(context, restored)
    cover_all(context)


def _as_any_other_visit(context: DecisionContext, restored: Visit) -> None:
    """Drop its empty arrangement, unless its week has room for it only as an arranged visit."""
    with context.state.draft() as draft:
        context.put_visit(replace(restored, arranged=None))
        follow_plan(context, restored.patient)
        if not any(change.new.cancelled for change in draft.differences()):
            draft.keep()


def add_urgent(context: DecisionContext, event: UrgentVisit) -> None:
    """Add a visit for as soon as someone can go.

    If nobody can, it stands uncovered at its last possible start.
    """
    patient = context.patient(event.patient)
    opens = max(context.minute_at(event.start or context.effective_at), context.minute + 1)
    closes = context.minute_at(event.until)
    plan = patient.on(date_of(opens // DAY))
    if plan.plan_ends:  # it belongs to one plan, which says where the patient lives
        closes = min(closes, (day_of(plan.plan_ends) + 1) * DAY)
    need = _named_need(plan, event.need)
    minutes = event.minutes or need.minutes
    if not minutes <= closes - opens <= LONGEST_URGENT_WINDOW.days * DAY:
        text = f"until: must leave {minutes} minutes for the visit, and 7 days at most"
        raise rejection("no_slot", text)
    last_start = closes - minutes
    horizon = context.state.progress.horizon
    if last_start // DAY > day_of(horizon):
        raise rejection("out_of_range", f"until: the visit must begin after now, and by {horizon}")
    for start in (opens, last_start):
        require_care_at(context, patient, start, "until")
    nobody = (None,) * need.caregivers_needed
    visit = Visit(
        id=visit_id(patient.id, need.id, f"urgent-{event.id}"),
        patient=patient.id,
        need=need.id,
        place=plan.place,
        minutes=minutes,
        start=last_start,
        team=nobody,
        usual_start=last_start,
        usual_team=nobody,
        window=(opens, closes),
    )
    context.put_visit(visit)
    cover_new(context)
    book_against_allowance(context, visit)


def _named_need(patient: Patient, need_id: str | None) -> Need:
    """The id may be left out where the patient has only one need, or one with PRN visits."""
    as_written = [need for need in patient.needs if need.id == need.written_as]
    with_prn = [need for need in as_written if allowance_of(need) is not None]
    for likely in (patient.needs, as_written, with_prn):
        if need_id is None and len(likely) == 1:
            return likely[0]
    if need_id and (need := patient.need(need_id)):
        return need
    choices = ", ".join(need.id for need in patient.needs)
    raise rejection("unknown_need", f"need: must be one of the patient's: {choices}")
