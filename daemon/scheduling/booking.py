"""Writes a patient's assignments into the state, and brings their dated visits in line."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from daemon.scheduling.context import DecisionContext
from daemon.scheduling.dated_visits import follow_plan
from daemon.scheduling.guards import ACROSS_DAYS, Guard
from daemon.scheduling.mending import mend
from domain.agency import Patient
from domain.wall_time import shifted


def book(context: DecisionContext, placed: Sequence[Patient], first_day: date) -> str | None:
    """Enter patients whose new assignments begin on `first_day`, with their visits.

    One of them may have to begin later, because what was worked earlier in that week leaves no
    hours or rest for them. Then nothing is entered, and that patient's id is returned.
    """
    caregiver_ids = {member for patient in placed for member in patient.assigned_caregivers}
    guard = Guard(context, caregiver_ids, (patient.id for patient in placed))
    with context.state.draft() as draft:
        patient_of_visit = {
            visit_id: patient.id for patient in placed for visit_id in enter(context, patient)
        }
        if too_soon := _who_begins_too_soon(guard, patient_of_visit, first_day):
            return too_soon
        mend(guard, suspects=patient_of_visit)
        draft.keep()
    return None


def _who_begins_too_soon(
    guard: Guard, patient_of_visit: Mapping[str, str], first_day: date
) -> str | None:
    """A patient whose first week breaks a limit together with visits from before it."""
    second_week = shifted(first_day, 7)
    for violation in guard.broken_as_promised():
        visits = [guard.context.state.visits[visit_id] for visit_id in violation.visits]
        follows_others = any(visit.date < first_day for visit in visits)
        if violation.code not in ACROSS_DAYS or not follows_others:
            continue
        for visit in visits:
            if visit.id in patient_of_visit and visit.date < second_week:
                return patient_of_visit[visit.id]
    return None


def enter(context: DecisionContext, patient: Patient, same_stay: bool = False) -> list[str]:
    """Store a patient as changed. Returns the ids of the visits that were made or reset."""
    if not patient.unplaced:
        patient = replace(patient, waiting_since=None, displaced=False, first_day=None)
    context.state.put("refusal", patient.id, None)
    context.put_patient(patient)
    return follow_plan(context, patient.id, same_stay)


def amend(context: DecisionContext, patient: Patient, keep_promises: bool = True) -> None:
    """Enter a changed patient, and leave uncovered the visits that the usual team cannot make.

    With `keep_promises`, what the standing week itself breaks is left to stand as a conflict.
    """
    guard = Guard(context, patient.assigned_caregivers, [patient.id])
    mend(guard, enter(context, patient, same_stay=True), keep_promises)
