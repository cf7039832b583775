"""Runs the daemon's timed jobs. `homeround.bootstrap` says which there are."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler

TICK_SECONDS = 10.0
"""How often to look for a new day, and to count the queues."""
REPLICA_SECONDS = 0.1
"""How often to look for what other replicas have stored or decided."""
RETENTION_SECONDS = 3600.0
"""How often to cut old decisions down."""


@contextmanager
def running(jobs: dict[Callable[[], None], float]) -> Iterator[None]:
    """Run each job now and every so many seconds, for as long as the block lasts.

    Jobs look at what is due instead of firing at a time of day. That makes them safe to run twice,
    and right for every agency's time zone, through clock changes and after downtime.
    """
    scheduler = BackgroundScheduler(timezone=UTC)
    for job, seconds in jobs.items():
        scheduler.add_job(
            job,
            "interval",
            seconds=seconds,
            coalesce=True,
            misfire_grace_time=None,
            next_run_time=datetime.now(UTC),
        )
    scheduler.start()
    try:
        yield
    finally:
        scheduler.shutdown()
