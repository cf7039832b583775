"""Whether a caregiver's free time holds a meal break. Agencies and rosters share this rule."""

from collections.abc import Iterable
from typing import NamedTuple

from domain.periods import MealBreak
from domain.wall_time import DAY


class FreeStretch(NamedTuple):
    """The time between two visits, of which `driving` minutes are spent on the road."""

    start: int
    end: int
    driving: int


def holds_meal(meal: MealBreak, stretches: Iterable[FreeStretch], shift_opens: int) -> bool:
    """Any one stretch will do, if the driving also fits around the break.

    The break falls in the first of its daily windows that is still open when the shift opens.
    """
    opens = (shift_opens // DAY - 1) * DAY + meal.start
    while opens + meal.length <= shift_opens:
        opens += DAY
    closes = opens + meal.length
    for stretch in stretches:
        inside_window = min(stretch.end, closes) - max(stretch.start, opens)
        not_driving = stretch.end - stretch.start - stretch.driving
        if min(inside_window, not_driving) >= meal.minutes:
            return True
    return False
