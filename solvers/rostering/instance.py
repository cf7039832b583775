"""A rostering problem by numbers, with only the rules that are switched on."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise

import numpy as np

from domain.rostering.joints import ShiftJoints
from domain.rostering.objective import value_of, wage_in_cents
from domain.rostering.problem import RosterCaregiver, RosterProblem, RosterVisit, Term
from domain.rostering.rosters import Roster, TimedVisit, fixed_timing, roads_of
from domain.rostering.shifts import shifts_of
from domain.rostering.weights import weights_of
from domain.travel import CAR
from domain.wall_time import DAY, Span, day_of, week_start
from solvers.arrays import HUGE, Array
from solvers.building import in_time
from solvers.deadline import Deadline
from solvers.rostering.limits import limit_values
from solvers.rostering.links import links_of
from solvers.rostering.numbered import (
    NOWHERE,
    Cap,
    NumberedCaregiver,
    NumberedShift,
    NumberedVisit,
    Solution,
    Starts,
)
from solvers.rostering.seat_options import OptionFinder, ShiftWays
from solvers.travel import distances, fill_minutes


class RosterInstance:
    """What every rostering method reads. Visits and caregivers are in the problem's order.

    With a `deadline`, it raises `NotBuilt` once that passes.
    """

    def __init__(
        self, problem: RosterProblem, candidates_join: bool = True, deadline: Deadline | None = None
    ) -> None:
        self.problem = problem
        self.roads = roads_of(problem)
        self.weights = weights_of(problem)
        self.origin = day_of(problem.first_day) * DAY
        """The wall-clock minute from which the instance's times count."""
        self.whole_shifts = problem.work_time == "whole_shift"
        self.on_duty = problem.on_duty if problem.keeps("on_duty") else 0

        self._place_rows = _place_rows(problem)
        self._modes = sorted({own.transport or CAR for own in problem.caregivers})
        self.drive = self._drive_minutes(deadline)
        """By mode, from each place to each place. The last place is no time from any other."""
        detours_never_pay = problem.travel is None or distances(self.roads).metric

        shifts_by_caregiver = [shifts_of(problem, caregiver) for caregiver in problem.caregivers]
        self.dated_shifts = [shift for own in shifts_by_caregiver for shift in own]
        """Each of `shifts` as a roster has it."""
        self.joints = ShiftJoints(problem, self.dated_shifts, candidates_join)
        # Where a detour may pay, or across a joint, less than the direct drive may do.
        self._ways = ShiftWays(
            drive=self.drive,
            from_start=[detours_never_pay and not own for own in self.joints.before],
            to_end=[detours_never_pay and not own for own in self.joints.after],
        )
        shift_rows = consecutive_ranges(map(len, shifts_by_caregiver))
        self.shifts = [
            self._shift(caregiver, row) for caregiver, own in enumerate(shift_rows) for row in own
        ]
        self.caregivers = list(map(self._caregiver, problem.caregivers, shift_rows))

        self._patient_rows = {patient.id: row for row, patient in enumerate(problem.patients)}
        seat_rows = consecutive_ranges(visit.seats for visit in problem.visits)
        self.visits = list(map(self._visit, in_time(problem.visits, deadline), seat_rows))
        self.visit_of = [visit for visit, seats in enumerate(seat_rows) for _ in seats]
        """For each seat, its visit."""
        finder = OptionFinder(problem, self.shifts, self.caregivers, self._ways)
        self.seat_options = finder.options(self.visits, deadline)
        self.links = links_of(problem, self.visits, deadline)

    @property
    def options(self) -> list[list[int]]:
        """For each seat, the shifts that could hold it."""
        return self.seat_options.as_lists

    @property
    def wants_idle_shifts(self) -> bool:
        """Whether a shift may be needed even with no visit in it."""
        return self.on_duty > 0 or any(own.min_total_minutes for own in self.caregivers)

    @property
    def least_worth(self) -> float:
        """The least that leaving a visit out can cost."""
        return min((visit.worth for visit in self.visits), default=float("inf"))

    def worker_of(self, shift: int) -> NumberedCaregiver:
        return self.caregivers[self.shifts[shift].caregiver]

    def visit_at(self, seat: int) -> NumberedVisit:
        return self.visits[self.visit_of[seat]]

    def drive_between(self, mode: int, origin: int, goal: int) -> int:
        """From one seat's visit to another's."""
        return int(self.drive[mode, self.visit_at(origin).place, self.visit_at(goal).place])

    def crossed_joint(self, solution: Solution, seat: int) -> int | None:
        """The shift into which the seat's visit lasts, if it ends after its own shift does."""
        shift = solution.shifts[seat]
        if shift == NOWHERE:
            return None
        end = solution.starts[self.visit_of[seat]] + self.visit_at(seat).minutes
        if end <= self.shifts[shift].closes:
            return None
        return next((own for own in self.joints.after[shift] if own in solution.on), None)

    def wage(self, shift: int) -> int:
        """In cents."""
        caregiver = self.problem.caregivers[self.shifts[shift].caregiver]
        return wage_in_cents(caregiver, self.dated_shifts[shift])

    def shift_cost(self, shift: int, levels: Sequence[Mapping[Term, int]]) -> int:
        """The cost of putting the shift on the roster, or of giving a regular one visits."""
        hours = self.shifts[shift]
        amounts: dict[Term, int] = {"reserve_used": 1}
        if not hours.regular:
            amounts = {
                "extra_shifts": 1,
                "agency_shifts": self.problem.caregivers[hours.caregiver].from_agency,
                "wages": self.wage(shift),
                "working_minutes": hours.minutes if self.whole_shifts else 0,
            }
        return sum(
            weight * amounts.get(term, 0) for level in levels for term, weight in level.items()
        )

    def caps(self, patient: int) -> list[Cap]:
        """How many different caregivers the patient may see: of each grade, and in all."""
        if not self.problem.keeps("continuity"):
            return []
        given = self.problem.patients[patient]
        staff = self.problem.caregivers
        caps = [
            Cap([row for row, caregiver in enumerate(staff) if caregiver.grade == grade], most)
            for grade, most in (given.max_per_grade or {}).items()
        ]
        if given.max_caregivers:
            caps.append(Cap(list(range(len(staff))), given.max_caregivers))
        return caps

    def starts_in(self, visit: int, shift: int) -> list[Starts]:
        """The parts of the visit's windows in which it could start in the shift."""
        wanted = self.visits[visit]
        hours = self.shifts[shift]
        out = back = 0
        caregiver = self.caregivers[hours.caregiver]
        if self._ways.from_start[shift]:
            out = int(self.drive[caregiver.mode, caregiver.start, wanted.place])
        if self._ways.to_end[shift]:
            back = int(self.drive[caregiver.mode, wanted.place, caregiver.end])
        last_start = min(hours.reach - back - wanted.minutes, hours.closes - 1)
        soonest, latest = _on_grid(hours.opens + out, last_start, wanted.grid)
        clipped = ((max(first, soonest), min(last, latest)) for first, last in wanted.windows)
        return [(first, last) for first, last in clipped if first <= last]

    def roster(self, solution: Solution) -> Roster:
        covered = {}
        for given, visit, start in zip(
            self.problem.visits, self.visits, solution.starts, strict=True
        ):
            if start != NOWHERE:
                team = (self.dated_shifts[solution.shifts[seat]].caregiver for seat in visit.seats)
                covered[given.id] = TimedVisit(self.origin + start, tuple(team))
        return Roster(tuple(self.dated_shifts[shift] for shift in sorted(solution.on)), covered)

    def value(self, solution: Solution) -> int:
        return value_of(self.problem, self.roster(solution), self.weights, self.roads)

    def _drive_minutes(self, deadline: Deadline | None) -> Array:
        places = list(self._place_rows)
        drive = np.zeros((len(self._modes), len(places) + 1, len(places) + 1), np.int64)
        for row, mode in enumerate(self._modes if self.problem.travel else ()):
            by_mode = distances(self.roads.by(mode))
            numbers = np.array([by_mode.index[place] for place in places], np.int64)
            minutes = np.zeros(len(places), np.int64)
            for column, goal in enumerate(in_time(numbers.tolist(), deadline)):
                fill_minutes(by_mode.map, numbers, goal, minutes)
                drive[row, :-1, column] = minutes
        return drive

    def _shift(self, caregiver: int, row: int) -> NumberedShift:
        shift = self.dated_shifts[row]
        with_next = self.joints.with_next([row])
        opens = shift.opens - self.origin
        closes = shift.closes - self.origin
        return NumberedShift(
            caregiver=caregiver,
            opens=opens,
            closes=closes,
            regular=shift.regular,
            day=opens // DAY,
            week=week_start(shift.day, self.problem.week_starts) // 7,
            meal_window=_meal_window(self.problem.caregivers[caregiver], opens, closes),
            reach=max(self.dated_shifts[own].closes for own in with_next) - self.origin,
        )

    def _caregiver(self, caregiver: RosterCaregiver, shifts: range) -> NumberedCaregiver:
        problem = self.problem
        least = caregiver.min_total_minutes if problem.keeps("hour_bands") else None
        most = caregiver.max_total_minutes if problem.keeps("hour_bands") else None
        meal = caregiver.meal_break if problem.keeps_limit("meal_break") else None
        anywhere = len(self._place_rows)
        return NumberedCaregiver(
            shifts=shifts,
            mode=self._modes.index(caregiver.transport or CAR),
            commutes=caregiver.commutes,
            start=self._place_rows[caregiver.start] if caregiver.commutes else anywhere,
            end=self._place_rows[caregiver.end_place] if caregiver.commutes else anywhere,
            door_to_door=caregiver.door_to_door or problem.work_time != "visits",
            limits=limit_values(problem, caregiver),
            min_total_minutes=least or 0,
            max_total_minutes=HUGE if most is None else most,
            meal_after_minutes=meal.after_minutes if meal else HUGE,
            meal_minutes=meal.minutes if meal else 0,
            splits_unpaid=caregiver.splits_unpaid,
            contracted_minutes=caregiver.contracted_minutes or 0,
        )

    def _visit(self, visit: RosterVisit, seats: range) -> NumberedVisit:
        patient_row = self._patient_rows[visit.patient]
        patient = self.problem.patients[patient_row]
        return NumberedVisit(
            patient=patient_row,
            place=self._place_rows[patient.place],
            minutes=visit.minutes,
            grid=1 if visit.fixed else self.problem.slot_minutes,
            windows=sorted(self._windows(visit)),
            seats=seats,
            worth=self.weights.uncovered * patient.priority,
            fixed=visit.fixed is not None,
            series=visit.series,
            regulars=visit.regulars,
            preferred_start=visit.preferred_start,
        )

    def _windows(self, visit: RosterVisit) -> Iterator[Starts]:
        if timed := fixed_timing(visit):
            yield timed.start - self.origin, timed.start - self.origin
            return
        for opens, closes in {window.span for window in visit.windows}:
            soonest = opens - self.origin
            latest = closes - self.origin - visit.minutes
            for day in range(soonest // DAY, latest // DAY + 1):
                that_day = max(soonest, day * DAY), min(latest, (day + 1) * DAY - 1)
                first, last = _on_grid(*that_day, self.problem.slot_minutes)
                if first <= last:
                    yield first, last


def consecutive_ranges(lengths: Iterable[int]) -> list[range]:
    """The rows that lists of these lengths take when they are laid end to end."""
    return [range(first, past) for first, past in pairwise(accumulate(lengths, initial=0))]


def _place_rows(problem: RosterProblem) -> dict[str, int]:
    places = {patient.place for patient in problem.patients}
    for caregiver in problem.caregivers:
        places |= {caregiver.start, caregiver.end_place}
    return {place: row for row, place in enumerate(sorted(places))}


def _meal_window(caregiver: RosterCaregiver, opens: int, closes: int) -> Span:
    """The part inside the shift of the first daily meal window that ends after the shift opens."""
    meal = caregiver.meal_break
    if meal is None:
        return 0, 0
    until_it_ends = (meal.end - opens) % DAY or DAY
    ends = opens + until_it_ends
    return max(ends - meal.length, opens), min(ends, closes)


def _on_grid(soonest: int, latest: int, grid: int) -> Starts:
    """The first and the last multiple of `grid` between these times."""
    return soonest + -soonest % grid, latest - latest % grid
