"""The real clock, and the one that `--now` sets."""

import time
from datetime import UTC, datetime, timedelta

from domain.events import Event

LONGEST_JUMP = timedelta(days=366)
"""How far ahead one event can take its agency on a set clock."""


class RealClock:
    """The real time.

    No event moves it, so a mistyped `at` cannot make an agency's visits count as begun.
    """

    def now(self) -> datetime:
        return datetime.now(UTC)

    def time_of(self, event: Event, agency_time: datetime) -> datetime:
        return max(self.now(), agency_time)


class SetClock:
    """Runs on from a given instant. An event dated later takes its agency there, as in a replay."""

    def __init__(self, start: datetime) -> None:
        self._start = start.astimezone(UTC)
        self._set_at = time.monotonic()

    def now(self) -> datetime:
        return self._start + timedelta(seconds=time.monotonic() - self._set_at)

    def time_of(self, event: Event, agency_time: datetime) -> datetime:
        now = max(self.now(), agency_time)
        if event.at and now < event.at <= now + LONGEST_JUMP:
            return event.at
        return now
