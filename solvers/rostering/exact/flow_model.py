"""Each shift's route as a flow through its visits, as both routing papers have it."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from domain.rostering.rosters import Span, rounds_of
from solvers.kernels.tables import NO_ROAD
from solvers.rostering.exact.base_model import Core, Scope, Work
from solvers.rostering.exact.labour_rules import keep_labour_rules
from solvers.rostering.exact.linear import ONE, ZERO, Sum, total
from solvers.rostering.instance import RosterInstance, Solution

BASE = -1
"""In an arc, the caregiver's start or end."""

Arcs = dict[tuple[int, int], Sum]


def size_of(layout: RosterInstance, free: Sequence[int] | None = None) -> int:
    """About how many arcs the model of these shifts would have."""
    visits, kept = defaultdict[int, int](int), defaultdict[int, int](int)
    for seat, options in enumerate(layout.options):
        for s in options:
            (kept if layout.plan.visits[layout.visit[seat]].fixed else visits)[s] += 1
    return sum(
        visits[s] * (visits[s] // 2 + 3) + kept[s] for s in free or range(len(layout.duties))
    )


class Flows:
    """`takes[s][seat]` says that the shift has the seat. With `tight`, what follows from the flow
    for whole numbers is also stated outright, which helps the linear relaxation."""

    def __init__(self, layout: RosterInstance, scope: Scope, tight: bool = True) -> None:
        self.core = core = Core(layout, scope)
        self.layout, self.model, self._tight, count = layout, core.model, tight, len(layout.duties)
        self.takes, self.ranges = (
            [dict[int, Sum]() for _ in range(count)],
            [dict[int, Span]() for _ in range(count)],
        )
        busy, begins, ends, minutes = ([ZERO] * count for _ in range(4))
        self.work = Work([{} for _ in layout.visit], busy, begins, ends, minutes)
        self._follows = defaultdict[tuple[int, int], list[Sum]](list)
        for seat in range(len(layout.visit)):
            self._add_seat(seat)
        self._hold_the_rest()
        travel = [self._add_route(s) for s in range(count) if scope.frees(s)]
        self.work.travel += total(travel)
        for (a, b), arcs in self._follows.items():
            v, w = layout.visit[a], layout.visit[b]
            ready = (
                core.start[v]
                + layout.minutes[v]
                + int(layout.drive[layout.place[v], layout.place[w]])
            )
            self.model.at_most(ready, core.start[w], total(arcs))
        keep_labour_rules(core, self.work)
        self.meets = core.finish(self.work)

    def solution(self, values: Sequence[int]) -> Solution:
        return self.core.solution(self.work, values)

    def _add_seat(self, seat: int) -> None:
        core, v = self.core, self.layout.visit[seat]
        ranges = {s: span for s in core.options[seat] if (span := core.range_in(v, s))}
        if not ranges:
            return
        takes = {
            s: self.model.flag(core.hinted(seat, [s])) if len(ranges) > 1 else core.served[v]
            for s in ranges
        }
        for s, flag in takes.items():
            self.takes[s][seat], self.ranges[s][seat] = flag, ranges[s]
            carer = self.layout.duties[s].carer
            self.work.goes[seat][carer] = self.work.goes[seat].get(carer, ZERO) + flag
        first, last = (total(takes[s] * span[end] for s, span in ranges.items()) for end in (0, 1))
        self.model.at_most(first, core.start[v])
        self.model.at_most(
            core.start[v], last + (1 - core.served[v]) * max(b for _, b in core.windows[v])
        )

    def _hold_the_rest(self) -> None:
        layout, scope, work = self.layout, self.core.scope, self.work
        if scope.base is None or scope.free is None:
            return
        rounds = {
            own.shift: own
            for own in rounds_of(layout.plan, layout.roster(scope.base), layout.roads)
        }
        for s in (s for s in scope.base.on if not scope.frees(s)):
            own = rounds[layout.shifts[s]]
            work.busy[s], work.minutes[s] = Sum(int(bool(own.stops))), Sum(own.ends - own.begins)
            work.begins[s], work.ends[s] = (
                Sum(own.begins - layout.origin),
                Sum(own.ends - layout.origin),
            )
            work.travel += own.travel

    def _add_route(self, s: int) -> Sum:
        """Gives the route's travel."""
        layout, model, takes, on = self.layout, self.model, self.takes[s], self.core.on[s]
        arcs, leaving, arriving = self._arcs(s), defaultdict(list), defaultdict(list)
        for (a, b), arc in arcs.items():
            leaving[a].append(arc)
            arriving[b].append(arc)
            if BASE not in (a, b):
                self._follows[a, b].append(arc)
        own_flag = layout.duties[s].regular or layout.wants_idle_shifts
        busy = self.work.busy[s] = (model.flag() if takes else ZERO) if own_flag else on
        model.at_most(busy, on)
        for node, flag in (*takes.items(), (BASE, busy)):
            model.equal(total(leaving[node]), flag)
            model.equal(total(arriving[node]), flag)
            if self._tight:
                model.at_most(flag, busy)
        self._time_the_work(s, arcs)
        self._keep_meal(s, arcs)
        return total(arc * self._drive(s, *ends) for ends, arc in arcs.items())

    def _drive(self, s: int, a: int, b: int) -> int:
        layout = self.layout
        start, end = layout.bases[layout.duties[s].carer]
        origin = start if a == BASE else layout.place[layout.visit[a]]
        return int(layout.drive[origin, end if b == BASE else layout.place[layout.visit[b]]])

    def _arcs(self, s: int) -> Arcs:
        layout, duty, base, ranges = (
            self.layout,
            self.layout.duties[s],
            self.core.scope.base,
            self.ranges[s],
        )
        held = (
            sorted((base.starts[layout.visit[n]], n) for n in ranges if base.duties[n] == s)
            if base
            else []
        )
        driven = set(pairwise([BASE, *(seat for _, seat in held), BASE]))
        certain = [
            a for seat, (a, b) in ranges.items() if a == b and self.takes[s][seat].is_always(1)
        ]
        arcs = {}
        for a, (first, last) in (*ranges.items(), (BASE, (duty.opens, duty.opens - 1))):
            ready = first + (0 if a == BASE else layout.minutes[layout.visit[a]])
            # No arc can pass over a visit that is certain to be made in between.
            limit = min((t for t in certain if t > last), default=duty.closes)
            for b, (soonest, latest) in (*ranges.items(), (BASE, (duty.closes, duty.closes))):
                same = a == b or (BASE not in (a, b) and layout.visit[a] == layout.visit[b])
                if same or soonest > limit or (self.core.scope.keep_order and (a, b) not in driven):
                    continue
                if (drive := self._drive(s, a, b)) < NO_ROAD and ready + drive <= latest:
                    arcs[a, b] = self.model.flag(base and (a, b) in driven)
        return arcs

    def _time_the_work(self, s: int, arcs: Arcs) -> None:
        layout, model, work, duty = self.layout, self.model, self.work, self.layout.duties[s]
        mode, door, length = (
            layout.plan.work_time,
            layout.door_to_door(duty.carer),
            duty.closes - duty.opens,
        )
        begins = model.number(duty.opens, duty.closes if arcs and mode == "visits" else duty.opens)
        ends = model.number(
            duty.opens if arcs and mode != "whole_shift" else duty.closes, duty.closes
        )
        work.begins[s], work.ends[s], driving = begins, ends, []
        for (a, b), arc in arcs.items():
            drive, v = self._drive(s, a, b), layout.visit[max(a, b)]
            driving.append(arc * (drive * (door or BASE not in (a, b))))
            if a == BASE:
                model.at_most(duty.opens + drive, self.core.start[v], arc)
                model.at_most(begins + drive * door, self.core.start[v], arc)
            elif b == BASE:
                finish = self.core.start[v] + layout.minutes[v]
                model.at_most(finish + drive, duty.closes, arc)
                model.at_most(finish + drive * door, ends, arc)
        if mode == "whole_shift":
            work.minutes[s] = self.core.on[s] * length
            return
        work.minutes[s] = model.number(0, length if arcs else 0)
        model.at_most(ends - begins, work.minutes[s], work.busy[s])
        if self._tight:
            care = (
                flag * layout.minutes[layout.visit[seat]] for seat, flag in self.takes[s].items()
            )
            model.at_most(total([*care, *driving]), work.minutes[s])
            model.at_most(
                work.minutes[s], work.busy[s] * min(length, layout.limits[duty.carer].daily)
            )

    def _keep_meal(self, s: int, arcs: Arcs) -> None:
        """The break follows one stop, or comes before the first."""
        layout, model, duty = self.layout, self.model, self.layout.duties[s]
        limits, (opens, closes) = layout.limits[duty.carer], duty.meal
        if duty.closes - duty.opens <= limits.meal_after:
            return
        meal, start = limits.meal_minutes, self.core.start
        after = {n: model.flag() for n in (BASE, *self.takes[s])} if closes - opens >= meal else {}
        model.at_most(total(after.values()), 1)
        model.at_most(self.work.minutes[s], limits.meal_after, ONE - total(after.values()))
        if not after:
            return
        begins = model.number(opens, closes - meal)
        for seat, flag in self.takes[s].items():
            model.at_most(after[seat], flag)
        for (a, b), arc in arcs.items():
            since = (
                Sum(duty.opens)
                if a == BASE
                else start[layout.visit[a]] + layout.minutes[layout.visit[a]]
            )
            until = Sum(duty.closes) if b == BASE else start[layout.visit[b]]
            model.at_most(since, begins, arc, after[a])
            model.at_most(begins + meal, until, arc, after[a])
            model.at_most(since + self._drive(s, a, b) + meal, until, arc, after[a])
