"""Runs the daemon's timed jobs. `homeround.timed_jobs` says which there are."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

TICK_SECONDS = 10.0
"""How often to look for a new day, and to count the queues."""
CHECK_SECONDS = 1.0
"""How often to compare the clocks, and to see whether the database can be written."""
REPLICA_SECONDS = 0.1
"""How often to look for what other replicas have stored or decided."""
RETENTION_SECONDS = 3600.0
"""How often to cut old decisions down."""
STEP_BACK_SECONDS = 0.2
"""How often to look for jobs that a step back of the system's clock has put off."""


class _Every(BaseTrigger):  # type: ignore[misc]
    """APScheduler's own interval trigger would count every run that a jump forward skips."""

    def __init__(self, seconds: float) -> None:
        self.interval = timedelta(seconds=seconds)

    def get_next_fire_time(self, _: datetime | None, now: datetime) -> datetime:
        return now + self.interval


@contextmanager
def running(jobs: dict[Callable[[], None], float]) -> Iterator[None]:
    """Run each job now and every so many seconds, for as long as the block lasts.

    Jobs look at what is due instead of firing at a time of day. That makes them safe to run twice,
    and right for every agency's time zone, through clock changes and after downtime.
    """
    scheduler = BackgroundScheduler(timezone=UTC)
    scheduler.start()
    for job, seconds in jobs.items():
        scheduler.add_job(
            job, _Every(seconds), misfire_grace_time=None, next_run_time=datetime.now(UTC)
        )
    stopping = threading.Event()
    watch = threading.Thread(target=_keep_due, args=(scheduler, stopping), name="jobs", daemon=True)
    watch.start()
    try:
        yield
    finally:
        stopping.set()
        watch.join()
        scheduler.shutdown()


def _keep_due(scheduler: BackgroundScheduler, stopping: threading.Event) -> None:
    """APScheduler goes by the system's clock. No job may be further off than its interval."""
    while not stopping.wait(STEP_BACK_SECONDS):
        for job in scheduler.get_jobs():
            due = job.next_run_time
            now = datetime.now(UTC)
            if due > now + job.trigger.interval:
                job.modify(next_run_time=now)
