"""Finds the visit that an event names, beyond the horizon too, and checks that it may change."""

from datetime import date

from daemon.errors import rejection
from daemon.scheduling.cancellations import cause_at
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.horizon import look_ahead
from domain.fields import YEARS
from domain.patients import Patient
from domain.visits import Visit, visit_id
from domain.wall_time import DAY, Minute, date_of, day_of


def changeable_visit(context: DecisionContext, wanted_id: str, missed_too: bool = False) -> Visit:
    """With `missed_too`, an uncovered visit counts as changeable after its start has passed."""
    visit = context.state.visits.get(wanted_id)
    if visit is None or not visit.owed:
        visit = _beyond_the_horizon(context, wanted_id) or visit
    if visit is None:
        raise rejection("unknown_visit", "visit: no visit has this id")
    was_missed = missed_too and visit.status == "uncovered"
    if visit.start <= context.minute and not was_missed:
        raise rejection("already_begun", "visit: it has begun, and can no longer change")
    if visit.cancelled:
        raise rejection("already_cancelled", "visit: it is cancelled")
    return visit


def _beyond_the_horizon(context: DecisionContext, wanted_id: str) -> Visit | None:
    """The visit that will have this id once its week comes into view."""
    state = context.state
    try:
        due = date.fromisoformat(wanted_id.rpartition(":")[2])
    except ValueError:
        return None
    if due <= state.progress.horizon or due.year not in YEARS:
        return None
    patient_ids = [
        patient.id
        for patient in state.patients.values()
        for need in patient.on(due).needs
        if visit_id(patient.id, need.id, due) == wanted_id
    ]
    with state.draft():
        look_ahead(context, day_of(due) - 1, day_of(due) + 1, patient_ids)
        return state.visits.get(wanted_id)


def require_care_at(context: DecisionContext, patient: Patient, start: Minute, field: str) -> None:
    """Rejects a start that is past, after the care ends, or during a hold."""
    cause = cause_at(context.state, patient, start)
    if start <= context.minute:
        raise rejection("out_of_range", f"{field}: the visit must begin after now")
    if cause == "discharge":
        text = f"{field}: the visit must begin before the care ends, on {patient.last_day}"
        raise rejection("out_of_range", text)
    if cause == "hold":
        on = date_of(start // DAY)
        raise rejection("on_hold", f"{field}: the patient is on hold then, on {on}")
