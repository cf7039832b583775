"""Puts a visit where it costs least, and takes it out again.

Routes are timed one at a time. So that this breaks no link between visits, each of two linked
visits may slide by half of what they have to spare, and a team's visit does not slide at all.
"""

from domain.wall_time import DAY
from solvers.arrays import HUGE, uniform
from solvers.compiled import helper, inlined
from solvers.rostering.heuristics.kernels.routes import (
    can_work,
    contract_left,
    cost_beyond_contract,
    load_route,
    route_cost,
    time_route,
)
from solvers.rostering.heuristics.kernels.tables import (
    BEYOND_CONTRACT,
    FELT,
    IMBALANCE,
    NEVER,
    PAIRS,
    REAL,
    SIZE,
    WHOLE_SHIFT,
    WORK_TIME,
    RosterTables,
    Routes,
    Scratch,
)

TEAM_TIMES = 5


@helper
def insert(t: RosterTables, r: Routes, w: Scratch, v: int, budget: int, blink: float) -> bool:
    """New shifts and caregivers may really cost `budget`. Each place is passed over by `blink`."""
    visit = t.visits[v]
    alone, best, best_first, best_last = visit.past_seat - visit.first_seat == 1, NEVER, 0, 0
    shift, position = -1, 0
    hold_links(t, r, v)
    for window in range(visit.first_window, visit.past_window):
        first, last = open_stretch(t, r, v, t.windows[window].first, t.windows[window].last)
        while first <= last:
            for attempt in range(1 if alone or first == last else TEAM_TIMES):
                r.first[v], r.last[v] = first, last
                if not alone:
                    share = float(attempt) if attempt < 2 else uniform(w.random)
                    start = first + int(share * (last - first))
                    r.first[v] = r.last[v] = start - start % visit.grid
                cost, s, at = 0, -1, 0
                for seat in range(visit.first_seat, visit.past_seat):
                    more, s, at = _cheapest(t, r, w, seat, budget, blink, best - cost)
                    cost = cost + more if s >= 0 else NEVER
                    if s < 0:
                        break
                    w.team[seat - visit.first_seat] = t.shifts[s].caregiver
                if cost < best:
                    best, best_first, best_last, shift, position = (
                        cost,
                        r.first[v],
                        r.last[v],
                        s,
                        at,
                    )
            first, last = open_stretch(t, r, v, last + 1, t.windows[window].last)
    r.first[v], r.last[v] = best_first, best_last
    for seat in range(visit.first_seat, visit.past_seat if best < NEVER else 0):
        if not alone:  # its seats were priced apart, and may not go together
            _, shift, position = _cheapest(t, r, w, seat, budget, 0.0, NEVER)
        if shift < 0:
            remove(t, r, w, v)
            settle(t, r, w)
            break
        budget -= _opening_cost(t, r, shift, REAL)
        w.team[seat - visit.first_seat] = t.shifts[shift].caregiver
        seat_in(t, r, w, seat, shift, position)
    free_links(t, r, v)
    return bool(r.start[v] >= 0)


@inlined
def open_stretch(t: RosterTables, r: Routes, v: int, first: int, last: int) -> tuple[int, int]:
    """The first stretch of these starts that no linked visit stands in the way of."""
    visit, until, pushed = t.visits[v], last, True
    while pushed and first <= last:
        first += -first % visit.grid
        until, pushed = last, False
        for row in range(visit.first_link, visit.past_link):
            link = t.links[row]
            anchor = r.start[link.other] - r.start[link.other] % DAY * link.in_days
            if r.start[link.other] >= 0 and first <= anchor - link.before:
                until = min(until, anchor - link.before)
            elif r.start[link.other] >= 0 and first < anchor + link.after:
                first, pushed = anchor + link.after, True
    return first, until


@helper
def _cheapest(
    t: RosterTables, r: Routes, w: Scratch, seat: int, budget: int, blink: float, best: int
) -> tuple[int, int, int]:
    """The cost, shift and position of the cheapest place under `best`. The shift is -1 for none."""
    v, shift, position = t.seats[seat].visit, -1, 0
    visit = t.visits[v]
    for option in range(t.seats[seat].first_option, t.seats[seat].past_option):
        s = t.options[option]
        c = t.shifts[s].caregiver
        usable = w.allowed[c] and t.shifts[s].opens <= r.last[v] and r.first[v] < t.shifts[s].closes
        for mate in range(seat - visit.first_seat):
            usable &= w.team[mate] != c
        if (
            not usable
            or _opening_cost(t, r, s, REAL) > budget
            or not may_meet(t, r, visit.patient, c)
        ):
            continue
        cost = _opening_cost(t, r, s, FELT) + t.weights[FELT, PAIRS] * (
            r.meetings[visit.patient, c] == 0
        )
        if t.weights[FELT, IMBALANCE]:
            cost += t.weights[FELT, IMBALANCE] * (spread(r, c, visit.minutes) - spread(r, c, 0))
        if cost < best:
            more, at = _cheapest_in(t, r, w, v, s, blink, best - cost)
            if at >= 0:
                best, shift, position = cost + more, s, at
    return best, shift, position


@inlined
def _cheapest_in(
    t: RosterTables, r: Routes, w: Scratch, v: int, s: int, blink: float, best: int
) -> tuple[int, int]:
    visit, shift, caregiver = t.visits[v], t.shifts[s], t.caregivers[t.shifts[s].caregiver]
    count, position = load_route(t, r, w.held, s), -1
    mode = caregiver.mode
    due, goal = shift.reach, caregiver.end
    for at in range(count, -1, -1):
        w.at_most[at] = min(r.last[v], due - t.drive[mode, visit.place, goal] - visit.minutes)
        if at:
            other = t.visits[w.held[at - 1]]
            due = min(
                r.last[w.held[at - 1]], due - t.drive[mode, other.place, goal] - other.minutes
            )
            goal = other.place
    ready, place, before = shift.opens, caregiver.start, route_cost(t, r.facts[s], FELT)
    contracts_count = t.weights[FELT, BEYOND_CONTRACT] > 0
    left = 0
    if contracts_count:
        left = contract_left(t, r, s)
        before += cost_beyond_contract(t, s, r.facts[s], left)
    for at in range(count + 1):
        fits = max(ready + t.drive[mode, place, visit.place], r.first[v]) <= w.at_most[at]
        if fits and (blink == 0 or uniform(w.random) >= blink):
            for index in range(count):
                w.route[index + (index >= at)] = w.held[index]
            w.route[at] = v
            if time_route(t, r, w, s, count + 1):
                more = route_cost(t, w.facts, FELT) - before
                if contracts_count:
                    more += cost_beyond_contract(t, s, w.facts, left)
                same_times = t.settings[WORK_TIME] == WHOLE_SHIFT and (count or shift.forced)
                within_limits = same_times and not caregiver.judge_each_visit
                if more < best and (within_limits or can_work(t, r, s, w.facts)):
                    best, position = more, at
        if at < count:
            other = t.visits[w.held[at]]
            arrives = ready + t.drive[mode, place, other.place]
            ready = max(arrives, r.first[w.held[at]]) + other.minutes
            place = other.place
            if ready > r.last[v]:
                break
    return best, position


@inlined
def _opening_cost(t: RosterTables, r: Routes, s: int, view: int) -> int:
    c = t.shifts[s].caregiver
    if r.facts[s, SIZE]:
        return 0
    return int(t.shift_costs[view, s] + t.caregiver_costs[view, c] * (r.care[c] == 0))


@inlined
def may_meet(t: RosterTables, r: Routes, patient: int, c: int) -> bool:
    grade = t.caregivers[c].grade
    of_grade, of_all = t.caps[patient, grade], t.caps[patient, t.caps.shape[1] - 1]
    if r.meetings[patient, c] or min(of_grade, of_all) == HUGE:
        return True
    for other in range(len(t.caregivers)):
        if r.meetings[patient, other]:
            of_grade, of_all = of_grade - (t.caregivers[other].grade == grade), of_all - 1
    return bool(min(of_grade, of_all) > 0)


@inlined
def spread(r: Routes, c: int, more: int) -> int:
    least, most = HUGE, 0
    for other in range(len(r.care)):
        care = r.care[other] + more * (other == c)
        if care:
            least, most = min(least, care), max(most, care)
    return max(most - least, 0)


@helper
def seat_in(t: RosterTables, r: Routes, w: Scratch, seat: int, s: int, position: int) -> bool:
    visit, c = t.visits[t.seats[seat].visit], t.shifts[s].caregiver
    before = -1
    for _ in range(position):
        before = r.after[before] if before >= 0 else r.head[s]
    if before < 0:
        r.after[seat], r.head[s] = r.head[s], seat
    else:
        r.after[seat], r.after[before] = r.after[before], seat
    r.shift[seat] = s
    r.care[c] += visit.minutes
    r.meetings[visit.patient, c] += 1
    return _retime(t, r, w, s, False)


@helper
def _retime(t: RosterTables, r: Routes, w: Scratch, s: int, judged: bool) -> bool:
    count = load_route(t, r, w.route, s)
    if not time_route(t, r, w, s, count) or (judged and count and not can_work(t, r, s, w.facts)):
        return False
    for column in range(len(w.facts)):
        r.facts[s, column] = w.facts[column]
    for at in range(count):
        moved, r.start[w.route[at]] = r.start[w.route[at]] != w.times[at], w.times[at]
        w.latest[at] = moved
    for at in range(count):
        if w.latest[at] and t.visits[w.route[at]].first_link < t.visits[w.route[at]].past_link:
            free_links(t, r, w.route[at])
    return True


@helper
def remove(t: RosterTables, r: Routes, w: Scratch, v: int) -> None:
    """Its routes are left to `settle`."""
    visit = t.visits[v]
    for seat in range(visit.first_seat, visit.past_seat):
        s = r.shift[seat]
        if s < 0:
            continue
        if r.head[s] == seat:
            r.head[s] = r.after[seat]
        else:
            before = r.head[s]
            while r.after[before] != seat:
                before = r.after[before]
            r.after[before] = r.after[seat]
        r.shift[seat], w.dirty[s] = -1, True
        r.facts[s, SIZE] -= 1
        r.care[t.shifts[s].caregiver] -= visit.minutes
        r.meetings[visit.patient, t.shifts[s].caregiver] -= 1
    r.start[v] = -1
    free_links(t, r, v)


@helper
def settle(t: RosterTables, r: Routes, w: Scratch) -> None:
    """Time the routes that visits have left. One that no longer works loses another."""
    s = 0
    while s < len(t.shifts):
        if not w.dirty[s]:
            s += 1
        elif not _retime(t, r, w, s, True):
            remove(t, r, w, t.seats[r.head[s]].visit)
            s = 0
        else:
            w.dirty[s] = False
            s = s + 1 if r.head[s] >= 0 else _after_emptying(t, r, w, s)


@inlined
def _after_emptying(t: RosterTables, r: Routes, w: Scratch, s: int) -> int:
    """The shift to go on from. The routes around an empty one may not follow on from each other."""
    caregiver = t.caregivers[t.shifts[s].caregiver]
    if not caregiver.chained or can_work(t, r, s, r.facts[s]):
        return s + 1
    for other in range(caregiver.first_shift, caregiver.past_shift):
        w.dirty[other] |= r.head[other] >= 0
    return int(caregiver.first_shift)


@inlined
def hold_links(t: RosterTables, r: Routes, v: int) -> None:
    """Keep the visits that this one is linked to from sliding while it is placed."""
    for row in range(t.visits[v].first_link, t.visits[v].past_link):
        other = t.links[row].other
        r.first[other] = r.last[other] = r.start[other]


@helper
def free_links(t: RosterTables, r: Routes, v: int) -> None:
    _share_slack(t, r, v)
    for row in range(t.visits[v].first_link, t.visits[v].past_link):
        _share_slack(t, r, t.links[row].other)


@inlined
def _share_slack(t: RosterTables, r: Routes, v: int) -> None:
    visit, start = t.visits[v], r.start[v]
    if start < 0:
        return
    first = last = start
    for row in range(
        visit.first_window, visit.past_window if visit.past_seat - visit.first_seat == 1 else 0
    ):
        if t.windows[row].first <= start <= t.windows[row].last:
            first, last = min(first, t.windows[row].first), max(last, t.windows[row].last)
    for row in range(visit.first_link, visit.past_link):
        link, anchor = t.links[row], r.start[t.links[row].other]
        if anchor >= 0 and not link.in_days:
            if start >= anchor + link.after:
                first = max(first, start - (start - anchor - link.after) // 2)
            else:
                last = min(last, start + (anchor - link.before - start) // 2)
    r.first[v], r.last[v] = first, last
