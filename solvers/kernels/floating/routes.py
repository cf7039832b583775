"""Puts a task's visits into routes and takes them out again."""

from solvers.arrays import Array
from solvers.compiled import helper, inlined
from solvers.kernels.floating.peers import untie
from solvers.kernels.floating.tables import FIXED, NO_STOP, START, Floating, Timing
from solvers.kernels.floating.times import note_loose
from solvers.kernels.tables import EXACT, UNPLACED, Model
from solvers.kernels.travel_layers import known


@inlined
def note_drive(m: Model, stops: Array, stop: Array) -> None:
    travel_row = m.caregivers[stop.caregiver].travel_row
    stop.drive = m.travel[travel_row, EXACT, stops[stop.before].node, stop.node]


@inlined
def mark_dirty(f: Floating, c: int) -> None:
    if not f.is_dirty[c]:
        f.is_dirty[c] = True
        f.dirty[f.line.gauges.dirty_count] = c
        f.line.gauges.dirty_count += 1


@inlined
def add_stop(m: Model, f: Floating, t: int, job: int, before: int, offset: int, day: int) -> None:
    """Put one of the task's visits into a route, after the stop `before`."""
    stops = f.line.stops
    row = f.line.tasks[t].first_stop + f.line.places[t].stop_count
    f.line.places[t].stop_count += 1
    stop = stops[row]
    stop.offset = offset
    stop.minutes = f.line.tasks[t].minutes
    stop.node = job
    stop.caregiver = stops[before].caregiver
    stop.before = before
    stop.after = stops[before].after
    stop.task = t
    stop.day = day
    note_drive(m, stops, stop)
    after = stops[stop.after]
    load = f.loads[stop.caregiver]
    load.busy -= busy_before(stops, after)
    after.before = row
    note_drive(m, stops, after)
    stops[before].after = row
    load.busy += busy_before(stops, stop) + stop.minutes + busy_before(stops, after)
    mark_dirty(f, stop.caregiver)


@helper
def take_out(m: Model, f: Floating, t: int) -> None:
    """Its neighbours are noted as moved, for `loosen`."""
    line = f.line
    task = line.tasks[t]
    place = line.places[t]
    if place.form == UNPLACED:
        return
    for row in range(task.first_stop, task.first_stop + place.stop_count):
        stop = line.stops[row]
        before = line.stops[stop.before]
        after = line.stops[stop.after]
        load = f.loads[stop.caregiver]
        load.busy -= busy_before(line.stops, stop) + stop.minutes + busy_before(line.stops, after)
        before.after = stop.after
        after.before = stop.before
        note_drive(m, line.stops, after)
        load.busy += busy_before(line.stops, after)
        note_loose(line, before.task)
        note_loose(line, after.task)
        mark_dirty(f, stop.caregiver)
    untie(line, t)
    m.notes.work += place.stop_count
    place.form = UNPLACED
    place.stop_count = 0
    f.progress[task.unit].missing += 1


@helper
def take_out_unit(m: Model, f: Floating, u: int) -> None:
    for t in range(f.line.units[u].first_task, f.line.units[u].past_task):
        take_out(m, f, t)
    f.progress[u].faces = 0


@inlined
def begins(line: Timing, stop: Array) -> int:
    return int(line.times[stop.task, START] + stop.offset)


@inlined
def is_reached(line: Timing, stop: Array) -> bool:
    """Between two fixed visits, a drive that is too long is tolerated."""
    before = line.stops[stop.before]
    both_fixed = before.task == FIXED and stop.task == FIXED
    return bool(
        both_fixed or begins(line, before) + before.minutes + stop.drive <= begins(line, stop)
    )


@helper
def note_known(f: Floating, u: int) -> None:
    """Find out who visits the unit's patient, for `is_known`, and count them."""
    line = f.line
    line.gauges.stamp += 1
    line.gauges.strangers = 0
    f.progress[u].faces = 0
    for t in range(line.units[u].first_task, line.units[u].past_task):
        first = line.tasks[t].first_stop
        for row in range(first, first + line.places[t].stop_count):
            stop = line.stops[row]
            if not is_known(f, stop.caregiver):
                f.stamps[stop.caregiver] = line.gauges.stamp
                f.progress[u].faces += not f.is_familiar[u, stop.caregiver]
                line.gauges.strangers += f.terms[stop.node, stop.caregiver].stranger


@inlined
def is_known(f: Floating, c: int) -> bool:
    return bool(f.stamps[c] == f.line.gauges.stamp)


@inlined
def busy_before(stops: Array, stop: Array) -> int:
    """The drive to a stop, where it lies between two visits."""
    is_inner = stop.after != NO_STOP and stops[stop.before].before != NO_STOP
    return known(stop.drive) if is_inner else 0
