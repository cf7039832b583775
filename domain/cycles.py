"""The rota's cycle: the weeks after which shifts, windows and assignments repeat."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache
from typing import Annotated, NamedTuple, Protocol

from pydantic import AfterValidator, Field

from domain.fields import Date, Whole, record
from domain.wall_time import Day, day_of

LONGEST_CYCLE = 8


def _distinct_weeks(weeks: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(weeks)) != len(weeks):
        raise ValueError("names a week twice")
    return tuple(sorted(weeks))


WeekNumber = Annotated[Whole, Field(ge=1, le=LONGEST_CYCLE)]
Weeks = Annotated[
    tuple[WeekNumber, ...],
    Field(min_length=1, max_length=LONGEST_CYCLE),
    AfterValidator(_distinct_weeks),
]


class Recurring(Protocol):
    """Something that falls on these weekdays, in these weeks of the cycle or in all of them."""

    @property
    def days(self) -> tuple[int, ...]: ...

    @property
    def weeks(self) -> tuple[int, ...] | None: ...


class Recurrence(NamedTuple):
    days: tuple[int, ...]
    weeks: tuple[int, ...] | None


@record
class Cycle:
    """Week 1 begins on `first_day`. The cycle runs backwards from it too."""

    weeks: WeekNumber
    first_day: Date

    @property
    def length(self) -> int:
        """In days."""
        return 7 * self.weeks

    @property
    def days(self) -> range:
        """The days of the standing week: one turn of the cycle, long before any real date.

        They are on the calendar's own scale, so each has its true weekday and week.
        """
        first = 0 if self.weeks == 1 else day_of(self.first_day) % self.length
        return range(first, first + self.length)

    def a_week(self, total: int) -> float:
        """The mean week's part of a total for the cycle. It is an `int` where it is whole."""
        return total / self.weeks if total % self.weeks else total // self.weeks

    def week_of(self, day: Day) -> int:
        """Counted from 1."""
        return (day - day_of(self.first_day)) // 7 % self.weeks + 1

    def includes(self, recurring: Recurring, day: Day) -> bool:
        """Whether a shift, a window or an assignment falls on this day."""
        if day % 7 not in recurring.days:
            return False
        return recurring.weeks is None or self.week_of(day) in recurring.weeks

    def days_of(self, recurring: Recurring) -> Sequence[Day]:
        """Those of `days` on which it falls, in order."""
        if self.weeks == 1:
            return recurring.days
        return _days_of(self, Recurrence(recurring.days, recurring.weeks))

    def recurrences(self, days: Iterable[Day]) -> list[Recurrence]:
        """The reverse of `days_of`. Weeks that have the same weekdays are named together."""
        weekdays_by_week = defaultdict(set)
        for day in days:
            weekdays_by_week[self.week_of(day)].add(day % 7)
        weeks_by_weekdays = defaultdict(list)
        for week, weekdays in sorted(weekdays_by_week.items()):
            weeks_by_weekdays[tuple(sorted(weekdays))].append(week)
        return [
            Recurrence(weekdays, None if len(weeks) == self.weeks else tuple(weeks))
            for weekdays, weeks in weeks_by_weekdays.items()
        ]


WEEKLY = Cycle(weeks=1, first_day=date(2001, 1, 1))
"""The cycle of an agency that gives none."""


@lru_cache(maxsize=4096)
def _days_of(cycle: Cycle, recurrence: Recurrence) -> tuple[Day, ...]:
    return tuple(day for day in cycle.days if cycle.includes(recurrence, day))
