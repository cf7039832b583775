"""A patient gets a place: a referral that a solver places, or a coordinator's own assignment."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date

from daemon.errors import EventRejected, reason_for, rejection
from daemon.handlers.references import (
    as_asked_for,
    first_day_in_full,
    refuse_faults,
    register_patient_places,
)
from daemon.scheduling.booking import amend
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import cover_new
from daemon.scheduling.guards import new_standing_violations
from daemon.scheduling.placement import place_later_plans
from daemon.scheduling.waiting_list import gather_for_batch, offer_room, place_in_turn, queued
from domain.documents.rota_faults import week_faults
from domain.events import Admission, Assign, chosen_stints
from domain.needs import Need, Stint, regulars_in, stint_between
from domain.patients import Patient
from domain.reasons import Reason
from domain.rules.new_places import NewPlace
from domain.standing_week import bookings, stand_ins
from domain.violations import Violation
from domain.wall_time import earliest_of


def admit(context: DecisionContext, event: Admission) -> None:
    """Place a new patient without moving anyone, or put them on the waiting list."""
    patient_id = event.patient.id
    if patient_id in context.state.patients:
        text = f'patient.id: "{patient_id}" is admitted or waiting already'
        raise rejection("already_admitted", text)
    register_patient_places(context, event.patient, event.travel)
    patient = as_applicant(context, event.patient, event.first_day)
    patient = _with_early_discharge(context, patient)
    first_day = patient.first_day or context.tomorrow
    context.state.put("departure", patient_id, None)
    context.put_patient(patient)
    _close_earlier_stay(context, patient_id)

    if chosen := chosen_stints(event):
        _assign_by_hand(context, patient, chosen, first_day, force=False)
    elif context.policy.name == "batch":
        gather_for_batch(context, patient_id)
    else:
        place_in_turn(context, [patient], earliest=first_day_in_full(context, patient, first_day))
    cover_new(context)

    context.outcome = "accepted" if patient_id in context.admitted else "waitlisted"
    context.report_why_waiting(patient_id)
    _report_later_start(context, context.state.patients[patient_id], first_day)


def as_applicant(context: DecisionContext, patient: Patient, first_day: date | None) -> Patient:
    """The patient as they join the waiting list, with the first day on which care can begin."""
    state = context.state
    wanted = first_day or patient.first_day or context.day_after_event
    first_day = max(wanted, context.today)
    # A patient who comes back has met the stand-ins of their last stay.
    met = (*patient.stand_ins, *stand_ins(state.visits_of(patient.id), state.caregivers))
    patient = as_asked_for(context, patient)
    patient = replace(patient, first_day=first_day, stand_ins=tuple(dict.fromkeys(met)))
    for need in patient.needs:
        ends = context.care_ends(patient, need, first_day)
        if ends and ends < first_day:
            text = f"patient: the care for {need.id} ends on {ends}, before it begins"
            raise rejection("care_ended", text)
    return queued(context, patient)


def _with_early_discharge(context: DecisionContext, patient: Patient) -> Patient:
    """Apply a discharge that happened after this admission, but arrived before it."""
    departure = context.state.departures.get(patient.id)
    if departure is None or not departure.unmatched or departure.at <= context.happened_at:
        return patient
    if departure.last_day is None or departure.last_day < (patient.first_day or context.today):
        text = f"patient: discharged at {departure.at.isoformat()}, after this admission"
        raise rejection("already_discharged", text)
    return replace(patient, last_day=earliest_of(departure.last_day, patient.last_day))


def _close_earlier_stay(context: DecisionContext, patient_id: str) -> None:
    """What a discharge cancelled does not come back with a new referral."""
    for visit in context.not_begun(context.state.visits_of(patient_id)):
        if visit.owed:
            context.put_visit(replace(visit, cancelled="earlier_stay", arranged=None))


def _report_later_start(context: DecisionContext, patient: Patient, wanted: date) -> None:
    first = next(bookings([patient]), None)
    if first and first.assignment.first_day != wanted:
        text = f"the first place is free from {first.assignment.first_day}, not from {wanted}"
        context.reasons.append(Reason(code="starts_later", text=text, patient=patient.id))


def assign(context: DecisionContext, event: Assign) -> None:
    """Give a patient the assignments that a coordinator has chosen."""
    patient = context.patient(event.patient)
    care_begins = max(patient.care_begins or patient.first_day or context.today, context.today)
    first_day = max(event.first_day or context.day_after_event, care_begins)
    if event.first_day and first_day != event.first_day:
        text = f"the assignment holds from {first_day}, not from {event.first_day}"
        context.reasons.append(Reason(code="starts_later", text=text, patient=patient.id))
    _assign_by_hand(context, patient, chosen_stints(event), first_day, event.force)
    place_later_plans(context, patient.id)
    offer_room(context)
    if ends := patient.on(first_day).plan_ends:
        text = f"the assignment holds through {ends}, after which another plan takes over"
        context.reasons.append(Reason(code="change_pending", text=text, patient=patient.id))


def _assign_by_hand(
    context: DecisionContext,
    patient: Patient,
    chosen: Mapping[str, Stint],
    first_day: date,
    force: bool,
) -> None:
    """Rejects with each rule that the choice breaks. If forced, those stand as conflicts."""
    plan = patient.on(first_day)
    changed = plan
    violations: list[Violation] = []
    for need_id, shares in chosen.items():
        need = _named_need(plan, need_id, _field_of(need_id, shares))
        stint = _with_dates(context, plan, need, shares, first_day)
        changed = changed.with_need(need.reassigned(stint).order_begun(first_day))
        new_place = NewPlace(plan, need, stint, former=need.last_stint)
        violations += new_place.by_hand(context.state.settings, context.state.caregivers)
    changed = patient.with_plan_on(first_day, changed)
    violations += new_standing_violations(context.state, [patient], [changed], context.today)
    if violations and not force:
        raise EventRejected(*map(reason_for, violations))
    if codes := tuple(sorted({violation.code for violation in violations})):
        changed = _with_forced(changed, chosen, first_day, codes)
    amend(context, changed, keep_promises=force)
    if patient.unplaced and not changed.unplaced:
        context.admitted.append(patient.id)


def _with_forced(
    patient: Patient, need_ids: Collection[str], first_day: date, codes: tuple[str, ...]
) -> Patient:
    """The patient with a note, on each of the new assignments, of the rules that they break."""
    plan = patient.on(first_day)
    for need in plan.needs:
        if need.id in need_ids:
            noted = tuple(replace(share, forced=codes) for share in need.last_stint)
            plan = plan.with_need(need.reassigned(noted))
    return patient.with_plan_on(first_day, plan)


def _field_of(need_id: str, chosen: Stint) -> str:
    return f"shares.{need_id}" if len(chosen) > 1 else f"assignments.{need_id}"


def _named_need(patient: Patient, need_id: str, field: str) -> Need:
    need = patient.need(need_id)
    if need is None:
        text = f'{field}: the patient has no need "{need_id}"'
        raise rejection("unknown_need", text)
    return need


def _with_dates(
    context: DecisionContext, patient: Patient, need: Need, chosen: Stint, first_day: date
) -> Stint:
    """Rejects a choice that could not even be forced."""
    field = _field_of(need.id, chosen)
    if any(len(share.caregivers) != need.caregivers_needed for share in chosen):
        raise rejection("team_size", f"{field}: needs {need.caregivers_needed} caregiver(s)")
    for caregiver_id in sorted(regulars_in(chosen)):
        context.caregiver(caregiver_id)
    each_share = field + "[{}]" if len(chosen) > 1 else field
    refuse_faults("cycle", week_faults(chosen, context.state.rota, each_share))
    ends = context.care_ends(patient, need, first_day)
    by_hand = tuple(replace(share, by_hand=True, forced=None) for share in chosen)
    dated = stint_between(by_hand, first_day, ends)
    if not dated:
        raise rejection("care_ended", f"{field}: the care ends on {ends}")
    return dated
