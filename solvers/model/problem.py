"""The one problem that every method solves: add requests to calendars that are partly fixed.

Admission poses it on the repeating standing week, and cover on one dated week. Times count from
the start of day 0, and new visits start on days 0 to 6.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from domain.agency import Caregiver, Need
from domain.travel import Roads
from solvers.arrays import HUGE, Array

Bar = Callable[[Caregiver], str | None]
"""Gives the code of what keeps a caregiver from ever taking a seat, or None."""


class FixedVisit(NamedTuple):
    """Visits that cannot move: these times, counted from the start of each of `days`."""

    start: int
    end: int
    place: str
    days: tuple[int, ...] = (0,)


class BlockedTime(NamedTuple):
    """Time to keep clear, with travel to and from `place`: at a price, or at all costs (None)."""

    start: int
    end: int
    place: str | None = None
    penalty: int | None = None


class FixedWeek(NamedTuple):
    """The fixed visits from one day on. A new visit must fit every view that it lasts into."""

    stops: tuple[FixedVisit, ...]
    since: int = 0


class Calendar(NamedTuple):
    """`fragility` is the penalty for each fixed visit that a new one cannot drive straight to.

    `origin` is the day that a dated problem's day 0 falls on, for the caregiver's dated shifts.
    """

    caregiver: Caregiver
    views: tuple[FixedWeek, ...]
    obstacles: tuple[BlockedTime, ...] = ()
    fragility: int = 0
    origin: int | None = None


@dataclass(frozen=True, slots=True)
class Task:
    """Visits that share a start and a team: a need's weekly visits, or one dated visit."""

    need: str
    minutes: int
    slots: Array
    """The allowed days and starts, as `SLOT` rows sorted by both."""
    seats: Sequence[Mapping[str, int]]
    """For each seat, who may fill it and at what penalty."""
    last_day: int = HUGE
    rest_days: int = 0
    """Free days to keep from the need's other dated visits; -1 lets them share a day."""
    home_day: int | None = None


@dataclass(frozen=True, slots=True)
class Request:
    """Tasks for one patient, accepted together or not at all."""

    patient: str
    place: str
    weight: int
    tasks: Sequence[Task]
    gap: int = 0
    known: frozenset[str] = frozenset()
    room: int = HUGE
    """How many caregivers outside `known` the patient may still be given."""
    charges: Mapping[str, int] = field(default_factory=dict)
    """What comes off the weight for each seat that one of these caregivers fills."""


class LikelyReferral(NamedTuple):
    place: str
    need: Need


@dataclass(frozen=True, slots=True)
class Forecast:
    """Likely referrals, each a place and a need, and how futures are drawn from them.

    In each future, `arrivals` referrals ask a caregiver for a place, and a share of the present
    patients is still there. A minute of care that is shut out counts as `weight` minutes of travel.
    """

    referrals: Sequence[LikelyReferral]
    arrivals: int = 8
    most_staying: float = 0.8
    least_staying: float = 0.2
    weight: float = 3.0


@dataclass(frozen=True, slots=True)
class InsertionProblem:
    """Most weight first, then least penalties plus weighted travel.

    Requests for one patient stand together. `days` is None for a repeating week; otherwise it is
    the days that the calendars describe, of which day 0 falls on `first_weekday` and opens a week.
    """

    calendars: Sequence[Calendar]
    requests: Sequence[Request]
    roads: Roads
    days: range | None = None
    first_weekday: int = 0
    now: int = -HUGE
    travel_weight: int = 1
    forecast: Forecast | None = None
    travel_effort: int = 1


class Placement(NamedTuple):
    team: tuple[str, ...]
    days: tuple[int, ...]
    start: int


@dataclass(frozen=True, slots=True)
class Answer:
    """`placed` maps a request's index to its tasks' placements. `bound` is proven."""

    placed: dict[int, tuple[Placement, ...]] = field(default_factory=dict)
    value: int = 0
    bound: int = 0
