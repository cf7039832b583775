"""Ruin and recreate under simulated annealing.

Strings of visits are taken from routes that run at about the same time, after Christiaens and
Vanden Berghe's slack induction. To do without a shift or a caregiver, the search is given a budget
for them, and a visit that is left out grows more urgent until it finds a place.
"""

import math

from domain.wall_time import DAY
from solvers.arrays import Array, uniform
from solvers.compiled import helper, inlined, kernel
from solvers.rostering.heuristics.kernels.moves import (
    free_links,
    insert,
    remove,
    seat_in,
    settle,
    spread,
)
from solvers.rostering.heuristics.kernels.routes import load_route, minutes_worked, route_cost
from solvers.rostering.heuristics.kernels.tables import (
    BEYOND_CONTRACT,
    FELT,
    IMBALANCE,
    NEVER,
    PAIRS,
    REAL,
    SIZE,
    RosterTables,
    Routes,
    Scratch,
)

BLINK = 0.03
LONGEST_STRING, MOST_STRINGS, MOST_RETRIED = 6, 4, 12
OF_A_PATIENT, WHOLE_ROUTES = 0.2, 0.12
"""The shares of ruins that take all of one patient's visits, and that take routes whole."""


@kernel
def anneal(
    t: RosterTables,
    r: Routes,
    w: Scratch,
    iterations: int,
    hot: float,
    cool: float,
    budget: int,
    growth: float,
) -> int:
    """Keeps the really best in `w.best`. With `growth`, stops once nobody is left out.

    Returns how many visits are left out at the end.
    """
    felt, left = _felt(t, r, budget), _left_out(t, r.start, w)[0]
    for iteration in range(iterations):
        if growth > 0 and left == 0:
            break
        copy(r.whole, w.saved)
        _ruin(t, r, w, left)
        recreate(t, r, w, budget, MOST_RETRIED)
        (now_left, urgency), now_felt = _left_out(t, r.start, w), _felt(t, r, budget)
        loss = now_felt - felt + urgency - _left_out(t, w.saved, w)[1]
        temperature = hot * (cool / hot) ** (iteration / iterations)
        if loss < -temperature * math.log(uniform(w.random) + 1e-12):
            felt, left = now_felt, now_left
            keep_if_best(t, r, w)
        else:
            copy(w.saved, r.whole)
        for v in range(len(t.visits) if growth > 0 else 0):
            w.urgency[v] += growth * t.visits[v].priority * (r.start[v] < 0)
    return left


@kernel
def keep_if_best(t: RosterTables, r: Routes, w: Scratch) -> None:
    """The last two entries of `whole` are the priorities left out and the real cost."""
    missed, end = 0, len(r.whole)
    for v in range(len(t.visits)):
        missed += t.visits[v].priority * (r.start[v] < 0)
    r.whole[end - 2], r.whole[end - 1] = (
        missed,
        fixed_costs(t, r, REAL) + _running_costs(t, r, REAL),
    )
    if (missed, r.whole[end - 1]) < (w.best[end - 2], w.best[end - 1]):
        copy(r.whole, w.best)


@kernel
def recreate(t: RosterTables, r: Routes, w: Scratch, budget: int, most_retried: int) -> None:
    """Insert the visits that have just been taken out, and some that were out before."""
    count, retried, order = 0, 0, uniform(w.random)
    offset = int(uniform(w.random) * len(t.visits))
    for index in range(len(t.visits)):
        v = index + offset - len(t.visits) * (index + offset >= len(t.visits))
        visit = t.visits[v]
        if r.start[v] >= 0 or not visit.possible or (w.saved[v] < 0 and retried >= most_retried):
            continue
        retried += w.saved[v] < 0
        key, window = uniform(w.random), t.windows[visit.first_window]
        if order < 0.3:  # the hardest to place first
            choice = (visit.past_window - visit.first_window) * (window.last - window.first + 30)
            key = (0.5 + key) * choice / (visit.minutes * (visit.past_seat - visit.first_seat) ** 2)
        elif order < 0.5:
            key = window.first % DAY + 60 * key
        elif order < 0.7:
            key = -(0.5 + key) * w.urgency[v]
        at, key = count, -math.inf if visit.fixed else key
        while at > 0 and w.keys[at - 1] > key:
            w.keys[at], w.queue[at], at = w.keys[at - 1], w.queue[at - 1], at - 1
        w.keys[at], w.queue[at], count = key, v, count + 1
    for at in range(count):
        spare = budget - fixed_costs(t, r, REAL) if budget < NEVER else NEVER
        insert(t, r, w, w.queue[at], max(spare, 0), 0.0 if t.visits[w.queue[at]].fixed else BLINK)


@helper
def _ruin(t: RosterTables, r: Routes, w: Scratch, left: int) -> None:
    seed = int(uniform(w.random) * len(t.visits))
    if left and uniform(w.random) < 0.7:
        skipped = int(uniform(w.random) * left)
        for v in range(len(t.visits)):
            if r.start[v] < 0 and t.visits[v].possible:
                seed, skipped = v if skipped == 0 else seed, skipped - 1
    visit, kind = t.visits[seed], uniform(w.random)
    if not visit.possible:
        return
    strings, home = 1 + int(uniform(w.random) * MOST_STRINGS), r.shift[visit.first_seat]
    if home >= 0:
        _cut(t, r, w, home, r.start[seed], kind < WHOLE_ROUTES)
    for _ in range(6 * strings):
        seat = t.seats[
            visit.first_seat + int(uniform(w.random) * (visit.past_seat - visit.first_seat))
        ]
        s = t.options[
            seat.first_option + int(uniform(w.random) * (seat.past_option - seat.first_option))
        ]
        if r.head[s] >= 0 and not w.dirty[s] and strings > 0:
            window = t.windows[visit.first_window]
            for row in range(visit.first_window, visit.past_window):
                window = t.windows[row] if t.windows[row].first < t.shifts[s].closes else window
            moment = window.first + int(uniform(w.random) * (window.last - window.first))
            _cut(t, r, w, s, moment, kind < WHOLE_ROUTES)
            strings -= 1 + (kind < WHOLE_ROUTES)
    if kind > 1 - OF_A_PATIENT:
        _cut_patient(t, r, w, visit.patient)
    settle(t, r, w)


@helper
def _cut(t: RosterTables, r: Routes, w: Scratch, s: int, moment: int, whole: bool) -> None:
    count, near = load_route(t, r, w.held, s), 0
    while near + 1 < count and r.start[w.held[near]] + t.visits[w.held[near]].minutes <= moment:
        near += 1
    length = count if whole else 1 + int(uniform(w.random) * min(count, LONGEST_STRING))
    first = min(max(near - int(uniform(w.random) * length), 0), count - length)
    for at in range(first, first + length):
        if not t.visits[w.held[at]].fixed:
            remove(t, r, w, w.held[at])


@helper
def _cut_patient(t: RosterTables, r: Routes, w: Scratch, patient: int) -> None:
    """All their visits; or where those are many, the ones that one caregiver makes."""
    meetings, one = 0, -1
    for c in range(len(t.caregivers)):
        meetings += r.meetings[patient, c]
    for _ in range(3 * len(t.caregivers) if meetings > 16 else 0):
        c = int(uniform(w.random) * len(t.caregivers))
        one = c if 0 < r.meetings[patient, c] <= 16 else one
    for seat in range(len(t.seats)):
        v, s = t.seats[seat].visit, r.shift[seat]
        if t.visits[v].patient == patient and s >= 0 and not t.visits[v].fixed:  # noqa: SIM102
            if meetings <= 16 or t.shifts[s].caregiver == one:
                remove(t, r, w, v)


@kernel
def fixed_costs(t: RosterTables, r: Routes, view: int) -> int:
    """Of the shifts and caregivers that have visits."""
    cost = 0
    for s in range(len(t.shifts)):
        cost += t.shift_costs[view, s] * (r.facts[s, SIZE] > 0)
    for c in range(len(t.caregivers)):
        cost += t.caregiver_costs[view, c] * (r.care[c] > 0)
    return cost


@helper
def _running_costs(t: RosterTables, r: Routes, view: int) -> int:
    cost = int(t.weights[view, IMBALANCE] * spread(r, 0, 0))
    for s in range(len(t.shifts)):
        cost += route_cost(t, r.facts[s], view) if r.facts[s, SIZE] else 0
    for patient in range(len(r.meetings) if t.weights[view, PAIRS] else 0):
        for c in range(len(t.caregivers)):
            cost += t.weights[view, PAIRS] * (r.meetings[patient, c] > 0)
    for c in range(len(t.caregivers) if t.weights[view, BEYOND_CONTRACT] else 0):
        cost += t.weights[view, BEYOND_CONTRACT] * _minutes_beyond_contract(t, r, c)
    return cost


@inlined
def _minutes_beyond_contract(t: RosterTables, r: Routes, c: int) -> int:
    caregiver = t.caregivers[c]
    beyond = left = 0
    for s in range(caregiver.first_shift, caregiver.past_shift):
        if s == caregiver.first_shift or t.shifts[s].week != t.shifts[s - 1].week:
            left = caregiver.contracted_minutes
        minutes = minutes_worked(t, s, r.facts[s])
        beyond += max(minutes - left, 0)
        left = max(left - minutes, 0)
    return beyond


@helper
def _felt(t: RosterTables, r: Routes, budget: int) -> int:
    return _running_costs(t, r, FELT) + (fixed_costs(t, r, FELT) if budget == NEVER else 0)


@helper
def _left_out(t: RosterTables, start: Array, w: Scratch) -> tuple[int, float]:
    count, urgency = 0, 0.0
    for v in range(len(t.visits)):
        if start[v] < 0 and t.visits[v].possible:
            count, urgency = count + 1, urgency + w.urgency[v]
    return count, urgency


@kernel
def clear(t: RosterTables, r: Routes, w: Scratch, first: int, past: int) -> None:
    """Empty these shifts, but for their fixed visits."""
    for seat in range(len(t.seats)):
        if first <= r.shift[seat] < past and not t.visits[t.seats[seat].visit].fixed:
            remove(t, r, w, t.seats[seat].visit)
    settle(t, r, w)


@kernel
def load(
    t: RosterTables, r: Routes, w: Scratch, seats: Array, shifts: Array, starts: Array
) -> None:
    """Enter these seats, which are in order of start, into empty routes, at exactly these times."""
    for seat in seats:
        v, s = t.seats[seat].visit, shifts[seat]
        for at in range(load_route(t, r, w.held, s)):
            r.first[w.held[at]] = r.last[w.held[at]] = starts[w.held[at]]
        r.first[v] = r.last[v] = starts[v]
        w.dirty[s] = not seat_in(t, r, w, seat, s, r.facts[s, SIZE])
        r.facts[s, SIZE], r.start[v] = load_route(t, r, w.held, s), starts[v]
    for seat in seats:
        free_links(t, r, t.seats[seat].visit)
    settle(t, r, w)


@helper
def copy(source: Array, target: Array) -> None:
    for at in range(len(source)):
        target[at] = source[at]
