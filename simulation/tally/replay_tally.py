"""Counts what a replay achieves, and holds each of its days up to the rule checker."""

from datetime import date, datetime
from statistics import fmean

from domain.decisions import Decision
from domain.events import Admission, Advance, AnyEvent, RaisedByDaemon
from domain.rules import check_dated
from domain.state import State
from domain.violations import Violation
from domain.wall_time import DAY, date_of, day_of, shifted
from simulation.results import UNCHANGED, SimulationResult, ratio
from simulation.tally.care_count import CareCount


class Tally:
    """Is told of each decision and of each day's end, and then gives the replay's result.

    Visits and referrals of the first `warm_up_days` are left out. Broken rules, rejected events
    and solver failures never are.
    """

    def __init__(self, state: State, warm_up_days: int) -> None:
        self._state = state
        self._today = day_of(state.today(state.progress.now))
        self._first_measured_day = self._today + warm_up_days
        self._referrals = _Referrals(state)
        self._care = CareCount(state)
        self._trouble = _Trouble(state)
        self._assignments_retimed = 0
        self._decision_milliseconds: list[float] = []

    @property
    def _measuring(self) -> bool:
        return self._today >= self._first_measured_day

    def note(self, event: AnyEvent, decision: Decision, seconds: float) -> None:
        """Count a decision that has been applied to the state, and took `seconds` to make."""
        self._trouble.note(event, decision)
        self._care.note(decision)
        if isinstance(event, Advance):
            self._trouble.check_day(self._today)
        if not self._measuring:
            return
        self._referrals.note(event, decision, date_of(self._today))
        self._assignments_retimed += sum(reason.code == "retimed" for reason in decision.reasons)
        if not isinstance(event, RaisedByDaemon):
            self._decision_milliseconds.append(1000 * seconds)

    def end_day(self, midnight: datetime) -> None:
        """Count the visits of the day that ends at `midnight`."""
        tomorrow = day_of(self._state.today(midnight))
        if self._measuring:
            week_number = (self._today - self._first_measured_day) // 7
            self._care.count_day(self._today, tomorrow, week_number)
        self._today = tomorrow

    def result(self, policy_name: str) -> SimulationResult:
        care = self._care
        waits = self._referrals.days_waited
        weeks = tuple(care.weeks.values())
        milliseconds = self._decision_milliseconds or [0.0]
        minutes_delivered = sum(week.care_minutes for week in weeks)
        minutes_undelivered = sum(week.care_minutes_undelivered for week in weeks)
        uncovered = sum(week.visits_uncovered for week in weeks)
        return SimulationResult(
            policy=policy_name,
            scenario=UNCHANGED,
            replications=0,
            referrals=self._referrals.count,
            admitted=len(waits),
            admission_rate=ratio(len(waits), self._referrals.count, if_none=1),
            days_waited=ratio(sum(waits), len(waits), if_none=0),
            care_minutes=minutes_delivered,
            visits_delivered=care.visits.delivered,
            visits_uncovered=uncovered,
            continuity=ratio(care.visits.by_usual_team, care.visits.delivered, if_none=1),
            caregivers_per_patient=care.caregivers_per_patient(),
            assignments_retimed=self._assignments_retimed,
            visits_at_another_time=care.visits.at_another_time,
            travel_minutes=care.travel_minutes(),
            utilisation=care.utilisation(),
            utilisation_spread=care.utilisation_spread(),
            violations=len(self._trouble.broken_rules),
            rejected_events=self._trouble.rejected_events,
            first_rejection=self._trouble.first_rejection,
            degraded_solves=self._trouble.degraded_solves,
            decision_ms_mean=round(fmean(milliseconds), 2),
            decision_ms_p99=round(_99th_percentile(milliseconds), 2),
            visits_owed=care.visits.delivered + uncovered,
            care_minutes_owed=minutes_delivered + minutes_undelivered,
            care_minutes_undelivered=minutes_undelivered,
            cancelled_by_discharge=care.cancelled["discharge"],
            cancelled_by_hold=care.cancelled["hold"],
            cancelled_by_plan=care.cancelled["plan"],
            cancelled_by_coordinator=care.cancelled["coordinator"],
            cancelled_as_rescheduled=care.cancelled["rescheduled"],
            weeks=weeks,
            versus_first=None,
        )


class _Referrals:
    """How many patients were referred, and how long each one who got a place had waited."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._day_asked_for: dict[str, date] = {}
        self.count = 0
        self.days_waited: list[int] = []

    def note(self, event: AnyEvent, decision: Decision, today: date) -> None:
        if isinstance(event, Admission):
            self.count += 1
            if decision.outcome != "rejected":
                wanted = event.first_day or event.patient.first_day or shifted(today, 1)
                self._day_asked_for[event.patient.id] = max(wanted, today)
        for patient_id in decision.admitted:
            if asked_for := self._day_asked_for.pop(patient_id, None):
                assignment = self._state.patients[patient_id].needs[0].assignments[0]
                begins = assignment.first_day or asked_for
                self.days_waited.append(max((begins - asked_for).days, 0))


class _Trouble:
    """Whatever went wrong: broken rules, rejected events and solver failures."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.broken_rules: set[tuple[object, ...]] = set()
        self.rejected_events = 0
        self.first_rejection: str | None = None
        self.degraded_solves = 0

    def note(self, event: AnyEvent, decision: Decision) -> None:
        if decision.outcome == "rejected":
            self.rejected_events += 1
            if self.first_rejection is None:
                self.first_rejection = f"{event.id}: {decision.reasons[0].text}"
        self.degraded_solves += sum(bool(solve.degraded) for solve in decision.solves)
        self._record([conflict for conflict in decision.conflicts if conflict.visits])

    def check_day(self, day: int) -> None:
        """Each decision checks what it touches; this checks the day that is about to be worked."""
        state = self._state
        dawn = day * DAY - 1
        days = check_dated.Days(day, day)
        for caregiver_id in state.caregivers:
            self._record(check_dated.caregiver_violations(state, caregiver_id, dawn, around=days))
        for patient_id in state.patients:
            self._record(check_dated.patient_violations(state, patient_id, dawn, days))

    def _record(self, violations: list[Violation]) -> None:
        self.broken_rules.update(violation.key for violation in violations)


def _99th_percentile(values: list[float]) -> float:
    slowest_first = sorted(values, reverse=True)
    return slowest_first[len(values) // 100]
