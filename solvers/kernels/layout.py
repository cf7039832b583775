"""Fills in tables. On a small problem, each of these loops costs less than one step of NumPy."""

from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.compiled import helper, kernel
from solvers.kernels.tables import NO_NODE, Model


@kernel
def list_slots(allowed: Array, masks: Array, starts: Array, slots: Array) -> int:
    """Fill `slots` with each mask and start that is allowed on all its days, and count them."""
    count = 0
    for mask in masks:
        for start in starts:
            day = 0
            while day < 7 and (not mask >> day & 1 or allowed[day * DAY + start]):
                day += 1
            if day == 7:
                slots[count].penalty = 0
                slots[count].days = mask
                slots[count].start = start
                count += 1
    return count


@kernel
def link_caregivers(m: Model, blocks: Array) -> None:
    """Make ranges and nodes that count within one caregiver's rows count within the tables."""
    week_count = block_count = node_count = 0
    for c, own in enumerate(m.caregivers):
        own.travel_row = c
        own.base = len(m.jobs)
        own.first_week, own.past_week = _moved(own.first_week, own.past_week, week_count)
        own.first_block, own.past_block = _moved(own.first_block, own.past_block, block_count)
        own.first_node, own.past_node = _moved(own.first_node, own.past_node, node_count)
        week_count = own.past_week
        block_count = own.past_block
        node_count = own.past_node
    past = 0
    for week in m.fixed_weeks:
        week.first_day, week.past_day = _moved(week.first_day, week.past_day, past)
        past = week.past_day
    past = 0
    for day in m.workdays:
        day.first_shift, day.past_shift = _moved(day.first_shift, day.past_shift, past)
        past = day.past_shift
    past = 0
    for shift in m.shifts:
        shift.first_stop, shift.past_stop = _moved(shift.first_stop, shift.past_stop, past)
        past = shift.past_stop
    # In the travel layers, a caregiver's own nodes come after the jobs.
    for stop in m.stops:
        stop.node += len(m.jobs)
    for block in blocks:
        if block.node != NO_NODE:
            block.node += len(m.jobs)


@helper
def _moved(first: int, past: int, to: int) -> tuple[int, int]:
    """A range of the same length that begins at `to`."""
    return to, to + past - first


@kernel
def index_patterns(m: Model) -> None:
    """From `m.patterns` and `m.ranked`, fill `m.spans` and the jobs' columns that sum them up."""
    p = 0
    for c in range(len(m.caregivers)):
        for j in range(len(m.jobs)):
            m.spans[c, j, 0] = p
            while p < len(m.patterns) and m.patterns[p].caregiver == c and m.patterns[p].job == j:
                p += 1
            m.spans[c, j, 1] = p
    rank = 0
    for j in range(len(m.jobs)):
        job = m.jobs[j]
        job.first_ranked = rank
        while rank < len(m.ranked) and m.patterns[m.ranked[rank]].job == j:
            pattern = m.patterns[m.ranked[rank]]
            least_driving = job.detour * _day_count(pattern.days)
            floor = pattern.penalty + least_driving * m.notes.travel_weight
            is_first = rank == job.first_ranked
            if is_first or floor < job.floor:
                job.floor = floor
            if is_first or pattern.penalty < job.least_penalty:
                job.least_penalty = pattern.penalty
            rank += 1
        job.past_ranked = rank


@helper
def _day_count(days: int) -> int:
    count = 0
    for day in range(7):
        count += days >> day & 1
    return count
