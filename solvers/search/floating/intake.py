"""The recipe for a whole intake: a result first, then its bound, and last its travel."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from solvers.model.floating.layout import FloatingLayout
from solvers.model.problem import Answer, InsertionProblem, Placed
from solvers.search.budget import Budget
from solvers.search.floating.annealing import FloatingSearch
from solvers.search.floating.capacity_bound import Scarcity, scarcity_of
from solvers.search.params import SearchParams

Prover = Callable[[Placed, Budget], Answer | None]
"""An exact search that starts from these placements. None where its model is too large."""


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
    search_share: float = 0.85
    opening_share: float = 0.3
    bound_share: float = 0.25
    first_round_share: float = 0.5
    proof_share: float = 0.85
    provable_seats: int = 48
    provable_tasks_a_caregiver: int = 10
    """With more than both of these, the exact methods do not finish."""


INTAKE = IntakeParams()
LEAST_START_SECONDS = 0.2
"""For the greedy result, however much of the time has gone."""


class IntakeSearch:
    """It has a greedy result as soon as it is made. The problem has one unit for each patient."""

    def __init__(self, problem: InsertionProblem, params: SearchParams, budget: Budget) -> None:
        self._layout = FloatingLayout(problem, params.ties_in_order)
        self._budget = budget
        self._search = FloatingSearch(self._layout, params.seed)
        self._search.start(budget.deadline.share(1, at_least=LEAST_START_SECONDS))
        self._bound = sum(unit.weight for unit in problem.units)
        self._scarcity: Scarcity | None = None
        self._exact: Answer | None = None

    @property
    def hopeful_units(self) -> list[int]:
        """Those that this search can place, at least by themselves."""
        return list(self._layout.units["is_hopeful"].nonzero()[0].tolist())

    @property
    def has_tried_exactly(self) -> bool:
        return self._exact is not None

    def run(self, prove: Prover) -> Answer:
        search = self._search
        budget = self._budget.share(INTAKE.search_share)
        if INTAKE.nearly_all * search.hoped_for <= search.value and not self._is_full:
            deadline = budget.deadline.share(INTAKE.opening_share)
            search.fill(self._work(INTAKE.opening_work), deadline, search.hoped_for, None)
        if search.value < self._bound:
            deadline = budget.deadline.share(INTAKE.bound_share)
            self._scarcity = scarcity_of(self._layout, search.value, deadline)
            self._bound = self._scarcity.bound if self._scarcity else self._bound
        is_provable = self._is_provable
        self._fill(0, budget.share(INTAKE.first_round_share if is_provable else 1))
        if search.value < self._bound and (is_provable or self._is_full):
            self._prove(prove, budget.share(INTAKE.proof_share))
        self._fill_further(budget)
        return self._polished()

    @property
    def _is_full(self) -> bool:
        """Whether this search has nothing more to gain."""
        return self._search.value >= min(self._search.hoped_for, self._bound)

    @property
    def _is_provable(self) -> bool:
        layout = self._layout
        placed = self._search.schedule.task_count
        is_light = placed <= INTAKE.provable_tasks_a_caregiver * len(layout.carers)
        is_small = len(layout.model.jobs) <= INTAKE.provable_seats
        return bool(is_small or (is_light and not layout.problem.is_shared))

    def _fill(self, number: int, budget: Budget) -> None:
        """Where everyone might fit, half of the round goes on trying for that."""
        search = self._search
        goal = min(search.hoped_for, self._bound)
        work = self._work(INTAKE.fill_work * INTAKE.growth**number)
        if not self._is_full and (self._bound >= search.hoped_for or not self._scarcity):
            work //= 2
            search.fill(work, budget.deadline.share(0.5), goal, None)
        if not self._is_full and self._scarcity:
            search.fill(work, budget.deadline, goal, self._scarcity)

    def _fill_further(self, budget: Budget) -> None:
        idle_rounds = 0
        for number in range(1, budget.rounds):
            is_settled = self._exact and self._exact.value >= self._bound
            if self._is_full or is_settled or budget.out_of_time:
                return
            value_before = self._search.value
            self._fill(number, budget)
            idle_rounds = 0 if self._search.value > value_before else idle_rounds + 1
            if idle_rounds == INTAKE.rounds_without_gain:
                return

    def _prove(self, prove: Prover, budget: Budget) -> None:
        search = self._search
        self._exact = prove(search.schedule.placements(), budget)
        if self._exact:
            self._bound = min(self._bound, self._exact.bound)
        if self._exact and self._exact.placed and self._exact.value >= search.value:
            search.take_up(self._exact.placed)

    def _polished(self) -> Answer:
        search = self._search
        exact = self._exact
        if exact and exact.value > search.value:
            return replace(exact, bound=self._bound)
        if search.value:
            effort = self._layout.problem.travel_effort
            is_settled = bool(exact and exact.value == self._bound)
            work = self._work(INTAKE.polish_work * effort, only_placed=True)
            search.polish(work, self._budget.deadline, is_settled)
        return Answer(placed=search.schedule.placements(), value=search.value, bound=self._bound)

    def _work(self, for_a_task: int, only_placed: bool = False) -> int:
        """A task with more visits takes longer to move, and gets more."""
        layout = self._layout
        units = self._search.schedule.is_whole if only_placed else layout.units["is_hopeful"] != 0
        tasks = layout.tasks[units[layout.tasks["unit"]]]
        size = math.sqrt(len(tasks) * (tasks["care"] // tasks["minutes"]).sum())
        effort = min(max(len(tasks) / INTAKE.full_effort_tasks, INTAKE.least_effort), 1)
        return int(for_a_task * size * effort) + 1
