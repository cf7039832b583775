"""The one rule that is reckoned in real time: when the clocks go forward, an hour is missing."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

from domain.state import State
from domain.violations import Violation, day_text, when
from domain.wall_time import DAY, Day, Minute, day_of, instant_of


def squeezed_visits(state: State, caregiver_id: str, now: Minute) -> Iterator[Violation]:
    """Visits that fit on the wall clock, but not in the night as long as it really is."""
    zone = state.zone
    caregiver = state.caregivers[caregiver_id]
    for day in _short_days(zone, now // DAY, day_of(state.progress.horizon)):
        diary = state.diary(caregiver_id, (day - 1) * DAY, (day + 1) * DAY)
        for earlier, later in pairwise(visit for visit in diary if caregiver_id in visit.team):
            roads = state.roads.by(caregiver.on(later.date).transport)
            needed = earlier.minutes + (roads.minutes(earlier.place, later.place) or 0)
            fits_on_the_clock = needed <= later.start - earlier.start
            short_by = needed - _real_minutes(earlier.start, later.start, zone)
            if short_by > 0 and fits_on_the_clock and later.start > now:
                yield Violation(
                    code="clock_change",
                    text=f"{caregiver_id}, {when(later.start)}, {later.patient}: the clocks go "
                    f"forward, which leaves {short_by} min too little after {earlier.patient}",
                    caregiver=caregiver_id,
                    patient=later.patient,
                    need=later.need,
                    day=day_text(later.day),
                    excess=short_by,
                    visits=(later.id, earlier.id),
                )


def _real_minutes(since: Minute, until: Minute, zone: ZoneInfo) -> int:
    seconds = instant_of(until, zone).timestamp() - instant_of(since, zone).timestamp()
    return int(seconds // 60)


@lru_cache(maxsize=256)
def _short_days(zone: ZoneInfo, first: Day, last: Day) -> list[Day]:
    """The days whose noon comes less than 24 hours after the noon before."""
    noons = {day: day * DAY + DAY // 2 for day in range(first, last + 1)}
    return [day for day, noon in noons.items() if _real_minutes(noon - DAY, noon, zone) < DAY]
