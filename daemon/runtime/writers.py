"""The writers of one process, and what the engine asks of writers wherever they are."""

import threading
import time
from collections.abc import Collection
from typing import Protocol

from daemon.runtime.dependencies import Dependencies
from daemon.runtime.fair_scheduling import FairScheduler
from daemon.runtime.noticeboard import Notices
from daemon.runtime.writer import Writer

LONGEST_MEASURING_SECONDS = 0.5
"""How long a scrape waits for writers in the middle of a decision. Their last figures stand."""


class Writers(Protocol):
    """One writer for each agency."""

    def wake(self, agency: str) -> None:
        """Have the agency's writer look for undecided events, and for a day that has begun."""

    def settle(self, agencies: Collection[str], timeout: float | None) -> None:
        """Wait until each of these writers has nothing left to decide, or cannot go on.

        Of an intake, it waits until the next search is booked, or not at all if that will be long.
        """

    def renew_leases(self) -> None:
        """Keep hold of agencies whose decisions take long."""

    def measure(self) -> None:
        """Bring the monitor's figures up to the latest decisions."""

    def stop(self) -> None:
        """Finish the events in hand. The rest stay stored for the next start."""


class LocalWriters:
    """`Writers` that are threads of this process."""

    def __init__(self, dependencies: Dependencies, notices: Notices) -> None:
        self._dependencies = dependencies
        self._notices = notices
        self._scheduler = FairScheduler()
        self._stopping = threading.Event()
        self._writers: dict[str, Writer] = {}
        self._lock = threading.Lock()

    def wake(self, agency: str) -> None:
        with self._lock:
            if agency not in self._writers:
                self._writers[agency] = Writer(
                    agency, self._dependencies, self._notices, self._scheduler, self._stopping
                )
        self._writers[agency].wake()

    def settle(self, agencies: Collection[str], timeout: float | None) -> None:
        for agency in agencies:
            if writer := self._writers.get(agency):
                writer.settled.wait(timeout)

    def renew_leases(self) -> None:
        for writer in self._all():
            writer.renew_lease()

    def measure(self) -> None:
        deadline = time.monotonic() + LONGEST_MEASURING_SECONDS
        for writer in self._all():
            writer.measure(timeout=max(0, deadline - time.monotonic()))

    def stop(self) -> None:
        self._stopping.set()
        for writer in self._all():
            writer.idle.wait()

    def _all(self) -> list[Writer]:
        """A copy, since another thread may add one."""
        return list(self._writers.values())
