"""Works out the starts that the routes, and the patient's other visits, leave to each task.

A change spreads forwards from a task to those that follow it, or backwards to those before it.
Every change is noted, so that one which fails can be taken back.
"""

from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.compiled import helper, inlined
from solvers.kernels.floating.tables import EARLIEST, FIXED, LATEST, NO_LAG, START, Timing
from solvers.kernels.tables import UNPLACED


@inlined
def start_from(line: Timing, form: Array, minute: int) -> int:
    """The first start on the form's grid at or after this minute. It may lie beyond the form."""
    return int(form.first if minute <= form.first else max(line.round_up[min(minute, DAY)], minute))


@inlined
def start_until(line: Timing, form: Array, minute: int) -> int:
    """The last start on the form's grid at or before this minute."""
    return int(form.last if minute >= form.last else min(line.round_down[max(minute, 0)], minute))


@inlined
def soonest(line: Timing, t: int, column: int) -> int:
    """The first start that the tasks before this one allow, by their times in this column."""
    task = line.tasks[t]
    least = -HUGE
    for row in range(task.first_stop, task.first_stop + line.places[t].stop_count):
        stop = line.stops[row]
        before = line.stops[stop.before]
        leaves = line.times[before.task, column] + before.offset + before.minutes
        least = max(least, leaves + stop.drive - stop.offset)
    unit = line.units[task.unit]
    for peer in range(unit.first_task, unit.past_task):
        lag = line.lags[line.tasks[peer].first_lag + t - unit.first_task]
        if lag != NO_LAG:
            least = max(least, line.times[peer, column] + lag)
    return start_from(line, line.forms[line.places[t].form], least)


@inlined
def furthest(line: Timing, t: int, column: int) -> int:
    """The last start that the tasks after this one allow."""
    task = line.tasks[t]
    most = HUGE
    for row in range(task.first_stop, task.first_stop + line.places[t].stop_count):
        stop = line.stops[row]
        after = line.stops[stop.after]
        due = line.times[after.task, column] + after.offset - after.drive
        most = min(most, due - stop.minutes - stop.offset)
    unit = line.units[task.unit]
    for peer in range(unit.first_task, unit.past_task):
        lag = line.lags[task.first_lag + peer - unit.first_task]
        if lag != NO_LAG:
            most = min(most, line.times[peer, column] - lag)
    return start_until(line, line.forms[line.places[t].form], most)


@inlined
def stack(line: Timing, t: int) -> None:
    if t != FIXED and not line.is_stacked[t]:
        line.is_stacked[t] = True
        line.stack[line.gauges.stack_size] = t
        line.gauges.stack_size += 1


@inlined
def stack_neighbours(line: Timing, t: int, forwards: bool) -> None:
    task = line.tasks[t]
    for row in range(task.first_stop, task.first_stop + line.places[t].stop_count):
        stop = line.stops[row]
        stack(line, line.stops[stop.after if forwards else stop.before].task)
    unit = line.units[task.unit]
    for peer in range(unit.first_task, unit.past_task):
        leader = t if forwards else peer
        follower = peer if forwards else t
        if line.lags[line.tasks[leader].first_lag + follower - unit.first_task] != NO_LAG:
            stack(line, peer)


@inlined
def set_time(line: Timing, t: int, column: int, minute: int) -> None:
    if not line.is_moved[t]:
        line.is_moved[t] = True
        line.moved[line.gauges.moved_count] = t
        line.gauges.moved_count += 1
        for each in range(3):
            line.times_before[t, each] = line.times[t, each]
    line.times[t, column] = minute


@helper
def spread(line: Timing, column: int, forwards: bool) -> bool:
    """Work out the stacked tasks again, and whatever that changes. False where one has no start.

    A present start is only pushed, and never drawn back.
    """
    holds = True
    while line.gauges.stack_size:
        line.gauges.stack_size -= 1
        t = line.stack[line.gauges.stack_size]
        line.is_stacked[t] = False
        if not holds or line.places[t].form == UNPLACED:
            continue
        was = line.times[t, column]
        if forwards:
            minute = soonest(line, t, column)
            minute = max(minute, was) if column == START else minute
            holds = minute <= line.times[t, LATEST]
        else:
            minute = furthest(line, t, column)
            minute = min(minute, was) if column == START else minute
            holds = minute >= line.times[t, EARLIEST]
        if holds and minute != was:
            set_time(line, t, column, minute)
            stack_neighbours(line, t, forwards)
    return holds


@helper
def take_in(line: Timing, t: int, start: int) -> bool:
    """Find times with a task that has just joined its routes, and give it about this start."""
    set_time(line, t, EARLIEST, -HUGE)
    line.times[t, LATEST] = line.forms[line.places[t].form].last
    stack(line, t)
    if not spread(line, EARLIEST, True):
        return False
    line.times[t, LATEST] = HUGE
    stack(line, t)
    if not spread(line, LATEST, False):
        return False
    line.times[t, START] = start
    for at in range(line.gauges.moved_count):
        times = line.times[line.moved[at]]
        times[START] = min(max(times[START], times[EARLIEST]), times[LATEST])
    return push(line, t, line.times[t, START])


@helper
def push(line: Timing, t: int, start: int) -> bool:
    """Give the task this start, which lies within its times, and push the others aside."""
    set_time(line, t, START, start)
    stack_neighbours(line, t, True)
    holds = spread(line, START, True)
    stack_neighbours(line, t, False)
    return spread(line, START, False) and holds


@helper
def loosen(line: Timing) -> None:
    """Widen the times of the tasks that are noted as moved, since their neighbours have left."""
    count = line.gauges.moved_count
    for column in (EARLIEST, LATEST):
        for at in range(count):
            stack(line, line.moved[at])
        if not spread(line, column, column == EARLIEST):
            line.gauges.is_broken = True
    keep_times(line)


@inlined
def note_loose(line: Timing, t: int) -> None:
    if t != FIXED:
        set_time(line, t, START, line.times[t, START])


@helper
def keep_times(line: Timing) -> None:
    for at in range(line.gauges.moved_count):
        line.is_moved[line.moved[at]] = False
    line.gauges.moved_count = 0


@helper
def take_times_back(line: Timing) -> None:
    for at in range(line.gauges.moved_count):
        t = line.moved[at]
        for column in range(3):
            line.times[t, column] = line.times_before[t, column]
    keep_times(line)
