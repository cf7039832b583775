"""Logs and Prometheus metrics. Both carry ids at most, never names or addresses."""

import logging
import sys
import time
import traceback
from contextlib import suppress
from datetime import datetime
from typing import Any

import structlog
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from daemon.errors import BrokenRule
from daemon.ports import Unavailable
from domain.decisions import Decision
from domain.events import Event
from domain.standing_week import bookings
from domain.state import State
from domain.wall_time import DAY, day_of, wall_minute

SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
QUIET_SECONDS = 5

log = structlog.get_logger()


class _StandardError:
    """A log that cannot be written, on a full disk say, must not stop the work that it reports."""

    def msg(self, line: str) -> None:
        with suppress(OSError, ValueError):
            sys.stderr.write(line + "\n")
            sys.stderr.flush()

    debug = info = warning = error = msg


def configure_logs(level: str) -> None:
    """To standard error: readable on a terminal, one JSON object a line anywhere else."""
    renderer = (
        structlog.dev.ConsoleRenderer()
        if sys.stderr.isatty()
        else structlog.processors.JSONRenderer()
    )
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("iso"),
            renderer,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _StandardError(),
    )
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    for library in ("sqlalchemy.pool", "psycopg"):  # their failures reach our own log
        logging.getLogger(library).setLevel(logging.CRITICAL)


def log_failure(what: str, error: BaseException, **ids: object) -> None:
    """An exception's own message may quote patient data, so only ours are written out."""
    frames = [
        f"{f.filename.rpartition('/')[2]}:{f.lineno}"
        for f in traceback.extract_tb(error.__traceback__)
    ]
    cause = str(error) if isinstance(error, Unavailable | BrokenRule) else None
    log.error(what, error=type(error).__name__, cause=cause, at=frames[-8:], **ids)


class Metrics:
    """The daemon's `Monitor`."""

    def __init__(self) -> None:
        registry = self.registry = CollectorRegistry()
        self._quiet_until: dict[str, float] = {}
        self._seen: set[str] = set()
        ProcessCollector(namespace="homeround", registry=registry)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(name, text, ["agency", *labels], "homeround", registry=registry)

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(name, text, ["agency", *labels], "homeround", registry=registry)

        def histogram(name: str, text: str, label: str) -> Histogram:
            return Histogram(name, text, [label], "homeround", registry=registry, buckets=SECONDS)

        self._events = counter("events", "Events decided", "type", "outcome")
        self._repeats = counter("repeated_events", "Repeats, which changed nothing", "type")
        self._failures = counter("failures", "Failures of storage, Kafka or deciding", "stage")
        self._latency = histogram("decision_seconds", "Time to decide and store an event", "type")
        self._solver = histogram("solver_seconds", "Time of one solve", "purpose")
        self._gap = gauge("solver_gap", "The latest solve's bound less its result", "purpose")
        self._patients = gauge("patients", "Patients who are admitted or waiting")
        self._waiting = gauge("waiting_patients", "Patients on the waiting list")
        self._uncovered = gauge("uncovered_visits", "Uncovered visits that have not begun")
        self._soon = gauge("uncovered_visits_next_day", "Uncovered visits in the next 24 hours")
        self._conflicts = gauge("conflicts", "Rules that the schedule is known to break")
        self._utilisation = gauge(
            "utilisation_ratio", "Care minutes over shift minutes, in the standing week"
        )
        self._horizon = gauge("horizon_days", "Days from today that have dated visits")
        self._overdue = gauge("advance_overdue_days", "Days since the daily advance was due")
        self._degraded = counter(
            "degraded_solves", "Solves that failed or ran out of time", "cause"
        )
        alone: dict[str, Any] = {"namespace": "homeround", "registry": registry}
        self._dead = Counter(
            "dead_letters", "Records sent to the dead-letter topic", ["cause"], **alone
        )
        self.consumer_lag = Gauge(
            "consumer_lag", "Unread records in this replica's partitions", **alone
        )
        self.queued = Gauge("queued_events", "Stored events that await a decision", **alone)
        self.unpublished = Gauge("unpublished_decisions", "Decisions in the outbox", **alone)
        # A counter that first appears at 1 shows no increase, and would raise no alert.
        for cause in ("malformed", "too_large", "unknown_agency", "id_reused"):
            self._dead.labels(cause)
        for stage in ("storage", "kafka"):
            self._failures.labels("", stage)

    def decided(self, agency: str, decision: Decision, seconds: float) -> None:
        self._events.labels(agency, decision.type, decision.outcome).inc()
        self._latency.labels(decision.type).observe(seconds)
        for solve in decision.solves:
            self._solver.labels(solve.purpose).observe(solve.seconds)
            self._gap.labels(agency, solve.purpose).set(solve.gap)
            if solve.degraded:
                self._degraded.labels(agency, solve.degraded).inc()
                log.warning(
                    "solve degraded", agency=agency, id=decision.event, cause=solve.degraded
                )
            if solve.error:
                log_failure("solver failed", solve.error, agency=agency, id=decision.event)
        log.info(
            "decided",
            agency=agency,
            id=decision.event,
            type=decision.type,
            outcome=decision.outcome,
            changes=len(decision.changes),
            ms=round(1000 * seconds, 1),
        )

    def dead_letter(self, code: str, origin: str) -> None:
        self._dead.labels(code).inc()
        log.warning("dead letter", cause=code, origin=origin)

    def repeated(self, agency: str, event: Event) -> None:
        self._repeats.labels(agency, event.type).inc()

    def failed(self, agency: str, stage: str, error: Exception) -> None:
        self._failures.labels(agency, stage).inc()
        # An outage fails every agency many times a second, and one line says it all.
        if stage == "decide" or time.monotonic() >= self._quiet_until.get(stage, 0):
            self._quiet_until[stage] = time.monotonic() + QUIET_SECONDS
            log_failure(f"{stage} failed", error, agency=agency)

    def observe(self, state: State, now: datetime) -> None:
        agency, today, minute = state.settings.id, state.today(now), wall_minute(now, state.zone)
        uncovered = [
            visit.start - minute for visit in state.uncovered.values() if visit.start > minute
        ]
        care = sum(
            need.minutes * len(assignment.days) * sum(map(bool, assignment.caregivers))
            for _, need, assignment in bookings(state.patients.values())
            if assignment.holds_on(today)
        )
        staff = [
            caregiver for caregiver in state.caregivers.values() if caregiver.employed_on(today)
        ]
        shifts = sum(shift.length * len(shift.days) for c in staff for shift in c.shifts)
        if agency not in self._seen:
            self._seen.add(agency)
            for name in ("failed", "overran"):
                self._degraded.labels(agency, name)
            for name in ("decide", "storage"):
                self._failures.labels(agency, name)
        self._patients.labels(agency).set(len(state.patients))
        self._waiting.labels(agency).set(len(state.waiting_list()))
        self._uncovered.labels(agency).set(len(uncovered))
        self._soon.labels(agency).set(sum(ahead <= DAY for ahead in uncovered))
        self._conflicts.labels(agency).set(sum(map(len, state.conflicts.values())))
        self._utilisation.labels(agency).set(care / shifts if shifts else 0)
        self._overdue.labels(agency).set((today - (state.progress.advanced or today)).days)
        self._horizon.labels(agency).set(day_of(state.progress.horizon) - day_of(today) + 1)
