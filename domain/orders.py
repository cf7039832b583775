"""Frequency orders as US agencies write them: `3w4, 2w2`."""

import re
from functools import lru_cache
from itertools import combinations, pairwise

MOST_WEEKS = 104


@lru_cache(maxsize=1024)
def weekly_visits(order: str) -> tuple[int, ...]:
    """The visits in each week of an order: `2w1, 1w2` gives (2, 1, 1)."""
    weeks: list[int] = []
    for part in re.split(r"[,;]", order):
        match = re.fullmatch(r"\s*([0-7])\s*wk?\s*([1-9]\d{0,2})\s*", part, re.I | re.ASCII)
        if not match:
            raise ValueError('must read like "3w4, 2w2": visits a week (0 to 7), "w", weeks')
        visits_a_week, week_count = map(int, match.groups())
        weeks += [visits_a_week] * week_count
    if len(weeks) > MOST_WEEKS or not any(weeks):
        raise ValueError(f"must hold at least one visit and at most {MOST_WEEKS} weeks")
    return tuple(weeks)


@lru_cache(maxsize=1024)
def spread(days: tuple[int, ...], count: int) -> tuple[int, ...]:
    """The `count` weekdays out of `days` that lie most evenly around the week.

    Each answer is part of the answer for one more, so a taper only ever drops days.
    """
    if count >= len(days):
        return days
    if count == 0:
        return ()

    def unevenness(kept: tuple[int, ...]) -> int:
        first_of_next_week = kept[0] + 7
        gaps = (later - earlier for earlier, later in pairwise((*kept, first_of_next_week)))
        return sum(gap**2 for gap in gaps)

    return min(combinations(spread(days, count + 1), count), key=unevenness)
