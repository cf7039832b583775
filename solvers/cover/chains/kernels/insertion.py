"""Takes a visit out of the day, and puts one in where it seems to disturb the least."""

from solvers.arrays import Array, uniform
from solvers.compiled import helper, inlined
from solvers.cover.chains.kernels.judging import (
    caregiver_of,
    counts_as_change,
    is_changed,
    judged_driving,
    seat_cost,
    start_cost,
    suits_its_patient,
)
from solvers.cover.chains.kernels.tables import (
    BARRED,
    FELT,
    NOTHING,
    ChainScratch,
    ChainTables,
    DayPlan,
)
from solvers.cover.chains.kernels.timing import (
    arrival,
    comes_later,
    departure,
    drive,
    find_slack,
    push_aside,
    start_from,
    start_until,
)
from solvers.kernels.tables import Model
from solvers.kernels.travel_layers import known

NEVER = 1 << 60
TRIES = 4
"""An opening can prove false, because of a limit or a link. So many are tried for one visit."""
NOISE = 0.6
"""Each opening's cost is raised at random, by up to this share of what a change feels like."""
WHIM_SHARE = 0.1
"""So often the start is left to chance from the first try. A meal break can call for an odd one."""
WORK_AN_OPENING = 4


@inlined
def link(d: DayPlan, s: int, lane: int, before: int, after: int) -> None:
    d.lane[s] = lane
    d.before[s] = before
    d.after[s] = after
    if before == NOTHING:
        d.head[lane] = s
    else:
        d.after[before] = s
    if after != NOTHING:
        d.before[after] = s


@inlined
def take_out(t: ChainTables, d: DayPlan, w: ChainScratch, v: int) -> None:
    for s in range(t.visits[v].first_seat, t.visits[v].past_seat):
        if d.lane[s] == NOTHING:
            continue
        w.is_touched[caregiver_of(t, d, s)] = True
        if d.before[s] == NOTHING:
            d.head[d.lane[s]] = d.after[s]
        else:
            d.after[d.before[s]] = d.after[s]
        if d.after[s] != NOTHING:
            d.before[d.after[s]] = d.before[s]
        d.lane[s] = NOTHING
    d.filled[v] = 0


@helper
def put_in(m: Model, t: ChainTables, d: DayPlan, w: ChainScratch, v: int, filled: int) -> bool:
    """Fill all the visit's seats, or with a lower `filled` only those that were held."""
    visit = t.visits[v]
    find_slack(t, d, w, visit.first, visit.last + visit.minutes)
    count = _list_openings(t, d, w, v)
    m.notes.work += len(t.visits)
    for c in range(len(w.refusals)):
        w.refusals[c] = 0
    is_a_whim = uniform(w.random) < WHIM_SHARE
    for attempt in range(TRIES):
        m.notes.work += WORK_AN_OPENING * count * (1 + (filled - 1) * count // WORK_AN_OPENING)
        start = _choose(t, d, w, v, filled, count, attempt > 0 or is_a_whim)
        if start == NOTHING:
            return False
        if _take(m, t, d, w, v, start):
            return True
    return False


@inlined
def _list_openings(t: ChainTables, d: DayPlan, w: ChainScratch, v: int) -> int:
    visit = t.visits[v]
    count = 0
    for lane in range(len(t.lanes)):
        row = t.lanes[lane]
        in_its_window = row.opens <= visit.last and visit.first + visit.minutes <= row.closes
        if not (in_its_window and _may_go(t, row.caregiver, visit)):
            continue
        before = NOTHING
        after = d.head[lane]
        while before == NOTHING or w.soonest[t.seats[before].visit] < visit.last:
            if after == NOTHING or w.latest[t.seats[after].visit] > visit.first:
                count += _note_opening(t, d, w, v, w.openings[count], lane, before, after)
            if after == NOTHING:
                break
            before = after
            after = d.after[after]
    return count


@inlined
def _may_go(t: ChainTables, c: int, visit: Array) -> bool:
    for s in range(visit.first_seat, visit.past_seat):
        if t.roles[c, s] != BARRED:
            return True
    return False


@inlined
def _note_opening(
    t: ChainTables,
    d: DayPlan,
    w: ChainScratch,
    v: int,
    opening: Array,
    lane: int,
    before: int,
    after: int,
) -> bool:
    """Fill the row in, and say whether it has any start."""
    s = t.visits[v].first_seat
    minutes = t.visits[v].minutes
    opening.first = start_from(t, v, arrival(t, w.soonest, lane, before, s))
    opening.last = start_until(t, v, departure(t, w.latest, lane, s, after) - minutes)
    if opening.first > opening.last:
        return False
    opening.lane = lane
    opening.before = before
    opening.after = after
    opening.first_free = arrival(t, d.start, lane, before, s)
    opening.last_free = departure(t, d.start, lane, s, after) - minutes
    row = t.lanes[lane]
    origin = row.origin if before == NOTHING else before
    goal = row.goal if after == NOTHING else after
    by_way_of_it = drive(t, row.caregiver, origin, s) + drive(t, row.caregiver, s, goal)
    opening.detour = by_way_of_it - known(drive(t, row.caregiver, origin, goal))
    return True


@inlined
def _choose(
    t: ChainTables, d: DayPlan, w: ChainScratch, v: int, filled: int, count: int, at_random: bool
) -> int:
    """The start that seems best, with its openings in `w.best_team`; or NOTHING.

    Each opening offers the visit's own time, the nearest starts that push nobody on either side,
    and one at random.
    """
    visit = t.visits[v]
    least = NEVER
    chosen = NOTHING
    for anchor in range(count):
        opening = w.openings[anchor]
        first = opening.first
        last = opening.last
        home = visit.home
        anywhere = start_from(t, v, first + int(uniform(w.random) * (last - first + 1)) - 1)
        after_the_one = start_from(t, v, max(home, opening.first_free))
        before_the_other = start_until(t, v, min(home, opening.last_free))
        noise = int(uniform(w.random) * NOISE * t.costs[FELT].change)
        tried = NOTHING
        for wish in (anywhere, after_the_one, home, before_the_other):
            start = start_from(t, v, min(max(wish, first), last))
            if start == tried or (at_random and tried != NOTHING):
                continue
            tried = start
            cost = noise + _time_cost(t, d, v, filled, start)
            if cost < least:
                cost += _team_cost(t, d, w, v, filled, count, anchor, start)
            if cost < least:
                least = cost
                chosen = start
                for seat in range(len(w.team)):
                    w.best_team[seat] = w.team[seat]
    return chosen


@inlined
def _time_cost(t: ChainTables, d: DayPlan, v: int, filled: int, start: int) -> int:
    """What this start feels like, with the patient's other visits that it would push."""
    visit = t.visits[v]
    change = t.costs[FELT].change
    cost = start_cost(t, FELT, v, start)
    if start != visit.home and counts_as_change(visit, filled):
        cost += change
    for tie in t.ties[visit.first_tie : visit.past_tie]:
        apart = d.start[tie.other] - start
        if comes_later(tie, start, d.start[tie.other]):
            fits = tie.least_later <= apart <= tie.most_later
        else:
            fits = tie.least_sooner <= -apart <= tie.most_sooner
        if d.filled[tie.other] and not fits:
            cost += change
    return cost


@inlined
def _team_cost(
    t: ChainTables,
    d: DayPlan,
    w: ChainScratch,
    v: int,
    filled: int,
    count: int,
    anchor: int,
    start: int,
) -> int:
    """Fill `w.team`: first the opening `anchor`, and then the cheapest for each other seat."""
    visit = t.visits[v]
    for seat in range(len(w.team)):
        w.team[seat] = NOTHING
    total = 0
    is_unchanged = start == visit.home and counts_as_change(visit, filled)
    for turn in range(filled):
        least = NEVER
        best_opening = NOTHING
        best_seat = NOTHING
        for at in range(anchor if turn == 0 else 0, anchor + 1 if turn == 0 else count):
            opening = w.openings[at]
            c = t.lanes[opening.lane].caregiver
            if not opening.first <= start <= opening.last or _is_in_team(t, w, c):
                continue
            of_the_opening = _opening_cost(t, d, w, opening, start)
            for s in range(visit.first_seat, visit.past_seat):
                holder = t.seats[s].holder
                is_wanted = filled > visit.held or holder != NOTHING
                is_free = w.team[s - visit.first_seat] == NOTHING
                if not (is_wanted and is_free) or t.roles[c, s] == BARRED:
                    continue
                cost = of_the_opening + seat_cost(t, FELT, c, s)
                cost += t.costs[FELT].change * (is_unchanged and holder != c)
                # Of equal seats, the one that this caregiver has, or else one that is open.
                cost += holder not in (c, NOTHING)
                if cost < least:
                    least = cost
                    best_opening = at
                    best_seat = s
        if least == NEVER:
            return NEVER
        w.team[best_seat - visit.first_seat] = best_opening
        is_unchanged &= (
            t.seats[best_seat].holder == t.lanes[w.openings[best_opening].lane].caregiver
        )
        total += least
    return total


@inlined
def _is_in_team(t: ChainTables, w: ChainScratch, c: int) -> bool:
    for at in w.team:
        if at != NOTHING and t.lanes[w.openings[at].lane].caregiver == c:
            return True
    return False


@inlined
def _opening_cost(t: ChainTables, d: DayPlan, w: ChainScratch, opening: Array, start: int) -> int:
    costs = t.costs[FELT]
    cost = opening.detour * costs.travel_minute
    cost += w.refusals[t.lanes[opening.lane].caregiver] * costs.change
    if start < opening.first_free:
        cost += _push_cost(t, d, opening.before, opening.first_free - start, False)
    if start > opening.last_free:
        cost += _push_cost(t, d, opening.after, start - opening.last_free, True)
    return int(cost)


@inlined
def _push_cost(t: ChainTables, d: DayPlan, s: int, minutes: int, later: bool) -> int:
    """An estimate for pushing seat `s` by so many minutes, which follows only its own lane."""
    costs = t.costs[FELT]
    cost = 0
    while s != NOTHING and minutes > 0:
        v = t.seats[s].visit
        cost += costs.minute_moved * minutes
        if counts_as_change(t.visits[v], d.filled[v]) and not is_changed(t, d, v):
            cost += costs.change
        if later:
            leaves = departure(t, d.start, d.lane[s], s, d.after[s])
            minutes -= leaves - d.start[v] - t.visits[v].minutes
            s = d.after[s]
        else:
            minutes -= d.start[v] - arrival(t, d.start, d.lane[s], d.before[s], s)
            s = d.before[s]
    return int(cost)


@inlined
def _take(m: Model, t: ChainTables, d: DayPlan, w: ChainScratch, v: int, start: int) -> bool:
    """Give the visit `w.best_team`, unless that breaks a rule."""
    first_seat = t.visits[v].first_seat
    for seat in range(len(w.best_team)):
        if w.best_team[seat] != NOTHING:
            opening = w.openings[w.best_team[seat]]
            link(d, first_seat + seat, opening.lane, opening.before, opening.after)
            w.refusals[t.lanes[opening.lane].caregiver] += 1
            d.filled[v] += 1
    d.start[v] = start
    if settle_around(m, t, d, w, v):
        return True
    take_out(t, d, w, v)
    return False


@helper
def settle_around(m: Model, t: ChainTables, d: DayPlan, w: ChainScratch, fixed: int) -> bool:
    """Push the others aside for a visit. If that breaks a rule, they stay where they were."""
    if push_aside(t, d, w, fixed) and _push_keeps_the_rules(m, t, d, w, fixed):
        return True
    for v in range(len(t.visits)):
        d.start[v] = w.start_before[v]
    return False


@inlined
def _push_keeps_the_rules(
    m: Model, t: ChainTables, d: DayPlan, w: ChainScratch, fixed: int
) -> bool:
    """Someone with one lane and no limits has nothing else to break, and is judged only later."""
    for c in range(len(w.is_disturbed)):
        w.is_disturbed[c] = False
    for v in range(len(t.visits)):
        if v != fixed and d.start[v] == w.start_before[v]:
            continue
        if not suits_its_patient(m, t, d, v):
            return False
        for s in range(t.visits[v].first_seat, t.visits[v].past_seat):
            if d.lane[s] != NOTHING:
                w.is_disturbed[caregiver_of(t, d, s)] = True
    for c in range(len(w.is_disturbed)):
        if not w.is_disturbed[c]:
            continue
        w.is_touched[c] = True
        row = m.caregivers[c]
        may_break = row.has_limits or row.nights or t.first_lane[c + 1] - t.first_lane[c] > 1
        if may_break and judged_driving(m, t, d, w, c) < 0:
            return False
    return True
