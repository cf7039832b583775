"""What can never be, whatever else is placed. Bounds and proofs rest on this."""

from solvers.arrays import Array
from solvers.compiled import helper, kernel
from solvers.kernels.feasibility import week_cost
from solvers.kernels.patient_rules import days_ruled_out
from solvers.kernels.patterns import is_on_shift
from solvers.kernels.shared.gaps import find_gaps
from solvers.kernels.shared.shares import write_share
from solvers.kernels.shared.tables import Shared
from solvers.kernels.tables import (
    FITS,
    FORBIDDEN,
    NO_GAP,
    NOT_TRIED,
    OFF_SHIFT,
    RELAXED,
    Model,
    Schedule,
)
from solvers.kernels.travel_layers import close_travel


@kernel
def relax_travel(m: Model, s: Shared, usable: Array) -> None:
    """Fill the RELAXED and APART layers. `usable` is scratch, one for each job."""
    for c in range(len(m.caregivers)):
        for j in range(len(m.jobs)):
            usable[j] = s.may_go[c, j] != 0
        close_travel(m, c, usable)


@kernel
def find_days_with_gaps(m: Model, empty: Schedule, s: Shared, t: int) -> None:
    """Fill the task's rows of `s.free` by the gaps between fixed visits alone, which is quick."""
    find_gaps(m, empty, s, t, RELAXED)


@kernel
def find_possible_days(
    m: Model, empty: Schedule, s: Shared, t: int, layer: int, nearest_miss: Array
) -> None:
    """Fill the task's rows of `s.free` with the days on which one visit fits the fixed ones.

    `nearest_miss[caregiver]` receives FITS where there is any such day, and else the fault of the
    attempt that came nearest. The last row of `m.patterns` is scratch.
    """
    task = s.tasks[t]
    find_gaps(m, empty, s, t, layer)
    p = len(m.patterns) - 1
    for c in range(len(m.caregivers)):
        nearest = NOT_TRIED
        empty.picks[c, 0] = p
        gaps_say_it_all = _has_only_gaps_to_mind(m.caregivers[c], s.blocks)
        for slot in range(task.first_slot, task.past_slot):
            if gaps_say_it_all and s.free[slot, c]:
                nearest = FITS
                break
            for day in range(m.notes.days):
                if s.free[slot, c] >> day & 1:
                    start = s.slots[slot].start
                    fault = write_share(m, s, p, task.first_job, c, 1 << day, start)
                    m.patterns[p].penalty = 0
                    fault = fault or max(-week_cost(m, c, empty.picks[c], 1, layer), 0)
                    nearest = max(nearest, fault or FITS)
                    if fault:
                        s.free[slot, c] &= ~(1 << day)
        if nearest == NOT_TRIED:
            nearest = NO_GAP if _is_ever_on_shift(m, s, t, c, p) else OFF_SHIFT
        nearest_miss[c] = nearest
    m.patterns[p].days = 0


@helper
def _has_only_gaps_to_mind(caregiver: Array, blocks: Array) -> bool:
    """Then `week_cost` would strike out next to nothing, and leaving a day in is always safe."""
    for block in range(caregiver.first_block, caregiver.past_block):
        if blocks[block].penalty == FORBIDDEN:
            return False
    has_one_week = caregiver.past_week == caregiver.first_week + 1
    return bool(not caregiver.has_limits and has_one_week)


@helper
def _is_ever_on_shift(m: Model, s: Shared, t: int, c: int, p: int) -> bool:
    task = s.tasks[t]
    share = m.patterns[p]
    share.caregiver = c
    for slot in range(task.first_slot, task.past_slot):
        share.start = s.slots[slot].start
        share.end = share.start + m.jobs[task.first_job].minutes
        for day in range(m.notes.days):
            share.days = s.slots[slot].days & 1 << day
            if share.days and is_on_shift(m, share):
                return True
    return False


@kernel
def find_clashes(m: Model, j: int, start: int, other: int, starts: Array, clashes: Array) -> None:
    """For each of the other job's `starts`: the days that a visit of job `j` on day 0 rules out."""
    for at in range(len(starts)):
        clashes[at] = days_ruled_out(m.notes, m.jobs[j], 1, start, m.jobs[other], starts[at])
