"""The daemon's `Monitor`: logs what happens, and turns it into reports for the metrics."""

import time
from collections import Counter
from collections.abc import Callable
from datetime import date, datetime

from adapters.monitoring.logs import log, log_failure
from adapters.monitoring.reports import Decided, Failed, Figures, Repeated, Report, SolveReport
from domain.decisions import Decision, Solve
from domain.documents.responses.visits import cause_of
from domain.state import State
from domain.wall_time import DAY, wall_minute

QUIET_SECONDS = 5
"""After a failure of storage or Kafka is logged, the same kind is not logged for this long."""
ALWAYS_LOGGED = ("decide", "clock", "worker")
"""The stages whose failures do not come in floods."""


class Reporter:
    """`deliver` takes each report to the metrics, which may be in another process."""

    def __init__(self, deliver: Callable[[Report], None]) -> None:
        self._deliver = deliver
        self._quiet_until: dict[str, float] = {}

    def decided(self, agency: str, decision: Decision, seconds: float) -> None:
        causes = Counter[str](
            cause_of(visit.cancelled)
            for before, visit in decision.changes
            if visit.cancelled and not (before and before.cancelled)
        )
        solves = [_solved(agency, decision.event, solve) for solve in decision.solves]
        self._deliver(
            Decided(agency, decision.type, decision.outcome, seconds, dict(causes), solves)
        )
        log.info(
            "decided",
            agency=agency,
            id=decision.event,
            type=decision.type,
            outcome=decision.outcome,
            changes=len(decision.changes),
            ms=round(1000 * seconds, 1),
        )

    def repeated(self, agency: str, event_type: str) -> None:
        self._deliver(Repeated(agency, event_type))

    def failed(self, agency: str, stage: str, error: Exception) -> None:
        self._deliver(Failed(agency, stage))
        # An outage fails every agency many times a second, and one line says it all.
        matter = f"{stage} {agency}" if stage == "unreadable" else stage
        if stage in ALWAYS_LOGGED or time.monotonic() >= self._quiet_until.get(matter, 0):
            self._quiet_until[matter] = time.monotonic() + QUIET_SECONDS
            what = "agency unreadable" if stage == "unreadable" else f"{stage} failed"
            log_failure(what, error, agency=agency)

    def observe(self, state: State, now: datetime, seconds_ahead: float) -> None:
        today = state.today(now)
        minute = wall_minute(now, state.zone)
        uncovered = [visit for visit in state.uncovered.values() if visit.start > minute]
        last_advance = state.progress.advanced or today
        figures = Figures(
            agency=state.settings.id,
            patients=len(state.patients),
            waiting=len(state.waiting_list()),
            untried=len(state.untried),
            uncovered=len(uncovered),
            uncovered_soon=sum(visit.start <= minute + DAY for visit in uncovered),
            conflicts=sum(map(len, state.conflicts.values())),
            utilisation=_utilisation(state, today),
            overdue_days=(today - last_advance).days,
            horizon_days=(state.progress.horizon - today).days + 1,
            seconds_ahead=seconds_ahead,
        )
        self._deliver(figures)


def _solved(agency: str, event_id: str, solve: Solve) -> SolveReport:
    """Log what went wrong with a solve, if anything did."""
    if solve.degraded:
        log.warning("solve degraded", agency=agency, id=event_id, cause=solve.degraded)
    if solve.error:
        log_failure("solver failed", solve.error, agency=agency, id=event_id)
    return SolveReport(solve.purpose, solve.seconds, solve.gap, solve.degraded)


def _utilisation(state: State, today: date) -> float:
    """Caregivers' minutes of care over their minutes on shift, in today's standing week.

    In a cycle, both are added up over all of its weeks, which gives the mean week's ratio.
    """
    days_of = state.rota.days_of
    care_minutes = sum(
        need.minutes * len(days_of(assignment)) * sum(map(bool, assignment.caregivers))
        for patient in state.patients.values()
        for need in patient.on(today).needs
        for assignment in need.assignments
        if assignment.holds_on(today)
    )
    shift_minutes = sum(
        shift.length * len(days_of(shift))
        for caregiver in state.caregivers.values()
        if caregiver.employed_on(today)
        for shift in caregiver.on(today).shifts
    )
    return care_minutes / shift_minutes if shift_minutes else 0
