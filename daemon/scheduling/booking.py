"""Writes a patient's assignments into the state, and brings their dated visits in line."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from daemon.scheduling.context import DecisionContext
from daemon.scheduling.dated_visits import follow_plan
from daemon.scheduling.guards import ACROSS_DAYS, Guard
from daemon.scheduling.mending import mend
from domain.needs import Need, OwedSpan
from domain.patients import Patient
from domain.wall_time import shifted


def book(context: DecisionContext, placed: Sequence[Patient], first_day: date) -> str | None:
    """Enter patients whose new assignments begin on `first_day`, with their visits.

    One of them may have to begin later, because what was worked earlier in that week leaves no
    hours or rest for them. Then nothing is entered, and that patient's id is returned.
    """
    guard = guard_for(context, placed)
    with context.state.draft() as draft:
        patient_of_visit = {
            visit_id: patient.id for patient in placed for visit_id in enter(context, patient)
        }
        if too_soon := _who_begins_too_soon(guard, patient_of_visit, first_day):
            return too_soon
        mend(guard, suspects=patient_of_visit)
        draft.keep()
    return None


def guard_for(context: DecisionContext, patients: Sequence[Patient]) -> Guard:
    """It watches these patients, and everyone who may make their visits once they are entered."""
    caregiver_ids = set()
    for patient in patients:
        caregiver_ids |= patient.assigned_caregivers
        for visit in context.state.visits_of(patient.id, context.minute):
            if visit.owed:
                caregiver_ids.update(visit.caregivers, filter(None, visit.usual_team))
            if visit.arranged and visit.arranged.team:
                caregiver_ids.update(visit.arranged.team)
    return Guard(context, caregiver_ids, (patient.id for patient in patients))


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
            if visit.id in patient_of_visit and first_day <= visit.date < second_week:
                return patient_of_visit[visit.id]
    return None


def enter(context: DecisionContext, patient: Patient) -> list[str]:
    """Store a patient as changed. Returns the ids of the visits that were made or reset."""
    if not patient.unplaced:
        patient = replace(patient, waiting_since=None, displaced=False, first_day=None)
        context.state.put("untried", patient.id, None)
    if any(_is_placed_before_owed(need) for plan in patient.plans for need in plan.needs):
        patient = patient.with_each_need(lambda _, need: _owed_once_placed(need, context.today))
    context.state.put("refusal", patient.id, None)
    context.state.put("gathered", patient.id, None)
    context.put_patient(patient)
    return follow_plan(context, patient.id)


def _is_placed_before_owed(need: Need) -> bool:
    """It has its first place, or one that begins sooner than that did."""
    if not need.assignments:
        return False
    return need.owed is None or (need.assignments[0].first_day or date.max) < need.owed.first_day


def _owed_once_placed(need: Need, today: date) -> Need:
    if not _is_placed_before_owed(need):
        return need
    first_day = need.assignments[0].first_day or today
    last_day = need.owed.last_day if need.owed else None
    return replace(need, owed=OwedSpan(first_day=first_day, last_day=last_day))


def amend(
    context: DecisionContext, patient: Patient, keep_promises: bool = True, reclaim: bool = False
) -> None:
    """Enter a changed patient, and leave uncovered the visits that the usual team cannot make.

    `keep_promises` and `reclaim` are as for `mend`.
    """
    guard = guard_for(context, [patient])
    mend(guard, enter(context, patient), keep_promises, reclaim)
