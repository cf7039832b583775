"""The days and starts at which an uncovered visit may take place, and the penalty of each."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import date
from functools import lru_cache

import numpy as np

from domain.needs import Need
from domain.patients import Patient
from domain.timetables import timetable_of
from domain.visits import Visit
from domain.wall_time import DAY, WEEK, day_of, wall_minute, week_start
from solvers.arrays import Array
from solvers.cover import penalties
from solvers.cover.request import CoverRequest
from solvers.model.links import starts_that_break_a_link
from solvers.model.start_times import open_minutes, slots_within, times_of_day

NEAR_DAYS = 3
"""Two visits that start further apart than this have no gap to keep, and no link."""

_SINGLE_DAYS = [1 << day for day in range(7)]


def open_slots(request: CoverRequest, visit: Visit) -> Array:
    """The allowed starts that are on the grid, or at the visit's present or usual time of day."""
    grid = request.agency.slot_minutes
    usual_time = visit.usual_start % DAY
    starts = times_of_day(grid, [visit.start % DAY, usual_time])
    slots = slots_within(allowed_starts(request, visit), _SINGLE_DAYS, starts)
    if visit.window:  # an urgent visit has no usual time: the sooner, the better
        opens, _ = visit.window
        days = request.first_day + days_of_slots(slots)
        waited = days * DAY + slots["start"] - opens
        slots["penalty"] = penalties.OTHER_TIME * (waited // penalties.URGENT_STEP_MINUTES)
        return slots if visit.arranged else slots[slots["start"] % grid == 0]
    by_start = _penalties_by_start(usual_time).take(slots["start"])
    slots["penalty"] = _day_penalties(request, visit, slots) + by_start
    return slots


def days_of_slots(slots: Array) -> Array:
    """The one day of each, counted from the first of the week."""
    return np.bitwise_count(slots["days"] - 1).astype(np.int64)


def _day_penalties(request: CoverRequest, visit: Visit, slots: Array) -> Array:
    """A night that leaves a holiday is on another day, whatever date it comes to have."""
    if visit.start == visit.usual_start and request.must_leave_its_day(visit):
        after_midnight = slots["start"] < request.need_of(visit).night_ends
        care_days = request.first_day + days_of_slots(slots) - after_midnight
        return penalties.OTHER_DAY + penalties.POINTS_A_DAY * np.abs(care_days - visit.due_day)
    return _penalties_by_day(visit.usual_start // DAY - request.first_day).take(slots["days"])


@lru_cache(maxsize=64)
def _penalties_by_day(usual_day: int) -> Array:
    """Indexed by the mask of one day. `usual_day` counts from the first of the week."""
    days_off = np.abs(np.arange(7) - usual_day)
    by_mask = np.zeros(1 << 7, np.int64)
    by_mask[_SINGLE_DAYS] = penalties.OTHER_DAY * (days_off > 0) + penalties.POINTS_A_DAY * days_off
    return by_mask


@lru_cache(maxsize=256)
def _penalties_by_start(usual_time: int) -> Array:
    """Indexed by the time of day."""
    minutes_off = np.abs(np.arange(DAY) - usual_time)
    return penalties.OTHER_TIME * (minutes_off > 0) + minutes_off // penalties.MINUTES_A_POINT


def days_with_a_start(request: CoverRequest, visit: Visit) -> list[int]:
    """The days of the request's week on which the patient can have the visit."""
    by_day = allowed_starts(request, visit).reshape(7, DAY).any(axis=1)
    return [request.first_day + day for day in np.flatnonzero(by_day).tolist()]


def allowed_starts(request: CoverRequest, visit: Visit) -> Array:
    """For each minute of the week, whether the patient can have the visit start then."""
    if visit.arranged_start is not None:  # the checker has judged this time already
        starts = _Starts(np.ones(WEEK, bool), request.origin)
        starts.keep_only(max(visit.start, request.now + 1), visit.start + 1)
        return starts.allowed
    starts = _on_open_days(request, visit)
    others = _visits_near(starts, request, visit)
    _close_other_visits(starts, request, visit, others)
    if not visit.caregivers:  # otherwise it has its time already, and cover changes no link
        _close_broken_links(starts, request, visit, others)
    return starts.allowed


def has_a_window_left(request: CoverRequest, visit: Visit) -> bool:
    """Whether a window to come holds the visit, on a day within the dates of its care."""
    return bool(_in_windows_to_come(request, visit).allowed.any())


def has_an_open_day(request: CoverRequest, visit: Visit) -> bool:
    """Whether it would have a start, but for the times of the patient's other visits."""
    return bool(_on_open_days(request, visit).allowed.any())


def _in_windows_to_come(request: CoverRequest, visit: Visit) -> "_Starts":
    starts = _in_its_window(request, visit, request.need_of(visit))
    starts.close(0, request.now + 1)
    return starts


def _on_open_days(request: CoverRequest, visit: Visit) -> "_Starts":
    patient = request.patient_of(visit)
    starts = _in_windows_to_come(request, visit)
    colleague_is_coming = bool(visit.caregivers)
    if patient.pinned and request.must_leave_its_day(visit):
        starts.keep_time_of_day(visit.start % DAY)
    elif colleague_is_coming or (patient.pinned and not visit.urgent):
        starts.keep_only(visit.start, visit.start + 1)
    else:
        _close_days_of_twins(starts, request, visit)
    _close_beyond_changes(starts, request, visit)
    _close_holds(starts, request, patient)
    _close_cancelled_days(starts, request, visit)
    # A daily need's other days are closed by this, which leaves few visits to look at.
    _close_rest_days(starts, request, visit)
    return starts


def _visits_near(starts: "_Starts", request: CoverRequest, visit: Visit) -> Sequence[Visit]:
    """The patient's other visits that take their time, and could bear on an open start."""
    open_starts = np.flatnonzero(starts.allowed)
    if not len(open_starts):
        return ()
    since = request.origin + int(open_starts[0]) - NEAR_DAYS * DAY
    until = request.origin + int(open_starts[-1]) + NEAR_DAYS * DAY
    near = request.agency.visits_of(visit.patient, since, until)
    return [other for other in near if other.id != visit.id and other.takes_its_time]


class _Starts:
    """The minutes of a week at which a visit may start. Its methods take wall-clock minutes."""

    def __init__(self, allowed: Array, origin: int) -> None:
        self.allowed = allowed
        self._origin = origin

    def close(self, first: int, past: int) -> None:
        origin = self._origin
        if origin < past and first < origin + WEEK:
            self.allowed[max(first - origin, 0) : past - origin] = False

    def close_each(self, minutes: Array) -> None:
        in_week = minutes - self._origin
        self.allowed[in_week[(in_week >= 0) & (in_week < WEEK)]] = False

    def open(self, first: int, past: int) -> None:
        self.allowed[max(first - self._origin, 0) : max(past - self._origin, 0)] = True

    def close_days(self, first_day: int, last_day: int) -> None:
        self.close(first_day * DAY, (last_day + 1) * DAY)

    def keep_time_of_day(self, time: int) -> None:
        self.allowed &= np.arange(WEEK) % DAY == time

    def keep_only(self, first: int, past: int) -> None:
        self.close(0, first)
        self.close(past, self._origin + WEEK)


def _in_its_window(request: CoverRequest, visit: Visit, need: Need) -> _Starts:
    if visit.window:
        opens, closes = visit.window
        starts = _Starts(np.ones(WEEK, bool), request.origin)
        starts.keep_only(opens, closes - visit.minutes + 1)
        return starts
    if need.overnight:
        starts = _in_these_nights(request, visit, need, _nights_open_to(request, visit, need))
    else:
        week = range(request.first_day, request.first_day + 7)
        in_windows = open_minutes(need.windows, visit.minutes, week, request.agency.cycle)
        starts = _Starts(in_windows, request.origin)
        for holiday in visit.closed_days(need, request.agency.holidays):
            starts.close_days(holiday, holiday)
    days = _days_to_move_in(request, visit, need)
    starts.keep_only(days.start * DAY, days.stop * DAY)
    return starts


def _others_of_its_need(request: CoverRequest, visit: Visit) -> list[Visit]:
    """The regular ones that are not cancelled, as far from the week as rest days can reach."""
    reach = WEEK + 2 * DAY
    near = request.agency.visits_of(
        visit.patient, request.origin - reach, request.origin + WEEK + reach
    )
    return [
        other
        for other in near
        if other.need == visit.need and other.id != visit.id
        if not (other.urgent or other.cancelled)
    ]


def _nights_open_to(request: CoverRequest, visit: Visit, need: Need) -> list[int]:
    """A visit is owed in one night. Only a holiday sends it to another of its week."""
    if not request.must_leave_its_day(visit):
        return [need.care_day(visit.start)]
    taken = []
    for other in _others_of_its_need(request, visit):
        is_asked_for = other in request.visits
        if is_asked_for and request.must_leave_its_day(other):
            if other.start < visit.start:
                return []  # the search keeps dates apart and not nights, so they go one at a time
        elif is_asked_for or other.takes_its_time:
            taken.append(need.care_day(other.start))
    first = week_start(visit.due_day, request.first_day % 7)
    # The visit for the horizon's last night may not exist yet.
    past = min(first + 7, day_of(request.agency.horizon) - need.min_rest_days)
    ordered = _days_of_its_order(request, need)
    return [
        night
        for night in range(first, past)
        if night not in request.agency.holidays and night in ordered
        if all(abs(night - other) > need.min_rest_days for other in taken)
    ]


def _in_these_nights(request: CoverRequest, visit: Visit, need: Need, nights: list[int]) -> _Starts:
    """In the windows that open on those days, before midnight or after it."""
    starts = _Starts(np.zeros(WEEK, bool), request.origin)
    for night in nights:
        windows = [own for own in need.windows if request.agency.cycle.includes(own, night)]
        of_the_eve = (own for own in need.windows if own.overnight and (night - 1) % 7 in own.days)
        eve_ends = night * DAY + max((window.end for window in of_the_eve), default=0)
        for window in windows:
            opens, closes = window.span_on(night)
            starts.open(max(opens, eve_ends), closes - visit.minutes + 1)
    return starts


def _days_to_move_in(request: CoverRequest, visit: Visit, need: Need) -> range:
    """While the care lasts, and only as far ahead as the visits within its rest days exist."""
    assignments = need.assignments
    begins = need.owed.first_day if need.owed else date.min
    ends = (assignments[-1].last_day if assignments else None) or date.max
    first_day = day_of(begins)
    last_day = min(day_of(ends), day_of(request.agency.horizon) - need.min_rest_days)
    if not need.overnight:  # nights have been chosen by the day on which they begin
        ordered = _days_of_its_order(request, need)
        first_day = max(first_day, ordered[0])
        last_day = min(last_day, ordered[-1])
    return range(min(first_day, visit.day), max(last_day, visit.day) + 1)


def _days_of_its_order(request: CoverRequest, need: Need) -> range:
    """From the order's start to its end. A need without an order has all days."""
    timetable = timetable_of(need, None, request.first_day % 7)
    last_day = (timetable and timetable.last_day) or day_of(date.max)
    return range(day_of(need.order_start or date.min), last_day + 1)


def _close_days_of_twins(starts: _Starts, request: CoverRequest, visit: Visit) -> None:
    """Nothing is gained by taking the day of an uncovered twin, which could take it itself.

    Nor is the day open on which a moved visit of the need waits, since that one would stay there.
    """
    if request.need_of(visit).overnight:
        return  # two nights may share a date
    kind = _kind(visit)
    for other in request.agency.patient_visits[visit.patient]:
        is_waiting = other.start > request.now and not other.cancelled
        is_elsewhere = is_waiting and other.day != visit.day
        if is_elsewhere and (_kind(other) == kind or _is_moved_sibling(other, visit)):
            starts.close_days(other.day, other.day)


def _is_moved_sibling(other: Visit, visit: Visit) -> bool:
    """Both are regular visits of one need, and the other is not on its usual day."""
    if other.need != visit.need or other.urgent or visit.urgent:
        return False
    return other.day != other.usual_start // DAY


def _kind(visit: Visit) -> Hashable:
    """Equal for twins: unmoved visits that differ in nothing but their day."""
    if visit.urgent or visit.arranged or visit.start != visit.usual_start:
        return visit.id
    return visit.patient, visit.need, visit.start % DAY, visit.minutes, visit.team, visit.usual_team


def _close_beyond_changes(starts: _Starts, request: CoverRequest, visit: Visit) -> None:
    for change_day in request.change_days(visit):
        midnight = day_of(change_day) * DAY
        if visit.start < midnight:
            starts.keep_only(0, midnight)
        else:
            starts.close(0, midnight)


def _close_holds(starts: _Starts, request: CoverRequest, patient: Patient) -> None:
    """And the time after a discharge."""
    zone = request.agency.zone
    for hold in patient.holds:
        until = wall_minute(hold.resumes, zone) if hold.resumes else request.origin + WEEK
        starts.close(wall_minute(hold.since, zone), until)
    if patient.last_day:
        starts.keep_only(0, (day_of(patient.last_day) + 1) * DAY)
    if patient.id in request.agency.leaves:
        starts.keep_only(0, request.agency.leaves[patient.id] + 1)


def _close_cancelled_days(starts: _Starts, request: CoverRequest, visit: Visit) -> None:
    """No visit moves to a day on which a coordinator has cancelled one of the patient's."""
    if visit.urgent:
        return
    for other in request.agency.patient_visits[visit.patient]:
        if other.cancelled == "coordinator" and other.day != visit.day:
            starts.close_days(other.day, other.day)


def _close_other_visits(
    starts: _Starts, request: CoverRequest, visit: Visit, others: Sequence[Visit]
) -> None:
    """Keep clear of the patient's other visits, and keep their gap from those of other needs."""
    patient = request.agency.patients[visit.patient]
    min_gap = max(plan.min_gap_minutes for plan in patient.plans)
    for other in others:
        gap = 0 if other.need == visit.need else min_gap
        starts.close(other.start - gap - visit.minutes + 1, other.end + gap)


def _close_broken_links(
    starts: _Starts, request: CoverRequest, visit: Visit, others: Sequence[Visit]
) -> None:
    plan = request.patient_of(visit)
    if visit.urgent or not any(need.after for need in plan.needs):
        return
    own_need = _as_long_as(request.need_of(visit), visit)
    for other in others:
        need = plan.need(other.need)
        if need and not other.urgent:
            need = _as_long_as(need, other)
            starts.close_each(starts_that_break_a_link(own_need, need, other.start))


def _as_long_as(need: Need, visit: Visit) -> Need:
    """A coordinator may have given the visit a length of its own, from which its links count."""
    return need if need.minutes == visit.minutes else replace(need, minutes=visit.minutes)


def _close_rest_days(starts: _Starts, request: CoverRequest, visit: Visit) -> None:
    """The rest days that count are those of the plan under which the later visit falls."""
    if visit.urgent:
        return
    own_need = request.need_of(visit)
    at_night = own_need.overnight
    if at_night and request.must_leave_its_day(visit):
        return  # its nights have been chosen by their rest days
    plan_changes = request.agency.patients[visit.patient].pending_changes
    for other in _others_of_its_need(request, visit):
        is_later = other.start > visit.start
        need = own_need
        if is_later and plan_changes:
            need = request.patient_of(other).need(visit.need) or own_need
        # Of two uncovered nights that are too close, only the earlier is tried.
        is_tried_first = at_night and not is_later and other in request.visits
        if not (other.takes_its_time or (is_tried_first and not request.must_leave_its_day(other))):
            continue
        by_nights = at_night if need is own_need else need.overnight
        if not by_nights:
            starts.close_days(other.day - need.min_rest_days, other.day + need.min_rest_days)
        elif abs(need.care_day(other.start) - need.care_day(visit.start)) <= need.min_rest_days:
            starts.allowed[:] = False
