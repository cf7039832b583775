"""Rules out the starts at which no crew could make a task's visits, whatever else is placed."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import chain
from operator import or_
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.model.shared_instance import SharedInstance
from solvers.model.start_times import count_days

MOST_STEPS = 2_000
"""For one start. Beyond this the test gives up, and the start counts as possible."""


class _Week(NamedTuple):
    open_days: int
    visits: int


def has_a_chance(instance: SharedInstance, unit: int) -> bool:
    """Only a no is certain."""
    tasks = instance.tasks_of(unit)
    by_gaps = (_slots_with_a_crew(instance, task, instance.days_with_gaps(task)) for task in tasks)
    in_full = (possible_slots(instance, task) for task in tasks)
    return all(next(slots, None) is not None for slots in chain(by_gaps, in_full))


def possible_slots(instance: SharedInstance, task: int) -> Iterator[int]:
    """The rows of the task's slots, less some that are certain to be of no use."""
    return _slots_with_a_crew(instance, task, instance.possible_days(task).free)


def _slots_with_a_crew(instance: SharedInstance, task: int, free: Array) -> Iterator[int]:
    tables = instance.tables
    row = instance.tasks[task]
    slots = slice(row["first_slot"], row["past_slot"])
    anyone = np.bitwise_or.reduce(free, axis=1)
    days_by_week = count_days(tables.open_days[slots] & anyone[:, None])
    has_the_days = (days_by_week >= tables.visits[slots]).all(axis=1)
    jobs = range(row["first_job"], row["past_job"])
    is_regular = tables.is_regular[:, task]
    most = int(row["most_regulars"])
    for at in np.flatnonzero(has_the_days).tolist():
        slot = int(slots.start) + at
        days_by_caregiver = free[at]
        weeks = list(map(_Week, tables.open_days[slot].tolist(), tables.visits[slot].tolist()))
        enough_free = _days_with(len(jobs), days_by_caregiver.tolist())
        for job in jobs:
            own = days_by_caregiver & tables.may_go[:, job] & enough_free
            by_regulars = reduce(or_, own[is_regular].tolist(), 0)
            if not _Cover(weeks, set(own[~is_regular].tolist())).exists(by_regulars, most):
                break
        else:
            yield slot


def _days_with(count: int, days_by_caregiver: Sequence[int]) -> int:
    """The days on which at least so many are free."""
    at_least = [-1, *[0] * count]
    for days in filter(None, days_by_caregiver):
        for number in range(count, 0, -1):
            at_least[number] |= at_least[number - 1] & days
    return at_least[count]


class _Cover:
    """Whether a few of these sets of days give every week its visits."""

    def __init__(self, weeks: Sequence[_Week], choices: set[int]) -> None:
        self._weeks = weeks
        self._choices = sorted(filter(None, choices), key=int.bit_count, reverse=True)
        self._anyone = reduce(or_, choices, 0)
        self._steps = 0

    def exists(self, filled: int, most: int) -> bool:
        week = self._short_week(filled)
        self._steps += 1
        if week is None or self._steps > MOST_STEPS:
            return True
        if most == 0 or self._short_week(filled | self._anyone):
            return False
        wanted = week.open_days & self._anyone & ~filled
        if wanted.bit_count() + (week.open_days & filled).bit_count() == week.visits:
            wanted &= -wanted  # every day has to be filled, so take the first
        return any(self.exists(filled | days, most - 1) for days in self._choices if days & wanted)

    def _short_week(self, filled: int) -> _Week | None:
        short = (own for own in self._weeks if (own.open_days & filled).bit_count() < own.visits)
        return next(short, None)
