"""The plan document."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from domain.agency import LARGEST_TEAM, Caregiver, DatedHours, Hours, Period
from domain.fields import (
    Clock,
    Date,
    Duration,
    Flag,
    Id,
    Ids,
    Minutes,
    Name,
    Number,
    Weekday,
    Weekdays,
    Whole,
    record,
)
from domain.travel import Travel

MOST_DAYS, MOST_CAREGIVERS, MOST_VISITS = 42, 200, 5_000

Preset = Literal["weekly-staffing", "multi-shift", "supportive-housing"]
WorkTime = Literal["visits", "from_shift_start", "whole_shift"]
Rule = Literal[
    "daily_hours", "weekly_hours", "hour_bands", "rest", "days_in_row", "meal_break", "on_duty",
    "continuity", "visit_gaps", "day_gaps", "compatibility", "no_back_to_back", "one_shift_a_day",
]  # fmt: skip
Term = Literal[
    "staff_cost", "wages", "agency_shifts", "extra_shifts", "reserve_used", "working_minutes",
    "travel_minutes", "minutes_from_preferred", "patient_caregiver_pairs", "imbalance",
]  # fmt: skip
Level = Annotated[dict[Term, Annotated[Number, Field(gt=0, le=1e9)]], Field(min_length=1)]

USUAL_RULES: tuple[Rule, ...] = get_args(Rule)[:-2]
"""Those that bind only where the document gives them a limit."""
_Count = Annotated[Whole, Field(ge=1, le=100)]
_Total = Annotated[Whole, Field(ge=0, le=100_000)]


@record
class CandidateShift(Hours):
    """A shift that could be worked: on one `day`, on these weekdays, or else on any day."""

    day: Date | None = None
    days: Weekdays | None = None


@record
class RosterCaregiver(Caregiver):
    """`shifts` and `dated_shifts` are on the roster already. The plan chooses among the rest."""

    start: Id = "base"
    shifts: Annotated[tuple[Period, ...], Field(max_length=50)] = ()
    candidate_shifts: Annotated[tuple[CandidateShift, ...], Field(max_length=500)] = ()
    absences: Annotated[tuple[DatedHours, ...], Field(max_length=500)] = ()
    grade: Id | None = None
    from_agency: Flag = False
    cost: Annotated[Whole, Field(ge=0, le=1_000_000)] = 100
    hourly_cost: Annotated[Number, Field(ge=0, le=10_000)] = 0
    min_total_minutes: _Total | None = None
    max_total_minutes: _Total | None = None


@record
class RosterPatient:
    id: Id
    name: Name | None = None
    place: Id = "base"
    priority: Annotated[Whole, Field(ge=1, le=100)] = 1
    excluded_caregivers: Ids = ()
    max_caregivers: _Count | None = None
    max_per_grade: dict[Id, _Count] | None = None
    min_gap_minutes: Minutes = 0


@record
class After:
    """A visit starts this many days after another's day, or this many minutes after its end."""

    visit: Id
    min_days: Annotated[Whole, Field(ge=-MOST_DAYS, le=MOST_DAYS)] | None = None
    min_minutes: Minutes | None = None


@record
class FixedTiming:
    day: Date
    start: Clock
    caregivers: Annotated[tuple[Id, ...], Field(min_length=1, max_length=LARGEST_TEAM)]


@record
class RosterVisit:
    """Visits of one `series` share their team and time of day, and are covered all or none."""

    id: Id
    patient: Id
    minutes: Duration
    skills: Ids = ()
    caregivers_needed: Annotated[Whole, Field(ge=1, le=LARGEST_TEAM)] = 1
    team_skills: Annotated[tuple[Ids, ...], Field(max_length=LARGEST_TEAM)] | None = None
    windows: Annotated[tuple[DatedHours, ...], Field(max_length=100)] = ()
    preferred_start: Clock | None = None
    after: Annotated[tuple[After, ...], Field(max_length=20)] = ()
    series: Id | None = None
    fixed: FixedTiming | None = None

    @property
    def seats(self) -> int:
        return len(self.fixed.caregivers) if self.fixed else self.caregivers_needed

    def seat_skills(self, seat: int) -> frozenset[str]:
        return frozenset((*self.skills, *(self.team_skills[seat] if self.team_skills else ())))


@record
class RosterProblem:
    """The levels of `objective` count in strict order, after the visits that are covered."""

    format: Literal[1] = 1
    id: Id = "plan"
    name: Name | None = None
    preset: Preset | None = None
    first_day: Date
    days: Annotated[Whole, Field(ge=1, le=MOST_DAYS)]
    week_starts: Weekday = 0
    slot_minutes: Annotated[Whole, Field(ge=1, le=240)] = 5
    work_time: WorkTime = "visits"
    rules: tuple[Rule, ...] = USUAL_RULES
    on_duty: Annotated[Whole, Field(ge=0, le=MOST_CAREGIVERS)] = 0
    objective: Annotated[tuple[Level, ...], Field(min_length=1, max_length=6)] = (
        {"extra_shifts": 1},
        {"working_minutes": 1},
    )
    normalise: Flag = False
    caregivers: Annotated[tuple[RosterCaregiver, ...], Field(max_length=MOST_CAREGIVERS)]
    patients: Annotated[tuple[RosterPatient, ...], Field(max_length=MOST_VISITS)]
    visits: Annotated[tuple[RosterVisit, ...], Field(max_length=MOST_VISITS)]
    travel: Travel | None = None
