"""Finds the most that a caregiver could earn in a stretch of free time, at given prices a visit.

The path may call on a task twice, and minds no rule but times and drives, so no real round earns
more. Time is counted in *ticks* of a few minutes. `k` is a task's row.
"""

from typing import NamedTuple

from solvers.arrays import Array, row_type
from solvers.compiled import helper, kernel

NO_PATH = -1e30
FROM_THE_START = -1
TOO_FAR = 30_000
"""In ticks, as a way in: the caregivers may not make the visit at all."""


class StretchRow(NamedTuple):
    """The free times, between a shift's ends and its fixed visits, that are alike."""

    copies: int
    travel_row: int
    is_limited: int  # whether its minutes count against the caregivers' hours
    first_tick: int  # in which a visit can start
    past_tick: int
    end_tick: int  # the last in which one can end


class LegRow(NamedTuple):
    """The way to a task from one before it."""

    task: int
    ticks: int  # from start to start
    minutes: int  # of driving


STRETCH = row_type(StretchRow)
LEG = row_type(LegRow)


class Capacity(NamedTuple):
    stretches: Array
    way_in: Array  # [stretch, task]: its first tick, where it is the first visit
    way_out: Array  # [stretch, task]: its last tick, where it is the last
    legs: Array  # [travel row, task]: from its nearest tasks, and last from the end of any other
    minutes: Array  # [task]
    ticks: Array  # [task]: the whole ticks that it lasts
    open_days: Array  # [tick of the day, task]: the days on which it can start then
    open_tasks: Array  # for one tick of the day after another, the tasks that have such days
    first_open: Array  # [tick of the day], and one more
    is_reached: Array  # [day, task]: whether any path has been found to lead there
    # Scratch, by the ticks since the stretch's first.
    earned: Array  # [tick, task]: by the best path that has begun the task by then
    came_from: Array  # [tick, task]: that path's task before, and its tick
    ended: Array  # [tick]: by the best path that is over by then
    ended_with: Array  # [tick]: that path's last task, and its tick


@kernel
def earn_most(tables: Capacity, prices: Array, toll: float, visits: Array) -> tuple[float, int]:
    """What all the stretches earn, and the limited minutes that they use, each for this toll.

    `prices` are by day and task, and so are the `visits` that it adds theirs to.
    """
    total = 0.0
    limited_minutes = 0
    for row in range(len(tables.stretches)):
        stretch = tables.stretches[row]
        earned, k, tick = _best_path(tables, row, prices, toll * stretch.is_limited)
        total += stretch.copies * earned
        while k != FROM_THE_START:
            while tick and tables.earned[tick - 1, k] == tables.earned[tick, k]:
                tick -= 1
            day = (stretch.first_tick + tick) // len(tables.open_days) % len(prices)
            visits[day, k] += stretch.copies
            before = tables.came_from[tick, k, 0]
            drive = 0 if before == FROM_THE_START else _drive(tables, stretch.travel_row, before, k)
            limited_minutes += stretch.is_limited * stretch.copies * (tables.minutes[k] + drive)
            tick = tables.came_from[tick, k, 1]
            k = before
    return total, limited_minutes


@helper
def _drive(tables: Capacity, travel_row: int, before: int, k: int) -> int:
    for leg in tables.legs[travel_row, k]:
        if leg.task == before:
            break
    return int(leg.minutes)


@helper
def _best_path(tables: Capacity, row: int, prices: Array, toll: float) -> tuple[float, int, int]:
    """What it earns, its last task, and that task's tick."""
    stretch = tables.stretches[row]
    length = stretch.past_tick - stretch.first_tick
    earned = tables.earned
    ended = tables.ended
    for tick in range(length):
        ended[tick] = NO_PATH
    most = 0.0
    last_task = FROM_THE_START
    last_tick = 0
    for tick in range(length):
        if tick and ended[tick - 1] > ended[tick]:
            ended[tick] = ended[tick - 1]
            tables.ended_with[tick, 0] = tables.ended_with[tick - 1, 0]
            tables.ended_with[tick, 1] = tables.ended_with[tick - 1, 1]
        for k in range(len(tables.minutes)):
            earned[tick, k] = earned[tick - 1, k] if tick else NO_PATH
        date, time = divmod(stretch.first_tick + tick, len(tables.open_days))
        day = date % len(prices)
        for k in tables.open_tasks[tables.first_open[time] : tables.first_open[time + 1]]:
            end = tick + tables.ticks[k]
            is_open = tables.open_days[time, k] >> day & 1 and tables.way_in[row, k] != TOO_FAR
            if not is_open or stretch.first_tick + end > stretch.end_tick:
                continue
            best = 0.0 if tables.way_in[row, k] <= tick else NO_PATH
            before = FROM_THE_START
            before_tick = 0
            for leg in tables.legs[stretch.travel_row, k]:
                left = tick - leg.ticks
                if left < 0:
                    continue
                is_near = leg.task != FROM_THE_START
                value = (earned[left, leg.task] if is_near else ended[left]) - toll * leg.minutes
                if value > best:
                    best = value
                    before = leg.task if is_near else tables.ended_with[left, 0]
                    before_tick = left if is_near else tables.ended_with[left, 1]
            best += prices[day, k] - toll * tables.minutes[k]
            if best <= max(earned[tick, k], NO_PATH / 2):
                continue
            earned[tick, k] = best
            tables.came_from[tick, k, 0] = before
            tables.came_from[tick, k, 1] = before_tick
            tables.is_reached[day, k] = True
            if end < length and best > ended[end]:
                ended[end] = best
                tables.ended_with[end, 0] = k
                tables.ended_with[end, 1] = tick
            if best > most and tick <= tables.way_out[row, k]:
                most = best
                last_task = k
                last_tick = tick
    return most, last_task, last_tick
