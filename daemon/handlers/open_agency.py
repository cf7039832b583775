"""Turns an agency document into the state that events then change."""

from dataclasses import fields, replace
from datetime import UTC, date, datetime, timedelta

from daemon.policy import Policy
from daemon.scheduling.conflicts import review_conflicts
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.horizon import extend_horizon
from domain.agency import Agency, AgencySettings, Need, Patient
from domain.state import ONLY, Progress, State, Write
from domain.wall_time import date_of, day_of, shifted, week_start


def open_agency(agency: Agency, now: datetime) -> State:
    """A new agency's state, with this week's and the coming weeks' visits. Nothing is solved."""
    values = {field.name: getattr(agency, field.name) for field in fields(AgencySettings)}
    settings = AgencySettings(**values)
    state = State([Write("settings", ONLY, settings), Write("travel", ONLY, agency.travel)])
    now = now.astimezone(UTC)
    context = DecisionContext(state, Policy(), now, happened_at=now)
    this_week = date_of(week_start(day_of(context.today), settings.week_starts))
    with state.draft() as draft:
        state.put("progress", ONLY, Progress(now=now, horizon=shifted(this_week, -1)))
        for caregiver in agency.caregivers:
            context.put_caregiver(caregiver)
        for position, patient in enumerate(agency.patients):
            if patient.unplaced and patient.waiting_since is None:
                # A microsecond apart, so that they wait in the document's order.
                head_start = timedelta(microseconds=len(agency.patients) - position)
                patient = replace(patient, waiting_since=now - head_start)
            needs = (_with_dates(context, patient, need, this_week) for need in patient.needs)
            context.put_patient(patient.with_needs(needs))
        extend_horizon(context)
        review_conflicts(context, draft.differences())
        draft.keep()
    return state


def _with_dates(context: DecisionContext, patient: Patient, need: Need, this_week: date) -> Need:
    """Fix when an imported order began, and end each assignment where the care ends."""
    if not need.assignments:
        return need
    need = need.order_begun(need.assignments[0].first_day or this_week)
    return need.between(None, context.care_ends(patient, need))
