"""The real clock, and the one that `--now` sets."""

import time
from datetime import UTC, datetime, timedelta

from domain.events import Event

LONGEST_JUMP = timedelta(days=366)


class RealClock:
    """No event moves it, so a mistyped `at` cannot make an agency's visits count as begun."""

    def now(self) -> datetime:
        return datetime.now(UTC)

    def time_of(self, event: Event, agency_time: datetime) -> datetime:
        return max(self.now(), agency_time)


class SetClock:
    """Runs on from a given instant. An event dated later takes its agency there, as in a replay."""

    def __init__(self, start: datetime) -> None:
        self._start, self._started = start.astimezone(UTC), time.monotonic()

    def now(self) -> datetime:
        return self._start + timedelta(seconds=time.monotonic() - self._started)

    def time_of(self, event: Event, agency_time: datetime) -> datetime:
        now = max(self.now(), agency_time)
        return event.at if event.at and now < event.at <= now + LONGEST_JUMP else now
