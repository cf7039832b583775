"""The only clock that solvers see."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from solvers.arrays import Array

WATCH_SECONDS = 0.05
"""How soon running kernels hear that their search has been called off."""


class Deadline:
    """The moment, `seconds` from now, at which a search has to stop.

    It comes at once when another thread sets `called_off`.
    """

    def __init__(self, seconds: float, called_off: threading.Event | None = None) -> None:
        self._ends = time.monotonic() + seconds
        self._called_off = called_off

    @property
    def left(self) -> float:
        """In seconds, and never negative."""
        if self._called_off and self._called_off.is_set():
            return 0.0
        return max(self._ends - time.monotonic(), 0.0)

    @property
    def passed(self) -> bool:
        return self.left == 0

    def share(self, fraction: float, at_least: float = 0) -> "Deadline":
        """An earlier deadline, after this fraction of the time that is left, or so many seconds."""
        return Deadline(max(self.left * fraction, at_least), self._called_off)

    @contextmanager
    def halting(self, flags: Array) -> Iterator[None]:
        """Raise the flags that running kernels watch, once the time is up."""
        longest_wait = WATCH_SECONDS if self._called_off else self.left
        if longest_wait > threading.TIMEOUT_MAX:
            yield
            return
        done = threading.Event()

        def watch() -> None:
            while not done.wait(min(self.left, longest_wait)):
                if self.passed:
                    flags.fill(1)
                    return

        watcher = threading.Thread(target=watch, name="deadline", daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()
            flags.fill(0)
