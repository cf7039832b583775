"""The daemon's `Writers`, spread over worker processes."""

import threading
import time
from collections.abc import Callable, Collection, Iterable
from functools import partial

from adapters.processes.writer_process import Household, WriterProcess
from daemon.runtime import jobs
from daemon.runtime.writers import LONGEST_MEASURING_SECONDS, LocalWriters


class WriterPool:
    """An agency stays with one process, which is the one that had the fewest when it came.

    A process is started only when there is an agency for it.
    """

    def __init__(self, household: Household, most_processes: int) -> None:
        self._household = household
        self._most_processes = most_processes
        self._processes: list[WriterProcess] = []
        self._process_of: dict[str, WriterProcess] = {}
        self._lock = threading.Lock()
        self._stopped = False

    def wake(self, agency: str) -> None:
        with self._lock:
            if self._stopped:
                return
            if agency not in self._process_of:
                self._process_of[agency] = self._least_loaded()
            self._process_of[agency].wake(agency)

    def settle(self, agencies: Collection[str], timeout: float | None) -> None:
        processes = {self._process_of[agency] for agency in agencies if agency in self._process_of}
        settle = partial(LocalWriters.settle, agencies=agencies, timeout=timeout)
        _have_done(processes, settle, timeout)

    def renew_leases(self) -> None:
        for process in list(self._processes):
            process.order(LocalWriters.renew_leases)

    def measure(self) -> None:
        _have_done(list(self._processes), LocalWriters.measure, 2 * LONGEST_MEASURING_SECONDS)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
        running = [process for process in self._processes if not process.is_down]
        for process, done in [(process, process.order(LocalWriters.stop)) for process in running]:
            while not done.wait(jobs.TICK_SECONDS):  # the timed jobs have stopped by now
                process.check_pulse()
        for process in self._processes:
            process.end()

    def check_pulses(self) -> None:
        """A timed job."""
        for process in list(self._processes):
            process.check_pulse()

    def all_running(self) -> bool:
        return not any(process.is_down for process in list(self._processes))

    def pids(self) -> list[int]:
        return [pid for process in list(self._processes) if (pid := process.pid)]

    def _least_loaded(self) -> WriterProcess:
        if len(self._processes) < self._most_processes:
            self._processes.append(WriterProcess(self._household))
        return min(self._processes, key=lambda process: len(process.agencies))


def _have_done(
    processes: Iterable[WriterProcess],
    carry_out: Callable[[LocalWriters], None],
    timeout: float | None,
) -> None:
    """Give them all the order, and then wait for them all."""
    began = time.monotonic()
    for done in [process.order(carry_out) for process in processes]:
        done.wait(None if timeout is None else began + timeout - time.monotonic())
