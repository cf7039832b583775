"""One kind of visit that a patient gets, and its place in the standing week."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Annotated, Self

from pydantic import AfterValidator, Field

from domain.cycles import WeekNumber, Weeks
from domain.fields import (
    Clock,
    Date,
    Duration,
    Flag,
    Id,
    Ids,
    Minutes,
    Name,
    Weekdays,
    Whole,
    record,
)
from domain.orders import MOST_CALLS, OrderPart, days_to_reserve, parts_of_call, read_order
from domain.periods import Period
from domain.sizes import (
    LARGEST_TEAM,
    MOST_PERIODS,
    MOST_PRN_VISITS,
    MOST_REGULARS,
    MOST_SHARES,
)
from domain.wall_time import DAY, Day, Minute, earliest_of, latest_of, shifted

Team = tuple[str | None, ...]
"""One caregiver for each seat of a visit. None is a seat that nobody fills."""

_VisitId = Annotated[str, Field(strict=True, max_length=700)]

Regulars = Annotated[Whole, Field(ge=1, le=MOST_REGULARS)]


@record
class Assignment:
    """A need's place in the standing week: the same caregivers at the same time on each of `days`.

    It holds from `first_day` to `last_day`, both included, where they are given. Where several
    assignments make up a need's visits together, each is called a share.
    """

    caregivers: Annotated[tuple[Id | None, ...], Field(min_length=1, max_length=LARGEST_TEAM)]
    days: Weekdays
    weeks: Weeks | None = None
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


Stint = tuple[Assignment, ...]
"""The shares that make up a need's visits for a time. They all have the same dates."""

Shares = Annotated[tuple[Assignment, ...], Field(min_length=1, max_length=MOST_SHARES)]

_DATES = attrgetter("first_day", "last_day")


def is_staffed(stint: Stint) -> bool:
    return all(share.staffed for share in stint)


def regulars_in(shares: Iterable[Assignment]) -> set[str]:
    return {member for share in shares for member in share.caregivers if member}


def ending_on(stint: Stint, last_day: date | None) -> Stint:
    return tuple(replace(share, last_day=last_day) for share in stint)


def beginning_on(stint: Stint, first_day: date | None) -> Stint:
    return tuple(replace(share, first_day=first_day) for share in stint)


def stint_between(stint: Stint, first: date | None, last: date | None) -> Stint:
    """The part that falls within these dates. It is empty if none does."""
    return tuple(filter(None, (share.between(first, last) for share in stint)))


def _stints_of(assignments: Iterable[Assignment]) -> tuple[Stint, ...]:
    return tuple(tuple(stint) for _, stint in groupby(assignments, _DATES))


@record
class AfterNeed:
    """The time from the end of another need's visit to the start of this one, on the same day."""

    need: Id
    min_minutes: Minutes = 0
    max_minutes: Minutes | None = None


@record
class OwedSpan:
    """When a need's visits are owed, whoever makes them. No change of staff alters it."""

    first_day: Date
    last_day: Date | None = None
    """Only for care that the agency's document ended by its last assignment alone."""


@record
class CallOfDay:
    """Which of the day's calls a need makes, where the order of `need` asks for several."""

    need: Id
    number: Annotated[Whole, Field(ge=1, le=MOST_CALLS)]
    out_of: Annotated[Whole, Field(ge=2, le=MOST_CALLS)]


def _valid_order(text: str) -> str:
    read_order(text)
    return text


@record
class Need:
    """One kind of visit that a patient gets: how long, how often, when, and by whom."""

    id: Id
    skills: Ids = ()
    one_of_skills: Ids | None = None
    minutes: Duration
    per_week: Annotated[Whole, Field(ge=1, le=7)] | None = None
    every_weeks: WeekNumber | None = None
    order: Annotated[Name, AfterValidator(_valid_order)] | None = None
    order_start: Date | None = None
    call: CallOfDay | None = None
    """Homeround sets this when it reads an order of several calls a day."""
    prn_visits: Annotated[tuple[_VisitId, ...], Field(max_length=MOST_PRN_VISITS)] | None = None
    """The urgent visits that were booked against its order's allowance. Homeround sets this."""
    min_rest_days: Annotated[Whole, Field(ge=0, le=6)] = 0
    windows: Annotated[tuple[Period, ...], Field(min_length=1, max_length=MOST_PERIODS)]
    preferred_start: Clock | None = None
    after: AfterNeed | None = None
    essential: Flag | None = None
    """It is due on a public holiday too."""
    max_regulars: Regulars | None = None
    caregivers_needed: Annotated[Whole, Field(ge=1, le=LARGEST_TEAM)] = 1
    team_skills: Annotated[tuple[Ids, ...], Field(max_length=LARGEST_TEAM)] | None = None
    last_day: Date | None = None
    assignment: Assignment | None = None
    shares: Shares | None = None
    """In place of `assignment`."""
    later_assignments: Annotated[tuple[Assignment, ...], Field(max_length=1000)] | None = None
    owed: OwedSpan | None = None
    """Homeround sets this when the need first gets a place."""

    @property
    def overnight(self) -> bool:
        """It has a window that runs past midnight."""
        return any(window.overnight for window in self.windows)

    @property
    def night_ends(self) -> int:
        """The latest time of day at which a window of the evening before closes, or 0."""
        return max((window.end for window in self.windows if window.overnight), default=0)

    def care_day(self, start: Minute) -> Day:
        """The day that a visit belongs to: that on which its window opens.

        So visits at 23:00 and at 01:00 belong to the same night.
        """
        day, time_of_day = divmod(start, DAY)
        for window in self.windows:
            if time_of_day < window.end <= window.start and (day - 1) % 7 in window.days:
                return day - 1
        return day

    @property
    def days_a_week(self) -> int:
        """The days that an assignment reserves: for an order, its busiest week to come."""
        return self.per_week or days_to_reserve(self.order_parts, len(self.open_weekdays))

    @property
    def order_parts(self) -> tuple[OrderPart, ...]:
        """What its order asks of this need. Empty without an order."""
        if self.order is None:
            return ()
        return parts_of_call(self.order, self.call.number if self.call else 1)

    @property
    def open_weekdays(self) -> frozenset[int]:
        """Those on which a window opens."""
        return frozenset().union(*[window.days for window in self.windows])

    @property
    def written_as(self) -> str:
        """The id of the need as it was written, before its order was split into calls."""
        return self.call.need if self.call else self.id

    @property
    def assignments(self) -> tuple[Assignment, ...]:
        """Every assignment and every share, in order of date."""
        later = self.later_assignments or ()
        if self.assignment:
            return (self.assignment, *later)
        return (*self.shares, *later) if self.shares else later

    @property
    def stints(self) -> tuple[Stint, ...]:
        """The same, grouped by their dates."""
        if self.later_assignments:
            return _stints_of(self.assignments)
        return (self.assignments,) if self.assignment or self.shares else ()

    @property
    def last_stint(self) -> Stint:
        """Empty for a need that has never had a place."""
        return self.stints[-1] if self.later_assignments else self.assignments

    @property
    def unplaced(self) -> bool:
        """It has no assignment, or its last stint has lost a caregiver."""
        if self.later_assignments:
            return not is_staffed(self.last_stint)
        return not (self.assignment or self.shares)

    def seat_skills(self, seat: int) -> frozenset[str]:
        """The skills of the caregiver at this position in the team."""
        if self.team_skills and seat < len(self.team_skills):
            return frozenset((*self.skills, *self.team_skills[seat]))
        return frozenset(self.skills)

    def assigned(self, assignments: Iterable[Assignment | None]) -> Self:
        """This need with exactly these assignments, which are in order of date."""
        kept = tuple(filter(None, assignments))
        first = _stints_of(kept)[0] if len(kept) > 1 else kept
        if not is_staffed(first):
            first = ()
        return replace(
            self,
            assignment=first[0] if len(first) == 1 else None,
            shares=first if len(first) > 1 else None,
            later_assignments=kept[len(first) :] or None,
        )

    def with_stints(self, stints: Iterable[Stint]) -> Self:
        return self.assigned(share for stint in stints for share in stint)

    def open_ended(self) -> Self:
        """This need with no last day on its last stint."""
        return self.with_stints([*self.stints[:-1], ending_on(self.last_stint, None)])

    def between(self, first: date | None, last: date | None) -> Self:
        """This need with every assignment cut to these dates."""
        return self.assigned(assignment.between(first, last) for assignment in self.assignments)

    def order_begun(self, first_day: date | None) -> Self:
        """This need with its order starting on `first_day`, unless it has started already."""
        if self.order and self.order_start is None:
            return replace(self, order_start=first_day)
        return self

    def reassigned(self, stint: Stint) -> Self:
        """This need with `stint` taking over on its first day."""
        first_day = stint[0].first_day
        if first_day is None:
            return self.assigned(stint)
        earlier = self.between(None, shifted(first_day, -1))
        return self.assigned([*earlier.assignments, *stint])
