"""Takes some tasks out of the routes, and lines up the units that are to be placed next.

The removal of strings of neighbouring visits follows Christiaens and Vanden Berghe, *Slack
induction by string removals for vehicle routing problems*.
"""

from solvers.arrays import HUGE, uniform
from solvers.compiled import helper, inlined
from solvers.kernels.floating.routes import take_out
from solvers.kernels.floating.tables import FIXED, NO_PRICE, NO_STOP, START, Floating
from solvers.kernels.floating.times import loosen
from solvers.kernels.tables import UNPLACED, Model

LONGEST_STRING = 8
LEFT_OUT_SEED_SHARE = 0.5
"""How often room is made around a task that is left out, if there is one."""
BAND_SHARE = 0.6
"""How often a string takes the same hours of the caregiver's other days with it."""
PEERS_SHARE = 0.3
"""Where faces count: how often the removed tasks take the rest of their units with them."""
SEARCHES_FOR_LEFT_OUT = 8
NEARBY_NEWCOMERS_SHARE = 0.7

AT_RANDOM, MOST_CARE_FIRST, NARROWEST_FIRST, EARLIEST_FIRST, BEST_VALUE_FIRST = range(5)
ORDERS = (
    *(AT_RANDOM, AT_RANDOM, AT_RANDOM, MOST_CARE_FIRST, MOST_CARE_FIRST),
    *(NARROWEST_FIRST, EARLIEST_FIRST, BEST_VALUE_FIRST, BEST_VALUE_FIRST, BEST_VALUE_FIRST),
)


@helper
def ruin(m: Model, f: Floating, left_out: int) -> int:
    """Fill `f.queue`, and give the number of its first units, which were not left out before."""
    line = f.line
    gauges = line.gauges
    for c in range(len(f.carers)):
        f.is_ruined[c] = False
    seed = int(len(line.tasks) * uniform(m.random))
    if left_out and uniform(m.random) < LEFT_OUT_SEED_SHARE:
        seed = _some_left_out(m, f, seed)
    wanted = 2 + int(gauges.most_removed * uniform(m.random))
    with_peers = gauges.face_cost > 0 and uniform(m.random) < PEERS_SHARE
    removed = 0
    for t in f.related[seed]:
        if removed >= wanted:
            break
        if line.places[t].form != UNPLACED:
            row = line.tasks[t].first_stop + int(line.places[t].stop_count * uniform(m.random))
            if not f.is_ruined[line.stops[row].caregiver]:
                removed += _take_string(m, f, row, wanted - removed, with_peers)
    loosen(line)
    taken: int = gauges.queue_size
    if left_out:
        _queue_newcomers(m, f, seed)
    return taken


@inlined
def _some_left_out(m: Model, f: Floating, t: int) -> int:
    """The next task from `t` on that is left out; of two such, the better value."""
    line = f.line
    count = len(line.tasks)
    found = t
    least = NO_PRICE
    for _ in range(2):
        for _ in range(count):
            u = line.tasks[t].unit
            if line.places[t].form == UNPLACED and line.units[u].is_hopeful:
                if f.burden[u] < least:
                    found = t
                    least = f.burden[u]
                break
            t = t + 1 if t + 1 < count else 0
        t = int(count * uniform(m.random))
    return found


@inlined
def _take_string(m: Model, f: Floating, row: int, most: int, with_peers: bool) -> int:
    """Take out visits that follow each other, among them this stop. Counts the tasks."""
    line = f.line
    c = line.stops[row].caregiver
    length = 1 + int(min(LONGEST_STRING, most) * uniform(m.random))
    for _ in range(int(length * uniform(m.random))):
        if line.stops[line.stops[row].before].before != NO_STOP:
            row = line.stops[row].before
    earliest = HUGE
    latest = -HUGE
    removed = 0
    for _ in range(length):
        stop = line.stops[row]
        if stop.after == NO_STOP:
            break
        row = stop.after
        if stop.task != FIXED and line.places[stop.task].form != UNPLACED:
            earliest = min(earliest, line.times[stop.task, START])
            latest = max(latest, line.times[stop.task, START] + stop.minutes)
            removed += _remove(m, f, stop.task, with_peers)
    if uniform(m.random) < BAND_SHARE:
        for route in range(f.carers[c].first_route, f.carers[c].past_route):
            stop = line.stops[f.routes[route].head]
            while stop.after != NO_STOP:
                start = line.times[stop.task, START]
                if stop.task != FIXED and start < latest and earliest < start + stop.minutes:
                    removed += _remove(m, f, stop.task, with_peers)
                stop = line.stops[stop.after]
    return removed


@helper
def _remove(m: Model, f: Floating, t: int, with_peers: bool) -> int:
    line = f.line
    u = line.tasks[t].unit
    unit = line.units[u]
    removed = 0
    for own in range(unit.first_task if with_peers else t, unit.past_task if with_peers else t + 1):
        first = line.tasks[own].first_stop
        for row in range(first, first + line.places[own].stop_count):
            f.is_ruined[line.stops[row].caregiver] = True
        removed += line.places[own].form != UNPLACED
        take_out(m, f, own)
    _queue(f, u)
    return removed


@inlined
def _queue(f: Floating, u: int) -> None:
    if f.progress[u].missing and f.line.units[u].is_hopeful and not f.is_queued[u]:
        f.is_queued[u] = True
        f.queue[f.line.gauges.queue_size] = u
        f.line.gauges.queue_size += 1


@inlined
def _queue_newcomers(m: Model, f: Floating, seed: int) -> None:
    """Some of those who are left out: mostly near the seed, and a few from anywhere."""
    line = f.line
    gauges = line.gauges
    nearby_until = gauges.queue_size + NEARBY_NEWCOMERS_SHARE * gauges.most_newcomers
    until = gauges.queue_size + gauges.most_newcomers
    for t in f.related[seed]:
        if gauges.queue_size < nearby_until and line.places[t].form == UNPLACED:
            _queue(f, line.tasks[t].unit)
    for _ in range(min(until - gauges.queue_size, SEARCHES_FOR_LEFT_OUT)):
        t = _some_left_out(m, f, int(len(line.tasks) * uniform(m.random)))
        _queue(f, line.tasks[t].unit)


@helper
def sort_queue(m: Model, f: Floating, taken: int) -> None:
    """By one of several orders. A newcomer is written as the complement of its number."""
    line = f.line
    order = ORDERS[int(len(ORDERS) * uniform(m.random))]
    newcomers_last = uniform(m.random) < 0.5 and line.gauges.is_polishing != 0
    for at in range(line.gauges.queue_size):
        u = f.queue[at]
        f.is_queued[u] = False
        unit = line.units[u]
        t = unit.first_task
        while line.places[t].form != UNPLACED:
            t += 1
        task = line.tasks[t]
        key = 1 + uniform(m.random)
        if order == MOST_CARE_FIRST:
            key -= task.care
        elif order == NARROWEST_FIRST:
            key += task.closes - task.opens
        elif order == EARLIEST_FIRST:
            key += task.opens
        elif order == BEST_VALUE_FIRST:
            key *= f.burden[u]
        if newcomers_last and at >= taken:
            key += HUGE
        entry = u if at < taken else ~u
        place = at
        while place and f.keys[place - 1] > key:
            f.keys[place] = f.keys[place - 1]
            f.queue[place] = f.queue[place - 1]
            place -= 1
        f.keys[place] = key
        f.queue[place] = entry
