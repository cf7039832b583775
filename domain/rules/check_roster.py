"""Applies the rules to a roster. Those of a caregiver's time are the agency's own."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from itertools import combinations, groupby, pairwise

from domain.rostering.problem import (
    RosterCaregiver,
    RosterPatient,
    RosterProblem,
    RosterVisit,
    Rule,
)
from domain.rostering.rosters import (
    Roster,
    Round,
    Shift,
    TimedVisit,
    fixed_call,
    roads_of,
    round_of,
    shifts_of,
    stops_of,
)
from domain.rules import caregivers
from domain.rules.caregivers import Findings, Timeline
from domain.rules.workdays import Route, Workday
from domain.violations import Stop, Violation, when
from domain.wall_time import DAY, day_of

_ALWAYS = (caregivers.one_visit_at_a_time, caregivers.time_to_drive, caregivers.inside_the_shift)
_LIMITS: dict[Rule, Callable[[Timeline], Findings]] = {
    "daily_hours": caregivers.daily_hours,
    "weekly_hours": caregivers.weekly_hours,
    "rest": caregivers.rest_between_days,
    "days_in_row": caregivers.days_in_a_row,
}

Made = list[tuple[RosterVisit, TimedVisit]]


class RosterChecker:
    def __init__(self, plan: RosterProblem) -> None:
        self._plan, self._roads = plan, roads_of(plan)
        self._staff = {caregiver.id: caregiver for caregiver in plan.caregivers}
        self._patients = {patient.id: patient for patient in plan.patients}
        self._visits = {visit.id: visit for visit in plan.visits}
        self._offered = {c.id: set(shifts_of(plan, c)) for c in plan.caregivers}

    def check(self, roster: Roster) -> list[Violation]:
        """Every rule that the roster breaks. Leaving a visit uncovered breaks none."""
        plan, stops, made = self._plan, stops_of(self._plan, roster), defaultdict[str, Made](list)
        shifts = defaultdict[str, list[Shift]](list)
        for shift in roster.shifts:
            shifts[shift.caregiver].append(shift)
        for visit in plan.visits:
            made[visit.patient] += (
                [(visit, roster.calls[visit.id])] if visit.id in roster.calls else []
            )
        return [
            *(
                v
                for name in self._staff
                for v in self.of_caregiver(name, shifts[name], stops[name])
            ),
            *(v for name in self._patients for v in self.of_patient(name, made[name])),
            *(v for visit in plan.visits for v in self.of_links(visit, roster)),
            *self._of_series(roster),
            *(self._on_duty(roster) if "on_duty" in plan.rules else ()),
        ]

    def of_caregiver(
        self, name: str, shifts: Collection[Shift], stops: list[Stop]
    ) -> Iterator[Violation]:
        plan, caregiver = self._plan, self._staff[name]
        rounds = [round_of(plan, caregiver, s, stops, self._roads.minutes) for s in sorted(shifts)]
        routes = Timeline(
            caregiver, _days([r for r in rounds if r.stops]), self._roads, plan.week_starts
        )
        worked = Timeline(
            caregiver, _days([r for r in rounds if r.worked]), self._roads, plan.week_starts
        )
        findings = [rule(routes) for rule in _ALWAYS]
        findings += [rule(worked) for code, rule in _LIMITS.items() if code in plan.rules]
        yield from (violation for own in findings for _, violation in own)
        for code, text in (
            *self._of_shifts(caregiver, sorted(shifts)),
            *self._of_rounds(caregiver, rounds, stops),
        ):
            yield Violation(code=code, text=f"{name}: {text}", caregiver=name)

    def _of_shifts(
        self, caregiver: RosterCaregiver, shifts: list[Shift]
    ) -> Iterator[tuple[str, str]]:
        rules, offered = self._plan.rules, self._offered[caregiver.id]
        if not {shift for shift in offered if shift.regular} <= set(shifts) <= offered:
            yield "shift", "has a shift that is not on offer, or lacks a regular one"
        for earlier, later in pairwise(shifts):
            if later.opens < earlier.closes:
                yield "shift", f"has two shifts at {when(later.opens)}"
            elif later.opens == earlier.closes and "no_back_to_back" in rules:
                yield "no_back_to_back", f"works two shifts in a row at {when(later.opens)}"
            if later.day == earlier.day and "one_shift_a_day" in rules:
                yield "one_shift_a_day", f"has a second shift at {when(later.opens)}"
        paid, most = sum(s.closes - s.opens for s in shifts), caregiver.max_total_minutes
        if "hour_bands" in rules and paid < (caregiver.min_total_minutes or 0):
            yield "too_few_hours", f"has {paid} min of shifts, under {caregiver.min_total_minutes}"
        if "hour_bands" in rules and most is not None and paid > most:
            yield "hour_bands", f"has {paid} min of shifts, over {most}"

    def _of_rounds(
        self, caregiver: RosterCaregiver, rounds: list[Round], stops: list[Stop]
    ) -> Iterator[tuple[str, str]]:
        for stop in sorted(set(stops).difference(*(r.stops for r in rounds))):
            yield "shift", f"is not on duty at {when(stop.start)}"
        meal = caregiver.meal_break if "meal_break" in self._plan.rules else None
        for own in rounds:
            if (
                meal
                and own.ends - own.begins > meal.after_minutes
                and not self._has_meal(caregiver, own)
            ):
                yield (
                    "meal_break",
                    f"has no time for a meal in the shift from {when(own.shift.opens)}",
                )

    def _has_meal(self, caregiver: RosterCaregiver, own: Round) -> bool:
        """Inside the shift, in the first of the break's windows that is open as it begins."""
        meal, shift = caregiver.meal_break, own.shift
        assert meal
        opens = (shift.day - 1) * DAY + meal.start
        while opens + meal.length <= shift.opens:
            opens += DAY
        leaves = [(shift.opens, caregiver.start), *((stop.end, stop.place) for stop in own.stops)]
        arrives = [
            *((stop.start, stop.place) for stop in own.stops),
            (shift.closes, caregiver.end_place),
        ]
        return any(
            min(until, opens + meal.length) - max(since, opens) >= meal.minutes
            and until - since - ((bool(own.stops) and self._roads.minutes(a, b)) or 0)
            >= meal.minutes
            for (since, a), (until, b) in zip(leaves, arrives, strict=True)
        )

    def of_patient(self, name: str, made: Made) -> Iterator[Violation]:
        patient = self._patients[name]
        for visit, call in made:
            for code, text in self._of_call(patient, visit, call):
                yield _about(visit, code, text)
        gap = patient.min_gap_minutes if "visit_gaps" in self._plan.rules else 0
        for (one, first), (other, second) in combinations(
            sorted(made, key=lambda m: m[1].start), 2
        ):
            if second.start < first.start + one.minutes + gap:
                code = "patient_gap" if second.start < first.start + one.minutes else "visit_gaps"
                yield _about(other, code, f"comes too soon after {one.id}")
        seen = {member for _, call in made for member in call.team}
        grades = Counter(self._staff[member].grade for member in seen)
        over = any(grades[grade] > most for grade, most in (patient.max_per_grade or {}).items())
        if "continuity" in self._plan.rules and (
            over or len(seen) > (patient.max_caregivers or len(seen))
        ):
            yield Violation(
                code="continuity", text=f"{name}: sees too many caregivers", patient=name
            )

    def _of_call(
        self, patient: RosterPatient, visit: RosterVisit, call: TimedVisit
    ) -> Iterator[tuple[str, str]]:
        if not len(call.team) == len(set(call.team)) == visit.seats:
            yield "team_size", f"needs {visit.seats} different caregiver(s)"
            return
        for seat, name in enumerate(call.team):
            if not visit.seat_skills(seat) <= set(self._staff[name].skills):
                yield "missing_skill", f"{name} lacks a skill"
            if name in patient.excluded_caregivers and "compatibility" in self._plan.rules:
                yield "compatibility", f"{name} is excluded"
        spans = (window.span for window in visit.windows)
        if visit.fixed:
            return
        if not any(a <= call.start and call.start + visit.minutes <= b for a, b in spans):
            yield "window", "is outside its windows"
        if call.start % self._plan.slot_minutes:
            yield "slot_grid", f"does not start on the {self._plan.slot_minutes} minute grid"

    def of_links(self, visit: RosterVisit, roster: Roster) -> Iterator[Violation]:
        call, rules = roster.calls.get(visit.id), self._plan.rules
        if visit.fixed and call != fixed_call(visit):
            yield _about(visit, "moved", "is fixed, and must stay as it is")
        for link in visit.after:
            if not (call and (before := roster.calls.get(link.visit))):
                continue
            days, minutes = call.start // DAY - before.start // DAY, call.start - before.start
            if "day_gaps" in rules and link.min_days is not None and days < link.min_days:
                yield _about(visit, "day_gaps", f"is not {link.min_days} day(s) after {link.visit}")
            free = minutes - self._visits[link.visit].minutes
            if "visit_gaps" in rules and link.min_minutes is not None and free < link.min_minutes:
                yield _about(
                    visit, "visit_gaps", f"is not {link.min_minutes} min after {link.visit}"
                )

    def _of_series(self, roster: Roster) -> Iterator[Violation]:
        firsts: dict[str, object] = {}
        for visit in self._plan.visits:
            call = roster.calls.get(visit.id)
            alike = call and (call.start % DAY, call.team)
            if visit.series and firsts.setdefault(visit.series, alike) != alike:
                yield _about(visit, "series", "differs from the rest of its series")

    def _on_duty(self, roster: Roster) -> Iterator[Violation]:
        first = day_of(self._plan.first_day) * DAY
        ends = (shift.closes for shift in roster.shifts)
        for minute in sorted(
            {first, *(end for end in ends if end < first + self._plan.days * DAY)}
        ):
            there = sum(shift.opens <= minute < shift.closes for shift in roster.shifts)
            if there < self._plan.on_duty:
                yield Violation(code="on_duty", text=f"only {there} on duty at {when(minute)}")


def _days(rounds: list[Round]) -> list[Workday]:
    found = []
    for day, group in groupby(rounds, key=lambda own: own.shift.day):
        own = list(group)
        routes = [Route(r.shift.opens, r.shift.closes, r.stops) for r in own]
        begins, ends = min(r.begins for r in own), max(r.ends for r in own)
        # A shift with no visit still needs a moment by which a fault can be reported.
        stops = [stop for r in own for stop in r.stops] or [Stop(begins, ends, "", "", "")]
        found.append(Workday(day, routes, stops, begins, ends))
    return found


def _about(visit: RosterVisit, code: str, text: str) -> Violation:
    return Violation(
        code=code, text=f"{visit.id}: {text}", patient=visit.patient, visits=(visit.id,)
    )
