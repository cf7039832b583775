"""The recipe for a whole intake: a result first, then its bound, and last its travel."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solvers.model.floating.layout import FloatingLayout
from solvers.model.problem import Answer, InsertionProblem, Placed
from solvers.search.budget import Budget
from solvers.search.floating.annealing import FloatingSearch
from solvers.search.floating.capacity_bound import Scarcity, scarcity_of
from solvers.search.params import SearchParams

FixedSearch = Callable[[Placed, SearchParams, Budget], Answer | None]
"""A search with fixed starts, from these placements. None where its model is too large."""

LEAST_START_SECONDS = 0.2
"""For the greedy result, however much of the time has gone."""


@dataclass(frozen=True, slots=True, kw_only=True)
class IntakeParams:
    """The tuning. Work is for a task of one visit, and shares are of the time that is left."""

    opening_work: int = 60_000
    fill_work: int = 250_000
    """In the first round."""
    growth: int = 3
    rounds_without_gain: int = 3
    polish_work: int = 800_000
    full_effort_tasks: int = 200
    """Fewer tasks need less work each."""
    least_effort: float = 0.3
    nearly_all: float = 0.75
    """Where the greedy start has this share of the hopefuls, it is tried first whether all fit."""

    light_seats: int = 48
    light_tasks_a_caregiver: int = 10
    """With more than both of these, the methods with fixed starts have nothing to add."""
    trial_rounds: int = 3
    narrow_gap: float = 2.0
    """In typical patients. Where the exact methods' trial leaves no more, they go on to a proof."""
    lns_rounds: int = 3

    search_share: float = 0.85
    opening_share: float = 0.3
    bound_share: float = 0.25
    first_round_share: float = 0.3
    trial_share: float = 0.4
    proof_share: float = 0.85
    order_share: float = 0.7
    turn_share: float = 0.5
    """For either search, where they take turns."""


INTAKE = IntakeParams()


class IntakeSearch:
    """It has a greedy result as soon as it is made. The problem has one unit for each patient."""

    def __init__(
        self, problem: InsertionProblem, params: SearchParams, budget: Budget, fixed: FixedSearch
    ) -> None:
        self._params = params
        self._budget = budget
        self._fixed_search = fixed
        self._layout = FloatingLayout(problem, params.ties_in_order)
        self._floating = FloatingSearch(self._layout, params.seed)
        self._floating.start(budget.deadline.share(1, at_least=LEAST_START_SECONDS))
        self._bound = sum(unit.weight for unit in problem.units)
        self._scarcity: Scarcity | None = None
        self._fixed = Answer()
        """The best that a search with fixed starts has found."""
        self._value_in_order = -1
        """Its value, where it has followed the order of waiting."""
        self.has_tried_fixed_starts = False

    @property
    def hopeful_units(self) -> list[int]:
        """Those that the floating search can place, at least by themselves."""
        return list(self._layout.units["is_hopeful"].nonzero()[0].tolist())

    def run(self) -> Answer:
        floating = self._floating
        budget = self._budget.share(INTAKE.search_share)
        if floating.value >= INTAKE.nearly_all * floating.hoped_for and not self._is_full:
            deadline = budget.deadline.share(INTAKE.opening_share)
            floating.fill(self._work(INTAKE.opening_work), deadline, floating.hoped_for, None)
        if not self._is_done(budget):
            deadline = budget.deadline.share(INTAKE.bound_share)
            self._scarcity = scarcity_of(self._layout, floating.value, deadline)
            self._bound = self._scarcity.bound if self._scarcity else self._bound
        is_light = self._is_light
        self._fill(0, budget.share(INTAKE.first_round_share) if is_light else budget)
        suits_exact_methods = self._is_small or (is_light and not self._layout.problem.is_shared)
        if (self._is_full or suits_exact_methods) and not self._is_done(budget):
            self._try_to_prove(budget)
        self._take_turns(budget, with_lns=is_light)
        if suits_exact_methods and self._may_be_unfair:
            self._search_fixed(
                self._params, self._budget.share(INTAKE.order_share, INTAKE.trial_rounds)
            )
        return self._polished()

    @property
    def _value(self) -> int:
        return max(self._floating.value, self._fixed.value)

    def _is_done(self, budget: Budget) -> bool:
        return self._value >= self._bound or budget.out_of_time

    @property
    def _is_full(self) -> bool:
        """Whether the floating search has nothing more to gain."""
        return self._value >= min(self._floating.hoped_for, self._bound)

    @property
    def _may_be_unfair(self) -> bool:
        """Whether someone who is left out might have a better claim than someone who is in."""
        is_unsettled = self._params.ties_in_order and self._value_in_order < self._value
        return is_unsettled and not self._floating.schedule.is_whole.all()

    @property
    def _is_small(self) -> bool:
        return len(self._layout.model.jobs) <= INTAKE.light_seats

    @property
    def _is_light(self) -> bool:
        """Only the methods with fixed starts place a visit across the joint of two shifts."""
        if self._layout.model.caregivers["joins"].any():
            return True
        most_tasks = INTAKE.light_tasks_a_caregiver * len(self._layout.carers)
        return self._is_small or self._floating.schedule.task_count <= most_tasks

    def _fill(self, number: int, budget: Budget) -> None:
        """Where everyone might fit, half of the round goes on trying for that."""
        floating = self._floating
        goal = min(floating.hoped_for, self._bound)
        work = self._work(INTAKE.fill_work * INTAKE.growth**number)
        if not self._is_full and (self._bound >= floating.hoped_for or not self._scarcity):
            work //= 2
            floating.fill(work, budget.deadline.share(INTAKE.turn_share), goal, None)
        if not self._is_full and self._scarcity:
            floating.fill(work, budget.deadline, goal, self._scarcity)

    def _try_to_prove(self, budget: Budget) -> None:
        """A proof that is far off after a trial would only take the search's time."""
        self._search_fixed(self._params, budget.share(INTAKE.trial_share, INTAKE.trial_rounds))
        typical_weight = np.median(self._layout.units["weight"])
        is_near = self._bound - self._value <= INTAKE.narrow_gap * typical_weight
        has_rounds_left = budget.rounds > INTAKE.trial_rounds
        if (is_near or self._is_full) and has_rounds_left and not self._is_done(budget):
            self._search_fixed(self._params, budget.share(INTAKE.proof_share))

    def _take_turns(self, budget: Budget, with_lns: bool) -> None:
        """Rounds of growing work. LNS with fixed starts joins in until it is the one that lags."""
        idle_rounds = 0
        for number in range(1, budget.rounds + 1):
            if self._is_done(budget) or idle_rounds == INTAKE.rounds_without_gain:
                return
            at_first = self._value
            if with_lns:
                lns = SearchParams(method="lns", seed=self._params.seed + number)
                self._search_fixed(lns, budget.share(INTAKE.turn_share, INTAKE.lns_rounds * number))
            after_lns = self._value
            if number < budget.rounds and not self._is_done(budget):
                self._fill(number, budget.share(INTAKE.turn_share) if with_lns else budget)
            with_lns = with_lns and (after_lns > at_first or self._value == after_lns)
            idle_rounds = 0 if self._value > at_first else idle_rounds + 1

    def _search_fixed(self, params: SearchParams, budget: Budget) -> None:
        if budget.out_of_time:
            return
        floating = self._floating
        own = floating.schedule.placements()
        own_value = floating.value
        start = self._fixed.placed if self._fixed.value > own_value else own
        found = self._fixed_search(start, params, budget)
        if found is None:
            return
        self.has_tried_fixed_starts = True
        self._bound = min(self._bound, found.bound)
        if found.value > self._value or (found.value == self._value and params.ties_in_order):
            self._fixed = found
            self._value_in_order = found.value if params.ties_in_order else -1
            floating.take_up(found.placed)
            if floating.value < own_value:
                floating.take_up(own)

    def _polished(self) -> Answer:
        """Where the order of waiting has been followed exactly, it is settled who is in."""
        floating = self._floating
        is_settled = self._value_in_order == self._value
        is_expressed = set(floating.schedule.placements()) == set(self._fixed.placed)
        if self._fixed.value > floating.value or (is_settled and not is_expressed):
            return replace(self._fixed, bound=self._bound)
        if floating.value:
            effort = self._layout.problem.travel_effort
            work = self._work(INTAKE.polish_work * effort, only_placed=True)
            floating.polish(work, self._budget.deadline, is_settled)
        placed = floating.schedule.placements()
        return Answer(placed=placed, value=floating.value, bound=self._bound)

    def _work(self, for_a_task: int, only_placed: bool = False) -> int:
        """A task with more visits takes longer to move, and gets more."""
        layout = self._layout
        units = self._floating.schedule.is_whole if only_placed else layout.units["is_hopeful"] != 0
        tasks = layout.tasks[units[layout.tasks["unit"]]]
        size = math.sqrt(len(tasks) * (tasks["care"] // tasks["minutes"]).sum())
        effort = min(max(len(tasks) / INTAKE.full_effort_tasks, INTAKE.least_effort), 1)
        return int(for_a_task * size * effort) + 1
