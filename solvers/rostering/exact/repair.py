"""Exact solves: of the whole plan, of its times, and of a few shifts at once."""

from collections import defaultdict

import numpy as np

from solvers.deadline import Deadline
from solvers.rostering.exact.base_model import Scope
from solvers.rostering.exact.flow_model import Flows
from solvers.rostering.exact.inequalities import add_inequalities
from solvers.rostering.exact.time_indexed_model import Slots, suits_slots
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.instance import RosterInstance

FIRST_SIZE, LEAST_SIZE = 500, 60


def exact_model(layout: RosterInstance, scope: Scope) -> Slots | Flows:
    if suits_slots(layout):
        slots = Slots(layout, scope)
        for running in slots.overlaps:
            slots.model.at_most(running, 1)
        return slots
    flows = Flows(layout, scope)
    add_inequalities(flows, [2] if scope.free is None and not scope.keep_order else [])
    return flows


def solve_exactly(best: Incumbent, scope: Scope, deadline: Deadline, workers: int = 1) -> bool:
    """True where the scope was searched to its end."""
    whole = scope.free is None and not scope.keep_order
    formulation = exact_model(best.layout, scope)
    values, bound = formulation.model.by_cp_sat(
        deadline, best.seed, num_workers=workers, linearization_level=2
    )
    if values is not None:
        best.offer(formulation.solution(values))
    if whole:
        best.limit(bound, scope.everyone)
    return bound >= best.value


def retime(best: Incumbent, deadline: Deadline) -> None:
    if best.solution and not best.done:
        solve_exactly(best, Scope(best.solution, keep_order=True), deadline)


class Repairer:
    """Frees shifts that could take each other's visits. More of them while that proves quick."""

    def __init__(self, best: Incumbent) -> None:
        self._best, self._size = best, float(FIRST_SIZE)
        self._random = np.random.default_rng(best.seed % 2**63)

    def repair(self, deadline: Deadline) -> None:
        best = self._best
        if best.solution and (free := self._neighbourhood()):
            finished = solve_exactly(best, Scope(best.solution, free, best.complete), deadline)
            self._size = max(self._size * (1.15 if finished else 0.75), LEAST_SIZE)

    def _neighbourhood(self) -> set[int]:
        layout, random, solution = self._best.layout, self._random, self._best.solution
        assert solution
        seats_in = defaultdict(list)
        for seat, s in enumerate(solution.duties):
            seats_in[s].append(seat)
        left = [seat for seat in seats_in.pop(-1, []) if layout.options[seat]]
        pool = (
            left
            if left and random.random() < 0.5
            else [n for own in seats_in.values() for n in own]
        )
        reached, free = [int(random.choice(pool))] if pool else [], set[int]()
        for _ in range(200 if reached else 0):
            seat = int(random.choice(layout.seats_of[layout.visit[random.choice(reached)]]))
            working = [s for s in layout.options[seat] if s in seats_in]
            s = int(
                random.choice(
                    working if working and random.random() < 0.8 else layout.options[seat] or [-1]
                )
            )
            for added in {s, solution.duties[seat]} - free - {-1}:
                free.add(added)
                reached += seats_in.get(added, [])
            if len(free) * len(reached) ** 2 / 4 > self._size:
                break
        return free
