"""Logic-based Benders decomposition for shared problems.

The master gives each task a start and days, and each visit a team. Each caregiver's cycle is then a
subproblem, which answers with cuts until the master's best schedule really works.
"""

import math
from collections.abc import Callable

from ortools.sat.python import cp_model

from solvers.model.problem import Placed
from solvers.search.cp_sat import EFFORT_AN_ITERATION, repeatable_solver
from solvers.search.shared.best import BestShares
from solvers.search.shared.choices import ShareChoices
from solvers.search.shared.cuts import ShareCuts
from solvers.search.shared.relaxations import relax_caregiver


class SharedLbbd:
    """The master, with the cuts so far. `repair` adds to the valid part of each schedule."""

    def __init__(self, best: BestShares, repair: Callable[[], None]) -> None:
        self._best = best
        self._repair = repair
        self._choices = ShareChoices(best)
        self._cuts = ShareCuts(best.instance, self._choices)
        for caregiver in range(len(best.instance.model.caregivers)):
            if not best.budget.out_of_time:
                relax_caregiver(best.instance, self._choices, caregiver)

    def run(self, effort: float = math.inf) -> None:
        """Alternate master and subproblems, for at most `effort` in deterministic seconds."""
        best = self._best
        while not best.done and effort > 0:
            value = best.value
            master = self._choices.cp_sat.clone()
            master.add_linear_constraint(self._choices.value, value + 1, best.bound)
            solver = repeatable_solver(effort, best.budget.deadline)
            found = _Collector(self._choices)
            status = solver.solve(master, found)
            if status == cp_model.MODEL_INVALID:
                raise ArithmeticError(f"the master problem is invalid: {master.validate()}")
            if status == cp_model.INFEASIBLE:
                best.limit(value)
            elif status != cp_model.UNKNOWN:
                best.limit(math.ceil(solver.best_objective_bound))
            for placed in found.schedules:
                self._check(placed)
            effort -= solver.deterministic_time + EFFORT_AN_ITERATION

    def _check(self, placed: Placed) -> None:
        instance = self._best.instance
        instance.write(placed)
        self._cuts.separate(instance.shares_by_caregiver())
        instance.load(placed)
        self._repair()


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, choices: ShareChoices) -> None:
        super().__init__()
        self._choices = choices
        self.schedules: list[Placed] = []

    def on_solution_callback(self) -> None:
        self.schedules.append(self._choices.placed(self))
