"""A caregiver: their hours, skills and limits, now and from later days."""

from dataclasses import replace
from datetime import date
from typing import Annotated

from pydantic import Field

from domain.cycles import Cycle
from domain.fields import (
    Date,
    Flag,
    Id,
    Ids,
    Minutes,
    Name,
    Whole,
    record,
)
from domain.limits import Limit, SheetColumn, limited, limits_of
from domain.periods import DatedHours, MealBreak, Period
from domain.sizes import (
    MOST_DATED_SHIFTS,
    MOST_PENDING,
    MOST_PERIODS,
)
from domain.wall_time import DAY, Day, Span, day_of

NEAR_SHIFTS = 6 * 60
"""Between shifts that are nearer than this, someone with no commute goes from visit to visit."""


@record
class Caregiver:
    """Someone who makes visits: where they are based, when they work, and their limits."""

    id: Id
    name: Name | None = None
    phone: Name | None = None
    start: Id
    end: Id | None = None
    transport: Id | None = None
    """One of the modes of the agency's travel. None is the car."""
    commute_in_shift: Flag | None = None
    skills: Ids = ()
    traits: Ids | None = None
    shifts: Annotated[tuple[Period, ...], Field(max_length=MOST_PERIODS)]
    dated_shifts: Annotated[tuple[DatedHours, ...], Field(max_length=MOST_DATED_SHIFTS)] | None = (
        None
    )
    max_weekly_minutes: Annotated[Whole, Field(ge=0, le=1_000_000)] | None = limited(
        Limit(
            code="weekly_hours",
            reason="could go, but not within the weekly limit on hours",
            column=SheetColumn(
                "max_weekly_hours", ("weekly hours", "hours per week", "max hours"), in_hours=True
            ),
            weekly=True,
        )
    )
    max_daily_minutes: Annotated[Whole, Field(ge=0, le=2 * DAY)] | None = limited(
        Limit(
            code="daily_hours",
            reason="could go, but not within the daily limit on hours",
            column=SheetColumn("max_daily_hours", ("daily hours", "hours per day"), in_hours=True),
        )
    )
    meal_break: MealBreak | None = limited(
        Limit(code="meal_break", reason="could go, but would lose the meal break")
    )
    min_rest_minutes: Minutes | None = limited(
        Limit(
            code="rest",
            reason="could go, but would have too little rest between two days",
            column=SheetColumn("min_rest_hours", ("rest hours",), in_hours=True),
            days_around=lambda _: 1,
        )
    )
    max_days_in_row: Annotated[Whole, Field(ge=1, le=14)] | None = limited(
        Limit(
            code="days_in_row",
            reason="could go, but would work too many days in a row",
            column=SheetColumn("max_days_in_row", ("max days in a row",)),
            days_around=lambda days: days,
        )
    )
    max_visits_a_day: Annotated[Whole, Field(ge=1, le=100)] | None = limited(
        Limit(
            code="daily_visits",
            reason="could go, but would make too many visits that day",
            column=SheetColumn("max_visits_a_day", ("max visits", "visits per day")),
        )
    )
    door_to_door: Flag = False
    paid_between_shifts: Flag | None = None
    contracted_minutes: Annotated[Whole, Field(ge=0, le=7 * DAY)] | None = None
    """Weekly work that is paid for in any case."""
    accepts_new: Flag = True
    first_day: Date | None = None
    last_day: Date | None = None
    pending_changes: (
        Annotated[tuple["PendingTerms", ...], Field(max_length=MOST_PENDING)] | None
    ) = None
    """In order of date. The fields above hold until the first of them."""

    def on(self, day: date) -> "Caregiver":
        """This caregiver with the terms that hold on a day, and the changes that follow it."""
        changes = self.pending_changes
        if not changes or day < changes[0].from_day:
            return self
        begun = [change for change in changes if change.from_day <= day]
        return replace(
            begun[-1].caregiver,
            dated_shifts=self.dated_shifts,
            first_day=self.first_day,
            last_day=self.last_day,
            pending_changes=changes[len(begun) :] or None,
        )

    @property
    def change_days(self) -> list[date]:
        return [change.from_day for change in self.pending_changes or ()]

    def terms_between(self, first: date, last: date) -> list["Caregiver"]:
        """This caregiver under each of the terms that hold at some time in these dates."""
        later = (day for day in self.change_days if first < day <= last)
        return [self.on(day) for day in (first, *later)]

    @property
    def end_place(self) -> str:
        return self.end or self.start

    @property
    def commutes(self) -> bool:
        """The ways from `start` and to `end` have to fit in the shift, and count as travel."""
        return self.commute_in_shift is not False

    @property
    def splits_unpaid(self) -> bool:
        """The gap of a split shift is no work time."""
        return self.paid_between_shifts is False

    @property
    def works_nights(self) -> bool:
        """A shift runs past midnight, or may lead straight into one of the next day's."""
        earliest = DAY
        latest = 0
        for shift in (*self.shifts, *(self.dated_shifts or ())):
            if shift.overnight:
                return True
            earliest = min(earliest, shift.start)
            latest = max(latest, shift.end or DAY)
        night = earliest + DAY - latest
        if night == 0 or (night < NEAR_SHIFTS and not self.commutes):
            return True
        return any(change.caregiver.works_nights for change in self.pending_changes or ())

    def shifts_on(self, day: Day, cycle: Cycle) -> list[Span]:
        """When each shift that begins on this day opens and closes, in wall-clock minutes."""
        weekly = self.shifts
        for change in self.pending_changes or ():
            if day_of(change.from_day) <= day:
                weekly = change.caregiver.shifts
        spans = [shift.span_on(day) for shift in weekly if cycle.includes(shift, day)]
        if self.dated_shifts:
            spans += [shift.span for shift in self.dated_shifts if day_of(shift.day) == day]
        return spans

    def employed_on(self, on: date) -> bool:
        return (self.first_day or date.min) <= on <= (self.last_day or date.max)


@record
class PendingTerms:
    """A caregiver's hours, limits and skills from a day that is yet to come."""

    id: Id
    """That of the event which made the change."""
    from_day: Date
    caregiver: Caregiver


LIMITS = limits_of(Caregiver)
"""Every limit on a caregiver's work, by the name of its field."""
