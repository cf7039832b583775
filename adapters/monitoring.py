"""Logs and Prometheus metrics. Both carry ids at most, never names or addresses."""

import logging
import sys
import time
import traceback
from contextlib import suppress
from datetime import date, datetime
from pathlib import PurePath

import structlog
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from daemon.errors import BrokenRule
from daemon.ports import Unavailable
from domain.decisions import Decision, Solve
from domain.documents.responses.visits import CANCELLATION_CAUSES, cause_of
from domain.events import Event
from domain.state import State
from domain.wall_time import DAY, wall_minute

NAMESPACE = "homeround"
BUCKET_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
QUIET_SECONDS = 5
"""After a failure of storage or Kafka is logged, the same kind is not logged for this long."""
MOST_FRAMES = 8

log = structlog.get_logger()


class _StandardError:
    """A log that cannot be written, on a full disk say, must not stop the work that it reports."""

    def msg(self, line: str) -> None:
        with suppress(OSError, ValueError):
            sys.stderr.write(line + "\n")
            sys.stderr.flush()

    debug = info = warning = error = msg


def configure_logs(level: str) -> None:
    """Log to standard error: readably on a terminal, and one JSON object a line anywhere else."""
    on_terminal = sys.stderr.isatty()
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("iso"),
            structlog.dev.ConsoleRenderer() if on_terminal else structlog.processors.JSONRenderer(),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _StandardError(),
    )
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    for library in ("sqlalchemy.pool", "psycopg"):  # their failures reach our own log
        logging.getLogger(library).setLevel(logging.CRITICAL)


def log_failure(what: str, error: BaseException, **ids: object) -> None:
    """Log an exception's type and place. Only our own messages are sure to quote no patient."""
    frames = traceback.extract_tb(error.__traceback__)[-MOST_FRAMES:]
    places = [f"{PurePath(frame.filename).name}:{frame.lineno}" for frame in frames]
    cause = str(error) if isinstance(error, Unavailable | BrokenRule) else None
    log.error(what, error=type(error).__name__, cause=cause, at=places, **ids)


class Metrics:
    """The daemon's `Monitor`. Each metric is given its name, its help text and its labels."""

    def __init__(self) -> None:
        registry = self.registry = CollectorRegistry()
        ProcessCollector(namespace=NAMESPACE, registry=registry)
        self._quiet_until: dict[str, float] = {}
        self._agencies_seen: set[str] = set()

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(name, text, labels, NAMESPACE, registry=registry)

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(name, text, labels, NAMESPACE, registry=registry)

        def agency_counter(name: str, text: str, *labels: str) -> Counter:
            return counter(name, text, "agency", *labels)

        def agency_gauge(name: str, text: str, *labels: str) -> Gauge:
            return gauge(name, text, "agency", *labels)

        def timer(name: str, text: str, *labels: str) -> Histogram:
            return Histogram(
                name, text, labels, NAMESPACE, registry=registry, buckets=BUCKET_SECONDS
            )

        self._events = agency_counter("events", "Events decided", "type", "outcome")
        self._repeats = agency_counter("repeated_events", "Repeats, which changed nothing", "type")
        self._failures = agency_counter(
            "failures", "Failures of storage, Kafka, deciding or explaining", "stage"
        )
        self._cancelled = agency_counter("cancelled_visits", "Visits that were called off", "cause")
        self._decision_time = timer("decision_seconds", "Time to decide and store an event", "type")
        self._solver_time = timer("solver_seconds", "Time of one solve", "purpose")
        self._solver_gap = agency_gauge(
            "solver_gap", "The latest solve's bound less its result", "purpose"
        )
        self._patients = agency_gauge("patients", "Patients who are admitted or waiting")
        self._waiting = agency_gauge("waiting_patients", "Patients on the waiting list")
        self._uncovered = agency_gauge("uncovered_visits", "Uncovered visits that have not begun")
        self._uncovered_soon = agency_gauge(
            "uncovered_visits_next_day", "Uncovered visits in the next 24 hours"
        )
        self._conflicts = agency_gauge("conflicts", "Rules that the schedule is known to break")
        self._utilisation = agency_gauge(
            "utilisation_ratio", "Care minutes over shift minutes, in the standing week"
        )
        self._horizon = agency_gauge("horizon_days", "Days from today that have dated visits")
        self._overdue = agency_gauge("advance_overdue_days", "Days since the daily advance was due")
        self._degraded = agency_counter(
            "degraded_solves", "Solves that failed or ran out of time", "cause"
        )
        self._dead_letters = counter(
            "dead_letters", "Records sent to the dead-letter topic", "cause"
        )
        self.consumer_lag = gauge("consumer_lag", "Unread records in this replica's partitions")
        self.queued = gauge("queued_events", "Stored events that await a decision")
        self.unpublished = gauge("unpublished_decisions", "Decisions in the outbox")
        self._start_shared_counters()

    def _start_shared_counters(self) -> None:
        """A counter that first appears at 1 shows no increase, and would raise no alert."""
        for cause in ("malformed", "too_large", "unknown_agency", "id_reused", "undecodable"):
            self._dead_letters.labels(cause)
        for stage in ("storage", "kafka"):
            self._failures.labels("", stage)

    def _start_counters_of(self, agency: str) -> None:
        for cause in ("failed", "overran"):
            self._degraded.labels(agency, cause)
        for stage in ("decide", "explain", "storage"):
            self._failures.labels(agency, stage)
        for cause in CANCELLATION_CAUSES:
            self._cancelled.labels(agency, cause)

    def decided(self, agency: str, decision: Decision, seconds: float) -> None:
        self._events.labels(agency, decision.type, decision.outcome).inc()
        self._decision_time.labels(decision.type).observe(seconds)
        for before, visit in decision.changes:
            if visit.cancelled and not (before and before.cancelled):
                self._cancelled.labels(agency, cause_of(visit.cancelled)).inc()
        for solve in decision.solves:
            self._solved(agency, decision.event, solve)
        log.info(
            "decided",
            agency=agency,
            id=decision.event,
            type=decision.type,
            outcome=decision.outcome,
            changes=len(decision.changes),
            ms=round(1000 * seconds, 1),
        )

    def _solved(self, agency: str, event_id: str, solve: Solve) -> None:
        self._solver_time.labels(solve.purpose).observe(solve.seconds)
        self._solver_gap.labels(agency, solve.purpose).set(solve.gap)
        if solve.degraded:
            self._degraded.labels(agency, solve.degraded).inc()
            log.warning("solve degraded", agency=agency, id=event_id, cause=solve.degraded)
        if solve.error:
            log_failure("solver failed", solve.error, agency=agency, id=event_id)

    def dead_letter(self, code: str, origin: str) -> None:
        self._dead_letters.labels(code).inc()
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
        agency = state.settings.id
        if agency not in self._agencies_seen:
            self._agencies_seen.add(agency)
            self._start_counters_of(agency)
        today = state.today(now)
        minute = wall_minute(now, state.zone)
        uncovered = [visit for visit in state.uncovered.values() if visit.start > minute]
        uncovered_soon = [visit for visit in uncovered if visit.start <= minute + DAY]
        last_advance = state.progress.advanced or today
        self._patients.labels(agency).set(len(state.patients))
        self._waiting.labels(agency).set(len(state.waiting_list()))
        self._uncovered.labels(agency).set(len(uncovered))
        self._uncovered_soon.labels(agency).set(len(uncovered_soon))
        self._conflicts.labels(agency).set(sum(map(len, state.conflicts.values())))
        self._utilisation.labels(agency).set(_utilisation(state, today))
        self._overdue.labels(agency).set((today - last_advance).days)
        self._horizon.labels(agency).set((state.progress.horizon - today).days + 1)


def _utilisation(state: State, today: date) -> float:
    """Caregivers' minutes of care over their minutes on shift, in today's standing week."""
    care_minutes = sum(
        need.minutes * len(assignment.days) * sum(map(bool, assignment.caregivers))
        for patient in state.patients.values()
        for need in patient.on(today).needs
        for assignment in need.assignments
        if assignment.holds_on(today)
    )
    shift_minutes = sum(
        shift.length * len(shift.days)
        for caregiver in state.caregivers.values()
        if caregiver.employed_on(today)
        for shift in caregiver.on(today).shifts
    )
    return care_minutes / shift_minutes if shift_minutes else 0
