"""Counts a replay's visits day by day: those that were made, missed and cancelled."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from statistics import pstdev
from typing import NamedTuple

from domain.decisions import Decision
from domain.documents.responses.visits import CancellationCause, cause_of
from domain.rules.workdays import travel_minutes, workdays
from domain.state import State
from domain.violations import Stop
from domain.visits import Visit
from domain.wall_time import DAY, date_of
from simulation.results import DIGITS, Amount, SimulatedWeek, ratio


class _Commute(NamedTuple):
    """Where a caregiver's routes began and ended for a while, and how they got about."""

    caregiver_id: str
    start: str
    end: str
    transport: str | None
    in_shift: bool


class _Missed(NamedTuple):
    """A visit that was uncovered at the end of its day, and the week that counts it."""

    visit: Visit
    week_number: int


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


class CareCount:
    """The visits that were made and missed, and the work and the travel that they took."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._stops_by_commute: dict[_Commute, list[Stop]] = defaultdict(list)
        self._minutes_worked: Counter[str] = Counter()
        self._missed: dict[str, _Missed] = {}
        self._caregivers_by_patient: dict[str, set[str]] = defaultdict(set)
        self._shift_minutes: Counter[str] = Counter()
        self.visits = _VisitCounts()
        self.cancelled: Counter[CancellationCause] = Counter()
        self.weeks: dict[int, SimulatedWeek] = {}

    def note(self, decision: Decision) -> None:
        """A missed visit that gets a new time is counted on its new day instead."""
        for _, visit in decision.changes:
            missed = self._missed.get(visit.id)
            if missed and missed.visit.start != visit.start:
                del self._missed[visit.id]
                week = self.weeks[missed.week_number]
                self.weeks[missed.week_number] = replace(
                    week,
                    visits_uncovered=week.visits_uncovered - 1,
                    care_minutes_undelivered=week.care_minutes_undelivered - missed.visit.minutes,
                )

    def count_day(self, day: int, next_day: int, week_number: int) -> None:
        state = self._state
        since = day * DAY
        until = next_day * DAY
        self._count_shifts(day)
        delivered = self._count_visits(since, until)
        uncovered = [visit for visit in state.uncovered.values() if since <= visit.start < until]
        self._missed.update((visit.id, _Missed(visit, week_number)) for visit in uncovered)
        minutes_missed = sum(visit.minutes for visit in uncovered)
        self.cancelled.update(
            cause_of(visit.cancelled)
            for visit in state.visits.values()
            if visit.cancelled and since <= visit.start < until
        )
        week = self.weeks.get(week_number) or SimulatedWeek(
            first_day=date_of(day),
            days=0,
            care_minutes=0,
            visits_uncovered=0,
            waiting=0,
            care_minutes_undelivered=0,
        )
        self.weeks[week_number] = replace(
            week,
            days=week.days + 1,
            care_minutes=week.care_minutes + sum(visit.minutes for visit in delivered),
            visits_uncovered=week.visits_uncovered + len(uncovered),
            care_minutes_undelivered=week.care_minutes_undelivered + minutes_missed,
            waiting=sum(map(state.is_waiting, state.patients.values())),
        )

    def caregivers_per_patient(self) -> Amount:
        counts = [len(caregiver_ids) for caregiver_ids in self._caregivers_by_patient.values()]
        return ratio(sum(counts), len(counts), if_none=0)

    def travel_minutes(self) -> int:
        roads = self._state.roads
        total = 0
        for commute, stops in self._stops_by_commute.items():
            caregiver = replace(
                self._state.caregivers[commute.caregiver_id],
                start=commute.start,
                end=commute.end,
                transport=commute.transport,
                commute_in_shift=commute.in_shift,
            )
            total += travel_minutes(
                caregiver, workdays(caregiver, stops, roads, self._state.rota), roads
            )
        return total

    def utilisation(self) -> Amount:
        return ratio(self._minutes_worked.total(), self._shift_minutes.total(), if_none=0)

    def utilisation_spread(self) -> float:
        shares = [
            self._minutes_worked[caregiver_id] / shift_minutes
            for caregiver_id, shift_minutes in self._shift_minutes.items()
            if shift_minutes
        ]
        return round(pstdev(shares), DIGITS) if shares else 0.0

    def _count_shifts(self, day: int) -> None:
        for caregiver in self._state.caregivers.values():
            if caregiver.employed_on(date_of(day)):
                shifts = caregiver.shifts_on(day, self._state.rota)
                self._shift_minutes[caregiver.id] += sum(end - start for start, end in shifts)

    def _count_visits(self, since: int, until: int) -> list[Visit]:
        """Gives the visits that had their whole team. A team's visit is listed once."""
        delivered = {}
        for caregiver_id, caregiver in self._state.caregivers.items():
            terms = caregiver.on(date_of(since // DAY))
            commute = _Commute(
                caregiver_id, terms.start, terms.end_place, terms.transport, terms.commutes
            )
            for visit in self._state.diary(caregiver_id, since, until):
                if caregiver_id in visit.team and None not in visit.team:
                    delivered[visit.id] = visit
                    stop = Stop(visit.start, visit.end, visit.place, visit.patient, visit.need)
                    self._stops_by_commute[commute].append(stop)
                    self._minutes_worked[caregiver_id] += visit.minutes
                    self._caregivers_by_patient[visit.patient].add(caregiver_id)
        for visit in delivered.values():
            self.visits.add(visit)
        return list(delivered.values())
