"""The days and starts that a visit may have, before any caregiver is considered.

A set of days is a mask, in which bit 0 is day 0. A *slot* is such a set with one time of day.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import cache, lru_cache
from itertools import combinations, pairwise

import numpy as np

from domain.cycles import WEEKLY, Cycle, Recurring
from domain.needs import Need
from domain.periods import Period
from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.kernels.layout import list_slots
from solvers.kernels.tables import SLOT

FEW_SLOTS = 10_080
"""The most that a need has on a grid of five minutes."""


@lru_cache(maxsize=1024)
def day_mask(days: tuple[int, ...]) -> int:
    return sum(1 << day for day in days)


def days_in(mask: int) -> tuple[int, ...]:
    return tuple(day for day in range(mask.bit_length()) if mask >> day & 1)


def days_from_start(recurring: Recurring, cycle: Cycle) -> tuple[int, ...]:
    """Its days as a repeating problem counts them: from the first of the cycle."""
    first = cycle.days.start
    return tuple([day - first for day in cycle.days_of(recurring)])


def falls_on(rows: Array, day: int) -> Array:
    """For each slot or pattern, whether `day` is one of its days."""
    return rows["days"] >> day & 1 == 1


def count_days(masks: Array) -> Array:
    return np.bitwise_count(masks).astype(np.int64)


@cache
def day_sets(count: int, rest_days: int) -> Sequence[int]:
    """Every set of `count` weekdays with enough free days between them, as masks."""

    def is_spread_out(days: tuple[int, ...]) -> bool:
        into_next_week = (*days, days[0] + 7)
        return all(later - earlier > rest_days for earlier, later in pairwise(into_next_week))

    return sorted(day_mask(days) for days in combinations(range(7), count) if is_spread_out(days))


def open_minutes(windows: Iterable[Period], minutes: int, days: range, cycle: Cycle) -> Array:
    """For each minute of these days, whether a visit that starts then lies inside a window."""
    allowed = np.zeros((len(days) + 2) * DAY, bool)
    eve = days.start - 1  # its window may run on into the first morning
    for window in windows:
        if window.length < minutes:
            continue
        for day in range(eve, days.stop):
            if cycle.includes(window, day):
                opens = (day - eve) * DAY + window.start
                last_start = opens + window.length - minutes
                allowed[opens : last_start + 1] = True
    return allowed[DAY:-DAY]


def slots_within(allowed: Array, masks: Sequence[int], starts: Array) -> Array:
    """The slots, out of these masks and starts, that `allowed` permits on each of their days."""
    slots = np.empty(len(masks) * len(starts), SLOT)
    count = list_slots(allowed, np.array(masks, np.int64), starts, slots)
    slots.resize(count, refcheck=False)  # nothing else refers to it
    return slots


def times_of_day(grid: int, more: Collection[int] = ()) -> Array:
    """The times on a grid of so many minutes, together with `more`, in order."""
    on_the_grid = np.arange(0, DAY, grid)
    off_the_grid = [time for time in more if time % grid]
    return np.union1d(on_the_grid, off_the_grid) if off_the_grid else on_the_grid


def weekly_slots(need: Need, grid: int) -> Array:
    """The slots of a need, on a grid of so many minutes. Copy the result before changing it."""
    masks = day_sets(need.days_a_week, need.min_rest_days)
    find = _few_slots if len(masks) * DAY // grid <= FEW_SLOTS else _many_slots
    return find(need.windows, need.minutes, need.days_a_week, need.min_rest_days, grid)


def _weekly_slots(
    windows: tuple[Period, ...], minutes: int, count: int, rest_days: int, grid: int
) -> Array:
    masks = day_sets(count, rest_days)
    slots = slots_within(
        open_minutes(windows, minutes, WEEKLY.days, WEEKLY), masks, times_of_day(grid)
    )
    slots.flags.writeable = False
    return slots


# On a fine grid one need's slots can take a megabyte, so fewer of those are remembered.
_few_slots = lru_cache(maxsize=4096)(_weekly_slots)
_many_slots = lru_cache(maxsize=128)(_weekly_slots)
