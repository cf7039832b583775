"""Where one shift leads into the next with no trip to the base between them.

That is so after a visit that lasts into a shift which joins its own, and between shifts that lie
near together for a caregiver whose commute is outside them.
"""

from domain.caregivers import NEAR_SHIFTS
from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.compiled import helper, inlined
from solvers.kernels.tables import NO_NODE, Model

DAYS_LOOKED_BACK = 2
"""No earlier workday has a shift that comes near the first of the next turn."""


@helper
def note_last_visit(notes: Array, shift: Array, node: int, end: int, is_new: bool) -> None:
    notes.last_node = node
    notes.last_end = end
    notes.last_is_new = is_new
    notes.last_closes = shift.closes
    notes.last_runs_on = shift.closes < end and shift.closes < shift.runs_until


@helper
def follows_on(notes: Array, caregiver: Array, shift: Array) -> bool:
    """Whether the caregiver comes to this shift's first visit straight from the last one."""
    if notes.last_node == NO_NODE:
        return False
    if notes.last_runs_on and shift.opens == notes.last_closes:
        return True
    return bool(not caregiver.commutes and shift.opens - notes.last_closes < NEAR_SHIFTS)


@inlined
def note_turn_before(m: Model, week: Array, picks: Array, count: int) -> None:
    """Note the last visit of a repeating week as the one that comes before its first."""
    latest = -HUGE
    for day_row in range(max(week.past_day - DAYS_LOOKED_BACK, week.first_day), week.past_day):
        day = m.workdays[day_row]
        for shift_row in range(day.first_shift, day.past_shift):
            shift = m.shifts[shift_row]
            if shift.first_stop < shift.past_stop:
                stop = m.stops[shift.past_stop - 1]
                latest = stop.start
                note_last_visit(m.notes, shift, stop.node, stop.end, False)
            for index in range(count):
                pattern = m.patterns[picks[index]]
                date = day.day + (day.day * DAY + pattern.start < shift.opens)
                start = date * DAY + pattern.start
                is_made = pattern.days >> date % m.notes.days & 1
                is_due = m.jobs[pattern.job].last_day >= week.since
                if is_made and is_due and latest <= start < shift.closes:
                    latest = start
                    note_last_visit(m.notes, shift, pattern.job, date * DAY + pattern.end, True)
    m.notes.last_end -= m.notes.days * DAY
    m.notes.last_closes -= m.notes.days * DAY
