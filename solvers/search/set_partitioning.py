"""Set partitioning: the best combination of the caregiver weeks found so far."""

from collections import defaultdict

import numpy as np
from ortools.sat.python import cp_model

from solvers.arrays import Array
from solvers.search.column_generation import TOLERANCE, ColumnGeneration
from solvers.search.incumbent import Incumbent
from solvers.search.pattern_model import PatternModel


def partition(
    best: Incumbent, columns: ColumnGeneration, most_weeks: int, effort: float
) -> Array | None:
    """A solution that reaches the target with the pool's most promising weeks, if one is found."""
    pool = columns.pool
    rows = _promising_weeks(best, columns)[:most_weeks]
    if not rows or best.budget.out_of_time:
        return None

    # A job that stands alone needs only some week that holds it. A linked job has to suit the
    # patient's other jobs too, so the model chooses its very pattern.
    weeks_of_caregiver = defaultdict(list)
    weeks_with_job = defaultdict(list)
    weeks_with_pattern = defaultdict(list)
    for row in rows:
        week = pool.weeks[row]
        weeks_of_caregiver[week.caregiver].append(row)
        for job, pattern in zip(week.jobs, week.patterns, strict=True):
            if pool.linked[job]:
                weeks_with_pattern[pattern].append(row)
            else:
                weeks_with_job[job].append(row)

    choices = PatternModel(best, weeks_with_pattern, np.flatnonzero(pool.linked).tolist())
    cp_sat = choices.cp_sat
    use = {row: cp_sat.new_bool_var("") for row in rows}
    for own in weeks_of_caregiver.values():
        cp_sat.add_at_most_one(use[row] for row in own)
    for job in np.flatnonzero(~pool.linked).tolist():
        accepted = choices.accept[best.instance.model.jobs["unit"][job]]
        cp_sat.add_bool_or([~accepted, *(use[row] for row in weeks_with_job[job])])
    for pattern, own in weeks_with_pattern.items():
        cp_sat.add_bool_or([~choices.take[pattern], *(use[row] for row in own)])
    cp_sat.add_linear_constraint(choices.value, best.target, best.bound)

    solver = choices.solver(effort)
    solver.parameters.cp_model_presolve = False
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    if solver.solve(cp_sat) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    from_weeks = pool.solution(row for row in rows if solver.boolean_value(use[row]))
    return np.where(pool.linked, choices.chosen(solver), from_weeks)


def _promising_weeks(best: Incumbent, columns: ColumnGeneration) -> list[int]:
    """The rows of the weeks that could be in a solution that reaches the target, the best first."""
    columns.relax()
    spare = columns.value - best.target + TOLERANCE
    if spare < 0:
        return []
    # A week that loses more than the linear programme has to spare is in no such solution.
    losses = -columns.reduced_costs()
    rows = np.flatnonzero(losses <= spare)
    return list(rows[np.argsort(losses[rows].round(6), kind="stable")].tolist())
