"""Wires up where the daemon decides and tries things out: in worker processes, or in its own."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module

from adapters.monitoring.logs import configure_logs
from adapters.monitoring.metrics import Metrics
from adapters.processes.children import Nursery
from adapters.processes.errand_pool import ErrandPool
from adapters.processes.writer_pool import WriterPool
from adapters.processes.writer_process import Household
from adapters.sql.database import Database, UnusableDatabase
from adapters.sql.store import SqlStore
from daemon.policy import Policy
from daemon.ports import Monitor, Unavailable
from daemon.runtime.clocks import Clock
from daemon.runtime.dependencies import Dependencies
from daemon.runtime.errands import Errands, Workbench
from daemon.runtime.noticeboard import Noticeboard
from daemon.runtime.writers import LocalWriters, Writers
from homeround.settings import Settings
from homeround.warming import tune_interpreter

MOST_BY_DEFAULT = 8
"""Each worker has connections of its own, and PostgreSQL allows 100 unless told otherwise."""
WARMED = "homeround.warmed"
PRELOADED = [__name__, "homeround.cli", "adapters.http.errands", WARMED]


def _nothing() -> None:
    """What there is to do about worker processes where there are none."""


@dataclass(frozen=True, slots=True)
class Workers:
    """Who does the daemon's work, and how to look after them."""

    writers: Writers
    errands: Errands
    prepare: Callable[[], None] = _nothing
    stop: Callable[[], None] = _nothing
    upkeep: list[Callable[[], None]] = field(default_factory=list)
    """Jobs for each tick."""
    checks: dict[str, Callable[[], bool]] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class _Equipment:
    """Sent to each new worker process, which calls it to get its own dependencies."""

    db: str
    lease_seconds: float
    holder: str
    log_level: str
    clock: Clock
    policy: Policy

    def __call__(self, monitor: Monitor) -> Dependencies:
        configure_logs(self.log_level)
        import_module(WARMED)
        tune_interpreter()
        try:
            database = Database(self.db, create=False, patience=self.lease_seconds / 2)
        except UnusableDatabase as error:
            raise Unavailable(str(error)) from None
        store = SqlStore(database, self.lease_seconds, self.holder)
        return Dependencies(store, monitor, self.clock, self.policy)


def hire_workers(
    settings: Settings,
    dependencies: Dependencies,
    holder: str,
    notices: Noticeboard,
    metrics: Metrics,
) -> Workers:
    """`holder` is the name on the daemon's leases, which all of its workers share."""
    count = _usual_count() if settings.workers is None else settings.workers
    if not count:
        return Workers(LocalWriters(dependencies, notices), Workbench(dependencies))
    equipment = _Equipment(
        db=settings.db,
        lease_seconds=settings.lease_seconds,
        holder=holder,
        log_level=settings.log_level,
        clock=dependencies.clock,
        policy=dependencies.policy,
    )
    nursery = Nursery(PRELOADED)
    household = Household(nursery, equipment, dependencies.clock, metrics, notices)
    writers = WriterPool(household, most_processes=count)
    errands = ErrandPool(household, most_processes=2 * count + 2)
    metrics.processes.workers = lambda: writers.pids() + errands.pids()
    return Workers(
        writers,
        errands,
        prepare=nursery.prepare,
        stop=errands.stop,
        upkeep=[writers.check_pulses, errands.end_idle],
        checks={"workers": writers.all_running},
    )


def _usual_count() -> int:
    """One for each core that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return min(len(os.sched_getaffinity(0)), MOST_BY_DEFAULT)
    return min(os.cpu_count() or 1, MOST_BY_DEFAULT)
