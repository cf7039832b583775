"""When a patient gets no visits: during a hold, and after a discharge."""

from typing import Literal

from domain.agency import Patient
from domain.state import State
from domain.wall_time import DAY, Minute, day_of, wall_minute


def cause_at(state: State, patient: Patient, start: Minute) -> Literal["discharge", "hold"] | None:
    """What calls off a visit that starts at this time, wherever it was first due."""
    if patient.last_day:
        departure = state.departures.get(patient.id)
        if departure and departure.leaves is not None and start > departure.leaves:
            return "discharge"
        if start // DAY > day_of(patient.last_day):
            return "discharge"
    for hold in patient.holds:
        begun = wall_minute(hold.since, state.zone) <= start
        if begun and (hold.resumes is None or start < wall_minute(hold.resumes, state.zone)):
            return "hold"
    return None
