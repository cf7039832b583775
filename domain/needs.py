"""One kind of visit that a patient gets, and its place in the standing week."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from typing import Annotated, Self

from pydantic import AfterValidator, Field

from domain.fields import (
    Clock,
    Date,
    Duration,
    Flag,
    Id,
    Ids,
    Name,
    Weekdays,
    Whole,
    record,
)
from domain.orders import weekly_visits
from domain.periods import Period
from domain.sizes import (
    LARGEST_TEAM,
    MOST_PERIODS,
)
from domain.wall_time import DAY, Day, Minute, earliest_of, latest_of, shifted

Team = tuple[str | None, ...]
"""One caregiver for each seat of a visit. None is a seat that nobody fills."""


@record
class Assignment:
    """A need's place in the standing week: the same caregivers at the same time on each of `days`.

    It holds from `first_day` to `last_day`, both included, where they are given.
    """

    caregivers: Annotated[tuple[Id | None, ...], Field(min_length=1, max_length=LARGEST_TEAM)]
    days: Weekdays
    start: Clock
    first_day: Date | None = None
    last_day: Date | None = None
    by_hand: Flag | None = None
    """A coordinator chose it. Homeround sets this."""
    forced: Ids | None = None
    """The codes of the rules that she chose to break. Homeround sets this."""

    @property
    def staffed(self) -> bool:
        """Every seat has a caregiver. One that has lost a caregiver is a vacancy."""
        return None not in self.caregivers

    def holds_on(self, on: date) -> bool:
        return (self.first_day or date.min) <= on <= (self.last_day or date.max)

    def vacated(self) -> Self:
        """The same days and time, with nobody to go."""
        nobody = (None,) * len(self.caregivers)
        return replace(self, caregivers=nobody, by_hand=None, forced=None)

    def lasts_until(self, on: date) -> bool:
        """It is not over before this date, though it may begin after it."""
        return (self.last_day or date.max) >= on

    def between(self, first: date | None, last: date | None) -> "Assignment | None":
        """The part that falls within these dates, if any."""
        first = latest_of(first, self.first_day)
        last = earliest_of(last, self.last_day)
        if first and last and last < first:
            return None
        return replace(self, first_day=first, last_day=last)


@record
class OwedSpan:
    """When a need's visits are owed, whoever makes them. No change of staff alters it."""

    first_day: Date
    last_day: Date | None = None
    """Only for care that the agency's document ended by its last assignment alone."""


def _valid_order(text: str) -> str:
    weekly_visits(text)
    return text


@record
class Need:
    """One kind of visit that a patient gets: how long, how often, when, and by whom."""

    id: Id
    skills: Ids = ()
    minutes: Duration
    per_week: Annotated[Whole, Field(ge=1, le=7)] | None = None
    order: Annotated[Name, AfterValidator(_valid_order)] | None = None
    order_start: Date | None = None
    min_rest_days: Annotated[Whole, Field(ge=0, le=6)] = 0
    windows: Annotated[tuple[Period, ...], Field(min_length=1, max_length=MOST_PERIODS)]
    preferred_start: Clock | None = None
    caregivers_needed: Annotated[Whole, Field(ge=1, le=LARGEST_TEAM)] = 1
    team_skills: Annotated[tuple[Ids, ...], Field(max_length=LARGEST_TEAM)] | None = None
    last_day: Date | None = None
    assignment: Assignment | None = None
    later_assignments: Annotated[tuple[Assignment, ...], Field(max_length=100)] | None = None
    owed: OwedSpan | None = None
    """Homeround sets this when the need first gets a place."""

    @property
    def overnight(self) -> bool:
        """It has a window that runs past midnight."""
        return any(window.overnight for window in self.windows)

    def care_day(self, start: Minute) -> Day:
        """The day that a visit belongs to: that on which its window opens.

        So visits at 23:00 and at 01:00 belong to the same night.
        """
        day, time_of_day = divmod(start, DAY)
        for window in self.windows:
            if time_of_day < window.end < window.start and (day - 1) % 7 in window.days:
                return day - 1
        return day

    @property
    def days_a_week(self) -> int:
        """The days that an assignment reserves: for an order, its busiest week to come."""
        return self.per_week or max(weekly_visits(self.order or ""))

    @property
    def assignments(self) -> tuple[Assignment, ...]:
        """Every assignment, in order of date."""
        later = self.later_assignments or ()
        return (self.assignment, *later) if self.assignment else later

    @property
    def unplaced(self) -> bool:
        """It has no assignment, or its last one has lost a caregiver."""
        assignments = self.assignments
        return not assignments or not assignments[-1].staffed

    def seat_skills(self, seat: int) -> frozenset[str]:
        """The skills of the caregiver at this position in the team."""
        if self.team_skills and seat < len(self.team_skills):
            return frozenset((*self.skills, *self.team_skills[seat]))
        return frozenset(self.skills)

    def assigned(self, assignments: Iterable[Assignment | None]) -> Self:
        """This need with exactly these assignments."""
        kept = tuple(filter(None, assignments))
        if kept and kept[0].staffed:
            return replace(self, assignment=kept[0], later_assignments=kept[1:] or None)
        return replace(self, assignment=None, later_assignments=kept or None)

    def between(self, first: date | None, last: date | None) -> Self:
        """This need with every assignment cut to these dates."""
        return self.assigned(assignment.between(first, last) for assignment in self.assignments)

    def order_begun(self, first_day: date | None) -> Self:
        """This need with its order starting on `first_day`, unless it has started already."""
        if self.order and self.order_start is None:
            return replace(self, order_start=first_day)
        return self

    def reassigned(self, assignment: Assignment) -> Self:
        """This need with `assignment` taking over on its first day."""
        if assignment.first_day is None:
            return self.assigned([assignment])
        earlier = self.between(None, shifted(assignment.first_day, -1))
        return self.assigned([*earlier.assignments, assignment])
