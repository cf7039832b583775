"""Puts shares into a schedule and takes them out again."""

from solvers.arrays import Array
from solvers.compiled import helper, kernel
from solvers.kernels.feasibility import SURVEY, week_cost
from solvers.kernels.moves import add, drop, scheduled_cost
from solvers.kernels.patient_rules import days_ruled_out
from solvers.kernels.patterns import is_on_shift, meet_blocks
from solvers.kernels.shared.days import price_of, unevenness
from solvers.kernels.shared.tables import Shared
from solvers.kernels.tables import EXACT, OFF_SHIFT, UNPLACED, Model, Schedule


@kernel
def survey_fixed(m: Model, schedule: Schedule) -> None:
    """Note what each caregiver's fixed visits use and cost. It comes before all else."""
    for c in range(len(m.caregivers)):
        schedule.cost[c] = week_cost(m, c, schedule.picks[c], SURVEY, EXACT)


@helper
def write_share(m: Model, s: Shared, p: int, j: int, c: int, days: int, start: int) -> int:
    """Fill row `p`. Gives the fault of a blocked time that rules the share out, or 0."""
    share = m.patterns[p]
    share.job = j
    share.caregiver = c
    share.days = days
    share.start = start
    share.end = start + m.jobs[j].minutes
    share.penalty = s.terms[c, j].penalty
    return meet_blocks(m, s.blocks, share)


@helper
def cost_with_share(
    m: Model, schedule: Schedule, s: Shared, p: int, member: Array, days: int, start: int
) -> int:
    """What the member's week would cost with these days too, or its negated fault."""
    fault = write_share(m, s, p, member.job, member.caregiver, days, start)
    if fault:
        return -fault
    add(m, schedule, p)
    cost = scheduled_cost(m, schedule, member.caregiver, EXACT)
    drop(m, schedule, p)
    return cost


@helper
def note_place(m: Model, s: Shared, t: int, slot: int, days: int) -> None:
    task = s.tasks[t]
    task.slot = slot
    task.days = days
    task.cost = s.slots[slot].penalty + price_of(s.day_penalty[t], days)
    task.cost += unevenness(m.notes, s, slot, days)


@helper
def take_out(m: Model, schedule: Schedule, s: Shared, t: int) -> None:
    """A week that needed the task's visits as bridges is left with a negative cost."""
    task = s.tasks[t]
    if task.slot == UNPLACED:
        return
    for p in range(task.first_share, task.past_share):
        share = m.patterns[p]
        if share.days:
            drop(m, schedule, p)
            share.days = 0
            schedule.cost[share.caregiver] = scheduled_cost(m, schedule, share.caregiver, EXACT)
    task.slot = UNPLACED
    task.days = 0
    task.cost = 0


@kernel
def take_out_tasks(m: Model, schedule: Schedule, s: Shared, tasks: Array) -> None:
    for t in tasks:
        take_out(m, schedule, s, t)
        note_faces(m, s, s.tasks[t].unit)


@helper
def note_faces(m: Model, s: Shared, u: int) -> None:
    """Work out whom the unit's patient knows by now, and how many of them are new."""
    unit = s.units[u]
    for c in range(len(m.caregivers)):
        s.has_share[c] = False
    s.notes.strangers = 0
    for p in range(s.tasks[unit.first_task].first_share, s.tasks[unit.past_task - 1].past_share):
        share = m.patterns[p]
        if share.days and not s.has_share[share.caregiver]:
            s.has_share[share.caregiver] = True
            s.notes.strangers += s.terms[share.caregiver, share.job].stranger
    unit.faces = 0
    s.notes.face_count = 0
    for c in range(len(m.caregivers)):
        if s.has_share[c] or s.is_familiar[c, u]:
            s.faces[s.notes.face_count] = c
            s.notes.face_count += 1
            unit.faces += not s.is_familiar[c, u]


@helper
def days_left_by_peers(m: Model, s: Shared, t: int, slot: int) -> int:
    """The slot's days that suit the patient, given where the unit's other tasks have been put."""
    task = s.tasks[t]
    days: int = s.slots[slot].days
    for other in range(s.units[task.unit].first_task, s.units[task.unit].past_task):
        peer = s.tasks[other]
        if other != t and peer.slot != UNPLACED:
            days &= ~days_ruled_out(
                m.notes,
                m.jobs[peer.first_job],
                peer.days,
                s.slots[peer.slot].start,
                m.jobs[task.first_job],
                s.slots[slot].start,
            )
    return days


@kernel
def take_in_written(m: Model, schedule: Schedule, s: Shared, unsound: Array) -> None:
    """Make the schedule hold the shares, slots and days that have been written from outside.

    Marks the units that break a rule by themselves. A week that fails gets a negative cost.
    """
    for c in range(len(m.caregivers)):
        schedule.size[c] = 0
    for t in range(len(s.tasks)):
        task = s.tasks[t]
        if task.slot == UNPLACED:
            continue
        note_place(m, s, t, task.slot, task.days)
        unsound[task.unit] |= task.days & ~days_left_by_peers(m, s, t, task.slot) != 0
        start = s.slots[task.slot].start
        for p in range(task.first_share, task.past_share):
            share = m.patterns[p]
            if share.days:
                fault = write_share(m, s, p, share.job, share.caregiver, share.days, start)
                unsound[task.unit] |= (fault if is_on_shift(m, share) else OFF_SHIFT) != 0
                add(m, schedule, p)
    for c in range(len(m.caregivers)):
        schedule.cost[c] = scheduled_cost(m, schedule, c, EXACT)
    for u in range(len(s.units)):
        note_faces(m, s, u)
