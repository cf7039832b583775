"""Times one route, and judges a caregiver's shifts. Whatever passes here keeps every rule."""

from solvers.arrays import HUGE, Array
from solvers.compiled import helper, inlined
from solvers.kernels.tables import DAY
from solvers.rostering.heuristics.kernels.tables import (
    BEGINS,
    DRIVING,
    ENDS,
    FELT,
    FROM_SHIFT_START,
    NO_BACK_TO_BACK,
    OFF_PREFERRED,
    ONE_A_DAY,
    PREFERRED,
    SIZE,
    TRAVEL,
    VISITS,
    WHOLE_SHIFT,
    WORK_TIME,
    WORKING,
    Routes,
    Scratch,
    Tables,
)


@helper
def time_route(t: Tables, r: Routes, w: Scratch, s: int, count: int) -> bool:
    """Fill `w.times` and `w.facts` for the first `count` visits of `w.route`, if they fit."""
    duty, carer = t.duties[s], t.carers[t.duties[s].carer]
    ready, place, driving = duty.opens, carer.start, 0
    for at in range(count):
        visit = t.visits[w.route[at]]
        start = max(ready + t.drive[place, visit.place], r.first[w.route[at]])
        start += -start % visit.grid if visit.grid > 1 else 0
        if start > r.last[w.route[at]]:
            return False
        driving += t.drive[place, visit.place]
        w.times[at], ready, place = start, start + visit.minutes, visit.place
    home = t.drive[place, carer.end] if count else 0
    if ready + home > duty.closes:
        return False
    off = 0
    if t.weights[FELT, PREFERRED] > 0:
        _fill_latest(t, r, w, count, duty.closes - home)
        off = _near_preferred(t, w, count)
    elif t.notes[WORK_TIME] == VISITS:  # leaving as late as the earliest return allows
        _fill_latest(t, r, w, count, ready)
        for at in range(count):
            w.times[at] = w.latest[at]
    begins, ends = duty.opens, duty.closes if t.notes[WORK_TIME] == WHOLE_SHIFT else duty.opens
    if count and t.notes[WORK_TIME] != WHOLE_SHIFT:
        ends = w.times[count - 1] + t.visits[w.route[count - 1]].minutes + home * carer.door_to_door
        if t.notes[WORK_TIME] != FROM_SHIFT_START:
            begins = (
                w.times[0] - t.drive[carer.start, t.visits[w.route[0]].place] * carer.door_to_door
            )
    w.facts[SIZE], w.facts[BEGINS], w.facts[ENDS] = count, begins, ends
    w.facts[DRIVING], w.facts[OFF_PREFERRED] = driving + home, off
    return bool(count == 0 or ends - begins <= carer.meal_after or _has_meal(t, w, s, count))


@inlined
def _fill_latest(t: Tables, r: Routes, w: Scratch, count: int, done_by: int) -> None:
    for at in range(count - 1, -1, -1):
        visit = t.visits[w.route[at]]
        start = min(done_by - visit.minutes, r.last[w.route[at]])
        w.latest[at] = start - start % visit.grid if visit.grid > 1 else start
        done_by = w.latest[at] - t.drive[t.visits[w.route[max(at - 1, 0)]].place, visit.place]


@inlined
def _near_preferred(t: Tables, w: Scratch, count: int) -> int:
    off, ready, place = 0, -HUGE, 0
    for at in range(count):
        visit = t.visits[w.route[at]]
        start = max(w.times[at], ready + t.drive[place, visit.place])
        wish = start - start % DAY + visit.preferred
        start = max(start, wish - visit.grid // 2) if visit.preferred >= 0 else start
        start = min(start + -start % visit.grid, w.latest[at])
        off += abs(start - wish) if visit.preferred >= 0 else 0
        w.times[at], ready, place = start, start + visit.minutes, visit.place
    return off


@inlined
def _has_meal(t: Tables, w: Scratch, s: int, count: int) -> bool:
    duty, carer = t.duties[s], t.carers[t.duties[s].carer]
    since, place = duty.opens, carer.start
    for at in range(count + 1):
        visit = t.visits[w.route[min(at, count - 1)]]
        until, goal = (w.times[at], visit.place) if at < count else (duty.closes, carer.end)
        inside = min(until, duty.meal_closes) - max(since, duty.meal_opens)
        if min(inside, until - since - t.drive[place, goal]) >= carer.meal_minutes:
            return True
        since, place = until + visit.minutes, goal
    return False


@inlined
def route_cost(t: Tables, facts: Array, view: int) -> int:
    working = facts[ENDS] - facts[BEGINS] if t.notes[WORK_TIME] != WHOLE_SHIFT else 0
    cost: int = t.weights[view, WORKING] * working + t.weights[view, TRAVEL] * facts[DRIVING]
    return cost + int(t.weights[view, PREFERRED] * facts[OFF_PREFERRED])


@inlined
def can_work(t: Tables, r: Routes, changed: int, facts: Array) -> bool:
    """Whether a caregiver's shifts keep their limits, once one of them has these facts."""
    carer, whole = t.carers[t.duties[changed].carer], t.notes[WORK_TIME] == WHOLE_SHIFT
    closed, on_day, paid = -HUGE, -HUGE, 0
    day, week, day_begins, day_ends, earlier_days, run = -HUGE, -HUGE, 0, -HUGE, 0, 0
    for s in range(carer.first_duty, carer.past_duty):
        duty, own = t.duties[s], facts if s == changed else r.facts[s]
        if not (own[SIZE] or duty.forced):
            continue
        paid += duty.closes - duty.opens
        if duty.opens < closed + t.notes[NO_BACK_TO_BACK] or (
            t.notes[ONE_A_DAY] and duty.day == on_day
        ):
            return False
        closed, on_day = duty.closes, duty.day
        if not (own[SIZE] or whole):
            continue
        begins, ends = (duty.opens, duty.closes) if whole else (own[BEGINS], own[ENDS])
        if duty.day != day:
            run = run + 1 if duty.day == day + 1 else 1
            if run > carer.in_a_row or begins - day_ends < carer.rest:
                return False
            earlier_days = earlier_days + day_ends - day_begins if duty.week == week else 0
            day, week, day_begins = duty.day, duty.week, begins
        day_ends = ends
        if ends - day_begins > min(carer.daily, carer.weekly - earlier_days):
            return False
    return bool(paid <= carer.most_paid)


@inlined
def load_route(t: Tables, r: Routes, visits: Array, s: int) -> int:
    seat, count = r.head[s], 0
    while seat >= 0:
        visits[count], seat, count = t.seats[seat].visit, r.after[seat], count + 1
    return count
