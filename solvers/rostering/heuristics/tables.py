"""Lays a plan out for the kernels, and reads their routes back."""

from collections.abc import Collection
from itertools import accumulate, pairwise
from statistics import fmean

import numpy as np

from domain.rostering.problem import Term
from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.rostering.heuristics.kernels import annealing, tables
from solvers.rostering.heuristics.kernels.tables import NEVER, Routes, Scratch, Tables
from solvers.rostering.instance import RosterInstance, Solution

MINUTE = 1_000
"""What the least part of the objective feels like, for about a minute's worth of it."""
ROUTE, VISIT = 400, 20
"""Typical minutes, by which the levels of an objective are brought close together."""
FIXED = 1_000_000
"""The priority of a fixed visit."""

_RUNNING: tuple[Term, ...] = (
    "working_minutes",
    "travel_minutes",
    "minutes_from_preferred",
    "patient_caregiver_pairs",
    "imbalance",
)


class Arrays:
    """The `forced` shifts are on the roster whatever happens, like the regular ones."""

    def __init__(self, layout: RosterInstance, forced: Collection[int], seed: int) -> None:
        self.layout = layout
        self._forced = frozenset(forced).union(
            s for s, duty in enumerate(layout.duties) if duty.regular
        )
        self.tables = t = self._tables()
        visits, seats, duties = len(t.visits), len(t.seats), len(t.duties)
        shapes = [(visits,)] * 3 + [(seats,)] * 2 + [(duties,), (duties, 5), (len(t.carers),)]
        shapes.append((len(t.caps), len(t.carers)))
        edges = [0, *accumulate(int(np.prod(shape)) for shape in shapes)]
        whole = np.zeros(edges[-1] + 2, np.int64)
        whole[: edges[6]], whole[-2:] = -1, NEVER
        views = [
            whole[a:b].reshape(shape) for a, b, shape in zip(edges, edges[1:], shapes, strict=False)
        ]
        self.routes, self.empty = Routes._make([*views, whole]), whole.copy()
        lists = {name: np.zeros(visits + 2, np.int64) for name in Scratch._fields}
        lists["random"] = np.array([seed % 2**63], np.int64)
        self.scratch = Scratch(**lists)._replace(
            facts=np.zeros(5, np.int64),
            dirty=np.zeros(duties, bool),
            allowed=np.ones(len(t.carers), bool),
            team=np.zeros(4, np.int64),
            keys=np.zeros(visits + 2),
            urgency=np.zeros(visits),
            saved=whole.copy(),
            best=whole.copy(),
        )

    @property
    def all(self) -> tuple[Tables, Routes, Scratch]:
        return self.tables, self.routes, self.scratch

    def back_to_best(self) -> None:
        self.routes.whole[:] = self.scratch.best

    def best(self) -> Solution | None:
        """None where a fixed visit has no place in it."""
        held, r = self.routes.whole.copy(), self.routes
        self.back_to_best()
        on = self._forced.union(np.flatnonzero(r.facts[:, tables.SIZE]).tolist())
        found = Solution(r.start.tolist(), r.duty.tolist(), on)
        usable = r.whole[-2] < NEVER and not (self.tables.visits["fixed"] & (r.start < 0)).any()
        r.whole[:] = held
        return found if usable else None

    def load(self, solution: Solution) -> None:
        starts, duties = np.array(solution.starts, np.int64), np.array(solution.duties, np.int64)
        seats = np.flatnonzero(duties >= 0)
        self.routes.whole[:] = self.empty
        order = np.argsort(starts[self.tables.seats["visit"][seats]], kind="stable")
        annealing.load(*self.all, seats[order], duties, starts)
        annealing.keep_if_best(*self.all)

    def _tables(self) -> Tables:
        layout, plan = self.layout, self.layout.plan
        links: list[list[tuple[int, int, int, bool]]] = [[] for _ in plan.visits]
        for first, second, after, before, in_days in layout.links:
            later, sooner = (after * DAY, (after - 1) * DAY + 1) if in_days else (after, after)
            links[second].append((first, later, before, in_days))
            links[first].append((second, before, sooner, in_days))
        ranges = [_ranges(own) for own in (layout.seats_of, layout.windows, links)]
        visits = [
            (
                *(visit.minutes, layout.place[v], layout.patient[v], layout.grid[v]),
                -1 if visit.preferred_start is None else visit.preferred_start,
                FIXED if visit.fixed else plan.patients[layout.patient[v]].priority,
                visit.fixed is not None,
                all(layout.options[seat] for seat in layout.seats_of[v]) and not visit.series,
                *(edge for own in ranges for edge in own[v]),
            )
            for v, visit in enumerate(plan.visits)
        ]
        grades = sorted({str(caregiver.grade) for caregiver in plan.caregivers})
        caps = np.full((len(plan.patients), len(grades) + 1), HUGE, np.int64)
        for p, patient in enumerate(plan.patients if layout.keeps("continuity") else ()):
            for grade, most in (patient.max_per_grade or {}).items():
                caps[p, grades.index(grade)] = most
            caps[p, -1] = patient.max_caregivers or HUGE
        carers = [
            (
                *layout.limits[c],
                *layout.bases[c],
                layout.door_to_door(c),
                grades.index(str(caregiver.grade)),
                own.start,
                own.stop,
            )
            for c, (caregiver, own) in enumerate(
                zip(plan.caregivers, layout.duties_of, strict=True)
            )
        ]
        duties = [
            (d.carer, d.opens, d.closes, d.day, d.week, s in self._forced, *d.meal)
            for s, d in enumerate(layout.duties)
        ]
        work_time = ("visits", "from_shift_start", "whole_shift").index(plan.work_time)
        return Tables(
            np.array(visits, tables.VISIT),
            np.array(
                [(v, *own) for v, own in zip(layout.visit, _ranges(layout.options), strict=True)],
                tables.SEAT,
            ),
            np.array([s for own in layout.options for s in own], np.int64),
            np.array([window for own in layout.windows for window in own], tables.WINDOW),
            np.array([link for own in links for link in own], tables.LINK),
            np.array(duties, tables.DUTY),
            np.array(carers, tables.CARER),
            caps,
            layout.drive,
            *self._costs(),
            np.array(
                [work_time, layout.keeps("no_back_to_back"), layout.keeps("one_shift_a_day")],
                np.int64,
            ),
        )

    def _costs(self) -> tuple[Array, Array, Array]:
        """Real and felt: the running terms' weights, and the costs of shifts and caregivers."""
        layout, plan = self.layout, self.layout.plan
        paid = [s for s in self._forced if not layout.duties[s].regular]
        real, felt = (
            [np.zeros(n, kind) for n in (5, len(layout.duties), len(plan.caregivers))]
            for kind in (np.int64, float)
        )
        below = 0.0  # what a typical route feels like, on the levels below
        for at, level in reversed(list(enumerate(layout.weights.levels))):
            running = np.array([level.get(term, 0) for term in _RUNNING], np.int64)
            duties = np.array(
                [layout.cost_of_duty(s, at) for s in range(len(layout.duties))], np.int64
            )
            carers = np.array(
                [level.get("staff_cost", 0) * c.cost for c in plan.caregivers], np.int64
            )
            duties[paid], carers[[layout.duties[s].carer for s in paid]] = 0, 0
            steps = [
                *(running * [VISIT, VISIT, VISIT, 1, VISIT]),
                _typical(duties),
                _typical(carers) / plan.days,
            ]
            if not (step := min(filter(None, steps), default=0)):
                continue
            factor = (1.5 * below or VISIT * MINUTE) / step
            for whole, own in zip((*real, *felt), (running, duties, carers) * 2, strict=True):
                whole += own * (factor if whole.dtype == float else 1)
            below += factor * max(*steps, ROUTE * running[:2].sum())
        self.route_feels = below or float(ROUTE * MINUTE)
        weights, duty_costs, carer_costs = (
            np.array([a, np.minimum(b, NEVER >> 16).round().astype(np.int64)])
            for a, b in zip(real, felt, strict=True)
        )
        return weights, duty_costs, carer_costs


def _typical(costs: Array) -> float:
    return fmean(costs[costs > 0].tolist()) if costs.any() else 0.0


def _ranges(lists: Collection[Collection[object]]) -> list[tuple[int, int]]:
    edges = [0, *accumulate(map(len, lists))]
    return list(pairwise(edges))
