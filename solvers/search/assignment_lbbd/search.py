"""The two ways to drive master and subproblems. `repair` receives every schedule that works."""

from collections.abc import Callable
from datetime import timedelta

from ortools.math_opt.python import mathopt

from solvers.arrays import Array
from solvers.search.assignment_lbbd.master import Cut, Master
from solvers.search.assignment_lbbd.subproblem import Subproblems
from solvers.search.incumbent import Incumbent

Repair = Callable[[Array], None]
LONGEST_SECONDS = 1e8
_NO_SOLUTION = (
    mathopt.TerminationReason.INFEASIBLE,
    mathopt.TerminationReason.INFEASIBLE_OR_UNBOUNDED,
)


def iterate(best: Incumbent, repair: Repair) -> None:
    """Standard LBBD: solve the master to the end, add the cuts, and begin again."""
    search = _Search(best, repair)
    while not best.done:
        result = search.solve_master()
        if not result.has_primal_feasible_solution():
            return
        cuts = search.check(search.master.taken(result.variable_values()))
        for cut in cuts:
            search.master.model.add_linear_constraint(search.master.stated(cut))
        if not cuts:
            return


def branch_and_check(best: Incumbent, repair: Repair) -> None:
    """One tree: each whole assignment that it meets is checked, and its cuts join as it runs."""
    search = _Search(best, repair)

    def on_solution(found: mathopt.CallbackData) -> mathopt.CallbackResult:
        answer = mathopt.CallbackResult()
        for cut in search.check(search.master.taken(found.solution or {})):
            answer.add_lazy_constraint(search.master.stated(cut))
        answer.terminate = best.done
        return answer

    search.solve_master(on_solution)


class _Search:
    def __init__(self, best: Incumbent, repair: Repair) -> None:
        self._best, self._repair, self.master = best, repair, Master(best)
        self._subproblems = Subproblems(best.instance, self.master.runs)
        self._worthwhile = self.master.model.add_linear_constraint(self.master.value >= 0)
        self._checked: dict[tuple[int, ...], list[Cut]] = {}

    def check(self, taken: list[int]) -> list[Cut]:
        key, best = tuple(taken), self._best
        if key not in self._checked:
            # SCIP also asks about points that break the master's own rows.
            m = best.instance.model
            jobs = m.patterns["job"][taken].tolist()
            units = m.units[sorted({*m.jobs["unit"][jobs].tolist()})]
            if not len(set(jobs)) == len(jobs) == (units["past_job"] - units["first_job"]).sum():
                return []
            timed, self._checked[key] = self._subproblems.check(taken)
            best.offer(timed)
            self._repair(timed)
        return self._checked[key]

    def solve_master(
        self, on_solution: Callable[[mathopt.CallbackData], mathopt.CallbackResult] | None = None
    ) -> mathopt.SolveResult:
        best, target = self._best, self._best.target
        self._worthwhile.lower_bound = target - 0.5
        lazy = mathopt.CallbackRegistration(
            events={mathopt.Event.MIP_SOLUTION}, add_lazy_constraints=True
        )
        result = mathopt.solve(
            self.master.model,
            mathopt.SolverType.GSCIP,
            params=mathopt.SolveParameters(
                time_limit=timedelta(seconds=min(best.budget.deadline.left, LONGEST_SECONDS)),
                relative_gap_tolerance=0,
                absolute_gap_tolerance=0.5,
            ),
            callback_reg=lazy if on_solution else None,
            cb=on_solution,
        )
        if result.termination.reason in _NO_SOLUTION:
            best.limit(target - 1)
        elif (bound := result.termination.objective_bounds.dual_bound) < best.bound:
            best.limit(max(bound, target - 1, best.value))
        return result
