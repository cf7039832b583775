"""What a visit that is settled asks of one that it is linked with."""

import numpy as np

from domain.needs import AfterNeed, Need
from domain.wall_time import DAY, Minute
from solvers.arrays import Array

_NONE = np.empty(0, np.int64)


def starts_that_break_a_link(need: Need, other: Need, other_start: Minute) -> Array:
    """The minutes at which `need` may not start, given a visit for `other`.

    They are those of that visit's day of care that lie too near to it, or too far from it.
    """
    follows = need.after if need.after and need.after.need == other.id else None
    leads = other.after if other.after and other.after.need == need.id else None
    if not (follows or leads):
        return _NONE
    care_day = (other_start - other.night_ends) // DAY
    starts = care_day * DAY + need.night_ends + np.arange(DAY)
    if follows:
        return starts[_breaks(follows, starts - other_start - other.minutes)]
    assert leads
    return starts[_breaks(leads, other_start - starts - need.minutes)]


def _breaks(link: AfterNeed, gaps: Array) -> Array:
    too_soon = gaps < link.min_minutes
    return too_soon if link.max_minutes is None else too_soon | (gaps > link.max_minutes)
