"""The construction and local search of Yuan and Fügenschuh, sections 5.1 and 5.2."""

import math

from solvers.arrays import Array
from solvers.compiled import helper, kernel
from solvers.rostering.heuristics.kernels.annealing import copy
from solvers.rostering.heuristics.kernels.moves import (
    free_links,
    hold_links,
    insert,
    may_meet,
    open_stretch,
    remove,
    seat_in,
    settle,
)
from solvers.rostering.heuristics.kernels.routes import can_work, load_route, time_route
from solvers.rostering.heuristics.kernels.tables import NEVER, SIZE, RosterTables, Routes, Scratch


@kernel
def fill_shift(
    t: RosterTables, r: Routes, w: Scratch, s: int, able: Array, alpha: float, beta: float
) -> None:
    """Append the best of the visits that the shift is `able` to make, by (14), until none fits."""
    while True:
        count, ready = load_route(t, r, w.held, s), t.shifts[s].opens
        place = t.caregivers[t.shifts[s].caregiver].start
        mode = t.caregivers[t.shifts[s].caregiver].mode
        if count:
            last = t.visits[w.held[count - 1]]
            ready, place = r.start[w.held[count - 1]] + last.minutes, last.place
        for at in range(len(able)):
            v = able[at]
            w.keys[at] = (
                math.inf if r.start[v] >= 0 else _score(t, r, v, s, ready, place, alpha, beta)
            )
        while True:
            best = 0
            for at in range(len(able)):
                best = at if w.keys[at] < w.keys[best] else best
            if len(able) == 0 or w.keys[best] == math.inf:
                return
            w.keys[best] = math.inf
            arrives = ready + t.drive[mode, place, t.visits[able[best]].place]
            if _append(t, r, w, able[best], s, arrives):
                break


@helper
def _score(
    t: RosterTables, r: Routes, v: int, s: int, ready: int, place: int, alpha: float, beta: float
) -> float:
    visit, score, other_days = t.visits[v], math.inf, 0
    arrives = ready + t.drive[t.caregivers[t.shifts[s].caregiver].mode, place, visit.place]
    for row in range(visit.first_window, visit.past_window):
        window = t.windows[row]
        if window.last < t.shifts[s].opens or window.first >= t.shifts[s].closes:
            other_days += window.last - window.first
            continue
        first, last = open_stretch(t, r, v, max(window.first, arrives), window.last)
        if first <= last:
            score = min(score, first - ready + alpha * (last - first))
    return score + beta * other_days


@helper
def _append(t: RosterTables, r: Routes, w: Scratch, v: int, s: int, arrives: int) -> bool:
    visit = t.visits[v]
    hold_links(t, r, v)
    for row in range(visit.first_window, visit.past_window):
        if r.start[v] < 0 and may_meet(t, r, visit.patient, t.shifts[s].caregiver):
            window = t.windows[row]
            r.first[v], r.last[v] = open_stretch(t, r, v, max(window.first, arrives), window.last)
            count = load_route(t, r, w.route, s)
            w.route[count] = v
            if time_route(t, r, w, s, count + 1) and can_work(t, r, s, w.facts):
                seat_in(t, r, w, visit.first_seat, s, r.facts[s, SIZE])
    free_links(t, r, v)
    return bool(r.start[v] >= 0)


@kernel
def hand_over(t: RosterTables, r: Routes, w: Scratch, c: int) -> int:
    """Move each of a caregiver's visits that can go to someone `allowed`. Returns how many went."""
    moved = 0
    for v in range(len(t.visits)):
        s = r.shift[t.visits[v].first_seat]
        if s >= 0 and t.shifts[s].caregiver == c:
            copy(r.whole, w.saved)
            remove(t, r, w, v)
            settle(t, r, w)
            if insert(t, r, w, v, NEVER, 0.0):
                moved += 1
            else:
                copy(w.saved, r.whole)
    return moved


@kernel
def take_over(t: RosterTables, r: Routes, w: Scratch, s: int, other: int) -> bool:
    """Give one shift's route to another. Where that fails, visits are left out."""
    count = load_route(t, r, w.queue, s)
    for at in range(count):
        remove(t, r, w, w.queue[at])
    settle(t, r, w)
    for at in range(count):
        if not _append(t, r, w, w.queue[at], other, t.shifts[other].opens):
            return False
    return True
