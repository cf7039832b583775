"""The Prometheus metrics. One process keeps them all, so they outlast any worker."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from adapters.monitoring.logs import log
from adapters.monitoring.process_figures import ProcessFigures
from adapters.monitoring.reporter import Reporter
from adapters.monitoring.reports import Decided, Failed, Figures, Repeated, Report
from domain.documents.responses.visits import CANCELLATION_CAUSES

NAMESPACE = "homeround"
BUCKET_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


class Metrics:
    """Each metric is given its name, its help text and its labels."""

    def __init__(self) -> None:
        registry = self.registry = CollectorRegistry()
        self.processes = ProcessFigures(NAMESPACE)
        registry.register(self.processes)
        self.monitor = Reporter(self.count)
        """The monitor for this process."""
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
        self._failures = agency_counter("failures", "Failures, by what it was that failed", "stage")
        self._cancelled = agency_counter("cancelled_visits", "Visits that were called off", "cause")
        self._decision_time = timer("decision_seconds", "Time to decide and store an event", "type")
        self._solver_time = timer("solver_seconds", "Time of one solve", "purpose")
        self._solver_gap = agency_gauge(
            "solver_gap", "The latest solve's bound less its result", "purpose"
        )
        self._patients = agency_gauge("patients", "Patients who are admitted or waiting")
        self._waiting = agency_gauge("waiting_patients", "Patients on the waiting list")
        self._untried = agency_gauge(
            "untried_patients", "Waiting patients whom an intake has yet to try"
        )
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
        self._ahead = agency_gauge("time_ahead_seconds", "The agency's time less the clock's")
        self._degraded = agency_counter(
            "degraded_solves", "Solves that failed or ran out of time", "cause"
        )
        self._dead_letters = counter(
            "dead_letters", "Records sent to the dead-letter topic", "cause"
        )
        self.consumer_lag = gauge("consumer_lag", "Unread records in this replica's partitions")
        self.queued = gauge("queued_events", "Stored events that await a decision")
        self.unpublished = gauge("unpublished_decisions", "Decisions in the outbox")
        self.clock_jump = gauge("clock_jump_seconds", "The system's clock less the daemon's")
        self._start_shared_counters()

    def _start_shared_counters(self) -> None:
        """A counter that first appears at 1 shows no increase, and would raise no alert."""
        for cause in (
            "malformed",
            "too_large",
            "unknown_agency",
            "id_reused",
            "undecodable",
            "queue_full",
        ):
            self._dead_letters.labels(cause)
        for stage in ("storage", "kafka", "clock", "worker"):
            self._failures.labels("", stage)

    def _start_counters_of(self, agency: str) -> None:
        for cause in ("failed", "overran"):
            self._degraded.labels(agency, cause)
        for stage in ("decide", "explain", "storage", "unreadable", "clock"):
            self._failures.labels(agency, stage)
        for cause in CANCELLATION_CAUSES:
            self._cancelled.labels(agency, cause)

    def count(self, report: Report) -> None:
        match report:
            case Decided():
                self._count_decision(report)
            case Figures():
                self._set_gauges(report)
            case Repeated():
                self._repeats.labels(report.agency, report.type).inc()
            case Failed():
                self._failures.labels(report.agency, report.stage).inc()

    def dead_letter(self, code: str, origin: str) -> None:
        self._dead_letters.labels(code).inc()
        log.warning("dead letter", cause=code, origin=origin)

    def _count_decision(self, decided: Decided) -> None:
        agency = decided.agency
        self._events.labels(agency, decided.type, decided.outcome).inc()
        self._decision_time.labels(decided.type).observe(decided.seconds)
        for cause, visits in decided.cancelled.items():
            self._cancelled.labels(agency, cause).inc(visits)
        for solve in decided.solves:
            self._solver_time.labels(solve.purpose).observe(solve.seconds)
            self._solver_gap.labels(agency, solve.purpose).set(solve.gap)
            if solve.degraded:
                self._degraded.labels(agency, solve.degraded).inc()

    def _set_gauges(self, figures: Figures) -> None:
        agency = figures.agency
        if agency not in self._agencies_seen:
            self._agencies_seen.add(agency)
            self._start_counters_of(agency)
        self._patients.labels(agency).set(figures.patients)
        self._waiting.labels(agency).set(figures.waiting)
        self._untried.labels(agency).set(figures.untried)
        self._uncovered.labels(agency).set(figures.uncovered)
        self._uncovered_soon.labels(agency).set(figures.uncovered_soon)
        self._conflicts.labels(agency).set(figures.conflicts)
        self._utilisation.labels(agency).set(figures.utilisation)
        self._overdue.labels(agency).set(figures.overdue_days)
        self._horizon.labels(agency).set(figures.horizon_days)
        self._ahead.labels(agency).set(figures.seconds_ahead)
