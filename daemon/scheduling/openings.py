"""The days on which it is worth looking for a place. Admissions and quotes try the same ones."""

from bisect import insort
from collections.abc import Collection, Iterator
from datetime import date

from daemon.scheduling.context import DecisionContext
from domain.standing_week import bookings
from domain.wall_time import date_of, day_of, shifted, week_start

LOOK_AHEAD_DAYS = 28
"""A place that comes free within this many days is booked at once, from that day."""


class Openings:
    """The days on which an applicant can begin, a place is freed or staff change, in order."""

    def __init__(self, context: DecisionContext, first_days: Collection[date]) -> None:
        self._days = sorted({*first_days, *_days_with_more_room(context, first_days)})

    def __len__(self) -> int:
        return len(self._days)

    def __iter__(self) -> Iterator[date]:
        """Each day is given once, and days that are added on the way are given too."""
        while self._days:
            yield self._days.pop(0)

    def add_day_after(self, day: date) -> None:
        """For a place that exists, but cannot be taken up as soon as `day`."""
        next_day = shifted(day, 1)
        if next_day not in self._days:
            insort(self._days, next_day)


def _days_with_more_room(context: DecisionContext, first_days: Collection[date]) -> list[date]:
    if not first_days:
        return []
    state = context.state
    last_days = (booking.assignment.last_day for booking in bookings(state.ending.values()))
    freed = [shifted(day, 1) for day in last_days if day]
    hired = [member.first_day for member in state.caregivers.values() if member.first_day]
    changing = [member for member in state.caregivers.values() if member.pending_changes]
    changed = [day for member in changing for day in member.change_days]
    first = min(first_days)
    last = shifted(context.today, LOOK_AHEAD_DAYS)
    return [day for day in (*freed, *hired, *changed) if first < day <= last]


def retiming_days(context: DecisionContext, first_days: Collection[date]) -> list[date]:
    """The days from which others might be retimed to make room. There are none with that off.

    They are the first days with notice enough, and the weeks after them, where hours begin afresh.
    """
    settings = context.state.settings
    if not (settings.retiming and settings.retiming.admissions):
        return []
    with_notice = shifted(context.today, settings.retiming.notice_days)
    soonest = {day_of(max(day, with_notice)) for day in first_days}
    whole_weeks = {week_start(day + 6, settings.week_starts) for day in soonest}
    return [date_of(day) for day in sorted(soonest | whole_weeks)]
