"""The two ways to drive the assignment master and its subproblems."""

from collections.abc import Callable
from datetime import timedelta

from ortools.math_opt.python import mathopt

from solvers.arrays import Array
from solvers.deadline import Deadline
from solvers.search.assignment_lbbd.master import AssignmentMaster, Cut
from solvers.search.assignment_lbbd.subproblem import Subproblems
from solvers.search.incumbent import Incumbent

OnSolution = Callable[[mathopt.CallbackData], mathopt.CallbackResult]

LONGEST_SECONDS = 1e8
HALF_A_POINT = 0.5
"""Values are whole numbers, so this much slack loses no solution and admits none."""
_NO_SOLUTION = (
    mathopt.TerminationReason.INFEASIBLE,
    mathopt.TerminationReason.INFEASIBLE_OR_UNBOUNDED,
)


class AssignmentLbbd:
    """The master with its subproblems. `repair` receives the part of each schedule that works."""

    def __init__(
        self, best: Incumbent, repair: Callable[[Array], None], building: Deadline | None = None
    ) -> None:
        self._best = best
        self._repair = repair
        self._master = AssignmentMaster(best, building)
        self._subproblems = Subproblems(best.instance, self._master.runs)
        self._reaches_target = self._master.milp.add_linear_constraint(self._master.value >= 0)
        self._cuts_for: dict[tuple[int, ...], list[Cut]] = {}

    def iterate(self) -> None:
        """Standard LBBD: solve the master to the end, add the cuts, and begin again."""
        while not self._best.done:
            result = self._solve_master()
            if not result.has_primal_feasible_solution():
                return
            cuts = self._check(self._master.taken(result.variable_values()))
            if not cuts:
                return
            for cut in cuts:
                self._master.milp.add_linear_constraint(self._master.inequality(cut))

    def branch_and_check(self) -> None:
        """One tree: each whole assignment that it meets is checked, and its cuts join at once."""

        def on_solution(found: mathopt.CallbackData) -> mathopt.CallbackResult:
            answer = mathopt.CallbackResult()
            for cut in self._check(self._master.taken(found.solution or {})):
                answer.add_lazy_constraint(self._master.inequality(cut))
            answer.terminate = self._best.done
            return answer

        self._solve_master(on_solution)

    def _check(self, taken: list[int]) -> list[Cut]:
        """Offer whatever of these runs can be timed, and give the cuts against the rest."""
        key = tuple(taken)
        if key not in self._cuts_for:
            if not self._is_whole(taken):  # SCIP also asks about points that break its own rows
                return []
            checked = self._subproblems.check(taken)
            self._cuts_for[key] = checked.cuts
            self._best.offer(checked.timed)
            self._repair(checked.timed)
        return self._cuts_for[key]

    def _is_whole(self, taken: list[int]) -> bool:
        """Whether each unit that is taken at all has exactly one run for each of its jobs."""
        instance = self._best.instance
        jobs = instance.model.patterns["job"][taken].tolist()
        units = set(instance.model.jobs["unit"][jobs].tolist())
        return sorted(jobs) == [job for unit in sorted(units) for job in instance.jobs_of(unit)]

    def _solve_master(self, on_solution: OnSolution | None = None) -> mathopt.SolveResult:
        best = self._best
        target = best.target
        self._reaches_target.lower_bound = target - HALF_A_POINT
        params = mathopt.SolveParameters(
            time_limit=timedelta(seconds=min(best.budget.deadline.left, LONGEST_SECONDS)),
            relative_gap_tolerance=0,
            absolute_gap_tolerance=HALF_A_POINT,
        )
        if on_solution:
            # A cut that joins during strong branching can fix the variable that SCIP is about
            # to branch on, which ends the search with an error.
            params.gscip.bool_params["branching/checksol"] = False
        lazy_cuts = mathopt.CallbackRegistration(
            events={mathopt.Event.MIP_SOLUTION}, add_lazy_constraints=True
        )
        result = mathopt.solve(
            self._master.milp,
            mathopt.SolverType.GSCIP,
            params=params,
            callback_reg=lazy_cuts if on_solution else None,
            cb=on_solution,
        )
        bound = result.termination.objective_bounds.dual_bound
        if result.termination.reason in _NO_SOLUTION:
            best.limit(target - 1)
        elif bound < best.bound:
            best.limit(max(bound, target - 1, best.value))
        return result
