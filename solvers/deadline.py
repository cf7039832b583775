"""The only clock that solvers see."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from solvers.arrays import Array


class Deadline:
    """Effort is counted in work, so results repeat exactly unless the deadline is reached.

    `rounds` ends a search by work alone, proved or not. Each round is about twice the last.
    """

    def __init__(self, seconds: float, rounds: int = 1_000_000) -> None:
        self._ends, self.rounds = time.monotonic() + seconds, rounds

    @property
    def effort(self) -> float:
        """The same allowance, in CP-SAT's deterministic seconds."""
        return 0.5 * 2.0 ** min(self.rounds, 60)

    @property
    def left(self) -> float:
        return max(self._ends - time.monotonic(), 0.0)

    @property
    def passed(self) -> bool:
        return time.monotonic() >= self._ends

    def share(self, fraction: float, rounds: int | None = None) -> "Deadline":
        return Deadline(self.left * fraction, min(rounds or self.rounds, self.rounds))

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
