"""An order laid on the calendar: how many visits each week has, and on which days if it says."""

from calendar import monthrange
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from itertools import count, islice, takewhile
from typing import NamedTuple

from domain.needs import Need
from domain.orders import OrderPart, days_to_reserve
from domain.wall_time import DAY, Day, Minute, date_of, day_of, week_start

_NEVER = day_of(date.max)


class _Phase(NamedTuple):
    """One part of an order, on these days. Unless it is daily, they are whole calendar weeks."""

    part: OrderPart
    days: range
    months_from: Day


class Timetable:
    """One need's order from its start. Weeks are named by the day that opens them."""

    def __init__(
        self, parts: tuple[OrderPart, ...], start: Day, first_weekday: int, weekdays: frozenset[int]
    ) -> None:
        self._first_weekday = first_weekday
        self._weekdays = weekdays
        self._phases: list[_Phase] = []
        for part in parts:
            days = self._daily(part, start) if part.unit == "day" else self._weekly(part, start)
            self._phases.append(_Phase(part, days, start))
            start = days.stop
        self._opening = list(takewhile(lambda phase: phase.part.unit == "day", self._phases))
        self.last_day = None if start == _NEVER else start - 1

    def _daily(self, part: OrderPart, start: Day) -> range:
        """Days without a window do not count, so `1d3` always gives three visits."""
        if part.length is None or part.length.unit != "day":
            return range(start, _end_of(part, start))
        open_days = (day for day in count(start) if day % 7 in self._weekdays)
        *_, last_day = islice(open_days, part.length.count_of_units)
        return range(start, last_day + 1)

    def _weekly(self, part: OrderPart, start: Day) -> range:
        """Only an order with visits in every week begins in a broken week."""
        first_week = self._week_from(start)
        if not (self._phases or part.is_sparse):
            first_week = week_start(start, self._first_weekday)
        if part.length is None:
            return range(first_week, _NEVER)
        counted_from = start if part.length.unit == "month" else first_week
        return range(first_week, self._week_from(_end_of(part, counted_from)))

    def _week_from(self, day: Day) -> Day:
        """The first week that opens on this day or later."""
        return week_start(day + 6, self._first_weekday)

    def visits_in(self, week: Day) -> int:
        for phase in self._phases:
            part = phase.part
            if week not in phase.days or part.unit == "day":
                continue
            if part.unit == "month":
                return self._monthly_visits_in(phase, week)
            return 0 if (week - phase.days.start) // 7 % part.every else part.visits
        return len(self.days_in(week) or ())

    def _monthly_visits_in(self, phase: _Phase, week: Day) -> int:
        """A month's visits are spread over the four or five weeks that open in it."""
        month = (week - phase.months_from) // 31
        while _months_after(phase.months_from, month + 1) <= week:
            month += 1
        first_week = self._week_from(_months_after(phase.months_from, month))
        weeks = range(first_week, _months_after(phase.months_from, month + 1), 7)
        visits = phase.part.visits
        return sum(weeks[number * len(weeks) // visits] == week for number in range(visits))

    def days_in(self, week: Day) -> list[Day] | None:
        """The days of the week's visits. None where the order leaves them open."""
        daily = [
            phase
            for phase in self._phases
            if phase.part.unit == "day" and phase.days.start < week + 7 and week < phase.days.stop
        ]
        if not daily:
            return None
        return [day for phase in daily for day in self._visit_days(phase, range(week, week + 7))]

    def opening_days(self, within: range) -> Iterator[Day]:
        """Those of these days on which the daily parts that open the order have a visit."""
        for phase in self._opening:
            yield from self._visit_days(phase, within)

    def _visit_days(self, phase: _Phase, within: range) -> list[Day]:
        if not phase.part.visits:
            return []
        days = range(max(phase.days.start, within.start), min(phase.days.stop, within.stop))
        return [day for day in days if day % 7 in self._weekdays]

    def days_to_reserve(self, since: Day) -> int:
        """How many weekdays a place still needs, for the parts that are not over by this day."""
        left = tuple(phase.part for phase in self._phases if since < phase.days.stop)
        if self._opening and since < self._opening[-1].days.stop:
            left = tuple(phase.part for phase in self._phases)  # a taper could drop an ordered day
        return days_to_reserve(left, len(self._weekdays))


_timetable = lru_cache(maxsize=4096)(Timetable)


def timetable_of(need: Need, first_day: date | None, first_weekday: int) -> Timetable | None:
    """None without an order, or without a start. One that has not begun starts on `first_day`."""
    start = need.order_start or first_day
    if not (need.order and start):
        return None
    return _timetable(need.order_parts, day_of(start), first_weekday, need.open_weekdays)


def ordered_days(need: Need, week: Day) -> list[Day] | None:
    """The days of this week that a daily order names. None for a week under any other frequency."""
    timetable = timetable_of(need, None, week % 7) if need.order else None
    return timetable.days_in(week) if timetable else None


def visits_in_first_week(need: Need, first_day: date, first_weekday: int) -> int:
    """The most visits that the calendar week of `first_day` has, if the care begins then."""
    timetable = None if need.order_start else timetable_of(need, first_day, first_weekday)
    if timetable is None:
        return need.days_a_week
    return timetable.visits_in(week_start(day_of(first_day), first_weekday))


def may_miss_first_visit(need: Need, now: Minute, first_weekday: int) -> bool:
    """Whether an order of a few visits, were it to begin today, might have one at a time now past.

    An order by the week or without end does not count its visits from the first.
    """
    parts = need.order_parts
    if need.order_start or not parts:
        return False
    today, time_of_day = divmod(now, DAY)
    is_counted = parts[0].unit == "day" and parts[0].length is not None
    if not (is_counted or (parts[0].is_sparse and today % 7 == first_weekday)):
        return False
    return any(today % 7 in own.days and own.start <= time_of_day for own in need.windows)


def has_fixed_days(need: Need) -> bool:
    """Its order is like `1d3`. A longer daily one takes every day that has a window in any case."""
    parts = need.order_parts
    if not (parts and parts[0].unit == "day"):
        return False
    weekdays = len(need.open_weekdays)
    return days_to_reserve(parts, weekdays) < weekdays


def fixed_days(need: Need, first_day: date | None, last_day: date | None, start: int) -> list[Day]:
    """The dated days that a place at this time of day must have, between these dates.

    As in an assignment, a visit after midnight is on the day of its start.
    """
    first_day = first_day or need.order_start
    if not (first_day and has_fixed_days(need)):
        return []
    timetable = timetable_of(need, first_day, first_weekday=0)  # daily parts know no weeks
    assert timetable
    dates = range(day_of(first_day), day_of(last_day or date.max) + 1)
    days = (day_of_start(need, day, start) for day in timetable.opening_days(range(dates.stop)))
    return [day for day in days if day in dates]


def day_of_start(need: Need, care_day: Day, start: int) -> Day:
    """The date of the visit for this day or night, if it starts at this time of day."""
    return care_day + 1 if need.care_day((care_day + 1) * DAY + start) == care_day else care_day


def _end_of(part: OrderPart, start: Day) -> Day:
    """The first day after the part."""
    if part.length and part.length.unit == "month":
        return _months_after(start, part.length.count_of_units)
    return start + part.days if part.days else _NEVER


def _months_after(day: Day, months: int) -> Day:
    """The same day of a later month, or the last day of one that is too short."""
    on = date_of(day)
    year, month = divmod(12 * on.year + on.month - 1 + months, 12)
    _, length = monthrange(year, month + 1)
    return day_of(date(year, month + 1, min(on.day, length)))
