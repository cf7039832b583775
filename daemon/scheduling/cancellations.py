"""When a patient gets no visits: during a hold, and after a discharge."""

from typing import Literal

from domain.patients import Hold, Patient
from domain.state import State
from domain.wall_time import DAY, Minute, day_of, first_minute_from

Cause = Literal["discharge", "hold"]


def cause_at(state: State, patient: Patient, start: Minute) -> Cause | None:
    """What calls off a visit that starts at this time, wherever it was first due."""
    causes = causes_at(state, patient, start)
    return causes[0] if causes else None


def causes_at(state: State, patient: Patient, start: Minute) -> list[Cause]:
    """A discharge comes first."""
    causes: list[Cause] = []
    if patient.last_day:
        departure = state.departures.get(patient.id)
        has_left = departure and departure.leaves is not None and start > departure.leaves
        if has_left or start // DAY > day_of(patient.last_day):
            causes.append("discharge")
    if patient.hold and any(_covers(state, hold, start) for hold in patient.holds):
        causes.append("hold")
    return causes


def _covers(state: State, hold: Hold, start: Minute) -> bool:
    begun = first_minute_from(hold.since, state.zone) <= start
    return begun and (hold.resumes is None or start < first_minute_from(hold.resumes, state.zone))
