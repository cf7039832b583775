"""Prepares a model: closes the travel layers and lists the feasible patterns."""

from solvers.kernels.compiled import helper, kernel
from solvers.kernels.tables import (
    ABSENT,
    APART,
    CYCLIC,
    DAY,
    EXACT,
    FITS,
    NO_GAP,
    NO_ROAD,
    OFF_SHIFT,
    RELAXED,
    Array,
    Model,
)
from solvers.kernels.week import SURVEY, week_cost

FORBIDDEN = -1
"""As a penalty: not at any price."""


@kernel
def close_travel(
    travel: Array, c: int, jobs: Array, carers: Array, stay: Array, usable: Array
) -> None:
    """Fill one caregiver's RELAXED and APART layers from EXACT, by Floyd and Warshall's method.

    `stay` is the least time spent at each node, and `usable` marks the jobs that can be a stop.
    """
    carer = carers[c]
    count, nodes = len(jobs), carer.nodes
    exact, relaxed, apart = travel[c, EXACT], travel[c, RELAXED], travel[c, APART]
    for a in range(nodes):
        for b in range(nodes):
            relaxed[a, b] = exact[a, b]
    for k in range(count):
        if not usable[k]:
            continue
        saving, bridges = 0, False
        for a in range(nodes):
            there = exact[a, k]
            for b in range(nodes):
                bridges |= there + stay[k] + exact[k, b] < exact[a, b]
                saving = max(
                    saving, exact[a, b] % NO_ROAD - there % NO_ROAD - exact[k, b] % NO_ROAD
                )
        jobs[k].bridges |= bridges
        jobs[k].detour = min(jobs[k].detour, -saving)
        _pass_through(relaxed, nodes, k, stay[k])
    for a in range(nodes):
        for b in range(nodes):
            apart[a, b] = relaxed[a, b] * carer.chained
    # Between two shifts a caregiver gets from `end` to `start` in no time, as far as we know.
    apart[count + 1, count] = 0
    for k in range(count, nodes):
        _pass_through(apart, nodes, k, stay[k])


@helper
def _pass_through(minutes: Array, nodes: int, via: int, stay: int) -> None:
    for a in range(nodes):
        there = minutes[a, via] + stay
        if there < NO_ROAD:
            for b in range(nodes):
                minutes[a, b] = min(minutes[a, b], there + minutes[via, b])


@kernel
def list_patterns(
    m: Model, c: int, slots: Array, blocks: Array, terms: Array, layer: int, nearest: Array
) -> tuple[int, int]:
    """Write the caregiver's patterns to the top of `m.patterns`; give their count and the base cost.

    `terms[job]` is the penalty for this caregiver and whether they are a stranger to the patient.
    `nearest[job]` receives how near the best attempt came.
    """
    pick = m.ranked
    base = week_cost(m, c, pick, SURVEY, EXACT)
    found = 0
    for j in range(len(m.jobs)):
        job = m.jobs[j]
        allowed = terms[j, 0] != FORBIDDEN and terms[j, 1] <= job.room
        for s in range(job.first_slot, job.past_slot if allowed else 0):
            slot, pattern = slots[s], m.patterns[found]
            pattern.job, pattern.carer, pattern.days = j, c, slot.days
            pattern.start, pattern.end = slot.start, slot.start + job.minutes
            pattern.penalty, pattern.stranger = slot.penalty + terms[j, 0], terms[j, 1]
            pick[0] = found
            fault = _obstacle(m, blocks, pattern) if _on_shift(m, pattern) else OFF_SHIFT
            if fault == 0:
                cost = week_cost(m, c, pick, 1, layer)
                fault = -cost if cost < 0 else FITS
                pattern.alone = cost - base
            nearest[j] = max(nearest[j], fault)
            found += fault == FITS
    for p in range(found - 1, -1, -1):
        pattern, after = m.patterns[p], m.patterns[min(p + 1, found - 1)]
        same = p + 1 < found and after.job == pattern.job and after.days == pattern.days
        pattern.past_run = after.past_run if same else p + 1
    return found, base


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
            opens -= m.travel[c, EXACT, j, block.node] % NO_ROAD
            closes += m.travel[c, EXACT, block.node, j] % NO_ROAD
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
