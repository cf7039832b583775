"""The daemon's `Errands`, run in worker processes that give way to every writer."""

import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeVar

from adapters.monitoring.logs import log_failure
from adapters.monitoring.reporter import Reporter
from adapters.processes.children import Child, Line, WorkerLost
from adapters.processes.writer_process import Household
from adapters.processes.writer_service import Equip
from daemon.ports import AgencyExists, IdReused, QueueFull, Unavailable, UnknownAgency
from daemon.runtime.errands import Workbench
from domain.documents.json import BadInput

T = TypeVar("T")

NICENESS = 10
IDLE_SECONDS = 900.0
"""A worker that has had no errand for this long is ended, which frees its copies of agencies."""

_FOR_THE_CALLER = (BadInput, UnknownAgency, AgencyExists, IdReused, QueueFull, Unavailable)


class ErrandFailed(Exception):
    """A fault of ours, which the worker has logged."""


class _Errand(NamedTuple):
    agency: str
    work: Callable[[Workbench], Any]
    clock_setting: float


class _Outcome(NamedTuple):
    result: Any = None
    error: Exception | None = None


@dataclass
class _Runner:
    """A worker, and the agencies of which it may have a copy."""

    child: Child
    agencies: set[str] = field(default_factory=set)
    idle_since: float = 0.0


class ErrandPool:
    """Each worker runs one errand at a time. No agency gets more than half of the workers."""

    def __init__(self, household: Household, most_processes: int) -> None:
        self._household = household
        self._most_processes = most_processes
        self._runners: list[_Runner] = []
        self._idle: list[_Runner] = []
        self._errands_of = Counter[str]()
        self._changed = threading.Condition()
        self._stopped = False

    def run(self, agency: str, errand: Callable[[Workbench], T]) -> T:
        with self._share_of(agency), self._runner_for(agency) as runner:
            runner.child.line.send(_Errand(agency, errand, self._household.clock.setting))
            outcome: _Outcome = runner.child.line.receive()
        if outcome.error:
            raise outcome.error
        result: T = outcome.result
        return result

    def end_idle(self) -> None:
        """A timed job."""
        with self._changed:
            for runner in list(self._idle):
                if time.monotonic() - runner.idle_since > IDLE_SECONDS:
                    self._idle.remove(runner)
                    self._end(runner)

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            for runner in self._runners:
                runner.child.kill()
            while self._idle:
                self._end(self._idle.pop())

    def pids(self) -> list[int]:
        return [runner.child.pid for runner in list(self._runners)]

    @contextmanager
    def _share_of(self, agency: str) -> Iterator[None]:
        def has_room() -> bool:
            is_full = self._errands_of.total() >= self._most_processes
            return not is_full and self._errands_of[agency] < self._most_processes // 2

        with self._changed:
            self._changed.wait_for(has_room)
            self._errands_of[agency] += 1
        try:
            yield
        finally:
            with self._changed:
                self._errands_of -= Counter([agency])
                self._changed.notify_all()

    @contextmanager
    def _runner_for(self, agency: str) -> Iterator[_Runner]:
        runner = self._take_idle(agency) or self._start()
        try:
            yield runner
        except BaseException as error:
            self._end(runner)
            if isinstance(error, WorkerLost) and not self._stopped:
                self._household.metrics.monitor.failed("", "worker", error)
            raise
        runner.agencies.add(agency)
        runner.idle_since = time.monotonic()
        with self._changed:
            self._idle.append(runner)

    def _take_idle(self, agency: str) -> _Runner | None:
        """The one that was busy last, of those that know the agency if there are any."""
        with self._changed:
            while self._idle:
                knowing = [runner for runner in self._idle if agency in runner.agencies]
                runner = (knowing or self._idle)[-1]
                self._idle.remove(runner)
                if not runner.child.line.has_news():
                    return runner
                runner.child.line.close()  # all that an idle worker can say is that it has ended
                self._end(runner)
        return None

    def _start(self) -> _Runner:
        household = self._household
        runner = _Runner(household.nursery.start(partial(_serve_errands, household.equip)))
        with self._changed:
            self._runners.append(runner)
            if self._stopped:
                self._end(runner)
                raise WorkerLost("the daemon is stopping")
        return runner

    def _end(self, runner: _Runner) -> None:
        with self._changed:
            self._runners.remove(runner)
        runner.child.end()


def _serve_errands(equip: Equip, line: Line) -> None:
    dependencies = equip(Reporter(lambda _: None))  # an errand counts in no metric
    workbench = Workbench(dependencies)
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    while True:
        errand: _Errand = line.receive()
        dependencies.clock.setting = errand.clock_setting
        line.send(_outcome_of(workbench, errand))


def _outcome_of(workbench: Workbench, errand: _Errand) -> _Outcome:
    try:
        return _Outcome(workbench.run(errand.agency, errand.work))
    except _FOR_THE_CALLER as error:
        return _Outcome(error=error)
    except Exception as error:
        log_failure("errand failed", error, agency=errand.agency)
        return _Outcome(error=ErrandFailed())
