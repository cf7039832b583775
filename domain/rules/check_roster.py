"""Applies the rules to a roster. Those of a caregiver's time are the same as in an agency."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby, pairwise

from domain.caregivers import NEAR_SHIFTS
from domain.rostering.problem import RosterCaregiver, RosterProblem, RosterVisit
from domain.rostering.rosters import (
    CoveredVisit,
    Roster,
    ShiftWork,
    covered_visits,
    roads_of,
    stops_of,
    work_in_shifts,
)
from domain.rostering.shifts import Shift, shifts_of
from domain.rules import roster_shifts, roster_visits
from domain.rules.caregivers import ALWAYS, LIMIT_RULES, meal_break
from domain.rules.timeline import Timeline
from domain.rules.workdays import Route, Workday
from domain.violations import Stop, Violation


class RosterChecker:
    """Judges the rosters of one problem: whole, or a part at a time for trying out a change."""

    def __init__(self, problem: RosterProblem) -> None:
        self._problem = problem
        self._roads = roads_of(problem)
        self._staff = {caregiver.id: caregiver for caregiver in problem.caregivers}
        self._patients = {patient.id: patient for patient in problem.patients}
        self._visits = {visit.id: visit for visit in problem.visits}
        self._offered = {own.id: set(shifts_of(problem, own)) for own in problem.caregivers}
        # An agency gives one meal break a day, and a roster one a shift: see `meal_in_each_shift`.
        self._limit_rules = [
            rule
            for code, rule in LIMIT_RULES.items()
            if code in problem.rules and rule is not meal_break
        ]

    def check(self, roster: Roster) -> list[Violation]:
        """Every rule that the roster breaks. Leaving a visit uncovered breaks none."""
        problem = self._problem
        stops = stops_of(problem, roster)
        shifts = defaultdict[str, list[Shift]](list)
        for shift in roster.shifts:
            shifts[shift.caregiver].append(shift)
        visits = defaultdict[str, list[CoveredVisit]](list)
        for covered in covered_visits(problem, roster):
            visits[covered.visit.patient].append(covered)

        violations: list[Violation] = []
        for caregiver_id in self._staff:
            violations += self.of_caregiver(caregiver_id, shifts[caregiver_id], stops[caregiver_id])
        for patient_id in self._patients:
            violations += self.of_patient(patient_id, visits[patient_id])
        for visit in problem.visits:
            violations += self.of_links(visit, roster)
        violations += roster_visits.series_alike(problem, roster)
        violations += roster_shifts.enough_on_duty(problem, roster)
        return violations

    def of_caregiver(
        self, caregiver_id: str, shifts: Collection[Shift], stops: list[Stop]
    ) -> Iterator[Violation]:
        """What one caregiver breaks with these shifts and stops. The stops must be in order."""
        problem = self._problem
        caregiver = self._staff[caregiver_id]
        in_order = sorted(shifts)
        all_work = work_in_shifts(problem, caregiver, in_order, stops, self._roads)

        with_visits = self._timeline(caregiver_id, [work for work in all_work if work.stops])
        for rule in ALWAYS:
            yield from (violation for _, violation in rule(with_visits))
        # Where whole shifts count as work, the limits count those with no visits too.
        worked = self._timeline(caregiver_id, [work for work in all_work if work.worked])
        for rule in self._limit_rules:
            yield from (violation for _, violation in rule(worked))

        yield from roster_shifts.as_offered(caregiver, in_order, self._offered[caregiver_id])
        yield from roster_shifts.one_at_a_time(problem, caregiver, in_order)
        yield from roster_shifts.hour_band(problem, caregiver, in_order)
        yield from roster_shifts.on_duty_for_each_visit(caregiver, all_work, stops)
        yield from roster_shifts.meal_in_each_shift(problem, caregiver, all_work, self._roads)

    def of_patient(self, patient_id: str, visits: Sequence[CoveredVisit]) -> Iterator[Violation]:
        """What one patient's visits break, each by itself and all together."""
        problem = self._problem
        patient = self._patients[patient_id]
        for covered in visits:
            if wrong_size := roster_visits.full_team(covered):
                yield wrong_size
                continue
            yield from roster_visits.suitable_team(problem, patient, covered, self._staff)
            yield from roster_visits.allowed_start(problem, covered)
        yield from roster_visits.far_enough_apart(problem, patient, visits)
        yield from roster_visits.continuity(problem, patient, visits, self._staff)

    def of_links(self, visit: RosterVisit, roster: Roster) -> Iterator[Violation]:
        """What a visit breaks of its ties: to a fixed time, and to the visits that it follows."""
        yield from roster_visits.stays_fixed(visit, roster)
        yield from roster_visits.links_kept(self._problem, visit, roster, self._visits)

    def _timeline(self, caregiver_id: str, all_work: list[ShiftWork]) -> Timeline:
        caregiver = self._staff[caregiver_id]
        befores = [None, *all_work]
        routed = [
            (work, _route(caregiver, work, before))
            for work, before in zip(all_work, befores, strict=False)
        ]
        by_day = groupby(routed, key=lambda pair: pair[0].shift.day)
        days = [_workday(caregiver, list(of_day)) for _, of_day in by_day]
        problem = self._problem
        return Timeline(caregiver, days, self._roads, problem.week_starts, problem.rota)


def _route(caregiver: RosterCaregiver, work: ShiftWork, before: ShiftWork | None) -> Route:
    """Someone with no commute gets to a shift from the last visit of a near one `before` it."""
    shift = work.shift
    comes_from = work.carried
    if before and before.stops and not caregiver.commutes:
        is_near = shift.opens - before.shift.closes < NEAR_SHIFTS
        comes_from = before.stops[-1] if is_near else None
    return Route(shift.opens, shift.closes, work.stops, comes_from, work.runs_until, work.goes_on)


def _workday(caregiver: RosterCaregiver, routed: list[tuple[ShiftWork, Route]]) -> Workday:
    of_day = [work for work, _ in routed]
    begins = min(work.begins for work in of_day)
    ends = max(work.ends for work in of_day)
    stops = [stop for work in of_day for stop in work.stops]
    # A day with no visits gets a blank stop, since a fault is reported at the time of one.
    # Its routes have only real stops.
    blank = Stop(begins, ends, place="", patient="", need="")
    return Workday(
        day=of_day[0].shift.day,
        routes=[route for _, route in routed],
        stops=stops or [blank],
        begins=begins,
        ends=ends,
        unpaid=_between_split_shifts(of_day) if caregiver.splits_unpaid else 0,
    )


def _between_split_shifts(of_day: list[ShiftWork]) -> int:
    return sum(
        max(later.begins - earlier.ends, 0)
        for earlier, later in pairwise(of_day)
        if later.shift.opens > earlier.shift.closes
    )
