"""The one rule that is reckoned in real time: when the clocks go forward, an hour is missing."""

from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

from domain.state import State
from domain.violations import Violation, day_text, when
from domain.visits import end_instant
from domain.wall_time import DAY, Day, Minute, day_of, instant_of


def squeezed_visits(state: State, caregiver_id: str, now: Minute) -> Iterator[Violation]:
    """Visits that fit on the wall clock, but not in the night as long as it really is."""
    zone = state.zone
    caregiver = state.caregivers[caregiver_id]
    for day in _short_days(zone, now // DAY, day_of(state.progress.horizon)):
        diary = state.diary(caregiver_id, (day - 1) * DAY, (day + 1) * DAY)
        for earlier, later in pairwise(visit for visit in diary if caregiver_id in visit.team):
            roads = state.roads.by(caregiver.on(later.date).transport)
            drive = roads.minutes(earlier.place, later.place) or 0
            fits_on_the_clock = earlier.end + drive <= later.start
            ends = end_instant(earlier.start, earlier.minutes, zone)
            short_by = drive - _real_minutes(ends, instant_of(later.start, zone))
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


def _real_minutes(since: datetime, until: datetime) -> int:
    return int((until.timestamp() - since.timestamp()) // 60)


@lru_cache(maxsize=256)
def _short_days(zone: ZoneInfo, first: Day, last: Day) -> list[Day]:
    """The days whose noon comes less than 24 hours after the noon before."""
    noons = {day: instant_of(day * DAY + DAY // 2, zone) for day in range(first - 1, last + 1)}
    return [
        day for day in range(first, last + 1) if _real_minutes(noons[day - 1], noons[day]) < DAY
    ]
