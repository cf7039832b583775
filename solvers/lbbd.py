"""Pattern-based logic-based Benders decomposition (Grenouilleau et al., section 3.3).

The master picks one pattern for each job. In place of the paper's pairwise conflicts it holds one
at-most-one for each caregiver, day and moment. Each caregiver's week is then a subproblem, which
answers with cuts (`solvers.cuts`) until the master's best schedule really works.
"""

import math
from collections.abc import Callable

import numpy as np
from ortools.sat.python import cp_model

from solvers.choices import Choices
from solvers.cuts import Cuts
from solvers.incumbent import Incumbent
from solvers.kernels.tables import Array


class Benders:
    """`repair` receives each of the master's schedules, valid or not."""

    def __init__(self, best: Incumbent, repair: Callable[[Array], None]) -> None:
        self._best, self._repair, m = best, repair, best.instance.model
        live = best.weights[m.jobs["unit"][m.patterns["job"]]] > 0
        self._choices = Choices(best, np.flatnonzero(live).tolist(), range(len(m.jobs)))
        self._cuts = Cuts(best.instance, self._choices, live)
        for c in range(len(m.carers)):
            if not best.deadline.passed:
                self._cuts.keep_apart(c)

    def run(self, effort: float = math.inf) -> None:
        """Alternate master and subproblems, for at most `effort` in deterministic seconds."""
        best, model = self._best, self._choices.model
        while not best.done and effort > 0:
            target = best.target
            model.add_linear_constraint(self._choices.value, target, best.bound)
            solver, found = self._choices.solver(effort), _Schedules(self._choices)
            status = solver.solve(model, found)
            effort -= solver.deterministic_time + 0.01
            if status == cp_model.INFEASIBLE:
                best.limit(target - 1)
            elif status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                best.limit(solver.best_objective_bound)
            elif status != cp_model.UNKNOWN:
                raise ArithmeticError(f"the master problem is {solver.status_name(status)}")
            self._answer(found)

    def cheapen(self, unit: int, effort: float) -> None:
        """Keep the best value and find the least penalties, counted in whole `unit`s."""
        best, model, take = self._best, self._choices.model, self._choices.take
        prices = best.instance.model.patterns["penalty"] // unit
        price = cp_model.LinearExpr.weighted_sum(list(take.values()), prices[list(take)].tolist())
        model.add(self._choices.value >= best.value)
        model.minimize(price)
        while effort > 0 and not best.deadline.passed:
            model.add(price < int(prices[best.chosen[best.chosen >= 0]].sum()))
            solver, found = self._choices.solver(effort), _Schedules(self._choices)
            solver.solve(model, found)
            effort -= solver.deterministic_time + 0.01
            if not found.schedules:
                return
            self._answer(found)

    def _answer(self, found: "_Schedules") -> None:
        for chosen in found.schedules:
            self._repair(chosen)
            self._cuts.separate(chosen)


class _Schedules(cp_model.CpSolverSolutionCallback):
    def __init__(self, choices: Choices) -> None:
        super().__init__()
        self._choices = choices
        self.schedules: list[Array] = []

    def on_solution_callback(self) -> None:
        self.schedules.append(self._choices.chosen(self))
