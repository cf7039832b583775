"""The hours that a payer has authorised for a patient, and Homeround's count of them."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated

from pydantic import Field

from domain.fields import Date, Ids, Name, Number, Whole, record

LONGEST_PERIOD_DAYS = 3 * 366
MOST_HOURS = 100_000

TotalHours = Annotated[Number, Field(ge=0, le=MOST_HOURS)]
TotalMinutes = Annotated[Whole, Field(ge=0, le=60 * MOST_HOURS)]
CountedMinutes = Annotated[Whole, Field(ge=0, le=10**12)]


@record
class HoursCount:
    """What Homeround has counted against an authorisation. It outlasts the visits in memory."""

    through: Date
    made_minutes: CountedMinutes = 0
    """Of the visits that were made through that day."""
    expected_minutes: CountedMinutes = 0
    """All that will have been used when the period ends, if the plan goes on as it stands."""
    runs_out: Date | None = None
    """The day of the first visit for which the hours are not enough."""


@record
class Authorisation:
    """So many hours of visits between two dates, for these `needs` or for all."""

    name: Name | None = None
    first_day: Date
    last_day: Date
    hours: TotalHours | None = None
    minutes: TotalMinutes | None = None
    """In place of `hours`."""
    needs: Ids | None = None
    used_hours: TotalHours | None = None
    used_minutes: TotalMinutes | None = None
    """Either says what was used before Homeround began to count."""
    counted: HoursCount | None = None
    """Homeround sets this."""

    @property
    def allowed(self) -> int:
        """In minutes."""
        return self.minutes or round(60 * (self.hours or 0))

    @property
    def used(self) -> int:
        """In minutes, through the last day that has been counted."""
        before = self.used_minutes or round(60 * (self.used_hours or 0))
        return before + (self.counted.made_minutes if self.counted else 0)

    def includes(self, on: date) -> bool:
        return self.first_day <= on <= self.last_day

    def forerunner(self, earlier: Sequence["Authorisation"]) -> "Authorisation | None":
        """The one that this repeats or corrects: it begins on the same day, for the same needs."""
        same_start = (other for other in earlier if other.first_day == self.first_day)
        needs = set(self.needs or ())
        return next((other for other in same_start if set(other.needs or ()) == needs), None)
