"""The daemon's jobs that run by the clock, and what they find out for the readiness check."""

import time
from collections.abc import Callable
from datetime import timedelta

from adapters.monitoring.metrics import Metrics
from adapters.sql.database import Database
from adapters.sql.erasure import trim
from adapters.sql.outbox import Outbox
from daemon.ports import Unavailable, Unreadable
from daemon.runtime import jobs
from daemon.runtime.clocks import PROBATION_SECONDS, ClockWatch
from daemon.runtime.engine import Engine
from homeround.settings import Settings

Job = Callable[[], None]

STILL_FAILING_SECONDS = 30.0
"""How often a job that goes on failing is counted again, so that its alert stays on."""


class Guarded:
    """A job that rides out an outage of storage."""

    def __init__(self, metrics: Metrics, job: Job) -> None:
        self._metrics = metrics
        self._job = job
        self._reported_at = 0.0
        self.failing = False

    def __call__(self) -> None:
        try:
            self._job()
            self.failing = False
        except Unavailable as error:
            if not self.failing or time.monotonic() - self._reported_at > STILL_FAILING_SECONDS:
                self._reported_at = time.monotonic()
                self._metrics.monitor.failed("", "storage", error)
            self.failing = True


class TimedJobs:
    """`watch` is None where `--now` has set the clock."""

    def __init__(
        self,
        settings: Settings,
        database: Database,
        engine: Engine,
        metrics: Metrics,
        outbox: Outbox,
        watch: ClockWatch | None,
    ) -> None:
        self._settings = settings
        self._database = database
        self._engine = engine
        self._metrics = metrics
        self._outbox = outbox
        self._watch = watch
        # A clock that is wrong when the machine starts is mostly put right within minutes.
        self._retention_due = time.monotonic() + (PROBATION_SECONDS if watch else 0)

    def intervals(self, upkeep: list[Job]) -> dict[Job, float]:
        """Each job, with the seconds between its runs. `upkeep` runs on each tick."""
        engine = self._engine
        timed = dict.fromkeys([engine.tick, self._count_queues, *upkeep], jobs.TICK_SECONDS)
        timed[self._database.check_writable] = jobs.CHECK_SECONDS
        timed[self._compare_clocks] = jobs.CHECK_SECONDS
        if self._settings.retention_days:
            timed[self._apply_retention] = jobs.TICK_SECONDS
        if self._database.shared:
            timed[engine.look_around] = jobs.REPLICA_SECONDS
            timed[engine.writers.renew_leases] = self._settings.lease_seconds / 3
            timed[self._database.end_stalled_writers] = self._settings.lease_seconds / 3
        return {Guarded(self._metrics, job): seconds for job, seconds in timed.items()}

    def database_works(self) -> bool:
        try:
            self._engine.store.backlog()
            self._database.check_writable()
        except Unavailable:
            return False
        return not self._engine.notices.anyone_has("storage")

    def clock_is_right(self) -> bool:
        self._compare_clocks()
        has_jumped = self._watch is not None and bool(self._watch.jump_seconds)
        return not (has_jumped or self._engine.notices.anyone_has("ahead"))

    def _compare_clocks(self) -> None:
        if self._watch:
            self._watch.compare()
            self._metrics.clock_jump.set(self._watch.jump_seconds)

    def _count_queues(self) -> None:
        self._metrics.queued.set(sum(self._engine.store.backlog().values()))
        self._metrics.unpublished.set(self._outbox.size() if self._settings.kafka else 0)

    def _apply_retention(self) -> None:
        """Nothing is deleted while there is any doubt about the time."""
        if time.monotonic() < self._retention_due or not self.clock_is_right():
            return
        self._retention_due = time.monotonic() + jobs.RETENTION_SECONDS
        before = self._engine.now() - timedelta(days=self._settings.retention_days or 0)
        for agency in self._engine.store.agencies():
            try:
                trim(self._database, agency, before, only_published=bool(self._settings.kafka))
            except Unreadable as error:
                self._metrics.monitor.failed(agency, "unreadable", error)
