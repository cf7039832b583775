"""Counts what a replay achieves, and holds each of its days up to the rule checker."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from datetime import date, datetime
from statistics import fmean, pstdev

from domain.decisions import Decision
from domain.events import Admission, Advance, Event
from domain.rules import check_dated
from domain.rules.workdays import travel_minutes, workdays
from domain.state import State
from domain.violations import Stop, Violation
from domain.visits import Visit
from domain.wall_time import DAY, date_of, day_of, shifted
from simulation.results import UNCHANGED, Amount, SimulatedWeek, SimulationResult

DIGITS = 4
"""Shares and means are rounded to this many decimal places."""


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
        self._care = _Care(state)
        self._trouble = _Trouble(state)
        self._assignments_retimed = 0
        self._decision_milliseconds: list[float] = []

    @property
    def _measuring(self) -> bool:
        return self._today >= self._first_measured_day

    def note(self, event: Event | Advance, decision: Decision, seconds: float) -> None:
        """Count a decision that has been applied to the state, and took `seconds` to make."""
        self._trouble.note(event, decision)
        if isinstance(event, Advance):
            self._trouble.check_day(self._today)
        if not self._measuring:
            return
        self._referrals.note(event, decision, date_of(self._today))
        self._assignments_retimed += sum(reason.code == "retimed" for reason in decision.reasons)
        if not isinstance(event, Advance):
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
        return SimulationResult(
            policy=policy_name,
            scenario=UNCHANGED,
            replications=0,
            referrals=self._referrals.count,
            admitted=len(waits),
            admission_rate=_ratio(len(waits), self._referrals.count, if_none=1),
            days_waited=_ratio(sum(waits), len(waits), if_none=0),
            care_minutes=sum(week.care_minutes for week in weeks),
            visits_delivered=care.visits.delivered,
            visits_uncovered=sum(week.visits_uncovered for week in weeks),
            continuity=_ratio(care.visits.by_usual_team, care.visits.delivered, if_none=1),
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

    def note(self, event: Event | Advance, decision: Decision, today: date) -> None:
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


@dataclass(slots=True)
class _VisitCounts:
    delivered: int = 0
    by_usual_team: int = 0
    at_another_time: int = 0

    def add(self, visit: Visit) -> None:
        self.delivered += 1
        if visit.status == "planned":
            self.by_usual_team += 1
        if visit.start != visit.usual_start and not visit.urgent:
            self.at_another_time += 1


class _Care:
    """The visits that were made and missed, and the work and the driving that they took."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._stops_by_caregiver: dict[str, list[Stop]] = defaultdict(list)
        self._caregivers_by_patient: dict[str, set[str]] = defaultdict(set)
        self._shift_minutes: Counter[str] = Counter()
        self.visits = _VisitCounts()
        self.weeks: dict[int, SimulatedWeek] = {}

    def count_day(self, day: int, next_day: int, week_number: int) -> None:
        state = self._state
        since = day * DAY
        until = next_day * DAY
        self._count_shifts(day)
        delivered = self._count_visits(since, until)
        uncovered = sum(since <= visit.start < until for visit in state.uncovered.values())
        week = self.weeks.get(week_number) or SimulatedWeek(
            first_day=date_of(day), days=0, care_minutes=0, visits_uncovered=0, waiting=0
        )
        self.weeks[week_number] = replace(
            week,
            days=week.days + 1,
            care_minutes=week.care_minutes + sum(visit.minutes for visit in delivered),
            visits_uncovered=week.visits_uncovered + uncovered,
            waiting=sum(map(state.is_waiting, state.patients.values())),
        )

    def caregivers_per_patient(self) -> Amount:
        counts = [len(caregiver_ids) for caregiver_ids in self._caregivers_by_patient.values()]
        return _ratio(sum(counts), len(counts), if_none=0)

    def travel_minutes(self) -> int:
        roads = self._state.roads
        total = 0
        for caregiver_id, stops in self._stops_by_caregiver.items():
            caregiver = self._state.caregivers[caregiver_id]
            total += travel_minutes(caregiver, workdays(caregiver, stops, roads), roads)
        return total

    def utilisation(self) -> Amount:
        worked = sum(map(self._minutes_worked, self._stops_by_caregiver))
        return _ratio(worked, self._shift_minutes.total(), if_none=0)

    def utilisation_spread(self) -> float:
        shares = [
            self._minutes_worked(caregiver_id) / shift_minutes
            for caregiver_id, shift_minutes in self._shift_minutes.items()
            if shift_minutes
        ]
        return round(pstdev(shares), DIGITS) if shares else 0.0

    def _minutes_worked(self, caregiver_id: str) -> int:
        stops = self._stops_by_caregiver.get(caregiver_id, ())
        return sum(stop.end - stop.start for stop in stops)

    def _count_shifts(self, day: int) -> None:
        for caregiver in self._state.caregivers.values():
            if caregiver.employed_on(date_of(day)):
                shifts = caregiver.shifts_on(day)
                self._shift_minutes[caregiver.id] += sum(end - start for start, end in shifts)

    def _count_visits(self, since: int, until: int) -> list[Visit]:
        """Gives the visits that had their whole team. A team's visit is listed once."""
        delivered = {}
        for caregiver_id in self._state.caregivers:
            for visit in self._state.diary(caregiver_id, since, until):
                if caregiver_id in visit.team and None not in visit.team:
                    delivered[visit.id] = visit
                    stop = Stop(visit.start, visit.end, visit.place, visit.patient, visit.need)
                    self._stops_by_caregiver[caregiver_id].append(stop)
                    self._caregivers_by_patient[visit.patient].add(caregiver_id)
        for visit in delivered.values():
            self.visits.add(visit)
        return list(delivered.values())


class _Trouble:
    """Whatever went wrong: broken rules, rejected events and solver failures."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.broken_rules: set[tuple[object, ...]] = set()
        self.rejected_events = 0
        self.first_rejection: str | None = None
        self.degraded_solves = 0

    def note(self, event: Event | Advance, decision: Decision) -> None:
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


def _ratio(part: int, whole: int, if_none: int) -> Amount:
    return round(part / whole, DIGITS) if whole else if_none


def _99th_percentile(values: list[float]) -> float:
    slowest_first = sorted(values, reverse=True)
    return slowest_first[len(values) // 100]
