"""Says why a roster leaves a visit out, by trying each caregiver against the rule checker."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from domain.reasons import NO_STAFF, OBSTACLES, Reason, no_start_on_grid, obstacle_reasons
from domain.rostering.problem import RosterCaregiver, RosterProblem, RosterVisit
from domain.rostering.rosters import (
    CoveredVisit,
    Roster,
    TimedVisit,
    commute,
    covered_visits,
    roads_of,
    stop_at,
    stops_of,
)
from domain.rostering.shifts import Shift, shifts_of
from domain.rules.check_roster import RosterChecker
from domain.wall_time import Minute
from solvers.deadline import Deadline


def explain_uncovered(
    problem: RosterProblem, roster: Roster, deadline: Deadline
) -> dict[str, list[Reason]]:
    """For each visit that is left out, what keeps each caregiver from it.

    The rest of the roster is taken as it is.
    """
    left_out = [visit for visit in problem.visits if visit.id not in roster.visits]
    if not left_out:
        return {}
    trials = _Trials(problem, roster, deadline)
    return {
        visit.id: [
            replace(reason, patient=visit.patient, visit=visit.id)
            for reason in trials.reasons(visit)
        ]
        for visit in left_out
    }


class _Trials:
    """Tries to add a visit to one roster, which itself stays as it is."""

    def __init__(self, problem: RosterProblem, roster: Roster, deadline: Deadline) -> None:
        self._problem = problem
        self._roster = roster
        self._deadline = deadline
        self._checker = RosterChecker(problem)
        self._roads = roads_of(problem)
        self._staff = {caregiver.id: caregiver for caregiver in problem.caregivers}
        self._patients = {patient.id: patient for patient in problem.patients}
        self._offered = {own.id: shifts_of(problem, own) for own in problem.caregivers}
        self._stops = stops_of(problem, roster)
        self._shifts = defaultdict[str, set[Shift]](set)
        for shift in roster.shifts:
            self._shifts[shift.caregiver].add(shift)
        self._patients_visits = defaultdict[str, list[CoveredVisit]](list)
        for covered in covered_visits(problem, roster):
            self._patients_visits[covered.visit.patient].append(covered)
        self._followers = defaultdict[str, list[RosterVisit]](list)
        for visit in problem.visits:
            for link in visit.after:
                self._followers[link.visit].append(visit)

    def reasons(self, visit: RosterVisit) -> list[Reason]:
        if not any(self._starts(visit, *window.span) for window in visit.windows):
            return [no_start_on_grid(self._problem.slot_minutes)]
        if not self._problem.caregivers:
            return [NO_STAFF]
        if self._deadline.passed:
            return [Reason(code="time_limit", text=OBSTACLES["time_limit"])]
        blocked = defaultdict(list)
        for caregiver in self._problem.caregivers:
            code = self._lasting_obstacle(visit, caregiver) or self._obstacle(visit, caregiver.id)
            blocked[code].append(caregiver.id)
        skills = sorted({skill for seat in range(visit.seats) for skill in visit.seat_skills(seat)})
        if visit.one_of_skills:
            skills.append(" or ".join(visit.one_of_skills))
        return list(obstacle_reasons(blocked, visit.minutes, skills))

    def _lasting_obstacle(self, visit: RosterVisit, caregiver: RosterCaregiver) -> str | None:
        """What would keep the caregiver from the visit at any time and in any roster."""
        patient = self._patients[visit.patient]
        if mismatch := visit.mismatch(patient, caregiver):
            return mismatch
        if caregiver.id in patient.excluded_caregivers and self._problem.keeps("compatibility"):
            return "compatibility"
        team_over_cap = patient.max_caregivers is not None and visit.seats > patient.max_caregivers
        if team_over_cap and self._problem.keeps("continuity"):
            return "continuity"
        return "no_road" if None in commute(caregiver, patient.place, self._roads) else None

    def _obstacle(self, visit: RosterVisit, caregiver_id: str) -> str:
        """The first rule that is broken at the shift and start that break the fewest."""
        attempts = []
        has_shift = False
        for shifts, starts in self._starts_by_shift(visit, caregiver_id):
            has_shift = True
            for start in self._worth_trying(visit, caregiver_id, starts):
                if self._deadline.passed:
                    return "time_limit"
                attempts.append(self._broken_rules(visit, shifts, start))
        if not attempts:
            return "overlap" if has_shift else "shift"
        if fewest := min(attempts, key=len):
            return fewest[0]
        # The caregiver could go. So it is the rest of the team or of the series that cannot.
        if visit.seats > 1:
            return "team_size"
        return "series" if visit.series else "time_limit"

    def _starts_by_shift(
        self, visit: RosterVisit, caregiver_id: str
    ) -> Iterator[tuple[list[Shift], range]]:
        """The starts that lie within one shift, and then those across two that join."""
        offered = self._offered[caregiver_id]
        for window in visit.windows:
            opens, closes = window.span
            meeting = [shift for shift in offered if shift.opens < closes and opens < shift.closes]
            for shift in meeting:
                if starts := self._starts(
                    visit, max(opens, shift.opens), min(closes, shift.closes)
                ):
                    yield [shift], starts
            for shift, later in combinations(meeting, 2):
                if shift.closes != later.opens:
                    continue
                since = max(opens, shift.opens, shift.closes - visit.minutes + 1)
                until = min(closes, later.closes, shift.closes + visit.minutes - 1)
                if starts := self._starts(visit, since, until):
                    yield [shift, later], starts

    def _starts(self, visit: RosterVisit, opens: Minute, closes: Minute) -> range:
        """The starts on the grid at which the whole visit lies between these times."""
        return range(self._next_slot(opens), closes - visit.minutes + 1, self._problem.slot_minutes)

    def _next_slot(self, minute: Minute) -> Minute:
        return minute + -minute % self._problem.slot_minutes

    def _worth_trying(self, visit: RosterVisit, caregiver_id: str, starts: range) -> list[Minute]:
        """The first, middle and last start, and those straight after a visit, where it is free."""
        stops = self._stops[caregiver_id]
        place = self._patients[visit.patient].place
        roads = self._roads.by(self._staff[caregiver_id].transport)
        chosen = {starts[0], starts[len(starts) // 2], starts[-1]}
        for stop in stops:
            arrival = self._next_slot(stop.end + (roads.minutes(stop.place, place) or 0))
            if arrival in starts:
                chosen.add(arrival)
        return [
            start
            for start in sorted(chosen)
            if all(stop.end <= start or start + visit.minutes <= stop.start for stop in stops)
        ]

    def _broken_rules(self, visit: RosterVisit, holding: list[Shift], start: Minute) -> list[str]:
        """The codes of what breaks if the shifts' caregiver makes the visit alone at this start."""
        caregiver_id = holding[0].caregiver
        stop = stop_at(visit, start, self._patients[visit.patient].place)
        shifts = {*self._shifts[caregiver_id], *holding}
        stops = sorted([*self._stops[caregiver_id], stop])
        violations = list(self._checker.of_caregiver(caregiver_id, shifts, stops))

        timed = TimedVisit(start, (caregiver_id,))
        alone = CoveredVisit(replace(visit, caregivers_needed=1, team_skills=None), timed)
        visits = [alone, *self._patients_visits[visit.patient]]
        violations += self._checker.of_patient(visit.patient, visits)

        roster = Roster(shifts=(), visits={**self._roster.visits, visit.id: timed})
        for linked in (visit, *self._followers[visit.id]):
            violations += self._checker.of_links(linked, roster)
        return list(dict.fromkeys(violation.code for violation in violations))
