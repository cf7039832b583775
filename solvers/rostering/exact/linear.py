"""Integer linear models, written once and solved by either CP-SAT or HiGHS.

OR-Tools' MathOpt reaches both solvers, and carries these models to HiGHS, but it cannot stand in
for this module. Its numbers are doubles, which are exact to 9e15, while an objective here may reach
1e17 and CP-SAT proves it to the last digit. Its conditional constraints have one condition, where
these have several. And constants are folded here as a model is built, so that a repair of a few
shifts hands the solver only those.
"""

import math
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt
from ortools.sat.python import cp_model

from solvers.building import NotBuilt, in_time, need_time
from solvers.deadline import Deadline

LONGEST_SECONDS = 1e8
# HiGHS works in floating point, so its bound is lowered by these before it is trusted.
ABSOLUTE_ERROR = 1e-3
RELATIVE_ERROR = 1e-11

# A model's size is its count of variables, constraints and factors.
SMALL_SIZE = 20_000
"""A model of this size is built and solved whatever the time."""
LARGEST_SIZE = 12_000_000
"""It takes about 1.5 GB."""
GROWTH_BETWEEN_CHECKS = 500
SECONDS_TO_HAND_OVER = 1.2e-6
"""For each of its size: what it takes to write a model out for a solver, and to load it there."""
SECONDS_TO_STOP = 4e-7
"""The same, for the solver to notice that its time is up, and for the model to be freed."""


class Sum:
    """A constant plus a factor for each variable. Adding makes a new one.

    A *flag* is a sum that is always 0 or 1, be it a variable, a constant or anything else.
    """

    __slots__ = ("constant", "factors")

    def __init__(self, constant: int = 0, factors: dict[int, int] | None = None) -> None:
        self.constant = constant
        self.factors = factors or {}

    def __add__(self, other: "Sum | int") -> "Sum":
        return total((self, other))

    def __sub__(self, other: "Sum | int") -> "Sum":
        return total((self, other * -1))

    def __rsub__(self, other: int) -> "Sum":
        return self * -1 + other

    def __mul__(self, times: int) -> "Sum":
        if not times:
            return Sum()
        factors = {variable: times * factor for variable, factor in self.factors.items()}
        return Sum(times * self.constant, factors)

    __radd__ = __add__
    __rmul__ = __mul__

    def is_always(self, value: int) -> bool:
        return not self.factors and self.constant == value

    def at(self, values: Sequence[int]) -> int:
        """Its value, given those of all the variables."""
        terms = (factor * values[variable] for variable, factor in self.factors.items())
        return self.constant + sum(terms)


def total(parts: Iterable[Sum | int]) -> Sum:
    constant = 0
    factors: dict[int, int] = {}
    for part in parts:
        if isinstance(part, Sum):
            constant += part.constant
            for variable, factor in part.factors.items():
                factors[variable] = factors.get(variable, 0) + factor
        else:
            constant += part
    return Sum(constant, factors)


ZERO = Sum(0)
ONE = Sum(1)


class LinearConstraint(NamedTuple):
    """`body` is at most 0, or exactly 0, wherever each flag in `when` is 1."""

    body: Sum
    equal: bool = False
    when: tuple[Sum, ...] = ()


class ModelAnswer(NamedTuple):
    """The variables' values in the best solution found, and a proven bound on the objective.

    The bound is infinite where there is certainly no solution.
    """

    values: Sequence[int] | None
    bound: float


class LinearModel:
    """Whole variables, constraints on them, and an objective to make least.

    It raises `NotBuilt` as soon as it is too large for memory, or to be solved by the `deadline`.
    """

    def __init__(self, deadline: Deadline | None = None) -> None:
        self.deadline = deadline
        self._size = 0
        self._steps = 0
        self._next_check = SMALL_SIZE
        self.lower: list[int] = []
        self.upper: list[int] = []
        self.constraints: list[LinearConstraint] = []
        self.objective = ZERO
        self.hints: dict[int, int] = {}
        self.impossible = False
        """Set where it is plain, with no search, that there is no solution."""

    def spend(self, steps: int) -> None:
        """Count work that goes into the model, and read the clock now and then."""
        self._steps += steps
        if self._steps > self._next_check and self.deadline:
            self._next_check = self._steps + GROWTH_BETWEEN_CHECKS
            if self._size > LARGEST_SIZE:
                raise NotBuilt
            need_time(self.deadline, self._size * (SECONDS_TO_HAND_OVER + SECONDS_TO_STOP))

    def number(self, lower: int, upper: int, hint: int | None = None) -> Sum:
        """A new variable, or a constant where the range leaves no choice."""
        if lower >= upper:
            return Sum(lower)
        self._size += 1
        self.spend(1)
        variable = len(self.lower)
        self.lower.append(lower)
        self.upper.append(upper)
        if hint is not None:
            self.hints[variable] = int(hint)
        return Sum(0, {variable: 1})

    def flag(self, hint: bool | None = None) -> Sum:
        return self.number(0, 1, hint)

    def any_of(self, flags: Sequence[Sum]) -> Sum:
        """A flag that each of these raises. Only the objective or a limit keeps it down."""
        if any(flag.is_always(1) for flag in flags):
            return ONE
        undecided = [flag for flag in flags if flag.factors]
        if len(undecided) < 2:
            return total(undecided)
        raised = self.flag()
        for flag in undecided:
            self.at_most(flag, raised)
        return raised

    def at_most(self, small: Sum | int, large: Sum | int, *when: Sum) -> None:
        """Require `small <= large`, wherever each flag in `when` is 1."""
        body = total((small, large * -1))
        self.spend(1 + len(body.factors))
        if self.most(body) > 0 and not any(flag.is_always(0) for flag in when):
            self._add(LinearConstraint(body, when=tuple(flag for flag in when if flag.factors)))

    def equal(self, one: Sum | int, other: Sum | int) -> None:
        body = total((one, other * -1))
        self.spend(1 + len(body.factors))
        if not body.is_always(0):
            self._add(LinearConstraint(body, equal=True))

    def most(self, body: Sum) -> int:
        """The largest value that the variables' ranges allow it."""
        most = body.constant
        for variable, factor in body.factors.items():
            most += factor * (self.upper[variable] if factor > 0 else self.lower[variable])
        return most

    def by_cp_sat(self, deadline: Deadline, seed: int = 0, **options: Any) -> ModelAnswer:
        """`options` are CP-SAT's own parameters. Raises `NotBuilt` where time is too short."""
        if self.impossible:
            return ModelAnswer(None, math.inf)
        model = self._for_cp_sat(deadline)
        solver = cp_model.CpSolver()
        usual = {
            "max_time_in_seconds": self._seconds_to_search(deadline),
            "relative_gap_limit": 0,
            "num_workers": 1,
            "random_seed": seed % 2**31,
            "catch_sigint_signal": False,
        }
        for name, value in (usual | options).items():
            setattr(solver.parameters, name, value)
        status = solver.solve(model)
        if status == cp_model.MODEL_INVALID:
            raise ArithmeticError(f"the rostering model is invalid: {model.validate()}")
        if status == cp_model.INFEASIBLE:
            return ModelAnswer(None, math.inf)
        if status == cp_model.UNKNOWN:
            return ModelAnswer(None, -math.inf)
        response = solver.response_proto
        bound = response.inner_objective_lower_bound + self.objective.constant
        return ModelAnswer(list(response.solution), bound)

    def by_highs(
        self, deadline: Deadline, start: Sequence[int] | None = None, gap: float = 0
    ) -> ModelAnswer:
        """`start` is a solution to begin from, and `gap` the relative one at which to stop."""
        if self.impossible or not self.lower:
            return self.by_cp_sat(deadline)
        model = mathopt.Model.from_model_proto(self._for_highs(deadline))
        variables = list(model.variables())
        hints = [mathopt.SolutionHint(dict(zip(variables, start, strict=True)))] if start else []
        seconds = min(self._seconds_to_search(deadline), LONGEST_SECONDS)
        result = mathopt.solve(
            model,
            mathopt.SolverType.HIGHS,
            params=mathopt.SolveParameters(
                time_limit=timedelta(seconds=seconds),
                relative_gap_tolerance=gap,
                absolute_gap_tolerance=0.5,  # the objective is a whole number
            ),
            model_params=mathopt.ModelSolveParameters(solution_hints=hints),
        )
        if result.termination.reason.name.startswith("INFEASIBLE"):
            return ModelAnswer(None, math.inf)
        values = None
        if result.has_primal_feasible_solution():
            values = [round(value) for value in result.variable_values(variables)]
        bound = result.termination.objective_bounds.dual_bound
        if not math.isfinite(bound):
            return ModelAnswer(values, -math.inf)
        trusted = math.ceil(bound - ABSOLUTE_ERROR - RELATIVE_ERROR * abs(bound))
        return ModelAnswer(values, trusted + self.objective.constant)

    def _add(self, constraint: LinearConstraint) -> None:
        """One that always holds never gets here, so one with no variables can never hold."""
        if not (constraint.body.factors or constraint.when):
            self.impossible = True
        self.constraints.append(constraint)
        self._size += 1 + len(constraint.body.factors) + len(constraint.when)

    def _watching(self, deadline: Deadline) -> Iterable[LinearConstraint]:
        """The constraints, for writing out. Raises `NotBuilt` where there is no time for that."""
        if self._size <= SMALL_SIZE:
            return self.constraints
        need_time(deadline, self._size * (SECONDS_TO_HAND_OVER + SECONDS_TO_STOP))
        return in_time(self.constraints, deadline)

    def _seconds_to_search(self, deadline: Deadline) -> float:
        if self._size <= SMALL_SIZE:
            return deadline.left
        need_time(deadline, self._size * SECONDS_TO_STOP)
        return max(deadline.left - self._size * SECONDS_TO_STOP, 0)

    def _with_big_m(self, body: Sum, when: Sequence[Sum]) -> Sum:
        """The body, lowered so far by each flag that is 0 that it is certain to be at most 0."""
        if not when:
            return body
        most = self.most(body)
        return total([body, *((flag - 1) * most for flag in when)])

    def _for_cp_sat(self, deadline: Deadline) -> cp_model.CpModel:
        constraints = self._watching(deadline)
        model = cp_model.CpModel()
        proto = model.proto
        for bounds in zip(self.lower, self.upper, strict=True):
            proto.variables.add().domain.extend(bounds)
        for body, equal, when in constraints:
            stated = proto.constraints.add()
            literals, compound = [], []
            for flag in when:
                if (literal := _literal(flag)) is None:
                    compound.append(flag)
                else:
                    literals.append(literal)
            if literals:
                stated.enforcement_literal.extend(literals)
            body = self._with_big_m(body, compound)
            linear = stated.linear
            linear.vars.extend(list(body.factors))
            linear.coeffs.extend(list(body.factors.values()))
            linear.domain.extend([-body.constant if equal else cp_model.INT_MIN, -body.constant])
        proto.objective.vars.extend(list(self.objective.factors))
        proto.objective.coeffs.extend(list(self.objective.factors.values()))
        proto.solution_hint.vars.extend(list(self.hints))
        proto.solution_hint.values.extend(list(self.hints.values()))
        return model

    def _for_highs(self, deadline: Deadline) -> Any:
        constraints = self._watching(deadline)
        proto = model_pb2.ModelProto()
        proto.variables.ids.extend(range(len(self.lower)))
        proto.variables.lower_bounds.extend(self.lower)
        proto.variables.upper_bounds.extend(self.upper)
        proto.variables.integers.extend([True] * len(self.lower))
        costs = _in_order(self.objective)
        proto.objective.linear_coefficients.ids.extend(costs.keys())
        proto.objective.linear_coefficients.values.extend(costs.values())
        rows = proto.linear_constraints
        matrix = proto.linear_constraint_matrix
        for row, constraint in enumerate(constraints):
            body = self._with_big_m(constraint.body, constraint.when)
            factors = _in_order(body)
            rows.ids.append(row)
            rows.lower_bounds.append(-body.constant if constraint.equal else -math.inf)
            rows.upper_bounds.append(-body.constant)
            matrix.row_ids.extend([row] * len(factors))
            matrix.column_ids.extend(list(factors))
            matrix.coefficients.extend(list(factors.values()))
        return proto


def _in_order(body: Sum) -> dict[int, int]:
    """Its factors as MathOpt takes them: by variable, and without zeros."""
    return {variable: factor for variable, factor in sorted(body.factors.items()) if factor}


def _literal(flag: Sum) -> int | None:
    """CP-SAT's name for a flag that is one variable, or its negation."""
    if len(flag.factors) != 1:
        return None
    ((variable, factor),) = flag.factors.items()
    if (flag.constant, factor) == (0, 1):
        return variable
    if (flag.constant, factor) == (1, -1):
        return -variable - 1
    return None
