"""Start times that float: how far each visit could give way, and pushing visits aside."""

from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.compiled import helper, inlined
from solvers.cover.chains.kernels.tables import NOTHING, ChainScratch, ChainTables, DayPlan
from solvers.kernels.tables import EXACT, NO_NODE

SLACK_REACH = 180
"""Visits further than this from a window are taken to give way as far as their own allows."""


@inlined
def drive(t: ChainTables, c: int, origin: int, goal: int) -> int:
    if origin == NO_NODE or goal == NO_NODE:
        return 0
    return int(t.travel[c, EXACT, origin, goal])


@inlined
def start_from(t: ChainTables, v: int, minute: int) -> int:
    """The visit's first allowed start from this minute on, or DAY."""
    return int(t.next_start[v, max(minute, 0)]) if minute < DAY else DAY


@inlined
def start_until(t: ChainTables, v: int, minute: int) -> int:
    """Its last one up to this minute, or NOTHING."""
    return int(t.previous_start[v, min(minute, DAY - 1)]) if minute >= 0 else NOTHING


@inlined
def arrival(t: ChainTables, starts: Array, lane: int, before: int, s: int) -> int:
    """When the caregiver can be at seat `s`, after the seat `before` it has this start."""
    row = t.lanes[lane]
    if before == NOTHING:
        return int(row.opens + drive(t, row.caregiver, row.origin, s))
    other = t.seats[before].visit
    return int(starts[other] + t.visits[other].minutes + drive(t, row.caregiver, before, s))


@inlined
def departure(t: ChainTables, starts: Array, lane: int, s: int, after: int) -> int:
    """When they have to leave seat `s`, for the seat `after` it to have this start."""
    row = t.lanes[lane]
    if after == NOTHING:
        return int(row.closes - drive(t, row.caregiver, s, row.goal))
    return int(starts[t.seats[after].visit] - drive(t, row.caregiver, s, after))


@inlined
def comes_later(tie: Array, start: int, other_start: int) -> bool:
    """Whether the tie's other visit is the later of the two."""
    return bool(tie.least_sooner == HUGE or (tie.least_later < HUGE and other_start > start))


@helper
def find_slack(t: ChainTables, d: DayPlan, w: ChainScratch, since: int, until: int) -> None:
    """Fill `w.soonest` and `w.latest` for the visits around this time. They may be too wide."""
    _sort_by_start(d, w)
    for v in range(len(t.visits)):
        w.soonest[v] = t.visits[v].first
        w.latest[v] = t.visits[v].last
    for v in w.by_start:
        if d.filled[v] and since - SLACK_REACH <= d.start[v] <= until:
            soonest = 0
            for s in range(t.visits[v].first_seat, t.visits[v].past_seat):
                if d.lane[s] != NOTHING:
                    soonest = max(soonest, arrival(t, w.soonest, d.lane[s], d.before[s], s))
            w.soonest[v] = min(start_from(t, v, soonest), d.start[v])
    for at in range(len(t.visits) - 1, -1, -1):
        v = w.by_start[at]
        if d.filled[v] and since - SLACK_REACH <= d.start[v] <= until + SLACK_REACH:
            leaves = HUGE
            for s in range(t.visits[v].first_seat, t.visits[v].past_seat):
                if d.lane[s] != NOTHING:
                    leaves = min(leaves, departure(t, w.latest, d.lane[s], s, d.after[s]))
            w.latest[v] = max(start_until(t, v, leaves - t.visits[v].minutes), d.start[v])


@inlined
def _sort_by_start(d: DayPlan, w: ChainScratch) -> None:
    for placed in range(1, len(w.by_start)):
        v = w.by_start[placed]
        at = placed
        while at and d.start[w.by_start[at - 1]] > d.start[v]:
            w.by_start[at] = w.by_start[at - 1]
            at -= 1
        w.by_start[at] = v


@helper
def push_aside(t: ChainTables, d: DayPlan, w: ChainScratch, fixed: int) -> bool:
    """Move the others as little as it takes for the visit `fixed` to keep its start.

    Colleagues in a team and a patient's other visits move along. Where this fails, `w.start_before`
    has the starts to go back to.
    """
    for v in range(len(t.visits)):
        w.start_before[v] = d.start[v]
        w.is_pending[v] = False
    w.pending[0] = fixed
    count = 1
    while count > 0:
        count -= 1
        v = w.pending[count]
        w.is_pending[v] = False
        count = _push_neighbours(t, d, w, fixed, v, count)
    return count == 0


@inlined
def _push_neighbours(
    t: ChainTables, d: DayPlan, w: ChainScratch, fixed: int, v: int, count: int
) -> int:
    """Gives the new count of pending visits, which is negative where one cannot give way."""
    visit = t.visits[v]
    start = d.start[v]
    for s in range(visit.first_seat, visit.past_seat):
        lane = d.lane[s]
        if lane == NOTHING:
            continue
        too_soon = arrival(t, d.start, lane, d.before[s], s) - start
        too_late = start + visit.minutes - departure(t, d.start, lane, s, d.after[s])
        for neighbour, by in ((d.before[s], -max(too_soon, 0)), (d.after[s], max(too_late, 0))):
            if by and neighbour == NOTHING:
                return -1
            if by:
                count = _shift(t, d, w, fixed, t.seats[neighbour].visit, by, count)
    for tie in t.ties[visit.first_tie : visit.past_tie]:
        if not d.filled[tie.other]:
            continue
        apart = d.start[tie.other] - start
        if comes_later(tie, w.start_before[v], w.start_before[tie.other]):
            wanted = max(min(apart, tie.most_later), tie.least_later)
        else:
            wanted = -max(min(-apart, tie.most_sooner), tie.least_sooner)
        if wanted != apart:
            count = _shift(t, d, w, fixed, tie.other, wanted - apart, count)
    return count


@inlined
def _shift(
    t: ChainTables, d: DayPlan, w: ChainScratch, fixed: int, v: int, by: int, count: int
) -> int:
    """Move a visit by at least so many minutes. It never goes back the way that it was pushed."""
    turns_back = (d.start[v] - w.start_before[v]) * by < 0
    wanted = d.start[v] + by
    start = start_from(t, v, wanted) if by > 0 else start_until(t, v, wanted)
    if count < 0 or v == fixed or turns_back or not 0 <= start < DAY:
        return -1
    d.start[v] = start
    if w.is_pending[v]:
        return count
    w.is_pending[v] = True
    w.pending[count] = v
    return count + 1


@inlined
def nearest_free_start(t: ChainTables, d: DayPlan, v: int) -> int:
    """The start nearest to its own time that a visit can take while nobody else moves."""
    visit = t.visits[v]
    start = d.start[v]
    first = 0
    last = DAY
    for s in range(visit.first_seat, visit.past_seat):
        lane = d.lane[s]
        if lane != NOTHING:
            first = max(first, arrival(t, d.start, lane, d.before[s], s))
            last = min(last, departure(t, d.start, lane, s, d.after[s]) - visit.minutes)
    for tie in t.ties[visit.first_tie : visit.past_tie]:
        other_start = d.start[tie.other]
        if d.filled[tie.other] and comes_later(tie, start, other_start):
            first = max(first, other_start - tie.most_later)
            last = min(last, other_start - tie.least_later)
        elif d.filled[tie.other]:
            first = max(first, other_start + tie.least_sooner)
            last = min(last, other_start + tie.most_sooner)
    if start < visit.home:
        return int(max(start_until(t, v, min(last, visit.home)), start))
    return int(min(start_from(t, v, max(first, visit.home)), start))
