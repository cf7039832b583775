"""The weekly days and starts that suit one need of a patient, and the penalty of each."""

import numpy as np

from domain.needs import Assignment, Need
from domain.orders import weekly_visits
from domain.patients import Patient
from domain.standing_week import Booking
from domain.wall_time import DAY, WEEK, day_of, week_start
from solvers.admission import penalties
from solvers.admission.request import AdmissionRequest
from solvers.arrays import Array
from solvers.model.start_times import (
    count_days,
    day_mask,
    day_sets,
    open_minutes,
    slots_within,
    times_of_day,
    weekly_slots,
)


def open_slots(
    request: AdmissionRequest, patient: Patient, need: Need, former: Assignment | None = None
) -> Array:
    """The slots inside the need's windows and clear of the patient's other needs.

    With a `former` assignment, its start is allowed even off the grid, and change is penalised.
    Copy the result before changing it.
    """
    slots = _clear_slots(request, patient, need, former)
    last_day = request.last_day_of(patient, need)
    if need.preferred_start is None and former is None and last_day is None:
        return slots
    slots = slots.copy()
    if need.preferred_start is not None:
        minutes_off = _minutes_round_the_clock(slots["start"], need.preferred_start)
        slots["penalty"] += penalties.MINUTE_FROM_PREFERRED * need.days_a_week * minutes_off
    if former:
        _penalise_change(request, slots, former)
    if request.first_day is None or last_day is None or former or not len(slots):
        return slots
    care_days = range(day_of(request.first_day), day_of(last_day) + 1)
    return _for_a_short_stay(slots, need, care_days, _second_week(request))


def _clear_slots(
    request: AdmissionRequest, patient: Patient, need: Need, former: Assignment | None
) -> Array:
    grid = request.agency.settings.slot_minutes
    others = _other_bookings(request, patient, need)
    if not others and not former:
        return weekly_slots(need, grid)
    allowed = open_minutes(need.windows, need.minutes)
    gap = patient.min_gap_minutes
    for _, other, assignment in others:
        for day in assignment.days:
            start = day * DAY + assignment.start
            too_close = np.arange(start - gap - need.minutes + 1, start + other.minutes + gap)
            allowed[too_close % WEEK] = False
    starts = times_of_day(grid, [former.start] if former else [])
    return slots_within(allowed, day_sets(need.days_a_week, need.min_rest_days), starts)


def _other_bookings(request: AdmissionRequest, patient: Patient, need: Need) -> list[Booking]:
    """The assignments of the patient's other needs that stay, and hold while this one does."""
    found = []
    for other in patient.needs:
        if other is need:
            continue
        staying = other.assignments[:-1] if other.unplaced else other.assignments
        found += [
            Booking(patient, other, assignment)
            for assignment in staying
            if assignment.between(request.first_day, request.last_day_of(patient, need))
        ]
    return found


def _minutes_round_the_clock(starts: Array, other: int) -> Array:
    """How far apart times of day are, where 23:50 and 00:10 are twenty minutes apart."""
    half_a_day = DAY // 2
    return np.abs((starts - other + half_a_day) % DAY - half_a_day)


def _penalise_change(request: AdmissionRequest, slots: Array, former: Assignment) -> None:
    former_days = day_mask(former.days)
    slots["penalty"] += penalties.OTHER_TIME * (slots["start"] != former.start)
    slots["penalty"] += penalties.OTHER_DAYS * count_days(slots["days"] ^ former_days)
    if request.first_day:
        rest_of_week = range(day_of(request.first_day), _second_week(request))
        owed = _visits_on(former_days, rest_of_week)
        lost = np.maximum(owed - _visits_on(slots["days"], rest_of_week), 0)
        slots["penalty"] += penalties.LOST_THIS_WEEK * lost


def _for_a_short_stay(slots: Array, need: Need, care_days: range, second_week: int) -> Array:
    """Where care has an end, favour the days that its broken first and last weeks still hold."""
    first_week = range(care_days.start, min(care_days.stop, second_week))
    visits = _visits_on(slots["days"], first_week)
    if need.order and need.order_start is None:
        visits = np.minimum(visits, weekly_visits(need.order)[0])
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
