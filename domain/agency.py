"""The agency document: caregivers, patients, their needs and the standing week."""

from collections.abc import Iterable
from dataclasses import field, replace
from datetime import date, datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field

from domain.fields import (
    Clock,
    Date,
    Duration,
    EndClock,
    Flag,
    Id,
    Ids,
    Instant,
    Minutes,
    Name,
    Weekday,
    Weekdays,
    Whole,
    Zone,
    record,
)
from domain.limits import Limit, SheetColumn, limited, limits_of
from domain.orders import weekly_visits
from domain.travel import Travel
from domain.wall_time import DAY, Day, Span, day_of, earliest_of, latest_of, shifted

MOST_CAREGIVERS = 2_000
MOST_PATIENTS = 20_000
MOST_NEEDS = 12
MOST_PERIODS = 50
MOST_DATED_SHIFTS = 500
MOST_STAYS = 100
LARGEST_TEAM = 4

MatchingCost = Annotated[Whole, Field(ge=-1_000_000, le=1_000_000)]
Team = tuple[str | None, ...]
"""One caregiver for each seat of a visit. None is a seat that nobody fills."""


@record
class Hours:
    """A stretch of the clock. It ends the next day where `end` is before `start`."""

    start: Annotated[Clock, Field(alias="from")]
    end: Annotated[EndClock, Field(alias="to")]

    @property
    def length(self) -> int:
        return self.end - self.start + (DAY if self.overnight else 0)

    @property
    def overnight(self) -> bool:
        return self.end < self.start

    def span_on(self, day: Day) -> Span:
        """When these hours open and close, if they begin on `day`."""
        opens = day * DAY + self.start
        return opens, opens + self.length


@record
class Period(Hours):
    """Hours that begin on each of `days`."""

    days: Weekdays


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

    @property
    def end_place(self) -> str:
        return self.end or self.start

    @property
    def works_nights(self) -> bool:
        return any(shift.overnight for shift in (*self.shifts, *(self.dated_shifts or ())))

    def shifts_on(self, day: Day) -> list[Span]:
        """When each shift that begins on this day opens and closes, in wall-clock minutes."""
        spans = [shift.span_on(day) for shift in self.shifts if day % 7 in shift.days]
        if self.dated_shifts:
            spans += [shift.span for shift in self.dated_shifts if day_of(shift.day) == day]
        return spans

    def employed_on(self, on: date) -> bool:
        return (self.first_day or date.min) <= on <= (self.last_day or date.max)


LIMITS = limits_of(Caregiver)
"""Every limit on a caregiver's work, by the name of its field."""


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

    @property
    def staffed(self) -> bool:
        """Every seat has a caregiver. One that has lost a caregiver is a vacancy."""
        return None not in self.caregivers

    def holds_on(self, on: date) -> bool:
        return (self.first_day or date.min) <= on <= (self.last_day or date.max)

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

    @property
    def days_a_week(self) -> int:
        """The days that an assignment reserves: for an order, its busiest week to come."""
        return self.per_week or max(weekly_visits(self.order or ""))

    @property
    def assignments(self) -> tuple[Assignment, ...]:
        """Every assignment, in order of date."""
        return (*filter(None, [self.assignment]), *(self.later_assignments or ()))

    @property
    def unplaced(self) -> bool:
        """It has no assignment, or its last one has lost a caregiver."""
        return not self.assignments or not self.assignments[-1].staffed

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

    def bare(self) -> "Need":
        """Only what the visits ask for, which many patients have in common."""
        return Need(
            id="",
            skills=self.skills,
            minutes=self.minutes,
            per_week=self.days_a_week,
            min_rest_days=self.min_rest_days,
            windows=self.windows,
        )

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


@record
class Hold:
    """A pause in care, such as a stay in hospital. The place is kept through `kept_until`."""

    since: Instant
    kept_until: Date
    resumes: Instant | None = None
    earlier: Annotated[tuple[tuple[Instant, Instant], ...], Field(max_length=MOST_STAYS)] = ()
    """Stays that end before this one begins, but are not over yet."""

    @property
    def stays(self) -> list[tuple[datetime, datetime | None]]:
        """When each pause begins and, where that is known, when care resumes."""
        return [*self.earlier, (self.since, self.resumes)]


@record
class Patient:
    """Someone who gets care or waits for it.

    Homeround itself sets `stand_ins`, `waiting_since`, `displaced` and `hold`.
    """

    id: Id
    name: Name | None = None
    phone: Name | None = None
    address: Name | None = None
    place: Id
    needs: Annotated[tuple[Need, ...], Field(min_length=1, max_length=MOST_NEEDS)]
    priority: Annotated[Whole, Field(ge=1, le=1_000_000)] = 1
    excluded_caregivers: Ids = ()
    preferred_caregivers: Ids = ()
    matching_costs: Annotated[dict[Id, MatchingCost], Field(max_length=MOST_CAREGIVERS)] | None = (
        field(default=None, hash=False)
    )
    max_caregivers: Annotated[Whole, Field(ge=1, le=100)] | None = None
    min_gap_minutes: Minutes = 0
    pinned: Flag = False
    stand_ins: Ids = ()
    first_day: Date | None = None
    last_day: Date | None = None
    waiting_since: Instant | None = None
    displaced: Flag = False
    hold: Hold | None = None

    @property
    def unplaced(self) -> bool:
        """At least one need has no place."""
        return any(need.unplaced for need in self.needs)

    @property
    def has_assignments(self) -> bool:
        """They have or have had a place, though it may have lost its caregiver."""
        return any(need.assignments for need in self.needs)

    @property
    def waiting(self) -> bool:
        """On the waiting list. Someone in hospital is not, until they come home."""
        return self.unplaced and (self.hold is None or self.hold.resumes is not None)

    @property
    def assigned_caregivers(self) -> set[str]:
        return {
            caregiver_id
            for need in self.needs
            for assignment in need.assignments
            for caregiver_id in assignment.caregivers
            if caregiver_id
        }

    def need(self, need_id: str) -> Need | None:
        return next((need for need in self.needs if need.id == need_id), None)

    def with_needs(self, needs: Iterable[Need]) -> Self:
        return replace(self, needs=tuple(needs))

    def with_need(self, changed: Need) -> Self:
        """This patient with `changed` in place of the need that has its id."""
        return self.with_needs(changed if need.id == changed.id else need for need in self.needs)

    def between(self, first: date | None, last: date | None) -> Self:
        """This patient with every assignment cut to these dates."""
        return self.with_needs(need.between(first, last) for need in self.needs)

    def unassigned(self) -> Self:
        return self.with_needs(need.assigned(()) for need in self.needs)


@record
class Retiming:
    """Existing visits may change their time of day, to let a patient in or to cover a visit."""

    limit_minutes: Minutes | None = None
    admissions: Flag = True
    notice_days: Annotated[Whole, Field(ge=1, le=28)] = 7
    cover: Flag = True
    cover_notice_minutes: Annotated[Whole, Field(ge=0, le=7 * DAY)] = 60


@record
class AgencySettings:
    """What holds for the whole agency."""

    format: Literal[1] = 1
    id: Id
    name: Name | None = None
    timezone: Zone
    slot_minutes: Annotated[Whole, Field(ge=1, le=240)] = 5
    week_starts: Weekday = 0
    hold_days: Annotated[Whole, Field(ge=0, le=365)] = 14
    retiming: Retiming | None = None


@record
class Agency(AgencySettings):
    """The document that describes a team, for `solve`, `serve` and `simulate` alike."""

    caregivers: Annotated[tuple[Caregiver, ...], Field(max_length=MOST_CAREGIVERS)]
    patients: Annotated[tuple[Patient, ...], Field(max_length=MOST_PATIENTS)] = ()
    travel: Travel
