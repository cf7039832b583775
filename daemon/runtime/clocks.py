"""The real clock, and the one that `--now` sets.

Both count the seconds that really pass, and so never jump with the system's clock.
"""

import sys
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from domain.events import Event

LONGEST_JUMP = timedelta(days=366)
"""How far ahead one event can take its agency on a set clock."""
TOLERATED_SECONDS = 60.0
"""Two clocks that differ by no more than this agree."""
LONGEST_BELIEVED_SECONDS = 2 * 3600.0
"""A step of the system's clock up to this size is taken for a correction, if it lasts."""
PROBATION_SECONDS = 900.0
"""For how long it has to last."""


class WrongTime(Exception):
    """A clock is wrong, or has been. The message says how, and quotes nothing else."""


def steady_seconds() -> float:
    """Seconds that only ever rise, also while the machine sleeps. All its processes share them."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()


class Clock:
    """Runs on steadily from an instant.

    No event moves it, so a mistyped `at` cannot make an agency's visits count as begun.
    """

    def __init__(self, start: datetime) -> None:
        self.setting = start.timestamp() - steady_seconds()
        """The Unix time at which the steady seconds were zero. Worker processes are sent it."""

    def now(self) -> datetime:
        return datetime.fromtimestamp(self.setting + steady_seconds(), UTC)

    def time_of(self, event: Event, agency_time: datetime) -> datetime:
        """When to decide an event, for an agency that has come as far as `agency_time`."""
        return max(self.now(), agency_time)

    def seconds_ahead(self, agency_time: datetime) -> float:
        """How far in the future an agency is, where that shows that a clock is or was wrong."""
        lead = (agency_time - self.now()).total_seconds()
        return lead if lead > TOLERATED_SECONDS else 0.0


class SetClock(Clock):
    """For replays: an event that is dated later takes its agency there."""

    def time_of(self, event: Event, agency_time: datetime) -> datetime:
        now = max(self.now(), agency_time)
        if event.at and now < event.at <= now + LONGEST_JUMP:
            return event.at
        return now

    def seconds_ahead(self, agency_time: datetime) -> float:
        return 0.0


class ClockWatch:
    """Keeps a clock in step with the system's, except where that one jumps."""

    def __init__(self, clock: Clock, on_jump: Callable[[WrongTime], None]) -> None:
        self._clock = clock
        self._on_jump = on_jump
        self._comparing = threading.Lock()
        self._jumped_at = 0.0
        self.jump_seconds = 0.0
        """How far the system's clock is ahead of ours, or behind. It is 0 while they agree."""

    def compare(self) -> None:
        """A timed job. Any thread may call it."""
        with self._comparing:
            self._compare()

    def _compare(self) -> None:
        steady = steady_seconds()
        difference = time.time() - steady - self._clock.setting
        is_small = abs(difference) <= TOLERATED_SECONDS
        if not is_small and abs(difference - self.jump_seconds) > TOLERATED_SECONDS:
            self._jumped_at = steady
            self._on_jump(WrongTime(_jump_text(difference)))
        has_lasted = steady - self._jumped_at >= PROBATION_SECONDS
        if is_small or (has_lasted and abs(difference) <= LONGEST_BELIEVED_SECONDS):
            self._clock.setting += difference
            self.jump_seconds = 0.0
        else:
            self.jump_seconds = difference


def _jump_text(seconds: float) -> str:
    direction = "forward" if seconds > 0 else "back"
    size = timedelta(seconds=round(abs(seconds)))
    return f"the system's clock has jumped {direction} by {size}, and is not being followed"
