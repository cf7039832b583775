"""The days on which it is worth looking for a place. Admissions and quotes try the same ones."""

from bisect import insort
from collections.abc import Collection, Iterator
from datetime import date

from daemon.scheduling.context import DecisionContext
from domain.patients import Patient
from domain.standing_week import bookings
from domain.timetables import has_fixed_days
from domain.wall_time import date_of, day_of, shifted, week_start

LOOK_AHEAD_DAYS = 28
"""A place that comes free within this many days is booked at once, from that day."""


class Openings:
    """The days on which an applicant can begin, a place is freed or staff change, in order.

    `shifting_from` has the first days of the applicants who are `shifting`. For them, each day of
    the week that follows an opening is one too.
    """

    def __init__(
        self,
        context: DecisionContext,
        first_days: Collection[date],
        shifting_from: Collection[date] = (),
    ) -> None:
        for_all = {*first_days, *_days_with_more_room(context, first_days)}
        self._only_for_shifting = _days_to_shift_to(context, shifting_from) - for_all
        self._days = sorted(for_all | self._only_for_shifting)

    def is_only_for_shifting(self, day: date) -> bool:
        return day in self._only_for_shifting

    def __len__(self) -> int:
        return len(self._days)

    def __iter__(self) -> Iterator[date]:
        """Each day is given once, and days that are added on the way are given too."""
        while self._days:
            yield self._days.pop(0)

    def add_day_after(self, day: date) -> None:
        """For a place that exists, but cannot be taken up as soon as `day`."""
        next_day = shifted(day, 1)
        self._only_for_shifting.discard(next_day)
        if next_day not in self._days:
            insort(self._days, next_day)


def is_shifting(patient: Patient) -> bool:
    """An order such as `1d3` that has no start yet asks for other weekdays with each first day."""
    return any(
        need.unplaced and need.order_start is None and has_fixed_days(need)
        for need in patient.needs
    )


def _days_to_shift_to(context: DecisionContext, first_days: Collection[date]) -> set[date]:
    """A week from each opening. An order reserves its weekdays in every week of a cycle."""
    last = shifted(context.today, LOOK_AHEAD_DAYS)
    after_more_room = _weeks_from(_days_with_more_room(context, first_days))
    return _weeks_from(first_days) | {day for day in after_more_room if day <= last}


def _weeks_from(days: Collection[date]) -> set[date]:
    return {shifted(day, later) for day in days for later in range(7)}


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
