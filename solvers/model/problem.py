"""The one problem that every method solves: add visits to calendars that are partly fixed.

Admission poses it on the repeating standing week, and cover on one dated week. Times count from
the start of day 0, and new visits start on days 0 to 6, or on any day of a longer cycle.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from domain.caregivers import Caregiver
from domain.cycles import WEEKLY, Cycle
from domain.needs import AfterNeed, Need
from domain.patients import Patient
from domain.travel import Roads
from solvers.arrays import HUGE, Array

Bar = Callable[[Caregiver], str | None]
"""Gives the code of the obstacle that keeps a caregiver from ever taking a seat, or None."""

MAY_SHARE_A_DAY = -1
"""As a task's `rest_days`."""


class FixedVisit(NamedTuple):
    """Visits that cannot move: these times, counted from the start of each of `days`."""

    start: int
    end: int
    place: str
    days: tuple[int, ...] = (0,)


class BlockedTime(NamedTuple):
    """Time that a caregiver should keep clear, with the drives to and from `place`."""

    start: int
    end: int
    place: str | None = None
    penalty: int | None = None
    """What it costs to put a visit there all the same. None forbids that."""


class FixedWeek(NamedTuple):
    """The fixed visits from the day `since` on."""

    visits: tuple[FixedVisit, ...]
    since: int = 0


class Calendar(NamedTuple):
    """What is settled about one caregiver's time."""

    caregiver: Caregiver
    weeks: tuple[FixedWeek, ...]
    """In order of date. A new visit has to fit every one that it lasts into."""
    blocked: tuple[BlockedTime, ...] = ()
    fragility: int = 0
    """The penalty for each fixed visit that a new one cannot drive straight to or from."""
    origin: int | None = None
    """The day that day 0 falls on, where the caregiver's dated shifts count."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Sharing:
    """How a task's days may be chosen, and split among caregivers.

    A slot of such a task has every day on which its start is allowed, and only some are taken.
    """

    open_days: Array
    """By slot and week of the cycle: the slot's days that count for that week."""
    visits: Array
    """By slot and week: how many of those days are taken."""
    most_regulars: int
    """How many caregivers the task may have, besides `regulars`."""
    regulars: frozenset[str] = frozenset()
    """Those who have a share of the need already."""
    day_penalties: Sequence[int] = ()
    """For each day of the cycle, what it costs to take it. Empty: nothing."""
    held_by: Sequence[Mapping[str, int]] = ()
    """Where the team of each day is settled: for each seat, each caregiver's days."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Task:
    """Visits that share a start and a team: a need's weekly visits, or one dated visit."""

    need_id: str
    minutes: int
    slots: Array
    """The allowed days and starts, as `SLOT` rows sorted by both."""
    seats: Sequence[Mapping[str, int]]
    """For each seat, the ids of the caregivers who may fill it, each with a penalty."""
    last_day: int = HUGE
    rest_days: int = 0
    """Free days to keep from the need's other dated visits, or `MAY_SHARE_A_DAY`."""
    home_day: int | None = None
    """The day on which a dated visit was due. Two visits on their own days need no rest days."""
    after: AfterNeed | None = None
    night_ends: int = 0
    """As `Need.night_ends`. Links go by the day to which a visit belongs."""
    urgent: bool = False
    """No link holds for it."""
    sharing: Sharing | None = None
    """Either all the tasks of a problem have one, or none has."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Unit:
    """Tasks for one patient, which are accepted together or not at all."""

    patient_id: str
    place: str
    weight: int
    tasks: Sequence[Task]
    min_gap: int = 0
    """Minutes between the visits of two different needs."""
    known: frozenset[str] = frozenset()
    """The caregivers who do not count against `max_strangers`."""
    max_strangers: int = HUGE
    """How many other caregivers the patient may still be given."""
    charges: Mapping[str, int] = field(default_factory=dict)
    """What comes off the weight for each seat that one of these caregivers fills."""
    familiar: frozenset[str] = frozenset()
    """Where days are shared: the caregivers who are no new face to the patient."""

    @property
    def seats(self) -> list[Mapping[str, int]]:
        """The seats of all the tasks, in order. Each becomes one job."""
        return [seat for task in self.tasks for seat in task.seats]

    @property
    def caregiver_ids(self) -> set[str]:
        """Everyone who may fill a seat."""
        return set().union(*self.seats)


def strangers_allowed(patient: Patient, seen: set[str]) -> int:
    """A unit's `max_strangers`, where `seen` already count against the patient's cap."""
    if not patient.max_caregivers:
        return HUGE
    return max(patient.max_caregivers - len(seen), 0)


class LikelyReferral(NamedTuple):
    place: str
    need: Need


@dataclass(frozen=True, slots=True)
class Forecast:
    """Likely referrals, and how futures are drawn from them."""

    referrals: Sequence[LikelyReferral]
    arrivals: int = 8
    """How many referrals ask a caregiver for a place in each future."""
    most_staying: float = 0.8
    """The share of the present patients who are still there in the nearest future."""
    least_staying: float = 0.2
    """The same, in the furthest."""
    weight: float = 3.0
    """A minute of care that is shut out counts as this many minutes of travel."""


@dataclass(frozen=True, slots=True, kw_only=True)
class InsertionProblem:
    """Accept the most weight. Among equals, pay the least in penalties and weighted travel."""

    calendars: Sequence[Calendar]
    units: Sequence[Unit]
    """The units of one patient stand together."""
    roads: Roads
    days: range | None = None
    """The days that the calendars describe, of which day 0 opens a week. None: the week repeats."""
    cycle: Cycle = WEEKLY
    origin: int = 0
    """A day with the same weekday as day 0, and the same week of the cycle."""
    now: int = -HUGE
    """Nobody can set out for a new visit before this minute."""
    grid: int = 1
    """The minutes between two slots' starts, as a rule."""
    travel_weight: int = 1
    forecast: Forecast | None = None
    travel_effort: int = 1
    face_cost: int = 0
    """Where days are shared: the penalty for each caregiver who is new to a patient."""
    uneven_cost: int = 0
    """And that for each week of a task whose weekdays are not those of its first."""

    @property
    def repeats(self) -> bool:
        return self.days is None

    @property
    def day_count(self) -> int:
        """How many days new visits may start on."""
        return self.cycle.length if self.repeats else 7

    @property
    def is_shared(self) -> bool:
        """Its days and teams are chosen one by one, as `Sharing` says, and not from patterns."""
        return any(task.sharing for unit in self.units for task in unit.tasks)

    @property
    def caregiver_ids(self) -> list[str]:
        """In the order of the calendars, which is that of the caregiver table."""
        return [calendar.caregiver.id for calendar in self.calendars]


class Placement(NamedTuple):
    """Where a task has been put, or one share of it."""

    team: tuple[str, ...]
    days: tuple[int, ...]
    start: int
    task: int = 0
    """Its index in the unit."""


Placed = Mapping[int, Sequence[Placement]]
"""By the index of an accepted unit: the placements of its tasks, in their order."""


@dataclass(frozen=True, slots=True)
class Answer:
    """A solution, its value, and a value that no solution exceeds."""

    placed: Placed = field(default_factory=dict)
    value: int = 0
    bound: int = 0
    was_searched: bool = True
    """False where the problem's tables were too large for the time, so that nothing was tried."""
