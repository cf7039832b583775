"""Lists the feasible patterns."""

from solvers.arrays import Array
from solvers.compiled import helper, kernel
from solvers.kernels.feasibility import SURVEY, week_cost
from solvers.kernels.tables import ABSENT, CYCLIC, DAY, EXACT, FITS, NO_GAP, OFF_SHIFT, Model
from solvers.kernels.travel_layers import close_travel, known

FORBIDDEN = -1
"""As a penalty: not at any price."""


@kernel
def list_patterns(
    m: Model,
    first: int,
    slots: Array,
    blocks: Array,
    terms: Array,
    layer: int,
    nearest: Array,
    base: Array,
    usable: Array,
) -> tuple[int, int]:
    """Fill `m.patterns` caregiver by caregiver from `first`, while it has room for one more's.

    `terms[carer, job]` is the penalty for that caregiver, and whether they are a stranger to the
    patient. `nearest[carer, job]` receives how near the best attempt came, and `base[carer]` the
    cost of the fixed visits. Returns the next caregiver and the number of patterns.
    """
    found, most = 0, 1
    for job in m.jobs:
        most += job.past_slot - job.first_slot
    for c in range(first, len(m.carers)):
        if found + most > len(m.patterns):
            return c, found
        for j in range(len(m.jobs)):
            usable[j] = terms[c, j, 0] != FORBIDDEN and terms[c, j, 1] <= m.jobs[j].room
        close_travel(m, c, usable)
        base[c], began, fewer = week_cost(m, c, m.ranked, SURVEY, EXACT), found, False
        for j in range(len(m.jobs)):
            if usable[j]:
                found, nearest[c, j] = _list_job(
                    m, c, j, slots, blocks, terms[c, j], layer, base[c], found
                )
                usable[j] = nearest[c, j] == FITS
                fewer |= m.jobs[j].bridges and not usable[j]
        # Only a job with a pattern can be a bridge, and fewer bridges mean tighter bounds.
        if fewer and found > began:
            close_travel(m, c, usable)
    return len(m.carers), found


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
    job, pick, nearest, began = m.jobs[j], m.ranked, 0, found
    for s in range(job.first_slot, job.past_slot):
        slot, pattern = slots[s], m.patterns[found]
        pattern.job, pattern.carer, pattern.days = j, c, slot.days
        pattern.start, pattern.end = slot.start, slot.start + job.minutes
        pattern.penalty, pattern.stranger, pick[0] = 0, terms[1], found
        cost = week_cost(m, c, pick, 1, layer) if _on_shift(m, pattern) else -OFF_SHIFT
        fault = -cost if cost < 0 else FITS
        if fault == FITS or (fault > OFF_SHIFT and nearest < fault):
            fault = _obstacle(m, blocks, pattern) or fault
        pattern.penalty += slot.penalty + terms[0]
        pattern.alone = cost - base + pattern.penalty
        nearest, found = max(nearest, fault), found + (fault == FITS)
    for p in range(found - 1, began - 1, -1):
        same = p + 1 < found and m.patterns[p + 1].days == m.patterns[p].days
        m.patterns[p].past_run = m.patterns[p + 1].past_run if same else p + 1
    return found, nearest


@helper
def _on_shift(m: Model, pattern: Array) -> bool:
    view = m.views[m.carers[pattern.carer].first_view]
    held = 0
    for w in range(view.first_day, view.past_day):
        day = m.workdays[w]
        for row in range(day.first_lane, day.past_lane):
            for date in range(day.day, day.day + 2):
                bit = 0 if date == 7 and m.notes[CYCLIC] else date
                opens, closes = m.lanes[row].opens - date * DAY, m.lanes[row].closes - date * DAY
                if 0 <= bit < 7 and opens <= pattern.start and pattern.end <= closes:
                    held |= 1 << bit
    return bool(pattern.days & ~held == 0)


@helper
def _obstacle(m: Model, blocks: Array, pattern: Array) -> int:
    """Add the penalty of each block that the pattern runs into, or give the fault."""
    c, j = pattern.carer, pattern.job
    for b in range(m.carers[c].first_block, m.carers[c].past_block):
        block = blocks[b]
        opens, closes = block.start, block.end
        if block.node >= 0:
            opens -= known(m.travel[c, EXACT, j, block.node])
            closes += known(m.travel[c, EXACT, block.node, j])
        # The days on which the pattern would start before `closes` and end after `opens`.
        first, last = (opens - pattern.end) // DAY + 1, (closes - 1 - pattern.start) // DAY
        if not m.notes[CYCLIC]:
            first, last = max(first, 0), min(last, 6)
        for date in range(first, last + 1 if block.since <= m.jobs[j].last_day else first):
            if pattern.days >> date % 7 & 1:
                if block.penalty == FORBIDDEN:
                    return NO_GAP if m.notes[CYCLIC] else ABSENT
                pattern.penalty += block.penalty
    return 0
