"""A patient's care ends, or turns out not to have ended after all."""

from dataclasses import replace
from datetime import date

from daemon.errors import rejection
from daemon.scheduling.booking import amend
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.dated_visits import follow_plan
from daemon.scheduling.lengthening import carried_on, put_back
from daemon.scheduling.made_room import undo_room_made
from daemon.scheduling.waiting_list import offer_room
from domain.events import Discharge, UndoDischarge
from domain.needs import Need
from domain.patients import Patient
from domain.reasons import Reason
from domain.state import Departure
from domain.wall_time import Minute, earliest_of, first_minute_from


def discharge(context: DecisionContext, event: Discharge) -> None:
    """End a patient's care, or correct the date of an earlier discharge."""
    state = context.state
    earlier = state.departures.get(event.patient)
    ends_today_or_later = event.last_day is not None and event.last_day >= context.today
    if event.patient in state.patients:
        _end_care(context, state.patients[event.patient], event.last_day)
    elif earlier and earlier.patient and ends_today_or_later:
        corrected = replace(earlier, at=context.happened_at, last_day=event.last_day, leaves=None)
        state.put("departure", event.patient, corrected)
        _reinstate(context, earlier.patient, _no_later_than_planned(context, corrected), earlier)
        offer_room(context)
    else:
        _remember_for_a_late_admission(context, event)


def _remember_for_a_late_admission(context: DecisionContext, event: Discharge) -> None:
    """The event is rejected, but not by raising: that would take this record back."""
    known = context.state.departures.get(event.patient) or Departure(at=context.happened_at)
    unmatched = replace(known, at=context.happened_at, last_day=event.last_day, unmatched=True)
    context.state.put("departure", event.patient, unmatched)
    context.outcome = "rejected"
    text = f'patient: the agency has no patient "{event.patient}"'
    context.reasons.append(Reason(code="unknown_patient", text=text))


def _end_care(context: DecisionContext, patient: Patient, last_day: date | None) -> None:
    state = context.state
    leaves = None
    if last_day is None and context.minute_at(context.effective_at) > context.minute:
        leaves = first_minute_from(context.effective_at, state.zone) - 1
        last_day = context.date_at(context.effective_at)
    departure = _departure_of(context, patient, last_day, leaves)
    last_day = _no_later_than_planned(context, departure)
    staying = None
    if last_day and last_day >= context.today:
        staying = _until(patient, last_day)
    if staying is None or not _has_care_left(context, staying):
        freed = set(patient.assigned_caregivers)
        for visit in context.not_begun(state.visits_of(patient.id)):
            freed.update(visit.caregivers)
        others_moved = patient.id in state.made_room
        depart(context, patient, departure)
        offer_room(context, None if others_moved else freed)
        return

    state.put("departure", patient.id, departure)
    stays_longer = patient.last_day and last_day and patient.last_day < last_day
    if stays_longer:
        _reinstate(context, patient, last_day, departure)
    else:
        amend(context, staying, reclaim=True)
    # Everyone is asked: a patient who stays on may now have room for their own uncovered visits.
    offer_room(context)


def _until(patient: Patient, last_day: date) -> Patient:
    """One whose care was to begin only after that day gets no other place before it."""
    staying = replace(patient.between(None, last_day), last_day=last_day)
    begins = patient.care_begins
    return replace(staying, first_day=begins) if begins and begins > last_day else staying


def _has_care_left(context: DecisionContext, staying: Patient) -> bool:
    """A patient who has not begun may still have an urgent visit, or one brought forward."""
    visits = context.not_begun(context.state.visits_of(staying.id))
    last_day = staying.last_day or date.max
    extra = (visit for visit in visits if (visit.arranged or visit.urgent) and not visit.cancelled)
    return staying.has_assignments or any(visit.date <= last_day for visit in extra)


def _no_later_than_planned(context: DecisionContext, departure: Departure) -> date | None:
    """A discharge never lengthens the care that the plan asks for, and says so."""
    planned = departure.planned_last_day
    if departure.last_day is None:
        return None
    if planned and planned < departure.last_day and departure.patient:
        text = f"the care ends on {planned} as planned; a `plan_change` makes it longer"
        reason = Reason(code="ends_earlier", text=text, patient=departure.patient.id)
        context.reasons.append(reason)
    return earliest_of(departure.last_day, planned)


def _departure_of(
    context: DecisionContext, patient: Patient, last_day: date | None, leaves: Minute | None
) -> Departure:
    """A second discharge keeps what the first one knew, so that both can be undone."""
    earlier = context.state.departures.get(patient.id)
    return Departure(
        at=context.happened_at,
        last_day=last_day,
        patient=earlier.patient if earlier and earlier.patient else patient,
        planned_last_day=earlier.planned_last_day if earlier else patient.last_day,
        leaves=leaves,
    )


def depart(context: DecisionContext, patient: Patient, departure: Departure) -> None:
    """Take a patient off the agency's books now, and cancel their visits."""
    context.state.put("departure", patient.id, replace(departure, patient=patient))
    for kind in ("refusal", "gathered", "untried", "patient"):
        context.state.put(kind, patient.id, None)
    follow_plan(context, patient.id)
    undo_room_made(context, patient.id)


def undo_discharge(context: DecisionContext, event: UndoDischarge) -> None:
    """Carry on as if the discharge had not been, in a new place if the old one has been taken."""
    departure = context.state.departures.get(event.patient)
    patient = context.state.patients.get(event.patient)
    if patient is None and departure:
        patient = departure.patient
    if departure is None or patient is None:
        text = f'patient: no recent discharge of "{event.patient}" is known'
        raise rejection("nothing_to_undo", text)
    context.state.put("departure", patient.id, None)
    _reinstate(context, patient, departure.planned_last_day, departure)
    offer_room(context)
    context.report_why_waiting(patient.id)


def _reinstate(
    context: DecisionContext, patient: Patient, last_day: date | None, departure: Departure
) -> None:
    """Carry a patient's care on to `last_day`, in their old place if that is still free."""
    discharged_for = patient.last_day
    patient = replace(patient.on(context.today), last_day=last_day)
    going_on = [
        need
        for need in patient.needs
        if (context.care_ends(patient, need) or date.max) >= context.today
    ]
    if not going_on:
        raise rejection("care_ended", "patient: the care would have ended by now in any case")

    def as_before_discharge(plan: Patient, need: Need) -> Need:
        """If nothing has changed since, what had been booked for later holds again."""
        day = plan.plan_ends or date.max
        was = departure.patient.on(day).need(need.id) if departure.patient else None
        remaining = need.between(context.today, discharged_for)
        if was and was.between(context.today, discharged_for) == remaining:
            return was
        return need

    patient = patient.with_needs(going_on).with_each_need(as_before_discharge)
    put_back(context, carried_on(context, patient, [discharged_for]))
