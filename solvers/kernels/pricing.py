"""Pricing for column generation: the week of one caregiver that collects the most prize.

Depth-first over (job, days) in order of start, each at its earliest start. A node is bounded by
the best path through the rest of each day, with a job's prize shared out among its days, and by
the prizes of the jobs that still fit. Exact times are only sought for a node that would improve.
"""

from typing import NamedTuple

from solvers.arrays import Array
from solvers.compiled import helper, kernel
from solvers.kernels.tables import APART, DAY, HALT, WORK, Model, Schedule
from solvers.kernels.timing import EARLIEST, IMPOSSIBLE, NEEDS_BRIDGE, TIMED, TRIED, find_times

EPSILON = 1e-7


class Pricer(NamedTuple):
    """One caregiver's constants, then scratch that all caregivers share."""

    times: Array  # the distinct starts of the patterns, ascending
    rank: Array  # [minute]: the first of `times` at or after it
    hours: Array
    active: Array  # the jobs in play
    path: Array  # [active job, time, day]: the best path that opens with it, then or later
    onward: Array  # [active job, time, day]: the best path after it, where it starts then
    anyone: Array  # [time, day]: the best path that opens then or later
    last: Array  # [depth, day]: the day's latest pattern or -1
    sequence: Array
    children: Array  # a stack of patterns, and beside it their bounds
    bounds: Array
    frames: Array  # [depth]: where its children begin and end on that stack
    position: Array  # [job]: its row in `active`, or -1
    found: Array  # improving weeks, as rings of count and patterns


@kernel
def price(
    m: Model,
    plan: Schedule,
    w: Pricer,
    c: int,
    prizes: Array,
    bar: float,
    hours: int,
    work: int,
    patience: int,
) -> tuple[int, float, float, float]:
    """Look for weeks worth more than `bar`, among the jobs whose prize is not negative.

    Stops after `work`, or `patience` after the first find. Returns the number found, the best
    worth or `bar`, a ceiling on the worth of any week of these jobs, and the worth of the best
    week that failed only for want of a bridge.
    """
    count = 0
    for j in range(len(m.jobs)):
        w.position[j] = -1
        if prizes[j] >= 0 and m.spans[c, j, 0] < m.spans[c, j, 1]:
            w.active[count], w.position[j] = j, count
            count += 1
    _fill_paths(m, w, c, prizes, count)
    for day in range(7):
        w.last[0, day] = -1
    until, found, doubt, unbridged = m.notes[WORK] + work, 0, 0.0, 0.0
    depth, worth = 0, 0.0
    _expand(m, w, c, prizes, count, depth, bar - worth)
    while depth >= 0:
        top = w.frames[depth, 1] - 1
        if top < w.frames[depth, 0] or worth + w.bounds[top] <= bar + EPSILON:
            depth -= 1
            if depth >= 0:
                worth -= prizes[m.patterns[w.sequence[depth, EARLIEST]].job]
            continue
        if m.notes[WORK] > until or m.notes[HALT]:
            return found, bar, max(bar, doubt, _unexplored(m, w, prizes, depth)), unbridged
        w.frames[depth, 1] = top
        p = w.sequence[depth, EARLIEST] = w.children[top]
        prize = prizes[m.patterns[p].job]
        if worth + prize > bar + EPSILON:
            verdict = find_times(m, plan, w.sequence, depth + 1, w.hours, hours)
            if verdict == IMPOSSIBLE:
                continue
            if verdict == TIMED:
                bar, week = worth + prize, w.found[found % len(w.found)]
                found, until, week[0] = found + 1, min(until, m.notes[WORK] + patience), depth + 1
                for row in range(depth + 1):
                    week[row + 1] = w.sequence[row, TRIED]
            elif verdict == NEEDS_BRIDGE:
                unbridged = max(unbridged, worth + prize)
            else:
                doubt = max(doubt, worth + prize)
        for day in range(7):
            w.last[depth + 1, day] = p if m.patterns[p].days >> day & 1 else w.last[depth, day]
        depth, worth = depth + 1, worth + prize
        _expand(m, w, c, prizes, count, depth, bar - worth)
    return found, bar, max(bar, doubt), unbridged


@helper
def _unexplored(m: Model, w: Pricer, prizes: Array, depth: int) -> float:
    ceiling, worth = 0.0, 0.0
    for level in range(depth + 1):
        if w.frames[level, 1] > w.frames[level, 0]:
            ceiling = max(ceiling, worth + w.bounds[w.frames[level, 1] - 1])
        if level < depth:
            worth += prizes[m.patterns[w.sequence[level, EARLIEST]].job]
    return ceiling


@helper
def _fill_paths(m: Model, w: Pricer, c: int, prizes: Array, count: int) -> None:
    times = len(w.times)
    for t in range(times + 1):
        for day in range(7):
            w.anyone[t, day] = 0.0
            for a in range(count):
                w.path[a, t, day] = 0.0
    for a in range(count):  # mark, for now, each job's share at the starts that it can have
        j = w.active[a]
        for p in range(m.spans[c, j, 0], m.spans[c, j, 1]):
            pattern, visits = m.patterns[p], 0
            for day in range(7):
                visits += pattern.days >> day & 1
            for day in range(7):
                if pattern.days >> day & 1:
                    w.path[a, w.rank[pattern.start], day] = prizes[j] / visits + 1.0
    for t in range(times - 1, -1, -1):
        for a in range(count):
            marks = 0.0
            for day in range(7):
                marks += w.path[a, t, day]
            if marks > 0:
                _fill_onward(m, w, c, count, a, t)
            for day in range(7):
                mark = w.path[a, t, day]
                best = w.onward[a, t, day] + mark - 1.0 if mark > 0 else 0.0
                w.path[a, t, day] = max(best, w.path[a, t + 1, day])
                w.anyone[t, day] = max(w.anyone[t, day], w.path[a, t, day])


@helper
def _fill_onward(m: Model, w: Pricer, c: int, count: int, a: int, t: int) -> None:
    j = w.active[a]
    ends = w.times[t] + m.jobs[j].minutes
    m.notes[WORK] += count // 2
    mon = tue = wed = thu = fri = sat = sun = 0.0  # in registers, which a row of an array is not
    for b in range(count):
        if b != a:
            row = w.path[b, w.rank[min(ends + m.travel[c, APART, j, w.active[b]], DAY)]]
            mon, tue, wed = max(mon, row[0]), max(tue, row[1]), max(wed, row[2])
            thu, fri = max(thu, row[3]), max(fri, row[4])
            sat, sun = max(sat, row[5]), max(sun, row[6])
    for day, best in enumerate((mon, tue, wed, thu, fri, sat, sun)):
        w.onward[a, t, day] = best


@helper
def _expand(
    m: Model, w: Pricer, c: int, prizes: Array, count: int, depth: int, needed: float
) -> None:
    """Push the children that could add more than `needed`, the most promising on top."""
    base = top = w.frames[depth - 1, 1] if depth else 0
    previous = m.patterns[w.sequence[max(depth - 1, 0), EARLIEST]]
    opens = previous.start if depth else 0
    available = 0.0
    for a in range(count):
        j, fits = w.active[a], False
        p, past = m.spans[c, j, 0], m.spans[c, j, 1]
        for row in range(depth):
            if m.jobs[m.patterns[w.sequence[row, EARLIEST]].job].visit == m.jobs[j].visit:
                past = p
        while p < past:
            days, past_run, ready = m.patterns[p].days, m.patterns[p].past_run, 0
            m.notes[WORK] += 2
            for day in range(7):
                if days >> day & 1 and w.last[depth, day] >= 0:
                    before = m.patterns[w.last[depth, day]]
                    ready = max(ready, before.end + m.travel[c, APART, before.job, j])
            latest = m.patterns[past_run - 1].start
            if latest >= max(ready, opens):
                fits = True
                while m.patterns[p].start < ready:
                    p += 1
                start = m.patterns[p].start
                # A job that could have started sooner is reached in another branch.
                if depth == 0 or start > opens or (start == opens and j > previous.job):
                    bound = prizes[j] + _rest_of_week(m, w, depth, p)
                    if bound > needed + EPSILON:
                        w.children[top], w.bounds[top] = p, bound
                        top += 1
            p = past_run
        available += prizes[j] * fits
    if available <= needed + EPSILON:
        top = base
    for at in range(base + 1, top):
        child, bound, to = w.children[at], w.bounds[at], at
        while to > base and w.bounds[to - 1] > bound:
            w.children[to], w.bounds[to] = w.children[to - 1], w.bounds[to - 1]
            to -= 1
        w.children[to], w.bounds[to] = child, bound
    for at in range(base, top):
        w.bounds[at] = min(w.bounds[at], available)
    w.frames[depth, 0], w.frames[depth, 1] = base, top


@helper
def _rest_of_week(m: Model, w: Pricer, depth: int, p: int) -> float:
    pattern, total = m.patterns[p], 0.0
    t = w.rank[pattern.start]
    for day in range(7):
        if pattern.days >> day & 1:
            total += w.onward[w.position[pattern.job], t, day]
        elif w.last[depth, day] >= 0:
            before = m.patterns[w.last[depth, day]]
            after = w.onward[w.position[before.job], w.rank[before.start], day]
            total += min(after, w.anyone[t, day])
        else:
            total += w.anyone[t, day]
    return total
