"""The records of a `RosterInstance`, and the solutions that the solvers hand each other.

Throughout the rostering solvers, a `visit`, `seat`, `shift`, `caregiver`, `patient` or `place` is a
row number. A seat is one caregiver's place in a visit's team. Times are minutes from the midnight
that begins the problem's first day.
"""

from collections.abc import Mapping
from typing import NamedTuple

from domain.wall_time import Span
from solvers.arrays import HUGE

NOWHERE = -1
"""The start of a visit that is left out, and the shift of each of its seats."""

Starts = tuple[int, int]
"""The first and the last time at which a visit may start."""


class NumberedShift(NamedTuple):
    """A regular shift or a candidate. Its meal break has to lie inside `meal_window`."""

    caregiver: int
    opens: int
    closes: int
    regular: bool
    day: int
    week: int
    meal_window: Span
    reach: int
    """The latest end of a visit that starts in it. It is after `closes` where a shift joins it."""

    @property
    def minutes(self) -> int:
        return self.closes - self.opens

    @property
    def longest_work(self) -> int:
        return self.reach - self.opens

    def is_running_at(self, moment: int) -> bool:
        return self.opens <= moment < self.closes


class NumberedCaregiver(NamedTuple):
    """A caregiver's shifts and terms. A limit that does not bind them cannot be reached."""

    shifts: range
    mode: int
    """Their transport, as the first index of the instance's `drive`."""
    commutes: bool
    start: int
    end: int
    """With no commute, both are a place that is no time from anywhere."""
    door_to_door: bool
    """Whether the drives from `start` and to `end` count as work."""
    limits: Mapping[str, int]
    """Each of `NUMERIC_LIMITS`, by the name of its field."""
    min_total_minutes: int
    max_total_minutes: int
    meal_after_minutes: int
    meal_minutes: int
    splits_unpaid: bool
    contracted_minutes: int


class NumberedVisit(NamedTuple):
    """A visit, which starts at a multiple of `grid` in one of its `windows`."""

    patient: int
    place: int
    minutes: int
    grid: int
    windows: list[Starts]
    """In order. None of them runs over midnight."""
    seats: range
    worth: int
    """What leaving it out costs."""
    fixed: bool
    series: str | None
    regulars: int
    """How many caregivers may share its series, for each seat."""
    preferred_start: int | None


class Link(NamedTuple):
    """Keeps two visits apart: the second starts at least `after` later, or `before` sooner.

    `HUGE` rules that order out. With `in_days`, it is their days that are compared. With a
    negative `after`, the second starts at most so much sooner.
    """

    first: int
    second: int
    after: int
    before: int = HUGE
    in_days: bool = False


class Cap(NamedTuple):
    """A patient may see at most so many of these caregivers."""

    caregivers: list[int]
    most: int


class Solution(NamedTuple):
    """A roster by numbers: each visit's start, each seat's shift, and the shifts on it."""

    starts: list[int]
    shifts: list[int]
    on: frozenset[int]
