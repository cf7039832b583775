"""Times one route, and judges a caregiver's shifts. Whatever passes here keeps every rule."""

from domain.caregivers import NEAR_SHIFTS
from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.compiled import helper, inlined
from solvers.rostering.heuristics.kernels.tables import (
    BEGINS,
    BEYOND_CONTRACT,
    DRIVING,
    ENDS,
    FELT,
    FIRST_PLACE,
    FIRST_START,
    FROM_SHIFT_START,
    LAST_END,
    LAST_PLACE,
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
    RosterTables,
    Routes,
    Scratch,
)

LIMITS_ON_TIMES = frozenset(
    {"max_daily_minutes", "max_weekly_minutes", "min_rest_minutes", "max_days_in_row"}
)
"""The limits that depend only on when work begins and ends.

Where whole shifts count as work, one more visit in a shift cannot break these, and is not judged.
For a caregiver with any other numeric limit, each visit is.
"""
ENFORCED_LIMITS = LIMITS_ON_TIMES | {"meal_break", "max_visits_a_day"}
"""The caregivers' fields that the heuristics keep: in `can_work`, and the meal in `time_route`."""


@helper
def time_route(t: RosterTables, r: Routes, w: Scratch, s: int, count: int) -> bool:
    """Fill `w.times` and `w.facts` for the first `count` visits of `w.route`, if they fit.

    A route always has time for the drives from and to the base, even where a visit across a joint
    makes one of them needless.
    """
    shift, caregiver = t.shifts[s], t.caregivers[t.shifts[s].caregiver]
    ready, place, driving = shift.opens, caregiver.start, 0
    mode = caregiver.mode
    not_before = -HUGE
    if caregiver.chained and count:
        not_before = _arrival_from_before(t, r, s, t.visits[w.route[0]].place)
    for at in range(count):
        visit = t.visits[w.route[at]]
        start = max(ready + t.drive[mode, place, visit.place], r.first[w.route[at]], not_before)
        start += -start % visit.grid if visit.grid > 1 else 0
        if start > r.last[w.route[at]]:
            return False
        driving += t.drive[mode, place, visit.place]
        w.times[at], ready, place = start, start + visit.minutes, visit.place
    home = t.drive[mode, place, caregiver.end] if count else 0
    runs_on = ready > shift.closes
    if ready + home > (shift.reach if runs_on else shift.closes):
        return False
    if runs_on and w.times[count - 1] >= shift.closes:
        return False
    off = 0
    if t.weights[FELT, PREFERRED] > 0:
        _fill_latest(t, r, w, mode, count, ready if runs_on else shift.closes - home)
        off = _near_preferred(t, w, mode, count)
    elif t.settings[WORK_TIME] == VISITS:  # leaving as late as the earliest return allows
        _fill_latest(t, r, w, mode, count, ready)
        for at in range(count):
            w.times[at] = w.latest[at]
    begins, ends = (
        shift.opens,
        shift.closes if t.settings[WORK_TIME] == WHOLE_SHIFT else shift.opens,
    )
    if count and t.settings[WORK_TIME] != WHOLE_SHIFT:
        ends = (
            w.times[count - 1]
            + t.visits[w.route[count - 1]].minutes
            + home * caregiver.door_to_door
        )
        if t.settings[WORK_TIME] != FROM_SHIFT_START:
            begins = (
                w.times[0]
                - t.drive[mode, caregiver.start, t.visits[w.route[0]].place]
                * caregiver.door_to_door
            )
    w.facts[SIZE], w.facts[BEGINS], w.facts[ENDS] = count, begins, ends
    w.facts[DRIVING], w.facts[OFF_PREFERRED] = driving + home, off
    if count:
        w.facts[FIRST_START] = w.times[0]
        w.facts[FIRST_PLACE] = t.visits[w.route[0]].place
        w.facts[LAST_END] = w.times[count - 1] + t.visits[w.route[count - 1]].minutes
        w.facts[LAST_PLACE] = place
    return bool(
        count == 0 or ends - begins <= caregiver.meal_after_minutes or _has_meal(t, w, s, count)
    )


@inlined
def _arrival_from_before(t: RosterTables, r: Routes, s: int, place: int) -> int:
    """When the caregiver's previous route lets them be at this place, for a visit in the shift."""
    for earlier in range(s - 1, t.caregivers[t.shifts[s].caregiver].first_shift - 1, -1):
        if r.facts[earlier, SIZE]:
            return _arrival_from(t, earlier, r.facts[earlier], s, place)
    return -HUGE


@inlined
def _arrival_from(t: RosterTables, earlier: int, facts: Array, s: int, place: int) -> int:
    """The same, given that route and its facts. It does not bind where the base lies between."""
    caregiver = t.caregivers[t.shifts[s].caregiver]
    is_near = t.shifts[s].opens - t.shifts[earlier].closes < NEAR_SHIFTS
    if facts[LAST_END] > t.shifts[s].opens or (is_near and not caregiver.commutes):
        return int(facts[LAST_END] + t.drive[caregiver.mode, facts[LAST_PLACE], place])
    return -HUGE


@inlined
def _fill_latest(
    t: RosterTables, r: Routes, w: Scratch, mode: int, count: int, done_by: int
) -> None:
    for at in range(count - 1, -1, -1):
        visit = t.visits[w.route[at]]
        start = min(done_by - visit.minutes, r.last[w.route[at]])
        w.latest[at] = start - start % visit.grid if visit.grid > 1 else start
        done_by = w.latest[at] - t.drive[mode, t.visits[w.route[max(at - 1, 0)]].place, visit.place]


@inlined
def _near_preferred(t: RosterTables, w: Scratch, mode: int, count: int) -> int:
    off, ready, place = 0, -HUGE, 0
    for at in range(count):
        visit = t.visits[w.route[at]]
        start = max(w.times[at], ready + t.drive[mode, place, visit.place])
        wish = start - start % DAY + visit.preferred
        start = max(start, wish - visit.grid // 2) if visit.preferred >= 0 else start
        start = min(start + -start % visit.grid, w.latest[at])
        off += abs(start - wish) if visit.preferred >= 0 else 0
        w.times[at], ready, place = start, start + visit.minutes, visit.place
    return off


@inlined
def _has_meal(t: RosterTables, w: Scratch, s: int, count: int) -> bool:
    shift, caregiver = t.shifts[s], t.caregivers[t.shifts[s].caregiver]
    since, place = shift.opens, caregiver.start
    for at in range(count + 1):
        visit = t.visits[w.route[min(at, count - 1)]]
        until, goal = (w.times[at], visit.place) if at < count else (shift.closes, caregiver.end)
        inside = min(until, shift.meal_closes) - max(since, shift.meal_opens)
        not_driving = until - since - t.drive[caregiver.mode, place, goal]
        if min(inside, not_driving) >= caregiver.meal_minutes:
            return True
        since, place = until + visit.minutes, goal
    return False


@inlined
def route_cost(t: RosterTables, facts: Array, view: int) -> int:
    working = facts[ENDS] - facts[BEGINS] if t.settings[WORK_TIME] != WHOLE_SHIFT else 0
    cost: int = t.weights[view, WORKING] * working + t.weights[view, TRAVEL] * facts[DRIVING]
    return cost + int(t.weights[view, PREFERRED] * facts[OFF_PREFERRED])


@inlined
def minutes_worked(t: RosterTables, s: int, facts: Array) -> int:
    idle_counts = t.settings[WORK_TIME] == WHOLE_SHIFT and t.shifts[s].forced
    if not facts[SIZE]:
        return int(t.shifts[s].closes - t.shifts[s].opens) if idle_counts else 0
    return int(facts[ENDS] - facts[BEGINS])


@inlined
def contract_left(t: RosterTables, r: Routes, s: int) -> int:
    """The contracted minutes that the caregiver's other shifts of that week leave for this one."""
    caregiver = t.caregivers[t.shifts[s].caregiver]
    left = caregiver.contracted_minutes
    for other in range(caregiver.first_shift, caregiver.past_shift if left else 0):
        if other != s and t.shifts[other].week == t.shifts[s].week:
            left -= minutes_worked(t, other, r.facts[other])
    return int(max(left, 0))


@inlined
def cost_beyond_contract(t: RosterTables, s: int, facts: Array, left: int) -> int:
    """What it feels like that the shift's work passes the contracted minutes that are `left`."""
    return int(t.weights[FELT, BEYOND_CONTRACT] * max(minutes_worked(t, s, facts) - left, 0))


@inlined
def _routes_follow_on(t: RosterTables, r: Routes, changed: int, facts: Array) -> bool:
    """Whether the caregiver gets to each route from the one before, given `changed`'s facts."""
    caregiver = t.caregivers[t.shifts[changed].caregiver]
    earlier = -1
    for s in range(caregiver.first_shift, caregiver.past_shift):
        own = facts if s == changed else r.facts[s]
        if not own[SIZE]:
            continue
        if earlier >= 0:
            before = facts if earlier == changed else r.facts[earlier]
            if own[FIRST_START] < _arrival_from(t, earlier, before, s, own[FIRST_PLACE]):
                return False
        earlier = s
    return True


@inlined
def can_work(t: RosterTables, r: Routes, changed: int, facts: Array) -> bool:
    """Whether a caregiver's shifts keep their limits, once the `changed` one has these facts.

    The caregiver's row has each numeric limit under the name of its field.
    """
    caregiver = t.caregivers[t.shifts[changed].caregiver]
    whole_shifts = t.settings[WORK_TIME] == WHOLE_SHIFT
    if caregiver.chained and not _routes_follow_on(t, r, changed, facts):
        return False
    # Of the shifts on the roster so far.
    paid = 0
    last_closes = last_day = -HUGE
    # Of the latest day that is worked. `day_begins` moves on by each gap that is unpaid.
    day = week = day_ends = worked_closes = -HUGE
    day_begins = day_visits = days_in_row = earlier_in_week = 0
    for s in range(caregiver.first_shift, caregiver.past_shift):
        shift = t.shifts[s]
        own = facts if s == changed else r.facts[s]
        if not (own[SIZE] or shift.forced):
            continue
        if shift.opens < last_closes + t.settings[NO_BACK_TO_BACK]:
            return False
        if t.settings[ONE_A_DAY] and shift.day == last_day:
            return False
        paid += shift.closes - shift.opens
        last_closes = shift.closes
        last_day = shift.day
        if not (own[SIZE] or whole_shifts):
            continue
        begins = shift.opens if whole_shifts else own[BEGINS]
        if shift.day != day:  # the first shift of a working day
            days_in_row = days_in_row + 1 if shift.day == day + 1 else 1
            if days_in_row > caregiver.max_days_in_row:
                return False
            if caregiver.min_rest_minutes and begins - day_ends < caregiver.min_rest_minutes:
                return False
            earlier_in_week = earlier_in_week + day_ends - day_begins if shift.week == week else 0
            day = shift.day
            week = shift.week
            day_begins = begins
            day_visits = 0
        elif caregiver.splits_unpaid and shift.opens > worked_closes:
            day_begins += max(begins - day_ends, 0)
        worked_closes = shift.closes
        day_visits += own[SIZE]
        if day_visits > caregiver.max_visits_a_day:
            return False
        day_ends = shift.closes if whole_shifts else own[ENDS]
        if day_ends - day_begins > caregiver.max_daily_minutes:
            return False
        if earlier_in_week + day_ends - day_begins > caregiver.max_weekly_minutes:
            return False
    return bool(paid <= caregiver.max_total_minutes)


@inlined
def load_route(t: RosterTables, r: Routes, visits: Array, s: int) -> int:
    seat, count = r.head[s], 0
    while seat >= 0:
        visits[count], seat, count = t.seats[seat].visit, r.after[seat], count + 1
    return count
