"""Lists the feasible patterns."""

from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.compiled import helper, inlined, kernel
from solvers.kernels.feasibility import SURVEY, week_cost
from solvers.kernels.tables import ABSENT, EXACT, FITS, FORBIDDEN, NO_GAP, OFF_SHIFT, TRAVEL, Model
from solvers.kernels.travel_layers import close_travel, known


@kernel
def list_patterns(
    m: Model,
    first: int,
    slots: Array,
    blocks: Array,
    terms: Array,
    layer: int,
    nearest_miss: Array,
    base: Array,
    usable: Array,
) -> tuple[int, int]:
    """Fill `m.patterns` caregiver by caregiver from `first`, while it has room for one more's.

    `terms[caregiver, job]` is a row of `SEAT_TERMS`. `nearest_miss[caregiver, job]` receives the
    fault of the attempt that came nearest, and `base[caregiver]` the cost of the fixed visits.
    Returns the next caregiver and the number of patterns.
    """
    found = 0
    most = 1
    for job in m.jobs:
        most += job.past_slot - job.first_slot
    for c in range(first, len(m.caregivers)):
        if found + most > len(m.patterns):
            return c, found
        for j in range(len(m.jobs)):
            within_the_cap = terms[c, j].stranger <= m.jobs[j].max_strangers
            usable[j] = terms[c, j].penalty != FORBIDDEN and within_the_cap
        close_travel(m, c, usable)
        base[c] = week_cost(m, c, m.ranked, SURVEY, EXACT)
        began = found
        lost_a_bridge = False
        for j in range(len(m.jobs)):
            if usable[j]:
                found, nearest_miss[c, j] = _list_job(
                    m, c, j, slots, blocks, terms[c, j], layer, base[c], found
                )
                usable[j] = nearest_miss[c, j] == FITS
                lost_a_bridge |= m.jobs[j].bridges and not usable[j]
        # Only a job with a pattern can be a bridge, and fewer bridges mean tighter bounds.
        if lost_a_bridge and found > began:
            close_travel(m, c, usable)
    return len(m.caregivers), found


@helper
def _list_job(
    m: Model,
    c: int,
    j: int,
    slots: Array,
    blocks: Array,
    terms: Array,
    layer: int,
    base: int,
    found: int,
) -> tuple[int, int]:
    """Append one job's patterns after the first `found`. Gives the new count and nearest miss."""
    job = m.jobs[j]
    pick = m.ranked
    nearest_miss = 0
    began = found
    for s in range(job.first_slot, job.past_slot):
        slot = slots[s]
        pattern = m.patterns[found]
        pattern.job = j
        pattern.caregiver = c
        pattern.days = slot.days
        pattern.start = slot.start
        pattern.end = slot.start + job.minutes
        pattern.penalty = 0
        pattern.stranger = terms.stranger
        pick[0] = found
        if nearest_miss >= TRAVEL and _meets_a_fixed_visit(m, pattern):
            continue  # it cannot fit, and cannot come nearer than one before it did
        cost = week_cost(m, c, pick, 1, layer) if is_on_shift(m, pattern) else -OFF_SHIFT
        fault = -cost if cost < 0 else FITS
        if fault == FITS or (fault > OFF_SHIFT and nearest_miss < fault):
            fault = meet_blocks(m, blocks, pattern) or fault
        pattern.penalty += slot.penalty + terms.penalty
        pattern.alone = cost - base + pattern.penalty
        nearest_miss = max(nearest_miss, fault)
        found = found + (fault == FITS)
    for p in range(found - 1, began - 1, -1):
        same = p + 1 < found and m.patterns[p + 1].days == m.patterns[p].days
        m.patterns[p].past_run = m.patterns[p + 1].past_run if same else p + 1
    return found, nearest_miss


@inlined
def _meets_a_fixed_visit(m: Model, pattern: Array) -> bool:
    """A quick test for the commonest fault. Only a yes is certain."""
    week = m.fixed_weeks[m.caregivers[pattern.caregiver].first_week]
    for w in range(week.first_day, week.past_day):
        day = m.workdays[w]
        if 0 <= day.day < 7 and pattern.days >> day.day & 1:
            start = day.day * DAY + pattern.start
            end = day.day * DAY + pattern.end
            first_stop = m.shifts[day.first_shift].first_stop
            past_stop = m.shifts[day.past_shift - 1].past_stop
            for s in range(first_stop, past_stop):
                if m.stops[s].start < end and start < m.stops[s].end:
                    return True
    return False


@inlined
def is_on_shift(m: Model, pattern: Array) -> bool:
    """Whether a shift holds the pattern's visit on each of its days."""
    week = m.fixed_weeks[m.caregivers[pattern.caregiver].first_week]
    held = 0
    for w in range(week.first_day, week.past_day):
        day = m.workdays[w]
        for row in range(day.first_shift, day.past_shift):
            for date in range(day.day, day.day + 2):
                bit = 0 if date == m.notes.days and m.notes.cyclic else date
                opens = m.shifts[row].opens - date * DAY
                closes = m.shifts[row].closes - date * DAY
                runs_until = m.shifts[row].runs_until - date * DAY
                is_inside = opens <= pattern.start < closes and pattern.end <= runs_until
                if 0 <= bit < m.notes.days and is_inside:
                    held |= 1 << bit
    return bool(pattern.days & ~held == 0)


@helper
def meet_blocks(m: Model, blocks: Array, pattern: Array) -> int:
    """Add the penalty of each block that the pattern runs into, or give the fault."""
    c = pattern.caregiver
    j = pattern.job
    for b in range(m.caregivers[c].first_block, m.caregivers[c].past_block):
        block = blocks[b]
        opens = block.start
        closes = block.end
        if block.node >= 0:
            opens -= known(m.travel[m.caregivers[c].travel_row, EXACT, j, block.node])
            closes += known(m.travel[m.caregivers[c].travel_row, EXACT, block.node, j])
        # The days on which the pattern would start before `closes` and end after `opens`.
        first = (opens - pattern.end) // DAY + 1
        last = (closes - 1 - pattern.start) // DAY
        if not m.notes.cyclic:
            first = max(first, 0)
            last = min(last, 6)
        for date in range(first, last + 1 if block.since <= m.jobs[j].last_day else first):
            if pattern.days >> date % m.notes.days & 1:
                if block.penalty == FORBIDDEN:
                    return NO_GAP if m.notes.cyclic else ABSENT
                pattern.penalty += block.penalty
    return 0
