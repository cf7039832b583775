"""Exact solves with CP-SAT: of the whole problem, of its times, and of a few shifts at once."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from solvers.building import NotBuilt
from solvers.deadline import Deadline
from solvers.rostering.exact.base_model import SearchScope
from solvers.rostering.exact.flow_model import FlowModel
from solvers.rostering.exact.inequalities import add_inequalities
from solvers.rostering.exact.time_indexed_model import TimeIndexedModel, suits_slots
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.instance import RosterInstance
from solvers.rostering.numbered import NOWHERE, Solution

INEQUALITIES_FOR_CP_SAT = (2,)


@dataclass(frozen=True, slots=True)
class RepairTuning:
    """How many shifts a repair frees, and which. Sizes are in arcs, roughly."""

    first_size: float = 500
    least_size: float = 60
    growth_if_finished: float = 1.15
    shrinkage_if_not: float = 0.75
    from_left_out_share: float = 0.5
    """Of the repairs, those that begin from a visit that is left out."""
    busy_shift_share: float = 0.8
    """Of the draws, those among the shifts that have visits already."""
    most_draws: int = 200


TUNING = RepairTuning()


def exact_model(
    instance: RosterInstance, scope: SearchScope, deadline: Deadline
) -> TimeIndexedModel | FlowModel:
    """The time-indexed model where that applies, or else the flow model. Raises `NotBuilt`."""
    if suits_slots(instance):
        slots = TimeIndexedModel(instance, scope, deadline)
        for running in slots.overlaps:
            slots.model.at_most(running, 1)
        return slots
    flows = FlowModel(instance, scope, deadline)
    if scope.is_whole:
        add_inequalities(flows, INEQUALITIES_FOR_CP_SAT)
    return flows


def solve_exactly(
    best: Incumbent, scope: SearchScope, deadline: Deadline, workers: int = 1
) -> bool:
    """Improve the incumbent within the scope. True where the scope was searched to its end."""
    try:
        formulation = exact_model(best.instance, scope, deadline)
        values, bound = formulation.model.by_cp_sat(
            deadline, best.seed, num_workers=workers, linearization_level=2
        )
    except NotBuilt:
        return False
    if values is not None:
        best.offer(formulation.solution(values))
    if scope.is_whole:
        best.raise_bound(bound, scope.everyone)
    return bound >= best.value


def retime(best: Incumbent, deadline: Deadline) -> None:
    """Find the best times for the incumbent's routes as they are."""
    if best.solution and not best.done:
        solve_exactly(best, SearchScope(best.solution, keep_order=True), deadline)


class Repairer:
    """Solves again a few shifts that could swap visits, and more of them while that is quick."""

    def __init__(self, best: Incumbent) -> None:
        self._best = best
        self._size = TUNING.first_size
        self._random = np.random.default_rng(best.seed % 2**63)

    def repair(self, deadline: Deadline) -> None:
        best = self._best
        if best.solution and (free := self._neighbourhood(best.solution)):
            scope = SearchScope(best.solution, free, everyone=best.complete)
            finished = solve_exactly(best, scope, deadline)
            factor = TUNING.growth_if_finished if finished else TUNING.shrinkage_if_not
            self._size = max(self._size * factor, TUNING.least_size)

    def _neighbourhood(self, solution: Solution) -> set[int]:
        """From one seat outwards: shifts that could hold a seat reached, and then their seats."""
        instance = self._best.instance
        seats_in = defaultdict[int, list[int]](list)
        for seat, shift in enumerate(solution.shifts):
            seats_in[shift].append(seat)
        left_out = [seat for seat in seats_in.pop(NOWHERE, []) if instance.options[seat]]
        if left_out and self._random.random() < TUNING.from_left_out_share:
            to_begin_from = left_out
        else:
            to_begin_from = [seat for seats in seats_in.values() for seat in seats]
        if not to_begin_from:
            return set()
        reached = [self._draw(to_begin_from)]
        free = set[int]()
        for _ in range(TUNING.most_draws):
            seat = self._draw(list(instance.visit_at(self._draw(reached)).seats))
            options = instance.options[seat]
            busy = [shift for shift in options if shift in seats_in]
            if busy and self._random.random() < TUNING.busy_shift_share:
                options = busy
            drawn = self._draw(options or [NOWHERE])
            for shift in {drawn, solution.shifts[seat]} - free - {NOWHERE}:
                free.add(shift)
                reached += seats_in.get(shift, [])
            rough_arcs = len(free) * len(reached) ** 2 / 4
            if rough_arcs > self._size:
                break
        return self._with_joined(solution, free)

    def _with_joined(self, solution: Solution, shifts: set[int]) -> set[int]:
        """A visit across a joint can be added or moved only where both its shifts are free."""
        instance = self._best.instance
        free = instance.joints.with_next(shifts)
        crossed = [
            {shift, later}
            for seat, shift in enumerate(solution.shifts)
            if (later := instance.crossed_joint(solution, seat)) is not None
        ]
        while half_free := [pair for pair in crossed if len(pair & free) == 1]:
            free.update(*half_free)
        return free

    def _draw(self, among: list[int]) -> int:
        return int(self._random.choice(among))
