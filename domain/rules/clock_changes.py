"""The one rule that is reckoned in real time: when the clocks go forward, an hour is missing."""

from collections.abc import Iterator
from datetime import UTC, timedelta
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

from domain.state import State
from domain.violations import Violation, day_text, when
from domain.wall_time import DAY, day_of, instant_of


def squeezed_visits(state: State, name: str, now: int) -> Iterator[Violation]:
    """Visits that fit on the wall clock, but not in the night as long as it really is."""
    zone = state.zone
    for day in _short_days(zone, now // DAY, day_of(state.progress.horizon)):
        visits = [v for v in state.diary(name, (day - 1) * DAY, (day + 1) * DAY) if name in v.team]
        for earlier, later in pairwise(visits):
            needed = earlier.minutes + (state.roads.minutes(earlier.place, later.place) or 0)
            first, second = (instant_of(v.start, zone).astimezone(UTC) for v in (earlier, later))
            short = needed - (second - first) // timedelta(minutes=1)
            if short > 0 and needed <= later.start - earlier.start and later.start > now:
                yield Violation(
                    code="clock_change",
                    text=f"{name}, {when(later.start)}, {later.patient}: the clocks go forward, "
                    f"which leaves {short} min too little after {earlier.patient}",
                    caregiver=name,
                    patient=later.patient,
                    need=later.need,
                    day=day_text(later.day),
                    excess=short,
                    visits=(later.id, earlier.id),
                )


@lru_cache(maxsize=256)
def _short_days(zone: ZoneInfo, first: int, last: int) -> list[int]:
    noons = [
        instant_of(day * DAY + DAY // 2, zone).timestamp() for day in range(first - 1, last + 1)
    ]
    return [day for day, (a, b) in enumerate(pairwise(noons), first) if b - a < 60 * DAY]
