"""The only clock that solvers see."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from solvers.kernels.tables import HALT, Model


class Deadline:
    """Effort is counted in work, so results repeat exactly unless the deadline is reached."""

    def __init__(self, seconds: float) -> None:
        self._ends = time.monotonic() + seconds

    @property
    def left(self) -> float:
        return max(self._ends - time.monotonic(), 0.0)

    @property
    def passed(self) -> bool:
        return time.monotonic() >= self._ends

    def share(self, fraction: float) -> "Deadline":
        return Deadline(self.left * fraction)

    @contextmanager
    def halting(self, model: Model) -> Iterator[None]:
        """Raise the flag that running kernels watch, once the time is up."""
        seconds = min(self.left, threading.TIMEOUT_MAX)
        timer = threading.Timer(seconds, model.notes.__setitem__, (HALT, 1))
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()
            model.notes[HALT] = 0
