"""Decides whether a caregiver can work a set of patterns, and what that costs.

Fixed visits may already break rules. That is tolerated, as long as nothing gets worse.
"""

from solvers.arrays import HUGE, Array
from solvers.compiled import helper, kernel
from solvers.kernels.tables import (
    CYCLIC,
    DAILY,
    DAY,
    EXACT,
    FAULT_FROM,
    FAULT_TO,
    IN_A_ROW,
    MEAL,
    NO_GAP,
    NOW,
    REST,
    TRAVEL,
    TRAVEL_WEIGHT,
    WEEKLY,
    WORK,
    Model,
)
from solvers.kernels.travel_layers import known

SURVEY = -1
"""As a count of patterns: take none, and note what the fixed visits already use and break."""


@kernel
def week_cost(m: Model, c: int, picks: Array, count: int, layer: int) -> int:
    """Weighted travel plus penalties, or the negated fault. `picks` are in order of start."""
    carer = m.carers[c]
    m.notes[WORK] += 20
    driving, limit_fault = 0, 0
    for v in range(carer.first_view, carer.past_view):
        view = m.views[v]
        worked = 0
        for w in range(view.first_day, view.past_day):
            day = m.workdays[w]
            minutes, has_meal = _walk_day(m, c, day, view.since, picks, count, layer)
            if minutes < 0:
                return minutes
            driving += minutes
            work = max(day.ends - day.begins, 0)
            worked += work
            no_meal = work > carer.meal_after and not has_meal
            if count == SURVEY:
                day.fixed_work, day.fixed_week, day.fixed_no_meal = work, worked, no_meal
            elif limit_fault == 0:
                if work > max(carer.daily, day.fixed_work):
                    limit_fault = DAILY
                elif no_meal and (work > day.fixed_work or not day.fixed_no_meal):
                    limit_fault = MEAL
                elif day.closes_week and worked > max(carer.weekly, day.fixed_week):
                    limit_fault = WEEKLY
            if day.closes_week:
                worked = 0
        if limit_fault == 0 and (carer.rest > 0 or carer.in_a_row < HUGE):
            limit_fault = _rest_fault(m.workdays, carer, view, m.notes[CYCLIC], count == SURVEY)
    if limit_fault:
        return -limit_fault
    cost: int = driving // (carer.past_view - carer.first_view) * m.notes[TRAVEL_WEIGHT]
    for index in range(count):
        cost += m.patterns[picks[index]].penalty
    return cost


@helper
def _walk_day(
    m: Model, c: int, day: Array, since: int, picks: Array, count: int, layer: int
) -> tuple[int, bool]:
    """Merge new and fixed visits shift by shift. Gives the driving, and if there is a meal."""
    carer, base = m.carers[c], len(m.jobs)
    driving, homeward, has_meal = 0, 0, False
    begins, ends, free_since = HUGE, -HUGE, -HUGE
    for row in range(day.first_lane, day.past_lane):
        lane = m.lanes[row]
        # A night shift looks through the picks twice: for its own day, then for the next.
        turns = 2 * count if lane.closes > (day.day + 1) * DAY else count
        turn, fixed, node, ready, was_new = 0, lane.first_stop, base, lane.opens, False
        while True:
            start, end, there = HUGE, HUGE, 0
            while turn < turns:
                pattern = m.patterns[picks[turn if turn < count else turn - count]]
                date = day.day + (turn >= count)
                bit = 0 if date == 7 and m.notes[CYCLIC] else date
                at = date * DAY + pattern.start
                if (
                    0 <= bit < 7
                    and pattern.days >> bit & 1
                    and lane.opens <= at < lane.closes
                    and m.jobs[pattern.job].last_day >= since
                ):
                    start, end, there = at, date * DAY + pattern.end, pattern.job
                    break
                turn += 1
            is_new = not (fixed < lane.past_stop and m.stops[fixed].start <= start)
            if not is_new:
                start, end, there = m.stops[fixed].start, m.stops[fixed].end, m.stops[fixed].node
                fixed += 1
            elif start == HUGE:
                break
            else:
                turn += 1
            drive = m.travel[c, layer, node, there]
            if (is_new or was_new) and max(ready, m.notes[NOW]) + drive > start:
                m.notes[FAULT_FROM], m.notes[FAULT_TO] = ready, start
                return -(NO_GAP if ready > start else TRAVEL), False
            if is_new and start < free_since:
                return -NO_GAP, False
            driving += known(m.travel[c, EXACT, node, there])
            begins = min(begins, start - known(drive) * carer.door_to_door * (node == base))
            has_meal |= _fits_meal(carer, day, free_since, start, homeward + known(drive))
            free_since, homeward = max(free_since, end), 0
            node, ready, was_new = there, end, is_new
        if node != base:
            drive = m.travel[c, layer, node, base + 1]
            if was_new and ready + drive > lane.closes:
                m.notes[FAULT_FROM], m.notes[FAULT_TO] = ready, lane.closes
                return -TRAVEL, False
            driving += known(m.travel[c, EXACT, node, base + 1])
            homeward = known(drive)
            ends = max(ends, free_since, ready + homeward * carer.door_to_door)
    day.begins, day.ends = (begins, ends) if begins < HUGE else (HUGE, 0)
    return driving, has_meal or _fits_meal(carer, day, free_since, HUGE, 0)


@helper
def _fits_meal(carer: Array, day: Array, since: int, until: int, driving: int) -> bool:
    inside = min(until, day.meal_closes) - max(since, day.meal_opens)
    return bool(min(inside, until - since - driving) >= carer.meal_minutes)


@helper
def _rest_fault(workdays: Array, carer: Array, view: Array, cyclic: int, survey: bool) -> int:
    """Checks rest between days and days in a row. Three laps outlast the longest legal run."""
    previous, ended, run, since_new = -HUGE, -HUGE, 0, HUGE
    for lap in range(3 if cyclic else 1):
        for w in range(view.first_day, view.past_day):
            day = workdays[w]
            if day.begins == HUGE:
                continue
            date, rest = day.day + 7 * lap, day.begins + 7 * lap * DAY - ended
            run = run + 1 if date == previous + 1 else 1
            since_new = 0 if day.fixed_work == 0 else since_new + 1
            if survey:
                day.fixed_rest = min(rest, HUGE)
            elif carer.rest > 0 and rest < min(carer.rest, day.fixed_rest):
                return REST
            elif run > carer.in_a_row and since_new <= carer.in_a_row:
                return IN_A_ROW
            previous, ended = date, day.ends + 7 * lap * DAY
    return 0
