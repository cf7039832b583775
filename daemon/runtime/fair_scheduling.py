"""Lets agencies take turns at deciding, without ever letting one hold up the rest."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

TURN_SECONDS = 0.05


class FairScheduler:
    """Python runs one thread at a time, and many busy ones mostly get in each other's way.

    A decision that takes longer than a turn no longer counts: it runs on beside the others.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue: deque[int] = deque()
        self._inside = 0
        self._turn_ends = 0.0

    def made_progress(self) -> None:
        """Whoever is inside has finished a decision, and their time starts again."""
        with self._changed:
            if self._inside == threading.get_ident() and self._turn_ends:
                self._turn_ends = time.monotonic() + TURN_SECONDS

    @contextmanager
    def turn(self) -> Iterator[None]:
        ticket = threading.get_ident()
        with self._changed:
            self._queue.append(ticket)
            while self._queue[0] != ticket or time.monotonic() < self._turn_ends:
                first = self._queue[0] == ticket
                self._changed.wait(self._turn_ends - time.monotonic() if first else None)
            self._inside, self._turn_ends = self._queue.popleft(), time.monotonic() + TURN_SECONDS
            self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                if self._inside == ticket:
                    self._turn_ends = 0.0
                    self._changed.notify_all()
