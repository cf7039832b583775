"""The days and starts at which an uncovered visit may take place, and the penalty of each."""

from collections.abc import Hashable
from datetime import date

import numpy as np

from domain.agency import Need, Patient
from domain.visits import Visit
from domain.wall_time import DAY, WEEK, day_of, wall_minute
from solvers.arrays import Array
from solvers.cover import penalties
from solvers.cover.request import CoverRequest
from solvers.model.start_times import open_minutes, slots_within

_SINGLE_DAYS = [1 << day for day in range(7)]


def open_slots(request: CoverRequest, visit: Visit) -> Array:
    """The allowed starts that are on the grid, or at the visit's present or usual time of day."""
    grid = request.agency.slot_minutes
    usual_time = visit.usual_start % DAY
    starts = np.union1d(np.arange(0, DAY, grid), [visit.start % DAY, usual_time])
    slots = slots_within(allowed_starts(request, visit), _SINGLE_DAYS, starts)
    days = request.first_day + np.log2(slots["days"]).astype(np.int64)
    if visit.window:  # an urgent visit has no usual time: the sooner, the better
        opens, _ = visit.window
        waited = days * DAY + slots["start"] - opens
        slots["penalty"] = penalties.OTHER_TIME * (waited // penalties.URGENT_STEP_MINUTES)
        return slots[slots["start"] % grid == 0]
    days_off = np.abs(days - visit.usual_start // DAY)
    minutes_off = np.abs(slots["start"] - usual_time)
    slots["penalty"] = (
        penalties.OTHER_DAY * (days_off > 0)
        + penalties.OTHER_TIME * (minutes_off > 0)
        + penalties.POINTS_A_DAY * days_off
        + minutes_off // penalties.MINUTES_A_POINT
    )
    return slots


def allowed_starts(request: CoverRequest, visit: Visit) -> Array:
    """For each minute of the week, whether the patient can have the visit start then."""
    patient = request.patient_of(visit)
    need = request.need_of(visit)
    starts = _in_its_window(request, visit, need)
    starts.close(0, request.now + 1)
    if visit.caregivers:  # a colleague is already coming, so the time stands
        starts.keep_only(visit.start, visit.start + 1)
    else:
        _close_days_of_twins(starts, request, visit)
    _close_holds(starts, request, patient)
    _close_cancelled_days(starts, request, visit)
    _close_other_visits(starts, request, visit)
    return starts.allowed


class _Starts:
    """The minutes of a week at which a visit may start. Its methods take wall-clock minutes."""

    def __init__(self, allowed: Array, origin: int) -> None:
        self.allowed = allowed
        self._origin = origin

    def close(self, first: int, past: int) -> None:
        self.allowed[max(first - self._origin, 0) : max(past - self._origin, 0)] = False

    def close_days(self, first_day: int, last_day: int) -> None:
        self.close(first_day * DAY, (last_day + 1) * DAY)

    def keep_only(self, first: int, past: int) -> None:
        self.close(0, first)
        self.close(past, self._origin + WEEK)


def _in_its_window(request: CoverRequest, visit: Visit, need: Need) -> _Starts:
    if visit.window:
        opens, closes = visit.window
        starts = _Starts(np.ones(WEEK, bool), request.origin)
        starts.keep_only(opens, closes - visit.minutes + 1)
    else:
        in_windows = open_minutes(need.windows, visit.minutes, request.first_day % 7)
        starts = _Starts(in_windows, request.origin)
        days = _days_to_move_in(request, visit, need)
        starts.keep_only(days.start * DAY, days.stop * DAY)
    return starts


def _days_to_move_in(request: CoverRequest, visit: Visit, need: Need) -> range:
    """While the care lasts, and only as far ahead as the visits within its rest days exist."""
    assignments = need.assignments
    begins = (assignments[0].first_day if assignments else None) or date.min
    ends = (assignments[-1].last_day if assignments else None) or date.max
    last_day = min(day_of(ends), day_of(request.agency.horizon) - need.min_rest_days)
    return range(min(day_of(begins), visit.day), max(last_day, visit.day) + 1)


def _close_days_of_twins(starts: _Starts, request: CoverRequest, visit: Visit) -> None:
    """Nothing is gained by taking the day of an uncovered twin, which could take it itself."""
    kind = _kind(visit)
    for other in request.visits:
        if other.day != visit.day and _kind(other) == kind:
            starts.close_days(other.day, other.day)


def _kind(visit: Visit) -> Hashable:
    """Equal for twins: unmoved visits that differ in nothing but their day."""
    if visit.urgent or visit.start != visit.usual_start:
        return visit.id
    return visit.patient, visit.need, visit.start % DAY, visit.minutes, visit.team, visit.usual_team


def _close_holds(starts: _Starts, request: CoverRequest, patient: Patient) -> None:
    if patient.hold is None:
        return
    zone = request.agency.zone
    for since, resumes in patient.hold.stays:
        until = wall_minute(resumes, zone) if resumes else request.origin + WEEK
        starts.close(wall_minute(since, zone), until)


def _close_cancelled_days(starts: _Starts, request: CoverRequest, visit: Visit) -> None:
    """No visit moves to a day on which a coordinator has cancelled one of the patient's."""
    if visit.urgent:
        return
    for other in request.agency.patient_visits[visit.patient]:
        if other.cancelled == "coordinator" and other.day != visit.day:
            starts.close_days(other.day, other.day)


def _close_other_visits(starts: _Starts, request: CoverRequest, visit: Visit) -> None:
    """Keep the patient's gap from other needs' visits, and the rest days from this need's."""
    min_gap = request.patient_of(visit).min_gap_minutes
    rest_days = request.need_of(visit).min_rest_days
    for other in request.staffed_visits_of(visit.patient):
        if other.id == visit.id:
            continue
        same_need = other.need == visit.need
        gap = 0 if same_need else min_gap
        starts.close(other.start - gap - visit.minutes + 1, other.end + gap)
        if same_need and not (other.urgent or visit.urgent):
            starts.close_days(other.day - rest_days, other.day + rest_days)
