"""Pricing: the week of one caregiver that collects the most prize.

In column generation, a job's prize is the dual value of its row.

Depth-first over (job, days) in order of start, each at its earliest start. A node is bounded by
the best path through the rest of each day, with a job's prize shared out among its days, and by
the prizes of the jobs that still fit. Exact times are only sought for a node that would improve.
"""

from typing import NamedTuple

from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.compiled import helper, kernel
from solvers.kernels.tables import APART, Model, Schedule
from solvers.kernels.timing import EARLIEST, IMPOSSIBLE, NEEDS_BRIDGE, TIMED, TRIED, find_times

EPSILON = 1e-7


class Pricer(NamedTuple):
    """What pricing knows about one caregiver, and its scratch."""

    times: Array  # the distinct starts of the patterns, ascending
    rank: Array  # [minute]: the first of `times` at or after it
    hours: Array  # [weekday]: a `DayHours`
    active: Array  # the jobs in play
    path: Array  # [active job, time, day]: the best path that opens with it, then or later
    onward: Array  # [active job, time, day]: the best path after it, where it starts then
    anyone: Array  # [time, day]: the best path that opens then or later
    last: Array  # [depth, day]: the day's latest pattern or -1
    sequence: Array  # [depth]: the patterns taken so far, in the columns that `timing` names
    children: Array  # a stack of patterns, and beside it their bounds
    bounds: Array
    frames: Array  # [depth]: where its children begin and end on that stack
    position: Array  # [job]: its row in `active`, or -1
    found: Array  # improving weeks, as rings of count and patterns


@kernel
def price(
    m: Model,
    schedule: Schedule,
    pricer: Pricer,
    c: int,
    prizes: Array,
    bar: float,
    allowed_minutes: int,
    work: int,
    patience: int,
) -> tuple[int, float, float, float]:
    """Look for weeks worth more than `bar`, among the jobs whose prize is not negative.

    `allowed_minutes` is the weekly work beyond which a week need not be tried.
    Stops after `work`, or `patience` after the first find. Returns the number found, the best
    worth or `bar`, a ceiling on the worth of any week of these jobs, and the worth of the best
    week that failed only for want of a bridge.
    """
    count = 0
    for j in range(len(m.jobs)):
        pricer.position[j] = -1
        if prizes[j] >= 0 and m.spans[c, j, 0] < m.spans[c, j, 1]:
            pricer.active[count] = j
            pricer.position[j] = count
            count += 1
    _fill_paths(m, pricer, c, prizes, count)
    for day in range(7):
        pricer.last[0, day] = -1
    until = m.notes.work + work
    found = 0
    doubt = 0.0
    unbridged = 0.0
    depth = 0
    worth = 0.0
    _expand(m, pricer, c, prizes, count, depth, bar - worth)
    while depth >= 0:
        top = pricer.frames[depth, 1] - 1
        if top < pricer.frames[depth, 0] or worth + pricer.bounds[top] <= bar + EPSILON:
            depth -= 1
            if depth >= 0:
                worth -= prizes[m.patterns[pricer.sequence[depth, EARLIEST]].job]
            continue
        if m.notes.work > until or m.notes.halt:
            return found, bar, max(bar, doubt, _unexplored(m, pricer, prizes, depth)), unbridged
        pricer.frames[depth, 1] = top
        p = pricer.sequence[depth, EARLIEST] = pricer.children[top]
        prize = prizes[m.patterns[p].job]
        if worth + prize > bar + EPSILON:
            verdict = find_times(
                m, schedule, pricer.sequence, depth + 1, pricer.hours, allowed_minutes
            )
            if verdict == IMPOSSIBLE:
                continue
            if verdict == TIMED:
                bar = worth + prize
                week = pricer.found[found % len(pricer.found)]
                found = found + 1
                until = min(until, m.notes.work + patience)
                week[0] = depth + 1
                for row in range(depth + 1):
                    week[row + 1] = pricer.sequence[row, TRIED]
            elif verdict == NEEDS_BRIDGE:
                unbridged = max(unbridged, worth + prize)
            else:
                doubt = max(doubt, worth + prize)
        for day in range(7):
            pricer.last[depth + 1, day] = (
                p if m.patterns[p].days >> day & 1 else pricer.last[depth, day]
            )
        depth = depth + 1
        worth = worth + prize
        _expand(m, pricer, c, prizes, count, depth, bar - worth)
    return found, bar, max(bar, doubt), unbridged


@helper
def _unexplored(m: Model, pricer: Pricer, prizes: Array, depth: int) -> float:
    ceiling = 0.0
    worth = 0.0
    for level in range(depth + 1):
        if pricer.frames[level, 1] > pricer.frames[level, 0]:
            ceiling = max(ceiling, worth + pricer.bounds[pricer.frames[level, 1] - 1])
        if level < depth:
            worth += prizes[m.patterns[pricer.sequence[level, EARLIEST]].job]
    return ceiling


@helper
def _fill_paths(m: Model, pricer: Pricer, c: int, prizes: Array, count: int) -> None:
    times = len(pricer.times)
    for t in range(times + 1):
        for day in range(7):
            pricer.anyone[t, day] = 0.0
            for a in range(count):
                pricer.path[a, t, day] = 0.0
    for a in range(count):  # mark, for now, each job's share at the starts that it can have
        j = pricer.active[a]
        for p in range(m.spans[c, j, 0], m.spans[c, j, 1]):
            pattern = m.patterns[p]
            visits = 0
            for day in range(7):
                visits += pattern.days >> day & 1
            for day in range(7):
                if pattern.days >> day & 1:
                    pricer.path[a, pricer.rank[pattern.start], day] = prizes[j] / visits + 1.0
    for t in range(times - 1, -1, -1):
        for a in range(count):
            marks = 0.0
            for day in range(7):
                marks += pricer.path[a, t, day]
            if marks > 0:
                _fill_onward(m, pricer, c, count, a, t)
            for day in range(7):
                mark = pricer.path[a, t, day]
                best = pricer.onward[a, t, day] + mark - 1.0 if mark > 0 else 0.0
                pricer.path[a, t, day] = max(best, pricer.path[a, t + 1, day])
                pricer.anyone[t, day] = max(pricer.anyone[t, day], pricer.path[a, t, day])


@helper
def _fill_onward(m: Model, pricer: Pricer, c: int, count: int, a: int, t: int) -> None:
    j = pricer.active[a]
    ends = pricer.times[t] + m.jobs[j].minutes
    m.notes.work += count // 2
    mon = tue = wed = thu = fri = sat = sun = 0.0  # in registers, which a row of an array is not
    for b in range(count):
        if b != a:
            row = pricer.path[
                b, pricer.rank[min(ends + m.travel[c, APART, j, pricer.active[b]], DAY)]
            ]
            mon = max(mon, row[0])
            tue = max(tue, row[1])
            wed = max(wed, row[2])
            thu = max(thu, row[3])
            fri = max(fri, row[4])
            sat = max(sat, row[5])
            sun = max(sun, row[6])
    for day, best in enumerate((mon, tue, wed, thu, fri, sat, sun)):
        pricer.onward[a, t, day] = best


@helper
def _expand(
    m: Model, pricer: Pricer, c: int, prizes: Array, count: int, depth: int, needed: float
) -> None:
    """Push the children that could add more than `needed`, the most promising on top."""
    base = top = pricer.frames[depth - 1, 1] if depth else 0
    previous = m.patterns[pricer.sequence[max(depth - 1, 0), EARLIEST]]
    opens = previous.start if depth else 0
    available = 0.0
    for a in range(count):
        j = pricer.active[a]
        fits = False
        p = m.spans[c, j, 0]
        past = m.spans[c, j, 1]
        for row in range(depth):
            if m.jobs[m.patterns[pricer.sequence[row, EARLIEST]].job].visit == m.jobs[j].visit:
                past = p
        while p < past:
            days = m.patterns[p].days
            past_run = m.patterns[p].past_run
            ready = 0
            m.notes.work += 2
            for day in range(7):
                if days >> day & 1 and pricer.last[depth, day] >= 0:
                    before = m.patterns[pricer.last[depth, day]]
                    ready = max(ready, before.end + m.travel[c, APART, before.job, j])
            latest = m.patterns[past_run - 1].start
            if latest >= max(ready, opens):
                fits = True
                while m.patterns[p].start < ready:
                    p += 1
                start = m.patterns[p].start
                # A job that could have started sooner is reached in another branch.
                if depth == 0 or start > opens or (start == opens and j > previous.job):
                    bound = prizes[j] + _rest_of_week(m, pricer, depth, p)
                    if bound > needed + EPSILON:
                        pricer.children[top] = p
                        pricer.bounds[top] = bound
                        top += 1
            p = past_run
        available += prizes[j] * fits
    if available <= needed + EPSILON:
        top = base
    for at in range(base + 1, top):
        child = pricer.children[at]
        bound = pricer.bounds[at]
        to = at
        while to > base and pricer.bounds[to - 1] > bound:
            pricer.children[to] = pricer.children[to - 1]
            pricer.bounds[to] = pricer.bounds[to - 1]
            to -= 1
        pricer.children[to] = child
        pricer.bounds[to] = bound
    for at in range(base, top):
        pricer.bounds[at] = min(pricer.bounds[at], available)
    pricer.frames[depth, 0] = base
    pricer.frames[depth, 1] = top


@helper
def _rest_of_week(m: Model, pricer: Pricer, depth: int, p: int) -> float:
    pattern = m.patterns[p]
    total = 0.0
    t = pricer.rank[pattern.start]
    for day in range(7):
        if pattern.days >> day & 1:
            total += pricer.onward[pricer.position[pattern.job], t, day]
        elif pricer.last[depth, day] >= 0:
            before = m.patterns[pricer.last[depth, day]]
            after = pricer.onward[pricer.position[before.job], pricer.rank[before.start], day]
            total += min(after, pricer.anyone[t, day])
        else:
            total += pricer.anyone[t, day]
    return total
