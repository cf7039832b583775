"""Integer linear models, written once and solved by either CP-SAT or HiGHS."""

import math
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt
from ortools.sat.python import cp_model

from solvers.deadline import Deadline

LONGEST_SECONDS = 1e8


class Sum:
    """A constant plus a factor for each variable. Adding makes a new one."""

    __slots__ = ("constant", "factors")

    def __init__(self, constant: int = 0, factors: dict[int, int] | None = None) -> None:
        self.constant, self.factors = constant, factors or {}

    def __add__(self, other: "Sum | int") -> "Sum":
        return total((self, other))

    def __sub__(self, other: "Sum | int") -> "Sum":
        return total((self, other * -1))

    def __rsub__(self, other: int) -> "Sum":
        return self * -1 + other

    def __mul__(self, factor: int) -> "Sum":
        factors = {x: factor * a for x, a in self.factors.items()} if factor else None
        return Sum(factor * self.constant, factors)

    __radd__, __rmul__ = __add__, __mul__

    def is_always(self, value: int) -> bool:
        return not self.factors and self.constant == value

    def at(self, values: Sequence[int]) -> int:
        return self.constant + sum(a * values[x] for x, a in self.factors.items())


def total(parts: Iterable[Sum | int]) -> Sum:
    constant, factors = 0, dict[int, int]()
    for part in parts:
        if isinstance(part, Sum):
            constant += part.constant
            for x, a in part.factors.items():
                factors[x] = factors.get(x, 0) + a
        else:
            constant += part
    return Sum(constant, factors)


ZERO, ONE = Sum(0), Sum(1)


class Row(NamedTuple):
    """`body` is at most 0, or exactly 0, wherever each of `when` is 1."""

    body: Sum
    equal: bool = False
    when: tuple[Sum, ...] = ()


class Outcome(NamedTuple):
    """`bound` is proven. It is infinite where there is no solution."""

    values: Sequence[int] | None
    bound: float


class Model:
    def __init__(self) -> None:
        self.lower, self.upper, self.rows = list[int](), list[int](), list[Row]()
        self.objective, self.hints, self.impossible = ZERO, dict[int, int](), False

    def number(self, lower: int, upper: int) -> Sum:
        if lower >= upper:
            return Sum(lower)
        self.lower.append(lower)
        self.upper.append(upper)
        return Sum(0, {len(self.lower) - 1: 1})

    def flag(self, hint: bool | None = None) -> Sum:
        made = self.number(0, 1)
        if hint is not None:
            self.hints[len(self.lower) - 1] = int(hint)
        return made

    def any_of(self, flags: Sequence[Sum]) -> Sum:
        """A flag that each of these raises. Only the objective or a limit keeps it down."""
        if any(flag.is_always(1) for flag in flags):
            return ONE
        if len(flags := [flag for flag in flags if flag.factors]) < 2:
            return total(flags)
        raised = self.flag()
        for flag in flags:
            self.at_most(flag, raised)
        return raised

    def at_most(self, small: Sum | int, large: Sum | int, *when: Sum) -> None:
        body = total((small, large * -1))
        if self.most(body) > 0 and not any(flag.is_always(0) for flag in when):
            self._add(Row(body, when=tuple(flag for flag in when if flag.factors)))

    def equal(self, one: Sum | int, other: Sum | int) -> None:
        if not (body := total((one, other * -1))).is_always(0):
            self._add(Row(body, equal=True))

    def most(self, body: Sum) -> int:
        upper, lower = self.upper, self.lower
        return body.constant + sum(
            a * (upper if a > 0 else lower)[x] for x, a in body.factors.items()
        )

    def _add(self, row: Row) -> None:
        self.impossible |= not (row.body.factors or row.when)
        self.rows.append(row)

    def _with_big_m(self, row: Row, when: Iterable[Sum]) -> Sum:
        most = self.most(row.body)
        return total([row.body, *((flag - 1) * most for flag in when)])

    def by_cp_sat(
        self, deadline: Deadline, seed: int = 0, gap: float = 0, **options: Any
    ) -> Outcome:
        if self.impossible:
            return Outcome(None, math.inf)
        model = cp_model.CpModel()
        proto, objective = model.proto, self.objective
        for bounds in zip(self.lower, self.upper, strict=True):
            proto.variables.add().domain.extend(bounds)
        for row in self.rows:
            stated, literals = proto.constraints.add(), [_literal(flag) for flag in row.when]
            sums = [
                flag for flag, literal in zip(row.when, literals, strict=True) if literal is None
            ]
            body = self._with_big_m(row, sums) if sums else row.body
            if len(sums) < len(literals):
                stated.enforcement_literal.extend([x for x in literals if x is not None])
            linear = stated.linear
            linear.vars.extend(list(body.factors))
            linear.coeffs.extend(list(body.factors.values()))
            linear.domain.extend(
                [-body.constant if row.equal else cp_model.INT_MIN, -body.constant]
            )
        proto.objective.vars.extend(list(objective.factors))
        proto.objective.coeffs.extend(list(objective.factors.values()))
        proto.solution_hint.vars.extend(list(self.hints))
        proto.solution_hint.values.extend(list(self.hints.values()))
        solver = cp_model.CpSolver()
        limits = {"max_time_in_seconds": deadline.left, "relative_gap_limit": gap}
        usual = {"num_workers": 1, "random_seed": seed % 2**31, "catch_sigint_signal": False}
        for name, value in (limits | usual | options).items():
            setattr(solver.parameters, name, value)
        status = solver.solve(model)
        if status == cp_model.MODEL_INVALID:
            raise ArithmeticError(f"the planning model is invalid: {model.validate()}")
        if status == cp_model.INFEASIBLE:
            return Outcome(None, math.inf)
        if status == cp_model.UNKNOWN:
            return Outcome(None, -math.inf)
        response = solver.response_proto
        return Outcome(
            list(response.solution), response.inner_objective_lower_bound + objective.constant
        )

    def by_highs(
        self, deadline: Deadline, start: Sequence[int] | None = None, gap: float = 0
    ) -> Outcome:
        if self.impossible or not self.lower:
            return self.by_cp_sat(deadline)
        model = mathopt.Model.from_model_proto(self._proto())
        variables = list(model.variables())
        hints = [mathopt.SolutionHint(dict(zip(variables, start, strict=True)))] if start else []
        result = mathopt.solve(
            model,
            mathopt.SolverType.HIGHS,
            params=mathopt.SolveParameters(
                time_limit=timedelta(seconds=min(deadline.left, LONGEST_SECONDS)),
                relative_gap_tolerance=gap,
                absolute_gap_tolerance=0.5,
            ),
            model_params=mathopt.ModelSolveParameters(solution_hints=hints),
        )
        if result.termination.reason.name.startswith("INFEASIBLE"):
            return Outcome(None, math.inf)
        found = result.has_primal_feasible_solution()
        values = [round(value) for value in result.variable_values(variables)] if found else None
        bound = result.termination.objective_bounds.dual_bound
        if not math.isfinite(bound):
            return Outcome(values, -math.inf)
        # Floating point: the bound is trusted only as far as its digits go.
        return Outcome(
            values, math.ceil(bound - 1e-3 - 1e-11 * abs(bound)) + self.objective.constant
        )

    def _proto(self) -> Any:
        proto, count = model_pb2.ModelProto(), len(self.lower)
        proto.variables.ids.extend(range(count))
        proto.variables.lower_bounds.extend(self.lower)
        proto.variables.upper_bounds.extend(self.upper)
        proto.variables.integers.extend([True] * count)
        costs = sorted((x, a) for x, a in self.objective.factors.items() if a)
        proto.objective.linear_coefficients.ids.extend(x for x, _ in costs)
        proto.objective.linear_coefficients.values.extend(a for _, a in costs)
        rows, matrix = proto.linear_constraints, proto.linear_constraint_matrix
        for at, row in enumerate(self.rows):
            body = self._with_big_m(row, row.when) if row.when else row.body
            used = sorted(x for x, a in body.factors.items() if a)
            rows.ids.append(at)
            rows.lower_bounds.append(-body.constant if row.equal else -math.inf)
            rows.upper_bounds.append(-body.constant)
            matrix.row_ids.extend([at] * len(used))
            matrix.column_ids.extend(used)
            matrix.coefficients.extend([body.factors[x] for x in used])
        return proto


def _literal(flag: Sum) -> int | None:
    """CP-SAT's name for a flag that is one variable, or its negation."""
    if len(flag.factors) != 1:
        return None
    ((x, factor),) = flag.factors.items()
    return {(0, 1): x, (1, -1): -x - 1}.get((flag.constant, factor))
