"""Finds the days on which each caregiver has time for a task's visit, at each of its starts.

Only times and travel count here, and only the first fixed week. `week_cost` has the last word.
"""

from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.compiled import helper, inlined
from solvers.kernels.shared.tables import Shared
from solvers.kernels.tables import Model, Schedule
from solvers.kernels.travel_layers import known


@helper
def find_gaps(m: Model, schedule: Schedule, s: Shared, t: int, layer: int) -> None:
    """Fill `s.gaps` for the task, and its slots' rows of `s.free`."""
    task = s.tasks[t]
    earliest = HUGE
    latest = -HUGE
    for slot in range(task.first_slot, task.past_slot):
        earliest = min(earliest, s.slots[slot].start)
        latest = max(latest, s.slots[slot].start)
    found = 0
    for c in range(len(m.caregivers)):
        s.first_gap[c] = found
        may_go = 0
        for j in range(task.first_job, task.past_job):
            may_go |= s.may_go[c, j]
        if may_go:
            found = _list_gaps(m, schedule, s, c, task.first_job, earliest, latest, layer, found)
        for slot in range(task.first_slot, task.past_slot):
            start = s.slots[slot].start
            free = 0
            for row in range(s.first_gap[c], found):
                if s.gaps[row].first <= start <= s.gaps[row].last:
                    free |= 1 << s.gaps[row].day
            s.free[slot, c] = free & may_go & s.slots[slot].days
        m.notes.work += 1 + (task.past_slot - task.first_slot) * (found - s.first_gap[c]) // 8
    s.first_gap[len(m.caregivers)] = found


@inlined
def _list_gaps(
    m: Model,
    schedule: Schedule,
    s: Shared,
    c: int,
    j: int,
    earliest: int,
    latest: int,
    layer: int,
    found: int,
) -> int:
    """Append the caregiver's gaps that allow a start from `earliest` to `latest`."""
    travel = m.travel[c, layer]
    base = len(m.jobs)
    minutes = m.jobs[j].minutes
    week = m.fixed_weeks[m.caregivers[c].first_week]
    for day_row in range(week.first_day, week.past_day):
        day = m.workdays[day_row]
        for shift_row in range(day.first_shift, day.past_shift):
            shift = m.shifts[shift_row]
            for date in range(day.day, day.day + 2):
                midnight = date * DAY
                if midnight + latest < shift.opens or shift.closes <= midnight + earliest:
                    continue
                size = _lay_out_route(m, schedule, s.route, c, day.day, shift)
                for at in range(size + 1):
                    here = s.route[at - 1].node if at else base
                    there = s.route[at].node if at < size else base + 1
                    ready = s.route[at - 1].end if at else shift.opens
                    due = s.route[at].start if at < size else shift.runs_until
                    # A visit that lasts into a joined shift does away with its way from the base.
                    way_in = 0 if at == 0 and shift.is_joined else travel[here, j]
                    first = max(ready + way_in, shift.opens) - midnight
                    ends_by = min(due - travel[j, there], shift.runs_until)
                    last = min(ends_by - minutes, shift.closes - 1) - midnight
                    if max(first, earliest) <= min(last, latest):
                        gap = s.gaps[found]
                        gap.day = date % m.notes.days
                        gap.first = first
                        gap.last = last
                        direct = known(travel[here, there]) if size else 0
                        gap.detour = way_in + travel[j, there] - direct
                        found += 1
    return found


@inlined
def _lay_out_route(
    m: Model, schedule: Schedule, route: Array, c: int, day: int, shift: Array
) -> int:
    """Put the shift's fixed and new visits into `route`, in order, and count them."""
    size = 0
    for stop in range(shift.first_stop, shift.past_stop):
        route[size] = m.stops[stop]
        size += 1
    for pick in range(schedule.size[c]):
        share = m.patterns[schedule.picks[c, pick]]
        date = day + (day * DAY + share.start < shift.opens)
        start = date * DAY + share.start
        if start < shift.closes and share.days >> date % m.notes.days & 1:
            at = size
            while at and route[at - 1].start > start:
                route[at] = route[at - 1]
                at -= 1
            route[at].start = start
            route[at].end = date * DAY + share.end
            route[at].node = share.job
            size += 1
    m.notes.work += 1 + size
    return size
