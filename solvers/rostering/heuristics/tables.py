"""Lays an instance out in the kernels' arrays, and reads their routes back."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from copy import copy
from operator import itemgetter
from typing import NamedTuple, Self

import numpy as np

from domain.sizes import LARGEST_TEAM
from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.deadline import Deadline
from solvers.rostering.heuristics.costs import CostTables, cost_tables
from solvers.rostering.heuristics.kernels import annealing, tables
from solvers.rostering.heuristics.kernels.moves import TEAM_TIMES
from solvers.rostering.heuristics.kernels.routes import LIMITS_ON_TIMES
from solvers.rostering.heuristics.kernels.tables import NEVER, RosterTables, Routes, Scratch
from solvers.rostering.instance import RosterInstance, consecutive_ranges
from solvers.rostering.limits import no_limit
from solvers.rostering.numbered import NOWHERE, Solution

FIXED_PRIORITY = 1_000_000
"""The priority of a fixed visit, which is above that of any patient."""
WORK_A_BATCH = 300_000
"""About so many places are tried for visits between two readings of the clock."""

_WORK_TIMES = {
    "visits": tables.VISITS,
    "from_shift_start": tables.FROM_SHIFT_START,
    "whole_shift": tables.WHOLE_SHIFT,
}

_Fields = Mapping[str, int]


class RouteScore(NamedTuple):
    """How good a solution is. The lesser is the better."""

    priorities_left_out: int
    real_cost: int


class KernelArrays:
    """All that one search keeps in arrays: the problem, its routes, and the best that it has seen.

    The `forced` shifts are on the roster whatever happens, like the regular ones.
    """

    def __init__(self, instance: RosterInstance, forced: Collection[int], seed: int) -> None:
        regular = (shift for shift, hours in enumerate(instance.shifts) if hours.regular)
        self._forced = frozenset(forced).union(regular)
        costs = cost_tables(instance, self._forced)
        self.route_feels = costs.route_feels
        self.tables = _tables(instance, self._forced, costs)
        self.routes = _empty_routes(self.tables)
        self._empty = self.routes.whole.copy()
        self.scratch = _scratch(self.tables, self.routes, seed)

    def twin(self, seed: int) -> Self:
        """Arrays for another search of the same problem, which begins from the same routes."""
        other = copy(self)
        other.routes = _empty_routes(self.tables)
        other.scratch = _scratch(self.tables, other.routes, seed)
        other.routes.whole[:] = self.routes.whole
        return other

    def insert_the_rest(self, deadline: Deadline) -> None:
        """Put each visit that is left out where it costs least, for as long as there is time.

        A call into the kernel cannot be stopped, so in a large problem it sees a few at a time.
        """
        visits = self.tables.visits.copy()
        in_view = self.tables._replace(visits=visits)
        for batch in _batches(self.tables, self.routes):
            visits["possible"] = False
            visits["possible"][batch] = True
            annealing.recreate(in_view, self.routes, self.scratch, NEVER, NEVER)
            if deadline.passed:
                return

    @property
    def kernel_arguments(self) -> tuple[RosterTables, Routes, Scratch]:
        return self.tables, self.routes, self.scratch

    @property
    def best_score(self) -> RouteScore:
        return RouteScore(*self.scratch.best[-len(RouteScore._fields) :].tolist())

    def empty_the_routes(self) -> None:
        self.routes.whole[:] = self._empty

    def back_to_best(self) -> None:
        self.routes.whole[:] = self.scratch.best

    def best(self) -> Solution | None:
        """The best solution so far, if there is one and each fixed visit has a place in it."""
        if self.best_score.priorities_left_out >= NEVER:
            return None
        routes = self.routes
        current = routes.whole.copy()
        self.back_to_best()
        with_visits = np.flatnonzero(routes.facts[:, tables.SIZE]).tolist()
        found = Solution(
            routes.start.tolist(), routes.shift.tolist(), self._forced.union(with_visits)
        )
        lacks_a_fixed_visit = (self.tables.visits["fixed"] & (routes.start == NOWHERE)).any()
        routes.whole[:] = current
        return None if lacks_a_fixed_visit else found

    def load(self, solution: Solution) -> None:
        """Put this solution into the routes, and keep it if it is the best so far."""
        starts = np.array(solution.starts, np.int64)
        shifts = np.array(solution.shifts, np.int64)
        seats = np.flatnonzero(shifts != NOWHERE)
        by_start = np.argsort(starts[self.tables.seats["visit"][seats]], kind="stable")
        self.empty_the_routes()
        annealing.load(*self.kernel_arguments, seats[by_start], shifts, starts)
        annealing.keep_if_best(*self.kernel_arguments)


def _batches(problem: RosterTables, routes: Routes) -> list[Array]:
    """The visits that could still be put in: the highest priorities first, and then by time."""
    waiting = np.flatnonzero((problem.visits["possible"] != 0) & (routes.start == NOWHERE))
    rows = problem.visits[waiting]
    seats = rows["past_seat"] - rows["first_seat"]
    first_seats = problem.seats[rows["first_seat"]]
    options = first_seats["past_option"] - first_seats["first_option"]
    attempts = (rows["past_window"] - rows["first_window"]) * np.where(seats > 1, TEAM_TIMES, 1)
    links = rows["past_link"] - rows["first_link"]
    work = attempts * (seats * options + links) + links**2
    opens = problem.windows["first"][rows["first_window"]]
    in_order = np.lexsort((opens, -seats, -rows["priority"]))
    batch_of = work[in_order].cumsum() // WORK_A_BATCH
    return np.split(waiting[in_order], np.flatnonzero(np.diff(batch_of)) + 1)


def needs_exact_crossing(instance: RosterInstance) -> bool:
    """Whether some visit has to last into a shift that is beyond the kernels' reach."""
    if not any(instance.joints.after):
        return False
    regular = frozenset(shift for shift, hours in enumerate(instance.shifts) if hours.regular)
    reach = [_reach(instance, regular, shift) for shift in range(len(instance.shifts))]

    def is_in_reach(visit: int, shift: int) -> bool:
        soonest = min(first for first, _ in instance.starts_in(visit, shift))
        return soonest + instance.visits[visit].minutes <= reach[shift]

    return any(
        options and not any(is_in_reach(visit, shift) for shift in options)
        for visit, options in zip(instance.visit_of, instance.options, strict=True)
    )


def _tables(instance: RosterInstance, forced: frozenset[int], costs: CostTables) -> RosterTables:
    links = _links_by_visit(instance)
    grades = sorted({str(caregiver.grade) for caregiver in instance.problem.caregivers})
    windows = [window for visit in instance.visits for window in visit.windows]
    return RosterTables(
        visits=_table(tables.VISIT, _visit_rows(instance, links)),
        seats=_table(tables.SEAT, _seat_rows(instance)),
        options=instance.seat_options.shifts,
        windows=np.array(windows, tables.WINDOW),
        links=_table(tables.LINK, (link for own in links for link in own)),
        shifts=_table(tables.SHIFT, _shift_rows(instance, forced)),
        caregivers=_table(tables.CAREGIVER, _caregiver_rows(instance, forced, grades)),
        caps=_caps(instance, grades),
        drive=instance.drive,
        weights=costs.running,
        shift_costs=costs.shifts,
        caregiver_costs=costs.caregivers,
        settings=_settings(instance),
    )


def _table(kind: np.dtype[np.void], rows: Iterator[_Fields]) -> Array:
    """A structured array of these rows, each of which names every field."""
    in_order = itemgetter(*kind.names or ())
    return np.array([in_order(row) for row in rows], kind)


def _links_by_visit(instance: RosterInstance) -> list[list[_Fields]]:
    """Each link twice, as each of its visits sees it.

    The kernels measure a link `in_days` in minutes from the other visit's midnight.
    """
    links: list[list[_Fields]] = [[] for _ in instance.visits]
    for first, second, after, before, in_days in instance.links:
        later = after * DAY if in_days else after
        sooner = (after - 1) * DAY + 1 if in_days else after
        links[second].append({"other": first, "after": later, "before": before, "in_days": in_days})
        links[first].append(
            {"other": second, "after": before, "before": sooner, "in_days": in_days}
        )
    return links


def _visit_rows(instance: RosterInstance, links: Sequence[Sequence[_Fields]]) -> Iterator[_Fields]:
    window_rows = consecutive_ranges(len(visit.windows) for visit in instance.visits)
    link_rows = consecutive_ranges(map(len, links))
    for visit, windows, own_links in zip(instance.visits, window_rows, link_rows, strict=True):
        patient = instance.problem.patients[visit.patient]
        has_shifts = all(instance.seat_options.counts[seat] for seat in visit.seats)
        yield {
            "minutes": visit.minutes,
            "place": visit.place,
            "patient": visit.patient,
            "grid": visit.grid,
            "preferred": -1 if visit.preferred_start is None else visit.preferred_start,
            "priority": FIXED_PRIORITY if visit.fixed else patient.priority,
            "fixed": visit.fixed,
            "possible": has_shifts and not visit.series,  # until `pin_series` has placed it
            "first_seat": visit.seats.start,
            "past_seat": visit.seats.stop,
            "first_window": windows.start,
            "past_window": windows.stop,
            "first_link": own_links.start,
            "past_link": own_links.stop,
        }


def _seat_rows(instance: RosterInstance) -> Iterator[_Fields]:
    option_rows = consecutive_ranges(instance.seat_options.counts.tolist())
    for visit, options in zip(instance.visit_of, option_rows, strict=True):
        yield {"visit": visit, "first_option": options.start, "past_option": options.stop}


def _shift_rows(instance: RosterInstance, forced: frozenset[int]) -> Iterator[_Fields]:
    for shift, hours in enumerate(instance.shifts):
        meal_opens, meal_closes = hours.meal_window
        yield {
            "caregiver": hours.caregiver,
            "opens": hours.opens,
            "closes": hours.closes,
            "reach": _reach(instance, forced, shift),
            "day": hours.day,
            "week": hours.week,
            "forced": shift in forced,
            "meal_opens": meal_opens,
            "meal_closes": meal_closes,
        }


def _reach(instance: RosterInstance, forced: frozenset[int], shift: int) -> int:
    """A visit may last into a shift that is on the roster in any case, and needs no meal break."""
    longest_without_meal = instance.worker_of(shift).meal_after_minutes
    following = (instance.shifts[own] for own in instance.joints.after[shift] if own in forced)
    ends = (hours.closes for hours in following if hours.longest_work <= longest_without_meal)
    return max(ends, default=instance.shifts[shift].closes)


def _caregiver_rows(
    instance: RosterInstance, forced: frozenset[int], grades: list[str]
) -> Iterator[_Fields]:
    for given, caregiver in zip(instance.problem.caregivers, instance.caregivers, strict=True):
        binding = {field for field, value in caregiver.limits.items() if value != no_limit(field)}
        chained = not caregiver.commutes or any(
            _reach(instance, forced, shift) > instance.shifts[shift].closes
            for shift in caregiver.shifts
        )
        yield {
            "mode": caregiver.mode,
            "commutes": caregiver.commutes,
            "chained": chained,
            "splits_unpaid": caregiver.splits_unpaid,
            "contracted_minutes": caregiver.contracted_minutes,
            "start": caregiver.start,
            "end": caregiver.end,
            "door_to_door": caregiver.door_to_door,
            "grade": grades.index(str(given.grade)),
            "first_shift": caregiver.shifts.start,
            "past_shift": caregiver.shifts.stop,
            "max_total_minutes": caregiver.max_total_minutes,
            "meal_after_minutes": caregiver.meal_after_minutes,
            "meal_minutes": caregiver.meal_minutes,
            "judge_each_visit": chained or not binding <= LIMITS_ON_TIMES,
            **caregiver.limits,
        }


def _caps(instance: RosterInstance, grades: list[str]) -> Array:
    patients = instance.problem.patients
    caps = np.full((len(patients), len(grades) + 1), HUGE, np.int64)
    if instance.problem.keeps("continuity"):
        for row, patient in enumerate(patients):
            for grade, most in (patient.max_per_grade or {}).items():
                caps[row, grades.index(grade)] = most
            caps[row, -1] = patient.max_caregivers or HUGE
    return caps


def _settings(instance: RosterInstance) -> Array:
    settings = np.zeros(3, np.int64)
    settings[tables.WORK_TIME] = _WORK_TIMES[instance.problem.work_time]
    settings[tables.NO_BACK_TO_BACK] = instance.problem.keeps("no_back_to_back")
    settings[tables.ONE_A_DAY] = instance.problem.keeps("one_shift_a_day")
    return settings


def _empty_routes(problem: RosterTables) -> Routes:
    """Routes with no visits, and the worst score."""
    visits = len(problem.visits)
    seats = len(problem.seats)
    shifts = len(problem.shifts)
    caregivers = len(problem.caregivers)
    # `start` comes first, so that a kernel can read the starts straight from a copy of `whole`.
    parts = {
        "start": np.full(visits, NOWHERE),
        "first": np.full(visits, NOWHERE),
        "last": np.full(visits, NOWHERE),
        "shift": np.full(seats, NOWHERE),
        "after": np.full(seats, NOWHERE),
        "head": np.full(shifts, NOWHERE),
        "facts": np.full((shifts, tables.FACTS), 0),
        "care": np.full(caregivers, 0),
        "meetings": np.full((len(problem.caps), caregivers), 0),
    }
    score = RouteScore(priorities_left_out=NEVER, real_cost=NEVER)
    whole = np.concatenate([*(part.ravel() for part in parts.values()), score], dtype=np.int64)
    rows = consecutive_ranges(part.size for part in parts.values())
    views = {
        name: whole[own.start : own.stop].reshape(part.shape)
        for (name, part), own in zip(parts.items(), rows, strict=True)
    }
    return Routes(**views, whole=whole)


def _scratch(problem: RosterTables, routes: Routes, seed: int) -> Scratch:
    longest_route = len(problem.visits) + 2

    def along_a_route() -> Array:
        return np.zeros(longest_route, np.int64)

    return Scratch(
        route=along_a_route(),
        times=along_a_route(),
        latest=along_a_route(),
        facts=np.zeros(tables.FACTS, np.int64),
        held=along_a_route(),
        soonest=along_a_route(),
        at_most=along_a_route(),
        dirty=np.zeros(len(problem.shifts), bool),
        allowed=np.ones(len(problem.caregivers), bool),
        team=np.zeros(LARGEST_TEAM, np.int64),
        queue=along_a_route(),
        keys=np.zeros(longest_route),
        urgency=np.zeros(len(problem.visits)),
        saved=routes.whole.copy(),
        best=routes.whole.copy(),
        random=np.array([seed % 2**63], np.int64),
    )
