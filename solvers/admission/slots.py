"""The weekly days and starts that suit one need of a patient, and the penalty of each."""

import numpy as np

from domain.needs import Assignment, Need, Stint
from domain.patients import Patient
from domain.standing_week import Booking
from domain.stints import kept_shares
from domain.timetables import fixed_days, has_fixed_days, visits_in_first_week
from domain.wall_time import DAY, day_of, week_start
from solvers.admission import penalties
from solvers.admission.request import AdmissionRequest
from solvers.arrays import Array
from solvers.model.links import starts_that_break_a_link
from solvers.model.start_times import (
    count_days,
    day_mask,
    day_sets,
    days_from_start,
    open_minutes,
    slots_within,
    times_of_day,
    weekly_slots,
)


def open_slots(
    request: AdmissionRequest, patient: Patient, need: Need, former: Stint = ()
) -> Array:
    """The slots inside the need's windows and clear of the patient's other needs.

    With a `former` assignment, its start is allowed even off the grid, and change is penalised.
    Copy the result before changing it.
    """
    slots = _clear_slots(request, patient, need, former)
    last_day = request.last_day_of(patient, need)
    if has_fixed_days(need):
        fixed = _fixed_weekdays(request, need, slots["start"])
        slots = slots[slots["days"] & fixed == fixed]
    if need.preferred_start is None and not former and last_day is None:
        return slots
    slots = slots.copy()
    if need.preferred_start is not None:
        slots["penalty"] += penalty_for_time(need, slots["start"])
    if former:
        _penalise_change(request, slots, former[0])
    if request.first_day is None or last_day is None or former or not len(slots):
        return slots
    care_days = range(day_of(request.first_day), day_of(last_day) + 1)
    most_at_first = visits_in_first_week(need, request.first_day, _second_week(request) % 7)
    return _for_a_short_stay(slots, most_at_first, care_days, _second_week(request))


def _fixed_weekdays(request: AdmissionRequest, need: Need, starts: Array) -> Array:
    """For each of these times of day, the weekdays that an order such as `1d3` must have."""
    masks = np.zeros(DAY, np.int64)
    for start in np.unique(starts).tolist():
        days = fixed_days(need, request.first_day, None, start)
        masks[start] = day_mask(tuple({day % 7 for day in days}))
    return masks[starts]


def _clear_slots(request: AdmissionRequest, patient: Patient, need: Need, former: Stint) -> Array:
    grid = request.agency.settings.slot_minutes
    if not former and not patient.has_assignments:
        return weekly_slots(need, grid)
    allowed = allowed_minutes(request, patient, need)
    starts = times_of_day(grid, [share.start for share in former])
    return slots_within(allowed, day_sets(need.days_a_week, need.min_rest_days), starts)


def allowed_minutes(request: AdmissionRequest, patient: Patient, need: Need) -> Array:
    """For each minute of the cycle, whether the windows and the other needs allow a start then."""
    cycle = request.agency.settings.rota
    allowed = open_minutes(need.windows, need.minutes, cycle.days, cycle)
    for _, other, assignment in _other_bookings(request, patient, need):
        gap = 0 if other is need else patient.min_gap_minutes
        for day in days_from_start(assignment, cycle):
            start = day * DAY + assignment.start
            too_close = np.arange(start - gap - need.minutes + 1, start + other.minutes + gap)
            allowed[too_close % len(allowed)] = False
            allowed[starts_that_break_a_link(need, other, start) % len(allowed)] = False
    return allowed


def _other_bookings(request: AdmissionRequest, patient: Patient, need: Need) -> list[Booking]:
    """The patient's assignments that stay, and hold while this need's new one does."""
    found = [Booking(patient, need, share) for share in request.kept_shares(need)]
    for other in patient.needs:
        if other is need:
            continue
        staying = other.assignments
        if other.unplaced:
            staying = other.with_stints([*other.stints[:-1], kept_shares(other)]).assignments
        found += [
            Booking(patient, other, assignment)
            for assignment in staying
            if assignment.between(request.first_day, request.last_day_of(patient, need))
        ]
    return found


def penalty_for_time(need: Need, starts: Array) -> Array:
    """For a week's visits at each of these times. 23:50 and 00:10 are twenty minutes apart."""
    if need.preferred_start is None:
        return np.zeros(len(starts), np.int64)
    half_a_day = DAY // 2
    minutes_off = np.abs((starts - need.preferred_start + half_a_day) % DAY - half_a_day)
    return penalties.MINUTE_FROM_PREFERRED * need.days_a_week * minutes_off


def _penalise_change(request: AdmissionRequest, slots: Array, former: Assignment) -> None:
    former_days = day_mask(former.days)
    slots["penalty"] += penalties.OTHER_TIME * (slots["start"] != former.start)
    slots["penalty"] += penalties.OTHER_DAYS * count_days(slots["days"] ^ former_days)
    if request.first_day:
        rest_of_week = range(day_of(request.first_day), _second_week(request))
        owed = _visits_on(former_days, rest_of_week)
        lost = np.maximum(owed - _visits_on(slots["days"], rest_of_week), 0)
        slots["penalty"] += penalties.LOST_THIS_WEEK * lost


def _for_a_short_stay(
    slots: Array, most_at_first: int, care_days: range, second_week: int
) -> Array:
    """Where care has an end, favour the days that its broken first and last weeks still hold."""
    first_week = range(care_days.start, min(care_days.stop, second_week))
    visits = np.minimum(_visits_on(slots["days"], first_week), most_at_first)
    whole_weeks, odd_days = divmod(max(care_days.stop - second_week, 0), 7)
    visits += _visits_on(slots["days"], range(care_days.stop - odd_days, care_days.stop))
    slots["penalty"] += penalties.MISSED_VISIT * (visits.max() - visits)
    return slots if whole_weeks else slots[visits > 0]


def _second_week(request: AdmissionRequest) -> int:
    """The day that opens the calendar week after that of the first day."""
    return week_start(day_of(request.since), request.agency.settings.week_starts) + 7


def _visits_on(masks: Array, days: range) -> Array:
    """How many of these dated days, which are at most a week, each set of weekdays has."""
    return count_days(masks & day_mask(tuple(day % 7 for day in days)))
