"""Turns an agency document into the state that events then change."""

from dataclasses import fields, replace
from datetime import UTC, date, datetime, timedelta

from daemon.handlers.new_day import extend_horizon
from daemon.policy import Policy
from daemon.scheduling.conflicts import review_conflicts
from daemon.scheduling.context import DecisionContext
from domain.agency import Agency, AgencySettings, Need, Patient
from domain.standing_week import care_ends
from domain.state import ONLY, Progress, State, Write
from domain.wall_time import date_of, day_of, shifted, week_start


def open_agency(agency: Agency, now: datetime) -> State:
    """A new agency's state, with this week's and the coming weeks' visits. Nothing is solved."""
    settings = AgencySettings(
        **{field.name: getattr(agency, field.name) for field in fields(AgencySettings)}
    )
    state = State([Write("settings", ONLY, settings), Write("travel", ONLY, agency.travel)])
    now = now.astimezone(UTC)
    turn = DecisionContext(state, Policy(), now, now)
    this_week = date_of(week_start(day_of(turn.today), settings.week_starts))
    with state.draft() as draft:
        state.put("progress", ONLY, Progress(now=now, horizon=shifted(this_week, -1)))
        state.apply(Write("caregiver", caregiver.id, caregiver) for caregiver in agency.caregivers)
        for position, patient in enumerate(agency.patients):
            if patient.unplaced and patient.waiting_since is None:
                since = now - timedelta(microseconds=len(agency.patients) - position)
                patient = replace(patient, waiting_since=since)
            needs = tuple(_with_dates(patient, need, this_week, settings) for need in patient.needs)
            turn.put_patient(replace(patient, needs=needs))
        extend_horizon(turn)
        review_conflicts(turn, draft.differences())
        draft.keep()
    return state


def _with_dates(patient: Patient, need: Need, this_week: date, settings: AgencySettings) -> Need:
    """Fix when an imported order began, and end each assignment where the care ends."""
    if not need.assignments:
        return need
    if need.order and need.order_start is None:
        need = replace(need, order_start=need.assignments[0].first_day or this_week)
    return need.between(None, care_ends(patient, need, None, settings.week_starts))
