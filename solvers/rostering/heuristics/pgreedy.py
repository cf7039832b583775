"""Parameterised greedy with improving hit-and-run (Yuan and Fügenschuh, section 5)."""

import math

import numpy as np

from solvers.arrays import Array
from solvers.deadline import Deadline
from solvers.rostering.heuristics.kernels import annealing, greedy
from solvers.rostering.heuristics.kernels.tables import NEVER, SIZE
from solvers.rostering.heuristics.tables import Arrays
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.instance import RosterInstance

LARGEST = np.array([0.2, 0.1])
"""The paper's ranges for alpha and beta."""
FEW_SIMPLE = 20


def suits_greedy(layout: RosterInstance) -> bool:
    simple = all(v.seats == 1 and not (v.fixed or v.series) for v in layout.plan.visits)
    return simple and not layout.wants_idle_shifts


def pgreedy(best: Incumbent, deadline: Deadline) -> None:
    builder, random = _Builder(best), np.random.default_rng(best.seed % 2**63)
    point, record = LARGEST * random.random(2), builder.record
    while True:
        trial = _hit_and_run(point, random)
        builder.build(trial[0], trial[1], random)
        if builder.record < record:
            point, record = trial, builder.record
        if deadline.passed:
            best.offer(builder.arrays.best())
            return


def _hit_and_run(point: Array, random: np.random.Generator) -> Array:
    """A point drawn evenly from a random line through this one, inside the box."""
    angle = random.uniform(0, 2 * math.pi)
    direction = LARGEST * np.array([math.cos(angle), math.sin(angle)]) + 1e-12
    ends = np.sort([-point / direction, (LARGEST - point) / direction], axis=0)
    moved = point + direction * random.uniform(ends[0].max(), ends[1].min())
    return np.clip(moved, 0, LARGEST)


class _Builder:
    """The paper's assistants are here those who cost less than the dearest caregiver."""

    def __init__(self, best: Incumbent) -> None:
        self._layout = layout = best.layout
        self.arrays = Arrays(layout, (), best.seed)
        self._costs = [caregiver.cost for caregiver in layout.plan.caregivers]
        self._able = [
            np.array([v for v, options in enumerate(layout.options) if s in options], np.int64)
            for s in range(len(layout.duties))
        ]
        staff = sorted(range(len(self._costs)), key=lambda c: -layout.limits[c].weekly)
        self._cheaper = [c for c in staff if self._costs[c] < max(self._costs)]
        self._dearest = [c for c in staff if c not in self._cheaper]
        self._simple = np.array(
            [any(layout.duties[s].carer in self._cheaper for s in own) for own in layout.options],
            bool,
        )

    @property
    def record(self) -> tuple[int, ...]:
        return tuple(self.arrays.scratch.best[-2:].tolist())

    def build(self, alpha: float, beta: float, random: np.random.Generator) -> None:
        t, r, w = self.arrays.all
        r.whole[:] = self.arrays.empty
        cheaper, dearest = list(self._cheaper), list(self._dearest)
        while (left := r.start < 0).any() and (cheaper or dearest):
            simple = np.count_nonzero(left & self._simple)
            odds = (
                simple / left.sum() * max(self._costs) / max(self._costs[cheaper[0]], 1)
                if cheaper
                else 0
            )
            assistant = not dearest or (simple >= FEW_SIMPLE and random.random() < odds)
            for s in random.permutation(
                self._layout.duties_of[(cheaper if assistant else dearest).pop(0)]
            ).tolist():
                greedy.fill_shift(t, r, w, s, self._able[s], alpha, beta)
        w.allowed[:] = True
        annealing.recreate(t, r, w, NEVER, NEVER)
        self._insert_nodes()
        self._exchange_types()
        annealing.keep_if_best(t, r, w)

    def _insert_nodes(self) -> None:
        t, r, w = self.arrays.all
        loads, done = r.meetings.sum(axis=0), list[int]()
        while np.count_nonzero(loads) > 1:
            done.append(c := int(np.argmin(np.where(loads > 0, loads, NEVER))))
            loads[c] = 0
            w.allowed[:] = loads > 0
            if greedy.hand_over(t, r, w, c) and c != done[0]:
                w.allowed[c] = r.care[c] > 0
                greedy.hand_over(t, r, w, done[0])
            loads = r.meetings.sum(axis=0) * (loads > 0)

    def _exchange_types(self) -> None:
        layout, (t, r, w) = self._layout, self.arrays.all
        for c in (c for c in self._dearest if r.care[c]):
            for other in (other for other in self._cheaper if not r.care[other]):
                before, twins = (
                    r.whole.copy(),
                    {layout.duties[s].day: s for s in layout.duties_of[other]},
                )
                routes = [
                    (s, twins.get(layout.duties[s].day))
                    for s in layout.duties_of[c]
                    if r.facts[s, SIZE]
                ]
                if all(
                    twin is not None
                    and np.isin(np.flatnonzero(r.duty == s), self._able[twin]).all()
                    and greedy.take_over(t, r, w, s, twin)
                    for s, twin in routes
                ):
                    break
                r.whole[:] = before
