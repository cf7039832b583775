"""Writes extra shifts in as few entries as an event needs."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from domain.cycles import Cycle, Recurrence
from domain.events import AddedShift
from domain.wall_time import Day, day_of


def merged(shifts: Sequence[AddedShift], cycle: Cycle) -> list[AddedShift]:
    """Few entries for a caregiver's weekly shifts that have the same hours. Dated ones follow."""

    def all_but_weekdays(shift: AddedShift) -> tuple[Day, str, int, int]:
        return day_of(shift.day) if shift.day else 0, shift.caregiver, shift.start, shift.end

    entries = []
    for _, group in groupby(sorted(shifts, key=all_but_weekdays), key=all_but_weekdays):
        alike = list(group)
        if alike[0].day:
            entries.append(alike[0])
            continue
        days = [day for shift in alike for day in cycle.days_of(recurrence_of(shift))]
        for weekdays, weeks in cycle.recurrences(days):
            entries.append(replace(alike[0], days=weekdays, weeks=weeks))
    return entries


def recurrence_of(shift: AddedShift) -> Recurrence:
    return Recurrence(shift.days or (), shift.weeks)
