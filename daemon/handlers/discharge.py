"""A patient's care ends, or turns out not to have ended after all."""

from dataclasses import dataclass, replace
from datetime import date

from daemon.errors import rejection
from daemon.scheduling.booking import amend
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.dated_visits import follow_plan
from daemon.scheduling.guards import new_standing_violations
from daemon.scheduling.waiting_list import offer_room, queued
from domain.agency import Need, Patient
from domain.events import Discharge, UndoDischarge
from domain.reasons import Reason
from domain.state import Departure
from domain.wall_time import earliest_of, shifted


def discharge(context: DecisionContext, event: Discharge) -> None:
    """End a patient's care, or correct the date of an earlier discharge."""
    state = context.state
    earlier = state.departures.get(event.patient)
    ends_today_or_later = event.last_day is not None and event.last_day >= context.today
    if event.patient in state.patients:
        _end_care(context, state.patients[event.patient], event.last_day)
    elif earlier and earlier.patient and ends_today_or_later:
        corrected = replace(earlier, at=context.happened_at, last_day=event.last_day)
        state.put("departure", event.patient, corrected)
        last_day = earliest_of(event.last_day, earlier.planned_last_day)
        _reinstate(context, earlier.patient, last_day, earlier)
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
    dated_ahead = context.minute_at(context.effective_at) > context.minute
    if last_day is None and dated_ahead:
        last_day = context.date_at(context.effective_at)
        _cancel_rest_of_day(context, patient.id, last_day)
    freed = set(patient.assigned_caregivers)
    for visit in context.not_begun(state.visits_of(patient.id)):
        freed.update(visit.caregivers)

    departure = _departure_of(context, patient, last_day)
    staying = None
    if last_day and last_day >= context.today:
        staying = replace(patient.between(None, last_day), last_day=last_day)
    if staying is None or not staying.has_assignments:
        depart(context, patient, departure)
        offer_room(context, freed)
        return

    state.put("departure", patient.id, departure)
    stays_longer = patient.last_day and last_day and patient.last_day < last_day
    if stays_longer:
        _reinstate(context, patient, earliest_of(last_day, departure.planned_last_day), departure)
    else:
        amend(context, staying)
    # Everyone is asked: a patient who stays on may now have room for their own uncovered visits.
    offer_room(context)


def _cancel_rest_of_day(context: DecisionContext, patient_id: str, last_day: date) -> None:
    leaves = context.minute_at(context.effective_at)
    for visit in context.state.visits_of(patient_id):
        if visit.date == last_day and visit.start > leaves:
            context.put_visit(replace(visit, cancelled="coordinator"))


def _departure_of(context: DecisionContext, patient: Patient, last_day: date | None) -> Departure:
    """A second discharge keeps what the first one knew, so that both can be undone."""
    earlier = context.state.departures.get(patient.id)
    return Departure(
        at=context.happened_at,
        last_day=last_day,
        patient=earlier.patient if earlier and earlier.patient else patient,
        planned_last_day=earlier.planned_last_day if earlier else patient.last_day,
    )


def depart(context: DecisionContext, patient: Patient, departure: Departure) -> None:
    """Take a patient off the agency's books now, and cancel their visits."""
    context.state.put("departure", patient.id, replace(departure, patient=patient))
    context.state.put("refusal", patient.id, None)
    context.state.put("patient", patient.id, None)
    follow_plan(context, patient.id)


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
    current = context.state.patients.get(patient.id)
    extension = _Extension(
        context=context,
        patient=replace(patient, last_day=last_day),
        discharged_for=patient.last_day,
        before_discharge=departure.patient,
        still_in_care=current is not None,
    )
    needs = extension.needs_going_on()
    if not needs:
        raise rejection("care_ended", "patient: the care would have ended by now in any case")

    restored = extension.patient.with_needs(map(extension.in_old_place, needs))
    before = [current] if current else []
    if new_standing_violations(context.state, before, [restored], context.today):
        restored = extension.patient.with_needs(map(extension.without_a_place, needs))
        restored = queued(context, restored, displaced=True)
        text = "the old place has been taken, so a new one is needed"
        context.reasons.append(Reason(code="place_taken", text=text, patient=patient.id))
    elif restored.unplaced:
        restored = queued(context, restored)
    amend(context, restored, keep_promises=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class _Extension:
    """Lengthens the assignments that a discharge cut short. `patient` has the new last day."""

    context: DecisionContext
    patient: Patient
    discharged_for: date | None
    before_discharge: Patient | None
    still_in_care: bool

    def needs_going_on(self) -> list[Need]:
        context = self.context
        return [
            need
            for need in self.patient.needs
            if (context.care_ends(self.patient, need) or date.max) >= context.today
        ]

    def in_old_place(self, need: Need) -> Need:
        if not need.assignments:
            return need
        today = self.context.today
        was = self.before_discharge.need(need.id) if self.before_discharge else None
        remaining = need.between(today, self.discharged_for)
        if was and was.between(today, self.discharged_for) == remaining:
            need = was  # nothing has changed since, so what was arranged for later still holds
        need = self._lengthened(need)
        return need if self.still_in_care else need.between(today, None)

    def without_a_place(self, need: Need) -> Need:
        """The days and time stay due from the day when the place was lost, with nobody to go."""
        need = self._lengthened(need)
        if not need.assignments:
            return need
        lost_on = self.context.today
        if self.still_in_care and self.discharged_for:
            lost_on = shifted(self.discharged_for, 1)
        final = need.assignments[-1]
        nobody = (None,) * len(final.caregivers)
        vacancy = replace(final, caregivers=nobody).between(lost_on, None)
        if vacancy is None:
            return need
        until_then = need if self.still_in_care else need.assigned(())
        return until_then.reassigned(vacancy)

    def _lengthened(self, need: Need) -> Need:
        if not need.assignments:
            return need
        *earlier, final = need.assignments
        if final.last_day == self.discharged_for:
            final = replace(final, last_day=None)
        ends = self.context.care_ends(self.patient, need, final.first_day)
        return need.assigned([*earlier, final]).between(None, ends)
