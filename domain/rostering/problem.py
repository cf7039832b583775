"""The plan document: dated visits to cover, and the shifts from which a roster is chosen."""

from typing import TYPE_CHECKING, Annotated, Literal, get_args

from pydantic import Field

from domain.caregivers import LIMITS, Caregiver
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
from domain.periods import DatedHours, Hours, Period
from domain.sizes import LARGEST_TEAM
from domain.travel import Travel

MOST_DAYS = 42
MOST_CAREGIVERS = 200
MOST_VISITS = 5_000
HIGHEST_PRIORITY = 100

Preset = Literal["weekly-staffing", "multi-shift", "supportive-housing"]
WorkTime = Literal["visits", "from_shift_start", "whole_shift"]

RuleWithValue = Literal[
    "hour_bands", "on_duty", "continuity", "visit_gaps", "day_gaps", "compatibility"
]
"""Rules that, like a caregiver's limits, bind only where the document gives them a value."""
ShiftRule = Literal["no_back_to_back", "one_shift_a_day"]
"""Rules that bind everyone once they are named, and so are off by default."""

USUAL_RULES: tuple[str, ...] = (
    *(limit.code for limit in LIMITS.values()),
    *get_args(RuleWithValue),
)
ALL_RULES: tuple[str, ...] = (*USUAL_RULES, *get_args(ShiftRule))

if TYPE_CHECKING:  # a type checker cannot follow names that are gathered at run time
    Rule = str
else:
    Rule = Literal[ALL_RULES]

Term = Literal[
    "staff_cost",
    "wages",
    "agency_shifts",
    "extra_shifts",
    "reserve_used",
    "working_minutes",
    "travel_minutes",
    "minutes_from_preferred",
    "patient_caregiver_pairs",
    "imbalance",
]
Level = Annotated[dict[Term, Annotated[Number, Field(gt=0, le=1e9)]], Field(min_length=1)]
"""One level of the objective: the weights of the terms that are traded against each other."""

_Count = Annotated[Whole, Field(ge=1, le=100)]
_TotalMinutes = Annotated[Whole, Field(ge=0, le=100_000)]


@record
class CandidateShift(Hours):
    """A shift that could be worked: on one `day`, on these weekdays, or else on any day."""

    day: Date | None = None
    days: Weekdays | None = None


@record
class RosterCaregiver(Caregiver):
    """A caregiver with shifts to choose from, and with what they cost.

    Their `shifts` and `dated_shifts` are regular: those are on the roster already.
    """

    start: Id = "base"
    shifts: Annotated[tuple[Period, ...], Field(max_length=50)] = ()
    candidate_shifts: Annotated[tuple[CandidateShift, ...], Field(max_length=500)] = ()
    absences: Annotated[tuple[DatedHours, ...], Field(max_length=500)] = ()
    grade: Id | None = None
    from_agency: Flag = False
    cost: Annotated[Whole, Field(ge=0, le=1_000_000)] = 100
    hourly_cost: Annotated[Number, Field(ge=0, le=10_000)] = 0
    min_total_minutes: _TotalMinutes | None = None
    max_total_minutes: _TotalMinutes | None = None


@record
class RosterPatient:
    """Where a patient lives and who may visit them. Their visits are listed apart."""

    id: Id
    name: Name | None = None
    place: Id = "base"
    priority: Annotated[Whole, Field(ge=1, le=HIGHEST_PRIORITY)] = 1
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
    """The time and the team of a visit that must stay as it is."""

    day: Date
    start: Clock
    caregivers: Annotated[tuple[Id, ...], Field(min_length=1, max_length=LARGEST_TEAM)]


@record
class RosterVisit:
    """One visit to be made, inside one of its `windows`.

    The visits of one `series` share their team and time of day, and are covered all or none.
    """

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
        """How many caregivers attend."""
        return len(self.fixed.caregivers) if self.fixed else self.caregivers_needed

    def seat_skills(self, seat: int) -> frozenset[str]:
        of_this_seat = self.team_skills[seat] if self.team_skills else ()
        return frozenset((*self.skills, *of_this_seat))

    def has_seat_for(self, caregiver: Caregiver) -> bool:
        """Whether they have the skills for any of the seats."""
        skills = set(caregiver.skills)
        return any(self.seat_skills(seat) <= skills for seat in range(self.seats))


@record
class RosterProblem:
    """A plan document, once it has been read.

    The visits that are covered count first, and then the levels of `objective` in strict order.
    """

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

    def keeps(self, rule: RuleWithValue | ShiftRule) -> bool:
        """Whether this rule is switched on."""
        return rule in self.rules

    def keeps_limit(self, field: str) -> bool:
        """Whether the caregivers' limit in this field is switched on."""
        return LIMITS[field].code in self.rules
