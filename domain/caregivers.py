"""A caregiver: their hours, skills and limits, now and from later days."""

from dataclasses import replace
from datetime import date
from typing import Annotated

from pydantic import Field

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


@record
class Caregiver:
    """Someone who makes visits: where they are based, when they work, and their limits."""

    id: Id
    name: Name | None = None
    phone: Name | None = None
    start: Id
    end: Id | None = None
    skills: Ids = ()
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

    def skills_throughout(self, first: date, last: date) -> frozenset[str]:
        """The skills that the caregiver has on all of these dates."""
        skills = (frozenset(terms.skills) for terms in self.terms_between(first, last))
        return frozenset.intersection(*skills)

    @property
    def end_place(self) -> str:
        return self.end or self.start

    @property
    def works_nights(self) -> bool:
        if any(shift.overnight for shift in (*self.shifts, *(self.dated_shifts or ()))):
            return True
        return any(change.caregiver.works_nights for change in self.pending_changes or ())

    def shifts_on(self, day: Day) -> list[Span]:
        """When each shift that begins on this day opens and closes, in wall-clock minutes."""
        weekly = self.shifts
        for change in self.pending_changes or ():
            if day_of(change.from_day) <= day:
                weekly = change.caregiver.shifts
        spans = [shift.span_on(day) for shift in weekly if day % 7 in shift.days]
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
