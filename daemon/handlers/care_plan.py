"""A patient's care plan changes: new needs, or a new address."""

from dataclasses import replace
from datetime import date

from daemon.errors import EventRejected, rejection
from daemon.handlers.references import register_patient_places
from daemon.scheduling.admission_request import admission_request
from daemon.scheduling.admitting import solve_admission
from daemon.scheduling.booking import amend, enter
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import new_standing_violations
from daemon.scheduling.waiting_list import offer_room
from domain.agency import Need, Patient
from domain.events import PlanChange
from domain.orders import weekly_visits
from domain.reasons import Reason
from domain.standing_week import bookings
from solvers.admission.explain import explain_refusals


def change_plan(context: DecisionContext, event: PlanChange) -> None:
    """Keep every assignment if the new plan allows, else as much of them as can be kept."""
    old = context.patient(event.patient.id)
    register_patient_places(context, event.patient, event.travel)
    new = _merged(context, old, event.patient)
    if not old.has_assignments:
        enter(context, new)
        offer_room(context)
        context.report_why_waiting(new.id)
        return
    changed = new.with_needs(_carried_over(context, old, new, need) for need in new.needs)
    has_new_need = not all(need.assignments for need in changed.needs)
    if has_new_need or not _fits(context, old, changed):
        changed = _placed_again(context, old, changed)
    amend(context, replace(changed, first_day=None), keep_promises=False)
    offer_room(context)


def _merged(context: DecisionContext, old: Patient, new: Patient) -> Patient:
    """The new plan, with what Homeround itself knows of the patient."""
    postponed = _is_postponed(context, old, new.first_day)
    needs = []
    for need in new.needs:
        was = old.need(need.id)
        if was and not postponed and _is_same_order(was, need):
            need = replace(need, order_start=was.order_start, per_week=was.per_week)
        ends = context.care_ends(new, need, context.today)
        if ends and ends < context.today:
            raise rejection("care_ended", f"patient: the care for {need.id} ended on {ends}")
        needs.append(need)
    return replace(
        new,
        needs=tuple(needs),
        stand_ins=old.stand_ins,
        first_day=new.first_day or old.first_day,
        last_day=new.last_day or old.last_day,
        waiting_since=old.waiting_since,
        displaced=old.displaced,
        hold=old.hold,
    )


def _is_postponed(context: DecisionContext, old: Patient, first_day: date | None) -> bool:
    """Whether `first_day` puts off care that is booked. Care that has begun cannot be put off."""
    begins = _care_begins(old)
    if begins is None or first_day is None or first_day <= max(begins, context.today):
        return False
    if begins <= context.today:
        raise rejection("dates_differ", "patient.first_day: the care has begun; a `hold` pauses it")
    return True


def _is_same_order(was: Need, need: Need) -> bool:
    """An order that is sent again goes on where it is, and does not start afresh."""
    if not (was.order and need.order):
        return False
    same_visits = weekly_visits(was.order) == weekly_visits(need.order)
    return same_visits and need.order_start in (None, was.order_start)


def _care_begins(patient: Patient) -> date | None:
    """The first day of the first assignment, or None for a patient who has none."""
    first_days = (booking.assignment.first_day or date.min for booking in bookings([patient]))
    return min(first_days, default=None)


def _carried_over(context: DecisionContext, old: Patient, new: Patient, need: Need) -> Need:
    """The need with the assignments that it had, running to its new end."""
    was = old.need(need.id)
    if was is None or not was.assignments:
        return need
    put_off_to = new.first_day if new.first_day and new.first_day > context.today else None
    first_day = max(was.assignments[0].first_day or date.min, put_off_to or context.today)
    *earlier, final = was.assignments
    open_ended = need.order_begun(first_day).assigned([*earlier, replace(final, last_day=None)])
    return open_ended.between(put_off_to, context.care_ends(new, need, first_day))


def _fits(context: DecisionContext, old: Patient, changed: Patient) -> bool:
    return not new_standing_violations(context.state, [old], [changed], context.today)


def _placed_again(context: DecisionContext, old: Patient, changed: Patient) -> Patient:
    """Place the needs that no longer fit; if the others are in their way, all of them."""
    first_day = max(filter(None, [_care_begins(old), changed.first_day, context.today]))
    former = {(old.id, need.id): need.assignments[0] for need in old.needs if need.assignments}
    attempts = [_with_fitting_assignments(context, old, changed), changed.unassigned()]
    for applicant in dict.fromkeys(attempts):
        request = admission_request(context, [applicant], first_day, former)
        if placed := solve_admission(context, request).patients:
            return placed[0]
    text = "the new plan does not fit, so the old one stands"
    old_plan_stands = Reason(code="old_plan_stands", text=text, patient=old.id)
    raise EventRejected(old_plan_stands, *explain_refusals(request)[old.id])


def _with_fitting_assignments(context: DecisionContext, old: Patient, changed: Patient) -> Patient:
    """The patient with only the assignments that still work, the earlier needs' first."""
    fitting: list[Need] = []
    for need in changed.needs:
        if need.assignments and _fits(context, old, changed.with_needs([*fitting, need])):
            fitting.append(need)
    return changed.with_needs(
        need if need in fitting else need.assigned(()) for need in changed.needs
    )
