"""Sets a search up, and hands it a schedule that was found in another way."""

from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.compiled import helper, kernel
from solvers.kernels.floating.judging import judge
from solvers.kernels.floating.peers import tie
from solvers.kernels.floating.routes import (
    add_stop,
    begins,
    busy_before,
    note_drive,
    note_known,
    take_out_unit,
)
from solvers.kernels.floating.tables import EARLIEST, LATEST, NO_STOP, START, Floating
from solvers.kernels.floating.times import keep_times, loosen, note_loose
from solvers.kernels.tables import EXACT, NO_NODE, UNPLACED, Model
from solvers.travel import RoadMap, road_minutes


@kernel
def pool_nodes(m: Model, blocks: Array) -> None:
    """Number each caregiver's nodes apart, so that all can share one table of drives."""
    for caregiver in m.caregivers:
        caregiver.base += caregiver.first_node
        for week in m.fixed_weeks[caregiver.first_week : caregiver.past_week]:
            for day in m.workdays[week.first_day : week.past_day]:
                for shift in m.shifts[day.first_shift : day.past_shift]:
                    for stop in m.stops[shift.first_stop : shift.past_stop]:
                        stop.node += caregiver.first_node
        for block in blocks[caregiver.first_block : caregiver.past_block]:
            if block.node != NO_NODE:
                block.node += caregiver.first_node


@kernel
def fill_pooled(m: Model, travel_row: int, roads: RoadMap, places: Array) -> None:
    """Fill in the drives that the caregivers with this mode of transport can have to make.

    `places` has the number that `roads` gives the place of each node.
    """
    drives = m.travel[travel_row, EXACT]
    jobs = len(m.jobs)
    for a in range(jobs):
        for b in range(jobs):
            if b and places[b] == places[b - 1]:
                drives[a, b] = drives[a, b - 1]
            elif a and places[a] == places[a - 1]:
                drives[a, b] = drives[a - 1, b]
            else:
                drives[a, b] = road_minutes(roads, places[a], places[b])
    for caregiver in m.caregivers:
        if caregiver.travel_row != travel_row:
            continue
        # Without a commute, the drives from the first two nodes and to them stay 0.
        first = caregiver.base + (0 if caregiver.commutes else 2)
        past = jobs + caregiver.past_node
        for own in range(first, past):
            for other in range(jobs):
                drives[own, other] = road_minutes(roads, places[own], places[other])
                drives[other, own] = road_minutes(roads, places[other], places[own])
            for other in range(first, past):
                drives[own, other] = road_minutes(roads, places[own], places[other])


@kernel
def survey(m: Model, f: Floating) -> None:
    """Note the drives between the fixed visits. It comes before all else."""
    for stop in f.line.stops:
        if stop.before != NO_STOP:
            note_drive(m, f.line.stops, stop)
            f.loads[stop.caregiver].busy += busy_before(f.line.stops, stop) + stop.minutes


@kernel
def put_in(m: Model, f: Floating, t: int, form: int, start: int, shares: Array) -> None:
    """Give the task these `PATTERN` rows, unchecked, if the routes have a shift for each visit."""
    line = f.line
    tie(m.notes, m.jobs, line, t, line.forms[form], start)
    line.places[t].form = form
    f.progress[line.tasks[t].unit].missing -= 1
    line.times[t, EARLIEST] = start
    line.times[t, START] = start
    line.times[t, LATEST] = start
    for share in shares:
        carer = f.carers[share.caregiver]
        for route in f.routes[carer.first_route : carer.past_route]:
            for date in range(route.day, route.day + 2):
                day = date % m.notes.days
                if share.days >> day & 1 and route.opens <= date * DAY + start < route.closes:
                    before = _last_stop_by(f, route.head, date * DAY + start)
                    add_stop(m, f, t, share.job, before, date * DAY, day)


@helper
def _last_stop_by(f: Floating, row: int, minute: int) -> int:
    stops = f.line.stops
    while (
        stops[stops[row].after].after != NO_STOP
        and begins(f.line, stops[stops[row].after]) <= minute
    ):
        row = stops[row].after
    return row


@kernel
def clear_up(m: Model, f: Floating) -> None:
    """Take out the units that are not whole, and then as many as it takes to keep every rule."""
    line = f.line
    for u in range(len(line.units)):
        if f.progress[u].missing:
            take_out_unit(m, f, u)
    c = 0
    while c < len(f.carers):
        judge(m, f, c)
        if f.loads[c].travel < 0:
            take_out_unit(m, f, m.jobs[m.patterns[0].job].unit)
            c = 0
        else:
            f.is_dirty[c] = False
            c += 1
    line.gauges.dirty_count = 0
    keep_times(line)
    for t in range(len(line.tasks)):
        if line.places[t].form != UNPLACED:
            form = line.forms[line.places[t].form]
            line.times[t, EARLIEST] = form.first
            line.times[t, LATEST] = form.last
            note_loose(line, t)
    loosen(line)
    line.gauges.is_broken = False
    for u in range(len(line.units)):
        note_known(f, u)
