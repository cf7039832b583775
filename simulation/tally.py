"""Counts what a replay achieves, and holds each of its days up to the rule checker."""

from collections import Counter, defaultdict
from datetime import date, datetime
from statistics import fmean, pstdev
from typing import Any

from domain.decisions import Decision
from domain.events import Admission, Advance, Event
from domain.rules import check_dated
from domain.rules.workdays import travel_minutes, workdays
from domain.state import State
from domain.violations import Stop, Violation
from domain.wall_time import DAY, date_of, day_of, shifted

Figures = dict[str, Any]


class Tally:
    """Visits and referrals of the first `warm_up_days` are left out. Violations never are."""

    def __init__(self, state: State, warm_up_days: int) -> None:
        self._state, self._day = state, day_of(state.today(state.progress.now))
        self._first_day = self._day + warm_up_days
        self._count: Counter[str] = Counter()
        self._asked_for: dict[str, date] = {}
        self._first_rejection: str | None = None
        self._waits: list[int] = []
        self._milliseconds: list[float] = []
        self._broken: set[tuple[object, ...]] = set()
        self._stops: dict[str, list[Stop]] = defaultdict(list)
        self._seen_by: dict[str, set[str]] = defaultdict(set)
        self._shift_minutes: Counter[str] = Counter()
        self._weeks: dict[int, dict[str, Any]] = {}

    def note(self, event: Event | Advance, decision: Decision, seconds: float) -> None:
        state = self._state
        if decision.outcome == "rejected":
            self._count["rejected"] += 1
            self._first_rejection = (
                self._first_rejection or f"{event.id}: {decision.reasons[0].text}"
            )
            self._count["referrals"] += (
                isinstance(event, Admission) and self._day >= self._first_day
            )
        self._count["degraded"] += sum(bool(solve.degraded) for solve in decision.solves)
        if self._day >= self._first_day:
            self._count["retimed"] += sum(reason.code == "retimed" for reason in decision.reasons)
        self._record([conflict for conflict in decision.conflicts if conflict.visits])
        if isinstance(event, Advance):
            self._check_day()
        elif self._day >= self._first_day:
            self._milliseconds.append(1000 * seconds)
        if isinstance(event, Admission) and decision.outcome != "rejected":
            self._asked_for.pop(event.patient.id, None)
            if self._day >= self._first_day:
                self._count["referrals"] += 1
                today = date_of(self._day)
                self._asked_for[event.patient.id] = max(
                    event.first_day or event.patient.first_day or shifted(today, 1), today
                )
        for name in decision.admitted:
            if asked := self._asked_for.pop(name, None):
                begins = state.patients[name].needs[0].assignments[0].first_day or asked
                self._waits.append(max((begins - asked).days, 0))

    def end_day(self, midnight: datetime) -> None:
        state, day, self._day = self._state, self._day, day_of(self._state.today(midnight))
        if day < self._first_day:
            return
        since, until = day * DAY, self._day * DAY
        uncovered = sum(since <= visit.start < until for visit in state.uncovered.values())
        delivered = {}
        for name, caregiver in state.caregivers.items():
            if caregiver.employed_on(date_of(day)):
                self._shift_minutes[name] += sum(b - a for a, b in caregiver.shifts_on(day))
            for visit in state.diary(name, since, until):
                if name in visit.team and None not in visit.team:
                    delivered[visit.id] = visit
                    self._stops[name].append(
                        Stop(visit.start, visit.end, visit.place, visit.patient, visit.need)
                    )
                    self._seen_by[visit.patient].add(name)
        minutes = sum(visit.minutes for visit in delivered.values())
        usual = sum(visit.status == "planned" for visit in delivered.values())
        self._count.update(care=minutes, delivered=len(delivered), usual=usual, uncovered=uncovered)
        self._count["off_time"] += sum(
            visit.start != visit.usual_start and not visit.urgent for visit in delivered.values()
        )
        fresh = {
            "from": date_of(day).isoformat(),
            "days": 0,
            "care_minutes": 0,
            "visits_uncovered": 0,
        }
        week = self._weeks.setdefault((day - self._first_day) // 7, fresh)
        for name, amount in (
            ("days", 1),
            ("care_minutes", minutes),
            ("visits_uncovered", uncovered),
        ):
            week[name] += amount
        week["waiting"] = sum(patient.waiting for patient in state.patients.values())

    def figures(self) -> Figures:
        state, count = self._state, self._count
        driving = sum(
            travel_minutes(
                state.caregivers[c], workdays(state.caregivers[c], stops, state.roads), state.roads
            )
            for c, stops in self._stops.items()
        )
        worked = {
            name: sum(stop.end - stop.start for stop in stops)
            for name, stops in self._stops.items()
        }
        shares = [
            worked.get(name, 0) / minutes
            for name, minutes in self._shift_minutes.items()
            if minutes
        ]
        times = sorted(self._milliseconds) or [0.0]
        return {
            "referrals": count["referrals"],
            "admitted": len(self._waits),
            "admission_rate": _ratio(len(self._waits), count["referrals"], 1),
            "days_waited": _ratio(sum(self._waits), len(self._waits), 0),
            "care_minutes": count["care"],
            "visits_delivered": count["delivered"],
            "visits_uncovered": count["uncovered"],
            "continuity": _ratio(count["usual"], count["delivered"], 1),
            "caregivers_per_patient": _ratio(
                sum(map(len, self._seen_by.values())), len(self._seen_by), 0
            ),
            "assignments_retimed": count["retimed"],
            "visits_at_another_time": count["off_time"],
            "travel_minutes": driving,
            "utilisation": _ratio(sum(worked.values()), self._shift_minutes.total(), 0),
            "utilisation_spread": round(pstdev(shares), 4) if shares else 0.0,
            "violations": len(self._broken),
            "rejected_events": count["rejected"],
            "first_rejection": self._first_rejection,
            "degraded_solves": count["degraded"],
            "decision_ms_mean": round(fmean(times), 2),
            "decision_ms_p99": round(times[-(len(times) // 100) - 1], 2),
            "weeks": list(self._weeks.values()),
        }

    def _check_day(self) -> None:
        """Each decision checks what it touches; this checks the day that is about to be worked."""
        state, dawn, today = self._state, self._day * DAY - 1, (self._day, self._day)
        for name in state.caregivers:
            self._record(check_dated.caregiver_violations(state, name, dawn, around=today))
        for name in state.patients:
            self._record(check_dated.patient_violations(state, name, dawn, today))

    def _record(self, violations: list[Violation]) -> None:
        self._broken.update(violation.key for violation in violations)


def _ratio(part: float, whole: float, of_nothing: float) -> float:
    return round(part / whole, 4) if whole else of_nothing
