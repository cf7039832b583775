"""Pattern-based logic-based Benders decomposition (Grenouilleau et al., section 3.3).

The master picks one pattern for each job. In place of the paper's pairwise conflicts it holds one
at-most-one for each caregiver, day and moment. Each caregiver's week is then a subproblem, which
answers with cuts (see `cuts`) until the master's best schedule really works.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from solvers.arrays import Array
from solvers.building import NotBuilt, in_time, need_time
from solvers.deadline import Deadline
from solvers.model.instance import picks_of
from solvers.search.cp_sat import EFFORT_AN_ITERATION
from solvers.search.incumbent import Incumbent
from solvers.search.pattern_lbbd.cuts import Cuts
from solvers.search.pattern_model import PatternModel

MOST_VARIABLES = 1_000_000
"""So many take about 1.5 GB."""
SECONDS_A_VARIABLE = 4e-6


class _Iteration(NamedTuple):
    status: cp_model.CpSolverStatus
    bound: float
    effort: float


class PatternLbbd:
    """The master, with the cuts so far. `repair` receives each of its schedules, valid or not.

    With a deadline for `building` it, it raises `NotBuilt` where time or memory would not do.
    """

    def __init__(
        self, best: Incumbent, repair: Callable[[Array], None], building: Deadline | None = None
    ) -> None:
        self._best = best
        self._repair = repair
        model = best.instance.model
        live = _live_patterns(best)
        patterns = np.flatnonzero(live)
        if building and len(patterns) > MOST_VARIABLES:
            raise NotBuilt
        need_time(building, len(patterns) * SECONDS_A_VARIABLE)
        self._choices = PatternModel(best, patterns.tolist(), range(len(model.jobs)), building)
        self._cuts = Cuts(best.instance, self._choices, live)
        for caregiver in in_time(range(len(model.caregivers)), building):
            if not best.budget.out_of_time:
                self._cuts.keep_apart(caregiver)
                self._cuts.count_visits(caregiver)

    def run(self, effort: float = math.inf) -> None:
        """Alternate master and subproblems, for at most `effort` in deterministic seconds."""
        best = self._best
        while not best.done and effort > 0:
            target = best.target
            master = self._choices.cp_sat.clone()
            master.add_linear_constraint(self._choices.value, target, best.bound)
            iteration = self._iterate(master, effort)
            effort -= iteration.effort
            if iteration.status == cp_model.INFEASIBLE:
                best.limit(target - 1)
            elif iteration.status != cp_model.UNKNOWN:
                best.limit(iteration.bound)

    def cheapen(self, step: int, effort: float) -> None:
        """Keep the best value and find the least penalties, counted in whole `step`s."""
        best = self._best
        take = self._choices.take
        prices = best.instance.model.patterns["penalty"] // step
        price = cp_model.LinearExpr.weighted_sum(list(take.values()), prices[list(take)].tolist())

        def paid() -> int:
            return int(prices[picks_of(best.chosen)].sum())

        while effort > 0 and not best.budget.out_of_time:
            master = self._choices.cp_sat.clone()
            master.add(self._choices.value >= best.value)
            master.add(price < paid())
            master.minimize(price)
            iteration = self._iterate(master, effort)
            effort -= iteration.effort
            if iteration.status in (cp_model.INFEASIBLE, cp_model.UNKNOWN):
                return
            if paid() <= iteration.bound:
                return

    def _iterate(self, master: cp_model.CpModel, effort: float) -> _Iteration:
        """Solve the master once, and cut off whichever of the schedules on its way do not work."""
        solver = self._choices.solver(effort)
        found = _ScheduleCollector(self._choices)
        status = solver.solve(master, found)
        if status == cp_model.MODEL_INVALID:
            raise ArithmeticError(f"the master problem is invalid: {master.validate()}")
        for chosen in found.schedules:
            self._repair(chosen)
            self._cuts.separate(chosen)
        spent = solver.deterministic_time + EFFORT_AN_ITERATION
        return _Iteration(status, solver.best_objective_bound, spent)


def _live_patterns(best: Incumbent) -> Array:
    """For each pattern, whether its unit counts and its job's ranking still includes it."""
    model = best.instance.model
    jobs = model.jobs[model.patterns["job"][model.ranked]]
    still_ranked = np.arange(len(jobs)) < jobs["past_ranked"]
    live = np.zeros(len(model.patterns), bool)
    live[model.ranked] = still_ranked & (best.weights[jobs["unit"]] > 0)
    return live


class _ScheduleCollector(cp_model.CpSolverSolutionCallback):
    def __init__(self, choices: PatternModel) -> None:
        super().__init__()
        self._choices = choices
        self.schedules: list[Array] = []

    def on_solution_callback(self) -> None:
        self.schedules.append(self._choices.chosen(self))
