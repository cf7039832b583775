"""The agency document: caregivers, patients, their needs and the standing week."""

from collections.abc import Callable, Iterable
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
from domain.wall_time import DAY, Day, Minute, Span, day_of, earliest_of, latest_of, shifted

MOST_CAREGIVERS = 2_000
MOST_PATIENTS = 20_000
MOST_NEEDS = 12
MOST_PERIODS = 50
MOST_DATED_SHIFTS = 500
MOST_STAYS = 100
MOST_PENDING = 10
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

    @property
    def staffed(self) -> bool:
        """Every seat has a caregiver. One that has lost a caregiver is a vacancy."""
        return None not in self.caregivers

    def holds_on(self, on: date) -> bool:
        return (self.first_day or date.min) <= on <= (self.last_day or date.max)

    def vacated(self) -> Self:
        """The same days and time, with nobody to go."""
        return replace(self, caregivers=(None,) * len(self.caregivers), by_hand=None)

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
    """Stays that end before this one begins. It is only read: `later_holds` is written."""
    postponed_from: Instant | None = None
    """When it was to begin, before a second `hold` gave a later time."""


@record
class Patient:
    """Someone who gets care or waits for it.

    Homeround itself sets `stand_ins`, `waiting_since`, `displaced`, its holds and its
    `pending_changes`.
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
    later_holds: Annotated[tuple[Hold, ...], Field(max_length=MOST_STAYS)] | None = None
    pending_changes: Annotated[tuple["PendingPlan", ...], Field(max_length=MOST_PENDING)] | None = (
        None
    )
    """In order of date. `needs` and their assignments hold until the first of them."""

    def on(self, day: date) -> "Patient":
        """This patient with the plan that holds on a day, and the changes that follow it."""
        changes = self.pending_changes
        if not changes or day < changes[0].from_day:
            return self
        begun = [change for change in changes if change.from_day <= day]
        plan = begun[-1].patient.with_stay_of(self)
        return replace(plan, pending_changes=changes[len(begun) :] or None)

    @property
    def change_days(self) -> list[date]:
        return [change.from_day for change in self.pending_changes or ()]

    @property
    def plans(self) -> tuple["Patient", ...]:
        """This patient under the present plan, and under each later one that their care reaches."""
        if not self.pending_changes:
            return (self,)
        reached = (day for day in self.change_days if day <= (self.last_day or day))
        return (self, *map(self.on, reached))

    @property
    def plan_ends(self) -> date | None:
        """The last day before the next plan takes over."""
        return shifted(self.pending_changes[0].from_day, -1) if self.pending_changes else None

    def with_stay_of(self, other: "Patient") -> Self:
        """This plan, with the other's dates and all else that does not change with the plan."""
        return replace(
            self,
            stand_ins=other.stand_ins,
            first_day=other.first_day,
            last_day=other.last_day,
            waiting_since=other.waiting_since,
            displaced=other.displaced,
            hold=other.hold,
            later_holds=other.later_holds,
        )

    def plan_alone(self) -> "Patient":
        """What a pending change stores: no dates, no holds and no later changes."""
        blank = Patient(id=self.id, place=self.place, needs=self.needs)
        return replace(self.with_stay_of(blank), pending_changes=None)

    def with_plan_on(self, day: date, plan: "Patient") -> "Patient":
        """The inverse of `on`: this patient, with `plan` as what `on(day)` gives."""
        begun = [change for change in self.pending_changes or () if change.from_day <= day]
        if not begun:
            return plan
        changed = replace(begun[-1], patient=plan.plan_alone())
        changes = (*begun[:-1], changed, *(plan.pending_changes or ()))
        return replace(self.with_stay_of(plan), pending_changes=changes)

    def with_each_need(self, change: Callable[["Patient", Need], Need]) -> "Patient":
        """This patient with `change(plan, need)` in place of every need, in later plans too."""
        patient = self.with_needs(change(self, need) for need in self.needs)
        for day in self.change_days:
            plan = patient.on(day)
            changed = plan.with_needs([change(plan, need) for need in plan.needs])
            patient = patient.with_plan_on(day, changed)
        return patient

    @property
    def holds(self) -> tuple[Hold, ...]:
        """Every pause in care that is running or yet to come, in order of their beginning."""
        if self.hold is None:
            return ()
        earlier = (
            Hold(since=since, kept_until=resumes.date(), resumes=resumes)
            for since, resumes in self.hold.earlier
        )
        first = replace(self.hold, earlier=()) if self.hold.earlier else self.hold
        return (*earlier, first, *(self.later_holds or ()))

    def with_holds(self, holds: Iterable[Hold]) -> Self:
        in_order = sorted(holds, key=lambda hold: hold.since)
        first = in_order[0] if in_order else None
        return replace(self, hold=first, later_holds=tuple(in_order[1:]) or None)

    def is_away(self, now: datetime) -> bool:
        """On hold, with no date for coming home."""
        return any(hold.since <= now and hold.resumes is None for hold in self.holds)

    @property
    def unplaced(self) -> bool:
        """At least one need has no place, in the present plan or a later one."""
        return any(need.unplaced for plan in self.plans for need in plan.needs)

    @property
    def has_assignments(self) -> bool:
        """They have or have had a place in this plan, though it may have lost its caregiver."""
        return any(need.assignments for need in self.needs)

    @property
    def assigned_caregivers(self) -> set[str]:
        return {
            caregiver_id
            for plan in self.plans
            for need in plan.needs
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

    def between(self, first: date | None, last: date | None) -> "Patient":
        """This patient with every assignment cut to these dates."""
        return self.with_each_need(lambda _, need: need.between(first, last))

    def unassigned(self) -> Self:
        return self.with_needs(need.assigned(()) for need in self.needs)


@record
class PendingPlan:
    """A patient's plan from a day that is yet to come, with its assignments from that day on."""

    id: Id
    """That of the event which made the change."""
    from_day: Date
    patient: Patient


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
