"""Lets agencies decide one at a time, without ever letting one hold up the rest."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

SLICE_SECONDS = 0.05


class FairScheduler:
    """Gives writers the processor one after another, in the order in which they asked.

    Python runs one thread at a time, and many busy ones mostly get in each other's way. A writer
    whose decision outlasts its time slice is not stopped: it runs on beside the next one.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: deque[int] = deque()
        self._holder: int | None = None
        """The thread whose time slice it is."""
        self._slice_ends = 0.0

    @contextmanager
    def time_slice(self) -> Iterator[None]:
        """Wait until those who asked earlier have finished or run out of time."""
        thread = threading.get_ident()
        self._begin(thread)
        try:
            yield
        finally:
            self._end(thread)

    def made_progress(self) -> None:
        """The caller has finished a decision. If the slice is theirs, it starts again."""
        with self._changed:
            if self._holder == threading.get_ident():
                self._slice_ends = time.monotonic() + SLICE_SECONDS

    def _begin(self, thread: int) -> None:
        with self._changed:
            self._waiting.append(thread)
            while self._waiting[0] != thread:
                self._changed.wait()
            while (seconds_left := self._slice_ends - time.monotonic()) > 0:
                self._changed.wait(seconds_left)
            self._holder = self._waiting.popleft()
            self._slice_ends = time.monotonic() + SLICE_SECONDS
            self._changed.notify_all()

    def _end(self, thread: int) -> None:
        with self._changed:
            if self._holder == thread:
                self._holder = None
                self._slice_ends = 0.0
                self._changed.notify_all()
