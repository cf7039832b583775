"""Tries every way to place a few units, with the compiled search in `kernels.branching`."""

from contextlib import AbstractContextManager, nullcontext

import numpy as np

from solvers.arrays import Array
from solvers.kernels import branching
from solvers.kernels.tables import UNPLACED, Model
from solvers.model.pattern_table import pattern_counts
from solvers.search.incumbent import Incumbent

GREEDY_WORK = 2_000_000
"""For one unit."""


def halting_unless_tiny(best: Incumbent) -> AbstractContextManager[None]:
    """`Deadline.halting`, for a search that begins by trying every schedule.

    Its timer is a thread, and to start one takes longer than to settle a tiny problem.
    """
    if best.instance.is_tiny and not best.budget.out_of_time:
        return nullcontext()
    return best.budget.deadline.halting(best.instance.halt)


def try_every_schedule(best: Incumbent, work: int) -> bool:
    """Search all the units, within `work`. True where value and cost are then proved the best."""
    complete = _place(best, best.live_units, best.instance.empty(), work)
    if complete:
        best.bound = best.value
    return complete


def place_greedily(best: Incumbent) -> None:
    """Place each unit that is left out at its cheapest: the heaviest first, then in order."""
    left_out = np.flatnonzero((best.weights > 0) & ~best.instance.accepted(best.chosen))
    heaviest_first = left_out[np.argsort(-best.weights[left_out], kind="stable")]
    for unit in heaviest_first:
        _place(best, np.array([unit]), best.chosen, GREEDY_WORK)


def rework(best: Incumbent, units: Array, work: int) -> None:
    """Search every way to place these units, with all the others left where they are."""
    freed = np.isin(best.instance.model.jobs["unit"], units)
    _place(best, units, np.where(freed, UNPLACED, best.chosen), work)


def _place(best: Incumbent, units: Array, kept: Array, work: int) -> bool:
    """Add `units` to the solution `kept`, if that can beat `best`. True where all was tried."""
    model = best.instance.model
    schedule = best.instance.schedule_of(kept)
    stack = stack_of(model, _in_branching_order(best, units), best.weights)
    value_to_beat = best.value - best.instance.value(schedule.chosen, best.weights)
    cost_to_beat = best.cost - int(schedule.cost.sum())
    value, cost, complete = branching.branch(
        model, schedule, stack, len(stack) - 1, value_to_beat, cost_to_beat, work, work
    )
    if (value, cost) != (value_to_beat, cost_to_beat):
        schedule.chosen[stack[:-1, branching.JOB]] = stack[:-1, branching.BEST]
        best.offer(schedule.chosen)
    return bool(complete)


def _in_branching_order(best: Incumbent, units: Array) -> Array:
    """The heaviest go first, and among them those with the least choice."""
    if len(units) == 1:
        return units
    model = best.instance.model
    choices = pattern_counts(model)[model.units["first_job"][units]]
    return units[np.lexsort((choices, -best.weights[units]))]


def stack_of(model: Model, units: Array, weights: Array) -> Array:
    """The stack with which `branch` places these units, in this order."""
    jobs: list[int] = []
    gains = []
    for unit in units:
        row = model.units[unit]
        own = range(row["first_job"], row["past_job"])
        jobs += own
        gains += [weights[unit] if job == own.start else 0 for job in own]
    stack = np.zeros((len(jobs) + 1, branching.STACK_WIDTH), np.int64)
    stack[:-1, branching.JOB] = jobs
    stack[:-1, branching.GAIN] = gains
    return stack
