"""Patients coming and going: admission, discharge, and a discharge undone."""

from dataclasses import replace
from datetime import date

from daemon.errors import rejection
from daemon.handlers.assign import assign_by_hand
from daemon.handlers.references import learn_patient
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import cover_new
from daemon.scheduling.dated_visits import follow_plan
from daemon.scheduling.guards import standing_faults
from daemon.scheduling.placement import amend, place, queued, refusal_of, use_room
from domain.agency import Need, Patient
from domain.events import Admission, Discharge, UndoDischarge
from domain.reasons import Reason
from domain.standing_week import care_ends, stand_ins
from domain.state import Departure
from domain.wall_time import shifted


def admit(turn: DecisionContext, event: Admission) -> None:
    """Place a new patient without moving anyone, or put them on the waiting list."""
    name = event.patient.id
    if name in turn.state.patients:
        raise rejection("already_admitted", f'patient.id: "{name}" is admitted or waiting already')
    learn_patient(turn, event.patient, event.travel)
    patient = _with_early_discharge(turn, applicant(turn, event.patient, event.first_day))
    first_day = patient.first_day or turn.tomorrow
    turn.state.put("departure", name, None)
    turn.put_patient(patient)
    if event.assignments:
        assign_by_hand(turn, patient, event.assignments, first_day, force=False)
    elif turn.policy.name == "batch":
        text = f"referrals are gathered, and placed together every {turn.policy.batch_days} day(s)"
        turn.state.put("refusal", name, (Reason(code="awaits_batch", text=text, patient=name),))
    else:
        place(turn, [patient], earliest=first_day)
    cover_new(turn)
    turn.outcome = "accepted" if name in turn.admitted else "waitlisted"
    turn.reasons += refusal_of(turn, name)
    begins = [a.first_day for need in turn.state.patients[name].needs for a in need.assignments]
    if begins and begins[0] != first_day:
        text = f"the first place is free from {begins[0]}, not from {first_day}"
        turn.reasons.append(Reason(code="starts_later", text=text, patient=name))


def applicant(turn: DecisionContext, patient: Patient, first_day: date | None) -> Patient:
    """The patient as they join the waiting list."""
    wanted = first_day or patient.first_day or shifted(turn.date_at(turn.moment), 1)
    met = (*patient.stand_ins, *stand_ins(turn.state.visits_of(patient.id), turn.state.caregivers))
    patient = replace(
        patient, first_day=max(wanted, turn.today), stand_ins=tuple(dict.fromkeys(met))
    )
    first_weekday = turn.state.settings.week_starts
    for need in patient.needs:
        ends = care_ends(patient, need, patient.first_day, first_weekday)
        if ends and ends < max(wanted, turn.today):
            raise rejection(
                "care_ended", f"patient: the care for {need.id} ends on {ends}, before it begins"
            )
    return queued(turn, patient)


def _with_early_discharge(turn: DecisionContext, patient: Patient) -> Patient:
    """Apply a discharge that happened after this admission, but arrived before it."""
    departure = turn.state.departures.get(patient.id)
    if departure is None or not departure.unmatched or departure.at <= turn.at:
        return patient
    if departure.last_day is None or departure.last_day < (patient.first_day or turn.today):
        raise rejection(
            "already_discharged",
            f"patient: discharged at {departure.at.isoformat()}, after this admission",
        )
    return replace(patient, last_day=min(departure.last_day, patient.last_day or date.max))


def discharge(turn: DecisionContext, event: Discharge) -> None:
    state, name = turn.state, event.patient
    earlier = state.departures.get(name)
    if (
        name not in state.patients
        and earlier
        and earlier.patient
        and (event.last_day or date.min) >= turn.today
    ):
        state.put("departure", name, replace(earlier, at=turn.at, last_day=event.last_day))
        _reinstate(
            turn,
            earlier.patient,
            min(filter(None, [event.last_day, earlier.planned_last_day])),
            earlier,
        )
        use_room(turn)
        return
    if name not in state.patients:
        known = earlier or Departure(at=turn.at)
        state.put(
            "departure", name, replace(known, at=turn.at, last_day=event.last_day, unmatched=True)
        )
        turn.outcome = "rejected"
        text = f'patient: the agency has no patient "{name}"'
        turn.reasons.append(Reason(code="unknown_patient", text=text))
        return
    patient, last_day = state.patients[name], event.last_day
    if last_day is None and turn.wall(turn.moment) > turn.minute:
        last_day = turn.date_at(turn.moment)
        for visit in state.visits_of(name):
            if visit.date == last_day and visit.start > turn.wall(turn.moment):
                turn.put_visit(replace(visit, cancelled="coordinator"))
    freed = {
        *patient.assigned_caregivers,
        *(c for v in turn.ahead(state.visits_of(name)) for c in v.caregivers),
    }
    planned = earlier.planned_last_day if earlier else patient.last_day
    as_it_was = earlier.patient if earlier and earlier.patient else patient
    departure = Departure(
        at=turn.at, last_day=last_day, patient=as_it_was, planned_last_day=planned
    )
    staying = None
    if last_day and last_day >= turn.today:
        staying = replace(patient.between(None, last_day), last_day=last_day)
    if staying is None or not any(need.assignments for need in staying.needs):
        depart(turn, patient, departure)
    else:
        state.put("departure", name, departure)
        if patient.last_day and last_day and patient.last_day < last_day:
            _reinstate(turn, patient, min(last_day, planned or date.max), departure)
        else:
            amend(turn, staying)
    # A patient who stays on for now may also have room for their own uncovered visits.
    use_room(turn, None if name in state.patients else freed)


def depart(turn: DecisionContext, patient: Patient, departure: Departure) -> None:
    turn.state.put("departure", patient.id, replace(departure, patient=patient))
    turn.state.put("refusal", patient.id, None)
    turn.state.put("patient", patient.id, None)
    follow_plan(turn, patient.id)


def undo_discharge(turn: DecisionContext, event: UndoDischarge) -> None:
    departure = turn.state.departures.get(event.patient)
    patient = turn.state.patients.get(event.patient) or (departure.patient if departure else None)
    if departure is None or patient is None:
        raise rejection(
            "nothing_to_undo", f'patient: no recent discharge of "{event.patient}" is known'
        )
    turn.state.put("departure", patient.id, None)
    _reinstate(turn, patient, departure.planned_last_day, departure)
    use_room(turn)
    turn.reasons += refusal_of(turn, patient.id)


def _reinstate(
    turn: DecisionContext, patient: Patient, last_day: date | None, departure: Departure
) -> None:
    """Carry a patient's care on to `last_day`, in their old place if that is still free."""
    current = turn.state.patients.get(patient.id)
    ended, patient = patient.last_day, replace(patient, last_day=last_day)
    first_weekday = turn.state.settings.week_starts
    going_on = tuple(
        n
        for n in patient.needs
        if (care_ends(patient, n, None, first_weekday) or date.max) >= turn.today
    )
    if not going_on:
        raise rejection("care_ended", "patient: the care would have ended by now in any case")
    patient = replace(patient, needs=going_on)

    def extended(need: Need, keep_team: bool) -> Need:
        if not need.assignments:
            return need
        was = departure.patient and departure.patient.need(need.id)
        if keep_team and was and was.between(turn.today, ended) == need.between(turn.today, ended):
            need = was  # nothing has changed since, so what was arranged for later still holds
        *earlier, final = need.assignments
        ends = care_ends(patient, need, final.first_day, first_weekday)
        final = replace(final, last_day=None if final.last_day == ended else final.last_day)
        need = need.assigned([*earlier, final]).between(None, ends)
        if not need.assignments:
            return need
        final = need.assignments[-1]
        if keep_team:
            return need if current else need.between(turn.today, None)
        lost = shifted(ended, 1) if current and ended else turn.today
        vacancy = replace(final, caregivers=(None,) * len(final.caregivers)).between(lost, None)
        return (need if current else need.assigned(())).reassigned(vacancy) if vacancy else need

    restored = replace(patient, needs=tuple(extended(need, True) for need in patient.needs))
    if standing_faults(turn.state, [current] if current else [], [restored], turn.today):
        restored = replace(patient, needs=tuple(extended(need, False) for need in patient.needs))
        restored = queued(turn, restored, displaced=True)
        text = "the old place has been taken, so a new one is needed"
        turn.reasons.append(Reason(code="place_taken", text=text, patient=patient.id))
    elif restored.unplaced:
        restored = queued(turn, restored)
    amend(turn, restored, keep_promises=False)
