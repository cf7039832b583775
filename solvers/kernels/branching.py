"""Depth-first branch and bound over patterns: exact in count and cost, for a few units."""

from solvers.arrays import Array
from solvers.compiled import helper, kernel
from solvers.kernels.moves import add, cost_with, drop, scheduled_cost
from solvers.kernels.tables import EXACT, RELAXED, Model, Schedule

# Columns of the stack, which has one row for each job and one more.
JOB, CURSOR, BEFORE, GAIN, WEIGHT_LEFT, FLOOR_LEFT, BEST = range(7)
STACK_WIDTH = 7


@kernel
def branch(
    m: Model,
    schedule: Schedule,
    stack: Array,
    depth_limit: int,
    value: int,
    cost: int,
    work: int,
    patience: int,
) -> tuple[int, int, bool]:
    """Find the most weight, then the least cost, that the stack's jobs can add to `schedule`.

    The caller fills JOB, unit by unit, and GAIN: a unit's weight, on its first job. Only results
    better than (`value`, `cost`) count; the best goes to BEST, and the schedule is left as it was.
    Stops after `work`, or `patience` after the first result. Returns the best and whether the
    search was complete.
    """
    stack[depth_limit, WEIGHT_LEFT] = stack[depth_limit, FLOOR_LEFT] = 0
    for row in range(depth_limit - 1, -1, -1):
        job = m.jobs[stack[row, JOB]]
        stack[row, WEIGHT_LEFT] = stack[row + 1, WEIGHT_LEFT] + stack[row, GAIN]
        stack[row, FLOOR_LEFT] = stack[row + 1, FLOOR_LEFT] + job.floor
    until = m.notes.work + work
    complete = True
    depth = 0
    gained = 0
    spent = 0
    entering = True
    while depth >= 0:
        if depth == depth_limit:
            if (gained > value or (gained == value and spent < cost)) and _valid(
                m, schedule, stack, depth
            ):
                value = gained
                cost = spent
                until = min(until, m.notes.work + patience)
                for row in range(depth):
                    stack[row, BEST] = schedule.chosen[stack[row, JOB]]
            depth = depth - 1
            entering = False
            continue
        j = stack[depth, JOB]
        job = m.jobs[j]
        unit = m.units[m.jobs[j].unit]
        if entering:
            stack[depth, CURSOR] = job.first_ranked
        elif schedule.chosen[j] >= 0:
            c = m.patterns[schedule.chosen[j]].caregiver
            drop(m, schedule, schedule.chosen[j])
            spent -= schedule.cost[c] - stack[depth, BEFORE]
            gained -= stack[depth, GAIN]
            schedule.cost[c] = stack[depth, BEFORE]
        complete &= m.notes.work <= until and not m.notes.halt
        reach = gained + stack[depth, WEIGHT_LEFT]
        # With no weight to spare, every job that is left has to be placed and paid for.
        budget = cost - spent - stack[depth + 1, FLOOR_LEFT]
        entering = False
        if not complete or reach < value or (reach == value and job.floor >= budget):
            depth -= 1
            continue
        while stack[depth, CURSOR] < job.past_ranked and not entering:
            p = m.ranked[stack[depth, CURSOR]]
            c = m.patterns[p].caregiver
            stack[depth, CURSOR] += 1
            if reach == value and schedule.size[c] == 0 and m.patterns[p].alone >= budget:
                continue
            total = cost_with(m, schedule, p, RELAXED)
            if total >= 0 and (reach > value or total - schedule.cost[c] < budget):
                add(m, schedule, p)
                spent += total - schedule.cost[c]
                gained += stack[depth, GAIN]
                stack[depth, BEFORE] = schedule.cost[c]
                schedule.cost[c] = total
                entering = True
        if entering:
            depth += 1
        elif stack[depth, CURSOR] == job.past_ranked and j == unit.first_job:
            # Last, go on without this unit: its other rows are marked as used up.
            for _ in range(unit.past_job - unit.first_job):
                stack[depth, CURSOR] = m.jobs[stack[depth, JOB]].past_ranked + 1
                depth += 1
            entering = True
        else:
            depth -= 1
    return value, cost, complete


@helper
def _valid(m: Model, schedule: Schedule, stack: Array, rows: int) -> bool:
    for row in range(rows):
        p = schedule.chosen[stack[row, JOB]]
        if p >= 0 and scheduled_cost(m, schedule, m.patterns[p].caregiver, EXACT) < 0:
            return False
    return True
