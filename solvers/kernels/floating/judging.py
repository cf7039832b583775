"""Holds a caregiver's routes up to `week_cost`, and slides their visits where a limit needs it."""

from solvers.arrays import Array
from solvers.compiled import helper, inlined
from solvers.kernels.feasibility import DAILY_HOURS, MEAL, REST, WEEKLY_HOURS, week_cost
from solvers.kernels.floating.routes import begins, is_reached, mark_dirty
from solvers.kernels.floating.tables import EARLIEST, FIXED, LATEST, NO_STOP, START, Floating
from solvers.kernels.floating.times import (
    furthest,
    push,
    set_time,
    soonest,
    start_from,
    start_until,
)
from solvers.kernels.patterns import meet_blocks
from solvers.kernels.tables import EXACT, TRAVEL, UNPLACED, Model
from solvers.kernels.travel_layers import known

SQUEEZES = 3


@helper
def judge(m: Model, f: Floating, c: int) -> int:
    """Bring the caregiver's load up to date, and give the number of their shares."""
    load = f.loads[c]
    count = _list_shares(m, f, c)
    load.penalty = 0
    for p in range(count):
        share = m.patterns[p]
        f.share_of[share.job] = UNPLACED
        fault = meet_blocks(m, f.blocks, share)
        if fault:
            load.travel = -fault
        load.penalty += share.penalty
        share.penalty = 0
        at = p
        while at and m.patterns[f.picks[at - 1]].start > share.start:
            f.picks[at] = f.picks[at - 1]
            at -= 1
        f.picks[at] = p
    if load.travel >= 0:
        load.travel = week_cost(m, c, f.picks, count, EXACT)
    return count


@inlined
def _list_shares(m: Model, f: Floating, c: int) -> int:
    """Write a pattern for each of the caregiver's jobs, and count them."""
    line = f.line
    load = f.loads[c]
    load.travel = 0
    load.days = 0
    load.time_used = 0
    count = 0
    for route in range(f.carers[c].first_route, f.carers[c].past_route):
        head = f.routes[route].head
        stop = line.stops[line.stops[head].after]
        minutes = 0
        while True:
            if not is_reached(line, stop):
                load.travel = -TRAVEL
            if stop.after == NO_STOP:
                break
            minutes += known(stop.drive) + stop.minutes
            m.notes.work += 3
            load.days |= 1 << f.routes[route].day
            if stop.task != FIXED:
                if f.share_of[stop.node] == UNPLACED:
                    f.share_of[stop.node] = count
                    share = m.patterns[count]
                    share.job = stop.node
                    share.caregiver = c
                    share.days = 0
                    share.start = line.times[stop.task, START]
                    share.end = share.start + stop.minutes
                    share.penalty = f.terms[stop.node, c].penalty
                    count += 1
                m.patterns[f.share_of[stop.node]].days |= 1 << stop.day
            stop = line.stops[stop.after]
        if minutes:
            load.time_used += (minutes + known(stop.drive)) * f.time_prices[f.routes[route].day]
    return count


@helper
def judge_dirty(m: Model, f: Floating, strict_only: bool) -> int:
    """Judge those whose routes or times have changed. Gives one who breaks a rule, or UNPLACED."""
    gauges = f.line.gauges
    mark_those_with_moved_visits(f)
    at = 0
    while at < gauges.dirty_count:
        c = f.dirty[at]
        if strict_only and not f.carers[c].is_strict:
            at += 1
            continue
        if not _keeps_limits(m, f, c):
            return int(c)
        gauges.dirty_count -= 1
        f.dirty[at] = f.dirty[gauges.dirty_count]
        f.is_dirty[c] = False
    return UNPLACED


@helper
def mark_those_with_moved_visits(f: Floating) -> None:
    line = f.line
    for at in range(line.gauges.moved_count):
        t = line.moved[at]
        if line.times[t, START] != line.times_before[t, START]:
            first = line.tasks[t].first_stop
            for row in range(first, first + line.places[t].stop_count):
                if f.carers[line.stops[row].caregiver].minds_times:
                    mark_dirty(f, line.stops[row].caregiver)


@inlined
def _keeps_limits(m: Model, f: Floating, c: int) -> bool:
    """Where other starts could mend the week, they are tried. Colleagues are then judged too."""
    load = f.loads[c]
    count = judge(m, f, c)
    has_slid = False
    if -load.travel in (DAILY_HOURS, WEEKLY_HOURS, REST):
        _shorten_days(m, f, count)
        judge(m, f, c)
        has_slid = True
    if -load.travel == MEAL and _make_room_for_meals(m, f, c):
        judge(m, f, c)
        has_slid = True
    return bool(load.travel >= 0 and not (has_slid and _upsets_colleagues(m, f, c)))


@helper
def _upsets_colleagues(m: Model, f: Floating, c: int) -> bool:
    line = f.line
    for at in range(line.gauges.moved_count):
        t = line.moved[at]
        first = line.tasks[t].first_stop
        judged = c
        for row in range(first, first + line.places[t].stop_count):
            other = line.stops[row].caregiver
            if other not in (c, judged) and f.carers[other].minds_times:
                judged = other
                judge(m, f, other)
                if f.loads[other].travel < 0:
                    return True
    return False


@helper
def _shorten_days(m: Model, f: Floating, count: int) -> None:
    """Draw the last visits of the days earlier, and the first ones later, with those between."""
    line = f.line
    for turn in range(SQUEEZES):
        earlier = turn % 2 == 0
        for at in range(count):
            share = m.patterns[f.picks[at if earlier else count - 1 - at]]
            t = m.jobs[share.job].visit
            closes_more = 0
            first = line.tasks[t].first_stop
            for row in range(first, first + line.places[t].stop_count):
                closes_more += line.stops[line.stops[row].after].after == NO_STOP
                closes_more -= line.stops[line.stops[row].before].before == NO_STOP
            if earlier and closes_more >= 0:
                set_time(line, t, START, soonest(line, t, START))
            elif not earlier and closes_more <= 0:
                set_time(line, t, START, furthest(line, t, START))
            m.notes.work += line.places[t].stop_count


@helper
def _make_room_for_meals(m: Model, f: Floating, c: int) -> bool:
    """In each route, push apart the two visits that are nearest to having a meal between them."""
    line = f.line
    minutes = m.caregivers[c].meal_minutes
    for row in range(f.carers[c].first_route, f.carers[c].past_route):
        route = f.routes[row]
        first = line.stops[line.stops[route.head].after]
        best = first
        least_push = route.closes - route.opens
        stop = first
        while stop.after != NO_STOP and line.stops[stop.after].after != NO_STOP:
            following = line.stops[stop.after]
            sooner, later = _pushes_for_a_meal(f, route, minutes, stop, following)
            if sooner >= 0 and sooner + later < least_push:
                best = stop
                least_push = sooner + later
            stop = following
        is_long = (
            begins(line, stop) + stop.minutes - begins(line, first) > m.caregivers[c].meal_after
        )
        if is_long and 0 < least_push < route.closes - route.opens:
            following = line.stops[best.after]
            sooner, later = _pushes_for_a_meal(f, route, minutes, best, following)
            goal = line.times[following.task, START] + later
            if sooner and not push(line, best.task, line.times[best.task, START] - sooner):
                return False
            if later and not push(line, following.task, goal):
                return False
    return True


@helper
def _pushes_for_a_meal(
    f: Floating, route: Array, minutes: int, stop: Array, following: Array
) -> tuple[int, int]:
    """How much sooner the one has to be, and how much later the other. Both -1 where none do."""
    line = f.line
    apart = minutes + following.drive
    latest_next = line.times[following.task, LATEST] + following.offset
    ends = begins(line, stop) + stop.minutes
    ends_by = min(ends, route.meal_closes - minutes, latest_next - apart)
    start = ends_by - stop.minutes - stop.offset
    if stop.task != FIXED:
        start = start_until(line, line.forms[line.places[stop.task].form], start)
    free_from = start + stop.offset + stop.minutes
    resumes = max(begins(line, following), route.meal_opens + minutes, free_from + apart)
    next_start = resumes - following.offset
    if following.task != FIXED:
        next_start = start_from(line, line.forms[line.places[following.task].form], next_start)
    if start < line.times[stop.task, EARLIEST] or next_start > line.times[following.task, LATEST]:
        return -1, -1
    return line.times[stop.task, START] - start, next_start - line.times[following.task, START]
