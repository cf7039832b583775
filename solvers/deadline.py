"""The only clock that solvers see."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from solvers.arrays import Array


class Deadline:
    """The moment, `seconds` from now, at which a search has to stop."""

    def __init__(self, seconds: float) -> None:
        self._ends = time.monotonic() + seconds

    @property
    def left(self) -> float:
        """In seconds, and never negative."""
        return max(self._ends - time.monotonic(), 0.0)

    @property
    def passed(self) -> bool:
        return time.monotonic() >= self._ends

    def share(self, fraction: float) -> "Deadline":
        """An earlier deadline, after this fraction of the time that is left."""
        return Deadline(self.left * fraction)

    @contextmanager
    def halting(self, flags: Array) -> Iterator[None]:
        """Raise the flags that running kernels watch, once the time is up."""
        if self.left > threading.TIMEOUT_MAX:
            yield
            return
        timer = threading.Timer(self.left, flags.fill, (1,))
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()
            flags.fill(0)
