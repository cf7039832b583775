"""Each shift's route as a flow through its visits, as both routing papers have it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from domain.rostering.rosters import work_by_shift
from solvers.deadline import Deadline
from solvers.rostering.exact.base_model import BaseModel, SearchScope, WorkVariables
from solvers.rostering.exact.crossings import HOME, Arcs, Crossings
from solvers.rostering.exact.labour_rules import keep_labour_rules
from solvers.rostering.exact.linear import ONE, ZERO, Sum, total
from solvers.rostering.exact.near_shifts import RouteEnds, leave_time_between_shifts
from solvers.rostering.exact.objective import set_exact_objective
from solvers.rostering.exact.visit_rules import keep_visit_rules
from solvers.rostering.instance import RosterInstance
from solvers.rostering.numbered import Solution, Starts

MOST_ARCS = 200_000
"""No model of a whole problem is built beyond this size."""


def estimated_arcs(instance: RosterInstance) -> int:
    """About how many arcs the model of the whole problem would have."""
    options = instance.seat_options
    is_fixed = np.array([instance.visits[visit].fixed for visit in instance.visit_of], bool)
    movable = np.bincount(options.shifts[~np.repeat(is_fixed, options.counts)])
    # Windows leave about half of all pairs of seats, beside the arcs from and to home.
    return int(options.counts[is_fixed].sum() + (movable * (movable // 2 + 3)).sum())


class DriveInTime(NamedTuple):
    """Where the drive from one visit to another is `made`, it `arrives` by the time it is `due`."""

    arrives: Sum
    due: Sum
    made: Sum

    def is_late(self, values: Sequence[int]) -> bool:
        return bool(self.made.at(values)) and self.arrives.at(values) > self.due.at(values)


class FlowModel:
    """A model for any problem.

    With `tight`, what follows from the flow for whole numbers is also stated outright, which helps
    the linear relaxation. With `overlapping`, the `drives` are left to the caller.
    """

    def __init__(
        self,
        instance: RosterInstance,
        scope: SearchScope,
        deadline: Deadline,
        tight: bool = True,
        overlapping: bool = False,
    ) -> None:
        self.instance = instance
        self.base = BaseModel(instance, scope, deadline)
        self.model = self.base.model
        self._tight = tight
        self.takes: list[dict[int, Sum]] = [{} for _ in instance.shifts]
        """By shift and seat, whether the shift has the seat."""
        self._starts: list[dict[int, Starts]] = [{} for _ in instance.shifts]
        self._follows = defaultdict[tuple[int, int, int], list[Sum]](list)
        """By mode and two seats, the arcs between them."""
        self._ends: dict[int, RouteEnds] = {}
        self.work = WorkVariables(
            goes=[{} for _ in instance.visit_of],
            busy=[ZERO] * len(instance.shifts),
            begins=[ZERO] * len(instance.shifts),
            ends=[ZERO] * len(instance.shifts),
            minutes=[ZERO] * len(instance.shifts),
        )
        for seat in range(len(instance.visit_of)):
            self._add_seat(seat)
        self._crossings = Crossings(self.base, self._starts)
        self._hold_unfreed_shifts()
        free = (shift for shift in range(len(instance.shifts)) if scope.frees(shift))
        self.work.travel += total([self._add_route(shift) for shift in free])
        self.drives = list(self._drives())
        for drive in () if overlapping else self.drives:
            self.model.at_most(drive.arrives, drive.due, drive.made)
        leave_time_between_shifts(self.base, self.work, self._ends, self._starts)
        keep_labour_rules(self.base, self.work)
        self.meets = keep_visit_rules(self.base, self.work)
        set_exact_objective(self.base, self.work, self.meets)

    def solution(self, values: Sequence[int]) -> Solution:
        return self.base.solution(self.work, values)

    def _add_seat(self, seat: int) -> None:
        """Choose a shift for the seat, and keep its visit's start inside that shift."""
        base = self.base
        visit = self.instance.visit_of[seat]
        starts = {
            shift: inside
            for shift in base.options[seat]
            if (inside := base.starts_in(visit, shift))
        }
        if not starts:
            return
        earlier = base.scope.start_from
        goes = self.work.goes[seat]
        soonest, latest = [], []
        for shift, (first, last) in starts.items():
            if len(starts) == 1:
                takes = base.served[visit]
            else:
                takes = self.model.flag(earlier.shifts[seat] == shift if earlier else None)
            self.takes[shift][seat] = takes
            self._starts[shift][seat] = first, last
            self.work.holds[shift].append(takes)
            caregiver = self.instance.shifts[shift].caregiver
            goes[caregiver] = goes.get(caregiver, ZERO) + takes
            soonest.append(takes * first)
            latest.append(takes * last)
        if_left_out = (1 - base.served[visit]) * max(last for _, last in base.windows[visit])
        self.model.at_most(total(soonest), base.start[visit])
        self.model.at_most(base.start[visit], total([*latest, if_left_out]))

    def _hold_unfreed_shifts(self) -> None:
        """The work in a shift that may not change is a constant."""
        instance = self.instance
        scope = self.base.scope
        if scope.start_from is None or scope.free is None:
            return
        roster = instance.roster(scope.start_from)
        as_it_is = {
            own.shift: own for own in work_by_shift(instance.problem, roster, instance.roads)
        }
        for shift in scope.start_from.on:
            if scope.frees(shift):
                continue
            held = as_it_is[instance.dated_shifts[shift]]
            self.work.busy[shift] = ONE if held.stops else ZERO
            self.work.begins[shift] = Sum(held.begins - instance.origin)
            self.work.ends[shift] = Sum(held.ends - instance.origin)
            self.work.minutes[shift] = Sum(held.minutes)
            self.work.travel += held.travel_minutes
            if held.carried:
                self.work.entered[shift].append(ONE)
            if route := self._route_before(shift):
                self._ends[shift] = RouteEnds({route[0]: ONE}, {route[-1]: ONE})

    def _add_route(self, shift: int) -> Sum:
        """State the flow through one shift's seats. Returns the route's minutes of travel."""
        model = self.model
        takes = self.takes[shift]
        arcs = self._arcs(shift)
        mode = self.instance.worker_of(shift).mode
        leaving = defaultdict(list)
        arriving = defaultdict(list)
        for (origin, goal), arc in arcs.items():
            leaving[origin].append(arc)
            arriving[goal].append(arc)
            if HOME not in (origin, goal):
                self._follows[mode, origin, goal].append(arc)
        # In the flow, the shift before and the shift after stand for the base.
        entries = self._crossings.entries[shift]
        exits = self._crossings.exits[shift]
        for (_, goal), arc in entries.items():
            if goal != HOME:
                leaving[HOME].append(arc)
                arriving[goal].append(arc)
        for origin, arc in exits.items():
            leaving[origin].append(arc)
            arriving[HOME].append(arc)
        busy = self.base.on[shift]
        may_be_idle = self.instance.shifts[shift].regular or self.instance.wants_idle_shifts
        straight_home = total(arc for (_, goal), arc in entries.items() if goal == HOME)
        if may_be_idle or straight_home.factors:
            busy = model.flag() if takes else ZERO
        self.work.busy[shift] = busy
        self.work.entered[shift].append(total(entries.values()))
        model.at_most(busy + straight_home, self.base.on[shift])
        for node, visited in (*takes.items(), (HOME, busy)):
            model.equal(total(leaving[node]), visited)
            model.equal(total(arriving[node]), visited)
            if self._tight:
                model.at_most(visited, busy)
        self._time_the_work(shift, arcs)
        self._keep_meal(shift, arcs)
        if not self.instance.worker_of(shift).commutes:
            self._ends[shift] = _route_ends(arcs, exits)
        drives = (*arcs.items(), *entries.items())
        return total(arc * self._drive(shift, *seats) for seats, arc in drives)

    def _arcs(self, shift: int) -> Arcs:
        """A flag for each drive that there could be time for. An unknown drive takes too long."""
        instance = self.instance
        hours = instance.shifts[shift]
        starts = self._starts[shift]
        scope = self.base.scope
        driven = set(pairwise([HOME, *self._route_before(shift), HOME]))
        certain_starts = [
            first
            for seat, (first, last) in starts.items()
            if first == last and self.takes[shift][seat].is_always(1)
        ]
        origins = {**starts, HOME: (hours.opens, hours.opens - 1)}
        goals = {**starts, HOME: (hours.closes, hours.closes)}
        visit_of = {seat: instance.visit_of[seat] for seat in starts} | {HOME: HOME}
        arcs = {}
        for origin, (first, last) in origins.items():
            ready = first if origin == HOME else first + instance.visit_at(origin).minutes
            self.model.spend(len(goals))
            # No arc can pass over a visit that is certain to be made in between.
            next_certain = min((own for own in certain_starts if own > last), default=hours.closes)
            for goal, (soonest, latest) in goals.items():
                if visit_of[origin] == visit_of[goal] or soonest > next_certain:
                    continue
                was_driven = (origin, goal) in driven
                if scope.keep_order and not was_driven:
                    continue
                if ready + self._drive(shift, origin, goal) <= latest:
                    arcs[origin, goal] = self.model.flag(was_driven if scope.start_from else None)
        return arcs

    def _route_before(self, shift: int) -> list[int]:
        """The seats of the shift's route in the roster from which the search starts."""
        earlier = self.base.scope.start_from
        if earlier is None:
            return []
        seats = [seat for seat in self._starts[shift] if earlier.shifts[seat] == shift]
        seats.sort(key=lambda seat: earlier.starts[self.instance.visit_of[seat]])
        return seats

    def _time_the_work(self, shift: int, arcs: Arcs) -> None:
        """Keep the route inside the shift, and measure it as the problem's `work_time` says."""
        instance = self.instance
        model = self.model
        hours = instance.shifts[shift]
        caregiver = instance.worker_of(shift)
        entries = self._crossings.entries[shift]
        has_route = arcs or entries or self._crossings.exits[shift]
        may_end_early = has_route and not instance.whole_shifts
        may_begin_late = may_end_early and (instance.problem.work_time == "visits" or entries)
        begins = model.number(hours.opens, hours.closes) if may_begin_late else Sum(hours.opens)
        ends = model.number(hours.opens, hours.reach) if may_end_early else Sum(hours.closes)
        self.work.begins[shift] = begins
        self.work.ends[shift] = ends
        driving_as_work = []
        for (origin, goal), arc in arcs.items():
            drive = self._drive(shift, origin, goal)
            as_work = drive if caregiver.door_to_door or HOME not in (origin, goal) else 0
            driving_as_work.append(arc * as_work)
            if origin == HOME:
                model.at_most(hours.opens + drive, self._start(goal), arc)
                model.at_most(begins + as_work, self._start(goal), arc)
            elif goal == HOME:
                finish = self._finish(origin)
                model.at_most(finish + drive, hours.closes, arc)
                model.at_most(finish + as_work, ends, arc)
        if instance.whole_shifts:
            self.work.minutes[shift] = self.base.on[shift] * hours.minutes
            return
        self._time_the_crossings(shift)
        busy = self.work.busy[shift]
        minutes = model.number(0, hours.longest_work) if has_route else ZERO
        self.work.minutes[shift] = minutes
        model.at_most(ends - begins, minutes, busy)
        if self._tight:
            care = (
                takes * instance.visit_at(seat).minutes for seat, takes in self.takes[shift].items()
            )
            model.at_most(total([*care, *driving_as_work]), minutes)
            longest = min(hours.longest_work, caregiver.limits["max_daily_minutes"])
            model.at_most(minutes, busy * longest)

    def _time_the_crossings(self, shift: int) -> None:
        """The work where a visit lasts into this shift, or its own last one lasts beyond it."""
        model = self.model
        begins = self.work.begins[shift]
        entries = self._crossings.entries[shift]
        from_shift_start = self.instance.problem.work_time == "from_shift_start"
        if from_shift_start:
            model.at_most(begins, self.instance.shifts[shift].opens, 1 - total(entries.values()))
        for (origin, goal), arc in entries.items():
            if goal != HOME:
                model.at_most(
                    begins, self._finish(origin) if from_shift_start else self._start(goal), arc
                )
        for seat, arc in self._crossings.exits[shift].items():
            ends = self._finish(seat)
            if self.instance.worker_of(shift).door_to_door:
                ends += self._crossings.homeward_after(shift, seat) * self._drive(shift, seat, HOME)
            model.at_most(ends, self.work.ends[shift], arc)

    def _keep_meal(self, shift: int, arcs: Arcs) -> None:
        """The break follows one stop, or comes before the first. Without one, the work is short."""
        model = self.model
        hours = self.instance.shifts[shift]
        caregiver = self.instance.worker_of(shift)
        if hours.longest_work <= caregiver.meal_after_minutes:
            return
        meal = caregiver.meal_minutes
        meal_opens, meal_closes = hours.meal_window
        if meal_closes - meal_opens < meal:
            model.at_most(self.work.minutes[shift], caregiver.meal_after_minutes)
            return
        eats_after = {node: model.flag() for node in (HOME, *self.takes[shift])}
        eats = total(eats_after.values())
        model.at_most(eats, 1)
        model.at_most(self.work.minutes[shift], caregiver.meal_after_minutes, 1 - eats)
        meal_begins = model.number(meal_opens, meal_closes - meal)
        for seat, takes in self.takes[shift].items():
            model.at_most(eats_after[seat], takes)
        for seat, arc in self._crossings.exits[shift].items():
            model.at_most(eats_after[seat] + arc, 1)
        stretches = [(*seats, arc, eats_after[seats[0]]) for seats, arc in arcs.items()]
        entries = self._crossings.entries[shift].items()
        stretches += [(*seats, arc, eats_after[HOME]) for seats, arc in entries]
        for origin, goal, *eats_here in stretches:
            since = Sum(hours.opens) if origin == HOME else self._finish(origin)
            until = Sum(hours.closes) if goal == HOME else self._start(goal)
            model.at_most(since, meal_begins, *eats_here)
            model.at_most(meal_begins + meal, until, *eats_here)
            model.at_most(since + self._drive(shift, origin, goal) + meal, until, *eats_here)

    def _drives(self) -> Iterator[DriveInTime]:
        """One for each mode and pair of seats, whichever shift goes between them."""
        for (mode, origin, goal), arcs in self._follows.items():
            drive = self.instance.drive_between(mode, origin, goal)
            yield DriveInTime(self._finish(origin) + drive, self._start(goal), total(arcs))

    def _drive(self, shift: int, origin: int, goal: int) -> int:
        instance = self.instance
        there = (
            instance.worker_of(shift).start if origin == HOME else instance.visit_at(origin).place
        )
        here = instance.worker_of(shift).end if goal == HOME else instance.visit_at(goal).place
        return int(instance.drive[instance.worker_of(shift).mode, there, here])

    def _start(self, seat: int) -> Sum:
        return self.base.start[self.instance.visit_of[seat]]

    def _finish(self, seat: int) -> Sum:
        return self._start(seat) + self.instance.visit_at(seat).minutes


def _route_ends(arcs: Arcs, exits: dict[int, Sum]) -> RouteEnds:
    first = {goal: arc for (origin, goal), arc in arcs.items() if origin == HOME}
    last = {origin: arc for (origin, goal), arc in arcs.items() if goal == HOME}
    for seat, arc in exits.items():
        last[seat] = last.get(seat, ZERO) + arc
    return RouteEnds(first, last)
