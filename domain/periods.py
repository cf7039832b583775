"""Stretches of the day: shifts, windows and breaks."""

from typing import Annotated

from pydantic import Field

from domain.cycles import Weeks
from domain.fields import (
    Clock,
    Date,
    Duration,
    EndClock,
    Minutes,
    Weekdays,
    record,
)
from domain.wall_time import DAY, Day, Span, day_of


@record
class Hours:
    """A stretch of the clock. It ends the next day unless `end` is after `start`."""

    start: Annotated[Clock, Field(alias="from")]
    end: Annotated[EndClock, Field(alias="to")]

    @property
    def length(self) -> int:
        length = self.end - self.start
        return length + DAY if length <= 0 else length

    @property
    def overnight(self) -> bool:
        return self.end <= self.start and self.start > 0

    def span_on(self, day: Day) -> Span:
        """When these hours open and close, if they begin on `day`."""
        opens = day * DAY + self.start
        return opens, opens + self.length


@record
class Period(Hours):
    """Hours that begin on each of `days`, in these `weeks` of the cycle or in all of them."""

    days: Weekdays
    weeks: Weeks | None = None


@record
class DatedHours(Hours):
    """Hours that begin on one day."""

    day: Date

    @property
    def span(self) -> Span:
        return self.span_on(day_of(self.day))


@record
class MealBreak(Hours):
    """A break within these hours, due once a day's work passes `after_minutes`."""

    after_minutes: Minutes
    minutes: Duration
