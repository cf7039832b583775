"""The days and starts that a visit may have, before any caregiver is considered."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import combinations

import numpy as np

from domain.agency import Period
from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.kernels.tables import SLOT


def open_minutes(windows: Iterable[Period], minutes: int, first_weekday: int = 0) -> Array:
    """For each minute of a week, whether a visit that starts then lies inside a window."""
    allowed = np.zeros(8 * DAY, bool)
    for window in windows:
        for weekday in window.days if window.length >= minutes else ():
            opens = (weekday - first_weekday) % 7 * DAY + window.start
            allowed[opens : opens + window.length - minutes + 1] = True
    allowed[:DAY] |= allowed[7 * DAY :]
    return allowed[: 7 * DAY]


def day_sets(count: int, rest_days: int) -> list[int]:
    """Every set of `count` weekdays with enough free days between them, as bit masks."""
    return sorted(
        sum(1 << day for day in days)
        for days in combinations(range(7), count)
        if all(b - a > rest_days for a, b in zip(days, (*days[1:], days[0] + 7), strict=True))
    )


def slots_within(allowed: Array, masks: list[int], starts: Array) -> Array:
    """The slots, out of these masks and starts, that `allowed` permits on each of their days."""
    open_days = (allowed.reshape(7, DAY)[:, starts] << np.arange(7)[:, None]).sum(axis=0)
    wanted = np.array(masks, np.int64)[:, None]
    mask_rows, start_rows = np.nonzero(wanted & open_days == wanted)
    slots = np.zeros(len(mask_rows), SLOT)
    slots["days"], slots["start"] = wanted[mask_rows, 0], starts[start_rows]
    return slots


@lru_cache(maxsize=4096)
def weekly_slots(
    windows: tuple[Period, ...], minutes: int, count: int, rest_days: int, grid: int
) -> Array:
    """Shared between callers: copy it before changing it."""
    masks = day_sets(count, rest_days)
    return slots_within(open_minutes(windows, minutes), masks, np.arange(0, DAY, grid))
