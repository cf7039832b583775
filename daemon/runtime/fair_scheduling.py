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
        self._lock = threading.Lock()
        self._waiting: deque[threading.Condition] = deque()
        """Each waits on a condition of its own, so that only the first in line is ever woken."""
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
        with self._lock:
            if self._holder == threading.get_ident():
                self._slice_ends = time.monotonic() + SLICE_SECONDS

    def _begin(self, thread: int) -> None:
        with self._lock:
            place = threading.Condition(self._lock)
            self._waiting.append(place)
            place.wait_for(lambda: self._waiting[0] is place)
            while (seconds_left := self._slice_ends - time.monotonic()) > 0:
                place.wait(seconds_left)
            self._waiting.popleft()
            self._holder = thread
            self._slice_ends = time.monotonic() + SLICE_SECONDS
            self._wake_the_first()

    def _end(self, thread: int) -> None:
        with self._lock:
            if self._holder == thread:
                self._holder = None
                self._slice_ends = 0.0
                self._wake_the_first()

    def _wake_the_first(self) -> None:
        if self._waiting:
            self._waiting[0].notify()
