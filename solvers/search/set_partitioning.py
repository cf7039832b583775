"""Set partitioning: the best combination of the caregiver weeks found so far."""

from collections import defaultdict

import numpy as np
from ortools.sat.python import cp_model

from solvers.arrays import Array
from solvers.search.column_generation import TOLERANCE, Columns
from solvers.search.incumbent import Incumbent
from solvers.search.pattern_model import Choices
from solvers.search.week_pool import Pool


def partition(
    best: Incumbent, pool: Pool, columns: Columns, most: int, effort: float
) -> Array | None:
    """A solution that reaches the target with the `most` promising weeks, if one is found."""
    columns.relax()
    # A week that loses more than the linear programme has to spare is in no such solution.
    losses = -pool.gains(columns.prizes, columns.tolls)
    spare = columns.value - best.target + TOLERANCE
    rows = np.flatnonzero(losses <= spare)
    rows = rows[np.argsort(losses[rows].round(6), kind="stable")][:most].tolist()
    if spare < 0 or not rows or best.budget.out_of_time:
        return None

    by_carer, by_job, by_pattern = (defaultdict[int, list[int]](list) for _ in range(3))
    for row in rows:
        week = pool.weeks[row]
        by_carer[week.carer].append(row)
        for job, p in zip(week.jobs, week.patterns, strict=True):
            (by_pattern[p] if pool.linked[job] else by_job[job]).append(row)
    choices = Choices(best, by_pattern, np.flatnonzero(pool.linked).tolist())
    model, units = choices.model, best.instance.model.jobs["unit"]
    use = {row: model.new_bool_var("") for row in rows}
    for own in by_carer.values():
        model.add_at_most_one(use[row] for row in own)
    for job in np.flatnonzero(~pool.linked).tolist():
        model.add_bool_or([~choices.accept[units[job]], *(use[row] for row in by_job[job])])
    for p, own in by_pattern.items():
        model.add_bool_or([~choices.take[p], *(use[row] for row in own)])
    model.add_linear_constraint(choices.value, best.target, best.bound)

    solver = choices.solver(effort)
    solver.parameters.cp_model_presolve = False
    solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = 0
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    alone = pool.solution(row for row in rows if solver.boolean_value(use[row]))
    return np.where(pool.linked, choices.chosen(solver), alone)
