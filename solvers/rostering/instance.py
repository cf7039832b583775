"""A plan by numbers, with only the rules that are on. Times count from the first day's midnight."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from domain.rostering.objective import value_of, wage, weights_of
from domain.rostering.problem import RosterCaregiver, RosterProblem, RosterVisit, Rule
from domain.rostering.rosters import (
    Roster,
    Shift,
    Span,
    TimedVisit,
    fixed_call,
    roads_of,
    shifts_of,
)
from domain.wall_time import DAY, day_of, week_start
from solvers.arrays import HUGE, Array
from solvers.travel import distances


class Duty(NamedTuple):
    """A shift. `meal` is when its break may be taken."""

    carer: int
    opens: int
    closes: int
    regular: bool
    day: int
    week: int
    meal: Span


class Limits(NamedTuple):
    daily: int
    weekly: int
    least_paid: int
    most_paid: int
    rest: int
    in_a_row: int
    meal_after: int
    meal_minutes: int


class Link(NamedTuple):
    """The second visit starts at least `after` later than the first, or `before` sooner.

    `HUGE` rules that order out. With `in_days`, it is their days that are compared.
    """

    first: int
    second: int
    after: int
    before: int = HUGE
    in_days: bool = False


class Solution(NamedTuple):
    """Each visit's start and each seat's shift, or -1; and the shifts that are on the roster."""

    starts: list[int]
    duties: list[int]
    on: frozenset[int]


class RosterInstance:
    def __init__(self, plan: RosterProblem) -> None:
        self.plan, self.roads, self.weights = plan, roads_of(plan), weights_of(plan)
        self.origin = day_of(plan.first_day) * DAY
        own = [shifts_of(plan, caregiver) for caregiver in plan.caregivers]
        self.shifts = [shift for shifts in own for shift in shifts]
        self.duties = [self._duty(c, shift) for c, shifts in enumerate(own) for shift in shifts]
        edges = np.cumsum([0, *map(len, own)]).tolist()
        self.duties_of = [range(*edges[c : c + 2]) for c in range(len(own))]
        self.limits = [self._limits(caregiver) for caregiver in plan.caregivers]
        rows = {patient.id: p for p, patient in enumerate(plan.patients)}
        self.patient = [rows[visit.patient] for visit in plan.visits]
        self.minutes = [visit.minutes for visit in plan.visits]
        self.grid = [1 if visit.fixed else plan.slot_minutes for visit in plan.visits]
        self.worth = [self.weights.uncovered * plan.patients[p].priority for p in self.patient]
        self._measure_roads()
        self.windows = [sorted(self._windows(visit)) for visit in plan.visits]
        edges = np.cumsum([0, *(visit.seats for visit in plan.visits)]).tolist()
        self.seats_of = [range(*edges[v : v + 2]) for v in range(len(plan.visits))]
        self.visit = [v for v, seats in enumerate(self.seats_of) for _ in seats]
        self._find_options()
        self.links = [*self._named_links(), *self._one_at_a_time()]

    def keeps(self, rule: Rule) -> bool:
        return rule in self.plan.rules

    @property
    def wants_idle_shifts(self) -> bool:
        """Whether a shift may be needed even with no visit in it."""
        return self.on_duty > 0 or any(limits.least_paid for limits in self.limits)

    @property
    def on_duty(self) -> int:
        return self.plan.on_duty * self.keeps("on_duty")

    def door_to_door(self, c: int) -> bool:
        return self.plan.work_time != "visits" or self.plan.caregivers[c].door_to_door

    def cost_of_duty(self, s: int, level: int | None = None) -> int:
        """What putting the shift on the roster costs; for a regular one, giving it visits."""
        weights = self.weights.levels if level is None else self.weights.levels[level : level + 1]
        duty, caregiver = self.duties[s], self.plan.caregivers[self.duties[s].carer]
        amounts = {"reserve_used": 1} if duty.regular else {
            "extra_shifts": 1,
            "agency_shifts": caregiver.from_agency,
            "wages": wage(caregiver, self.shifts[s]),
            "working_minutes": (duty.closes - duty.opens) * (self.plan.work_time == "whole_shift"),
        }  # fmt: skip
        return sum(weight * amounts.get(term, 0) for own in weights for term, weight in own.items())

    def caps(self, p: int) -> list[tuple[list[int], int]]:
        """Groups of caregivers, and how many of each the patient may see."""
        patient, staff = self.plan.patients[p], self.plan.caregivers
        found = [
            ([c for c, caregiver in enumerate(staff) if caregiver.grade == grade], most)
            for grade, most in (patient.max_per_grade or {}).items()
        ]
        found += (
            [(list(range(len(staff))), patient.max_caregivers)] if patient.max_caregivers else []
        )
        return found if self.keeps("continuity") else []

    def starts_in(self, v: int, s: int) -> list[Span]:
        """The parts of the visit's windows that lie in the shift."""
        duty, minutes, grid = self.duties[s], self.minutes[v], self.grid[v]
        out, back = self._least_drives(v, duty.carer)
        first, last = (
            -(-(duty.opens + out) // grid) * grid,
            (duty.closes - back - minutes) // grid * grid,
        )
        clipped = ((max(a, first), min(b, last)) for a, b in self.windows[v])
        return [(a, b) for a, b in clipped if a <= b]

    def roster(self, solution: Solution) -> Roster:
        names = [shift.caregiver for shift in self.shifts]
        calls = {
            visit.id: TimedVisit(
                self.origin + start, tuple(names[solution.duties[n]] for n in seats)
            )
            for visit, start, seats in zip(
                self.plan.visits, solution.starts, self.seats_of, strict=True
            )
            if start >= 0
        }
        return Roster(tuple(self.shifts[s] for s in sorted(solution.on)), calls)

    def value(self, solution: Solution) -> int:
        return value_of(self.plan, self.roster(solution), self.weights, self.roads)

    def _duty(self, c: int, shift: Shift) -> Duty:
        opens, closes, meal = shift.opens - self.origin, shift.closes - self.origin, (0, 0)
        if hours := self.plan.caregivers[c].meal_break:
            ends = opens + 1 + (hours.end - opens - 1) % DAY
            meal = max(ends - hours.length, opens), min(ends, closes)
        week = week_start(shift.day, self.plan.week_starts) // 7
        return Duty(c, opens, closes, shift.regular, opens // DAY, week, meal)

    def _limits(self, caregiver: RosterCaregiver) -> Limits:
        def limit(rule: Rule, value: int | None, otherwise: int = HUGE) -> int:
            return value if value is not None and self.keeps(rule) else otherwise

        meal = caregiver.meal_break
        return Limits(
            daily=limit("daily_hours", caregiver.max_daily_minutes),
            weekly=limit("weekly_hours", caregiver.max_weekly_minutes),
            least_paid=limit("hour_bands", caregiver.min_total_minutes, 0),
            most_paid=limit("hour_bands", caregiver.max_total_minutes),
            rest=limit("rest", caregiver.min_rest_minutes, 0),
            in_a_row=limit("days_in_row", caregiver.max_days_in_row),
            meal_after=limit("meal_break", meal.after_minutes if meal else None),
            meal_minutes=meal.minutes if meal else 0,
        )

    def _measure_roads(self) -> None:
        plan = self.plan
        bases = [(caregiver.start, caregiver.end_place) for caregiver in plan.caregivers]
        places = sorted(
            {*(patient.place for patient in plan.patients), *(p for b in bases for p in b)}
        )
        row = {place: at for at, place in enumerate(places)}
        self.place = [row[plan.patients[p].place] for p in self.patient]
        self.bases = [(row[start], row[end]) for start, end in bases]
        self.drive: Array = np.zeros((len(places), len(places)), np.int64)
        for goal in places if plan.travel else ():
            self.drive[:, row[goal]] = distances(self.roads).minutes_to(goal, places)
        # Where a detour can save time, only the shortest drive in or out of a place is certain.
        self._metric = plan.travel is None or distances(self.roads).metric

    def _least_drives(self, v: int, c: int) -> Span:
        if not self._metric:
            return 0, 0
        start, end = self.bases[c]
        return int(self.drive[start, self.place[v]]), int(self.drive[self.place[v], end])

    def _windows(self, visit: RosterVisit) -> Iterator[Span]:
        """First and last starts, on the grid and cut at midnight."""
        if call := fixed_call(visit):
            yield call.start - self.origin, call.start - self.origin
            return
        grid = self.plan.slot_minutes
        for opens, closes in {window.span for window in visit.windows}:
            first, last = opens - self.origin, closes - self.origin - visit.minutes
            for day in range(first // DAY, last // DAY + 1):
                a, b = (
                    -(-max(first, day * DAY) // grid) * grid,
                    min(last, (day + 1) * DAY - 1) // grid * grid,
                )
                if a <= b:
                    yield a, b

    def _find_options(self) -> None:
        """For each seat, the shifts that could hold it."""
        plan, on_day = self.plan, defaultdict[int, list[int]](list)
        for s, duty in enumerate(self.duties):
            for day in range(duty.day, (duty.closes - 1) // DAY + 1):
                on_day[day].append(s)
        skills = [frozenset(caregiver.skills) for caregiver in plan.caregivers]
        self.options: list[list[int]] = []
        for v, visit in enumerate(plan.visits):
            barred = (
                plan.patients[self.patient[v]].excluded_caregivers
                if self.keeps("compatibility")
                else ()
            )
            near = sorted({s for a, _ in self.windows[v] for s in on_day[a // DAY]})
            near = [
                s for s in near if self.shifts[s].caregiver not in barred and self.starts_in(v, s)
            ]
            for seat in range(visit.seats):
                needed = visit.seat_skills(seat)
                able = (s for s in near if needed <= skills[self.duties[s].carer])
                who = visit.fixed and visit.fixed.caregivers[seat]
                self.options.append([s for s in able if who in (None, self.shifts[s].caregiver)])

    def _named_links(self) -> Iterator[Link]:
        rows = {visit.id: v for v, visit in enumerate(self.plan.visits)}
        for v, visit in enumerate(self.plan.visits):
            for link in visit.after:
                first = rows[link.visit]
                if link.min_days is not None and self.keeps("day_gaps"):
                    yield Link(first, v, link.min_days, in_days=True)
                if link.min_minutes is not None and self.keeps("visit_gaps"):
                    yield Link(first, v, self.minutes[first] + link.min_minutes)

    def _one_at_a_time(self) -> Iterator[Link]:
        """A patient's visits that could come too close to each other."""
        visits_of = defaultdict(list)
        for v, p in enumerate(self.patient):
            visits_of[p].append(v)
        for p, own in visits_of.items():
            gap = self.plan.patients[p].min_gap_minutes * self.keeps("visit_gaps")
            for v, w in combinations(own, 2):
                after, before = self.minutes[v] + gap, self.minutes[w] + gap
                if any(
                    c < b + after and a < d + before
                    for a, b in self.windows[v]
                    for c, d in self.windows[w]
                ):
                    yield Link(v, w, after, before)
