"""Pattern-based logic-based Benders decomposition (Grenouilleau et al., section 3.3).

The master picks one pattern for each job. In place of the paper's pairwise conflicts it holds one
at-most-one for each caregiver, day and moment. Each caregiver's week is then a subproblem, which
answers with cuts (see `cuts`) until the master's best schedule really works.
"""

import math
from collections.abc import Callable

import numpy as np
from ortools.sat.python import cp_model

from solvers.arrays import Array
from solvers.search.incumbent import Incumbent
from solvers.search.pattern_lbbd.cuts import Cuts
from solvers.search.pattern_model import Choices


class Benders:
    """`repair` receives each of the master's schedules, valid or not."""

    def __init__(self, best: Incumbent, repair: Callable[[Array], None]) -> None:
        self._best, self._repair, m = best, repair, best.instance.model
        jobs, live = m.jobs[m.patterns["job"][m.ranked]], np.zeros(len(m.patterns), bool)
        live[m.ranked] = (best.weights[jobs["unit"]] > 0) & (
            np.arange(len(jobs)) < jobs["past_ranked"]
        )
        self._choices = Choices(best, np.flatnonzero(live).tolist(), range(len(m.jobs)))
        self._cuts = Cuts(best.instance, self._choices, live)
        for c in range(len(m.carers)):
            if not best.budget.out_of_time:
                self._cuts.keep_apart(c)

    def run(self, effort: float = math.inf) -> None:
        """Alternate master and subproblems, for at most `effort` in deterministic seconds."""
        best = self._best
        while not best.done and effort > 0:
            master, target = self._choices.model.clone(), best.target
            master.add_linear_constraint(self._choices.value, target, best.bound)
            status, solver = self._iterate(master, effort)
            effort -= solver.deterministic_time + 0.01
            if status == cp_model.INFEASIBLE:
                best.limit(target - 1)
            elif status != cp_model.UNKNOWN:
                best.limit(solver.best_objective_bound)

    def cheapen(self, unit: int, effort: float) -> None:
        """Keep the best value and find the least penalties, counted in whole `unit`s."""
        best, take = self._best, self._choices.take
        prices = best.instance.model.patterns["penalty"] // unit
        price = cp_model.LinearExpr.weighted_sum(list(take.values()), prices[list(take)].tolist())
        while effort > 0 and not best.budget.out_of_time:
            master = self._choices.model.clone()
            master.add(self._choices.value >= best.value)
            master.add(price < int(prices[best.chosen[best.chosen >= 0]].sum()))
            master.minimize(price)
            status, solver = self._iterate(master, effort)
            effort -= solver.deterministic_time + 0.01
            if status in (cp_model.INFEASIBLE, cp_model.UNKNOWN):
                return
            if prices[best.chosen[best.chosen >= 0]].sum() <= solver.best_objective_bound:
                return

    def _iterate(
        self, master: cp_model.CpModel, effort: float
    ) -> tuple[cp_model.CpSolverStatus, cp_model.CpSolver]:
        solver, found = self._choices.solver(effort), _Schedules(self._choices)
        status = solver.solve(master, found)
        if status == cp_model.MODEL_INVALID:
            raise ArithmeticError(f"the master problem is invalid: {master.validate()}")
        for chosen in found.schedules:
            self._repair(chosen)
            self._cuts.separate(chosen)
        return status, solver


class _Schedules(cp_model.CpSolverSolutionCallback):
    def __init__(self, choices: Choices) -> None:
        super().__init__()
        self._choices = choices
        self.schedules: list[Array] = []

    def on_solution_callback(self) -> None:
        self.schedules.append(self._choices.chosen(self))
