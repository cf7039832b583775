"""The rules on a roster's shifts, one function each. A caregiver's shifts come in order of time."""

from collections.abc import Iterator, Sequence, Set
from itertools import pairwise

from domain.rostering.problem import RosterCaregiver, RosterProblem
from domain.rostering.rosters import Roster, ShiftWork, commute, drives_in
from domain.rostering.shifts import Shift
from domain.rules.meal_breaks import FreeStretch, holds_meal
from domain.travel import Roads
from domain.violations import Stop, Violation, when
from domain.wall_time import DAY, day_of


def as_offered(
    caregiver: RosterCaregiver, shifts: Sequence[Shift], offered: Set[Shift]
) -> Iterator[Violation]:
    """The roster has each regular shift, and otherwise only candidates."""
    regular = {shift for shift in offered if shift.regular}
    if not regular <= set(shifts) <= offered:
        yield _about(caregiver, "shift", "has a shift that is not on offer, or lacks a regular one")


def one_at_a_time(
    problem: RosterProblem, caregiver: RosterCaregiver, shifts: Sequence[Shift]
) -> Iterator[Violation]:
    for earlier, later in pairwise(shifts):
        if later.opens < earlier.closes:
            yield _about(caregiver, "shift", f"has two shifts at {when(later.opens)}")
        elif later.opens == earlier.closes and problem.keeps("no_back_to_back"):
            text = f"works two shifts in a row at {when(later.opens)}"
            yield _about(caregiver, "no_back_to_back", text)
        if later.day == earlier.day and problem.keeps("one_shift_a_day"):
            yield _about(caregiver, "one_shift_a_day", f"has a second shift at {when(later.opens)}")


def hour_band(
    problem: RosterProblem, caregiver: RosterCaregiver, shifts: Sequence[Shift]
) -> Iterator[Violation]:
    if not problem.keeps("hour_bands"):
        return
    paid = sum(shift.minutes for shift in shifts)
    least = caregiver.min_total_minutes
    if least is not None and paid < least:
        yield _about(caregiver, "too_few_hours", f"has {paid} min of shifts, under {least}")
    most = caregiver.max_total_minutes
    if most is not None and paid > most:
        yield _about(caregiver, "hour_bands", f"has {paid} min of shifts, over {most}")


def on_duty_for_each_visit(
    caregiver: RosterCaregiver, all_work: Sequence[ShiftWork], stops: Sequence[Stop]
) -> Iterator[Violation]:
    in_a_shift = {stop for work in all_work for stop in work.stops}
    for stop in sorted(set(stops) - in_a_shift):
        yield _about(caregiver, "shift", f"is not on duty at {when(stop.start)}")


def meal_in_each_shift(
    problem: RosterProblem, caregiver: RosterCaregiver, all_work: Sequence[ShiftWork], roads: Roads
) -> Iterator[Violation]:
    """Each shift with enough work in it holds a meal break of its own."""
    meal = caregiver.meal_break
    if meal is None or not problem.keeps_limit("meal_break"):
        return
    for work in all_work:
        if work.minutes <= meal.after_minutes:
            continue
        if not holds_meal(meal, _free_stretches(caregiver, work, roads), work.shift.opens):
            text = f"has no time for a meal in the shift from {when(work.shift.opens)}"
            yield _about(caregiver, "meal_break", text)


def _free_stretches(
    caregiver: RosterCaregiver, work: ShiftWork, roads: Roads
) -> Iterator[FreeStretch]:
    """The time inside the shift that comes before, between and after its visits."""
    drives = drives_in(caregiver, work, roads)
    if not drives:
        homeward = commute(caregiver, work.carried.place, roads)[1] if work.carried else 0
        drives = [homeward or 0]
    first_free = work.carried.end if work.carried else work.shift.opens
    free_since = [first_free, *(stop.end for stop in work.stops)]
    free_until = [*(stop.start for stop in work.stops), work.shift.closes]
    return map(FreeStretch, free_since, free_until, drives)


def enough_on_duty(problem: RosterProblem, roster: Roster) -> Iterator[Violation]:
    """The number on duty can be at its lowest only at the very start, or as a shift ends."""
    if not problem.keeps("on_duty"):
        return
    begins = day_of(problem.first_day) * DAY
    ends = begins + problem.days * DAY
    moments = {begins, *(shift.closes for shift in roster.shifts if shift.closes < ends)}
    for moment in sorted(moments):
        there = sum(shift.is_running_at(moment) for shift in roster.shifts)
        if there < problem.on_duty:
            yield Violation(code="on_duty", text=f"only {there} on duty at {when(moment)}")


def _about(caregiver: RosterCaregiver, code: str, text: str) -> Violation:
    return Violation(code=code, text=f"{caregiver.id}: {text}", caregiver=caregiver.id)
