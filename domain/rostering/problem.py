"""The plan document: dated visits to cover, and the shifts from which a roster is chosen."""

from typing import TYPE_CHECKING, Annotated, Literal, get_args

from pydantic import Field

from domain.caregivers import LIMITS, Caregiver
from domain.cycles import WEEKLY, Cycle, Weeks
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
from domain.matching import Demands
from domain.needs import Regulars
from domain.patients import OneOf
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
    "minutes_beyond_contract",
]
Level = Annotated[dict[Term, Annotated[Number, Field(gt=0, le=1e9)]], Field(min_length=1)]
"""One level of the objective: the weights of the terms that are traded against each other."""
CONTRACTS_FIRST: tuple[Level, ...] = (
    {"extra_shifts": 1},
    {"minutes_beyond_contract": 1},
    {"working_minutes": 1},
)
"""The objective of a document that gives none, and in which someone has contracted hours."""

_Count = Annotated[Whole, Field(ge=1, le=100)]
_TotalMinutes = Annotated[Whole, Field(ge=0, le=100_000)]


@record
class CandidateShift(Hours):
    """A shift that could be worked: on one `day`, on these weekdays, or else on any day.

    With `weeks`, it is on offer only in those weeks of the cycle.
    """

    day: Date | None = None
    days: Weekdays | None = None
    weeks: Weeks | None = None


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
    required_traits: Annotated[tuple[OneOf, ...], Field(max_length=100)] | None = None
    excluded_traits: Ids | None = None
    max_caregivers: _Count | None = None
    max_per_grade: dict[Id, _Count] | None = None
    min_gap_minutes: Minutes = 0


@record
class VisitLink:
    """A visit starts this many days after another's day, or this many minutes after its end."""

    visit: Id
    min_days: Annotated[Whole, Field(ge=-MOST_DAYS, le=MOST_DAYS)] | None = None
    min_minutes: Minutes | None = None
    max_minutes: Minutes | None = None

    @property
    def least_minutes(self) -> int | None:
        """A link that gives only `max_minutes` still puts the visit after the other."""
        return self.min_minutes if self.max_minutes is None else self.min_minutes or 0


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
    With `max_regulars`, so many caregivers may share the series for each one that a visit takes.
    """

    id: Id
    patient: Id
    minutes: Duration
    skills: Ids = ()
    one_of_skills: Ids | None = None
    caregivers_needed: Annotated[Whole, Field(ge=1, le=LARGEST_TEAM)] = 1
    team_skills: Annotated[tuple[Ids, ...], Field(max_length=LARGEST_TEAM)] | None = None
    windows: Annotated[tuple[DatedHours, ...], Field(max_length=100)] = ()
    preferred_start: Clock | None = None
    after: Annotated[tuple[VisitLink, ...], Field(max_length=20)] = ()
    series: Id | None = None
    max_regulars: Regulars | None = None
    fixed: FixedTiming | None = None

    @property
    def seats(self) -> int:
        """How many caregivers attend."""
        return len(self.fixed.caregivers) if self.fixed else self.caregivers_needed

    def seat_skills(self, seat: int) -> frozenset[str]:
        of_this_seat = self.team_skills[seat] if self.team_skills else ()
        return frozenset((*self.skills, *of_this_seat))

    @property
    def regulars(self) -> int:
        return self.max_regulars or 1

    def demands(self, patient: RosterPatient, seat: int) -> Demands:
        return Demands(
            skills=self.seat_skills(seat),
            one_of_skills=self.one_of_skills or (),
            required_traits=patient.required_traits or (),
            excluded_traits=patient.excluded_traits or (),
        )

    def mismatch(self, patient: RosterPatient, caregiver: Caregiver) -> str | None:
        """The code of what keeps the caregiver from every seat, if anything does."""
        codes = {self.demands(patient, seat).obstacle(caregiver) for seat in range(self.seats)}
        if None in codes:
            return None
        return "requirement" if "requirement" in codes else "missing_skill"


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
    cycle: Cycle | None = None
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

    @property
    def rota(self) -> Cycle:
        """The cycle in force: a single week, where the document gives none."""
        return self.cycle or WEEKLY

    @property
    def has_contracts(self) -> bool:
        return any(caregiver.contracted_minutes for caregiver in self.caregivers)

    def aims_at(self, term: Term) -> bool:
        """Whether a level of the objective names this term."""
        return any(term in level for level in self.objective)

    def keeps(self, rule: RuleWithValue | ShiftRule) -> bool:
        """Whether this rule is switched on."""
        return rule in self.rules

    def keeps_limit(self, field: str) -> bool:
        """Whether the caregivers' limit in this field is switched on."""
        return LIMITS[field].code in self.rules
