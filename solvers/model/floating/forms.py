"""Turns a task's slots into forms: sets of days, each with a run of starts that it can float in."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.kernels.floating.tables import FormRow
from solvers.kernels.tables import UNPLACED
from solvers.model.problem import InsertionProblem, Task
from solvers.model.start_times import day_mask, days_in

UNEVEN_CHOICES = 3
"""For each rota that holds no set of days with the same weekdays in every week."""


class OpenWeek(NamedTuple):
    """So many of these days are taken."""

    open_days: int
    visits: int


class _DaySet(NamedTuple):
    days: int
    uneven_weeks: int


def forms_of(
    problem: InsertionProblem, task: Task, first_slot: int, rotas: tuple[int, ...]
) -> Iterator[FormRow]:
    """`rotas` are the commonest sets of days on which caregivers have shifts."""
    slots = task.slots
    starts = slots["start"].tolist()
    masks = slots["days"].tolist()
    penalties = slots["penalty"].tolist()
    for first, past in pairwise(_run_limits(task, problem.grid)):
        own = penalties[first:past]
        least = min(own)
        form = FormRow(
            days=masks[first],
            penalty=0,
            first=starts[first],
            last=starts[past - 1],
            ideal=UNPLACED if least == max(own) else starts[first + own.index(least)],
            first_slot=first_slot + first,
        )
        if task.sharing is None:
            yield form
            continue
        sharing = task.sharing
        weeks = tuple(
            map(OpenWeek, sharing.open_days[first].tolist(), sharing.visits[first].tolist())
        )
        day_sets = _day_sets(weeks, task.rest_days, rotas)
        if sharing.day_penalties:
            cheapest = _cheapest(weeks, task.rest_days, sharing.day_penalties)
            day_sets = list(dict.fromkeys([*cheapest, *day_sets]))
        for days, uneven_weeks in day_sets:
            penalty = _penalty_of(days, sharing.day_penalties)
            yield form._replace(days=days, penalty=penalty + uneven_weeks * problem.uneven_cost)


def _run_limits(task: Task, grid: int) -> list[int]:
    """The first slot of each run, and then the number of slots."""
    slots = task.slots
    if not len(slots):
        return []
    starts = slots["start"]
    breaks = (np.diff(starts) != grid) | (starts[1:] % grid != 0)
    breaks |= _differ(slots["days"]) | _differ(starts < task.night_ends)
    if task.sharing:
        breaks |= _differ(task.sharing.open_days).any(axis=1)
        breaks |= _differ(task.sharing.visits).any(axis=1)
    return [0, *(breaks.nonzero()[0] + 1).tolist(), len(slots)]


def _differ(rows: Array) -> Array:
    return rows[1:] != rows[:-1]


@lru_cache(maxsize=4096)
def _day_sets(weeks: tuple[OpenWeek, ...], rest_days: int, rotas: tuple[int, ...]) -> list[_DaySet]:
    """The sets that keep to the same weekdays as far as can be, and a few for each odd rota."""
    found = _alike_each_week(weeks, rest_days)
    for rota in rotas:
        if all(own.days & ~rota for own in found):
            on_the_rota = tuple(OpenWeek(week.open_days & rota, week.visits) for week in weeks)
            found += _alike_each_week(on_the_rota, rest_days)[:UNEVEN_CHOICES]
    return found


def _cheapest(weeks: Sequence[OpenWeek], rest_days: int, penalties: Sequence[int]) -> list[_DaySet]:
    """The cheapest days of each week, such as those that a patient had, however they differ."""
    by_penalty = partial(_penalty_of, penalties=penalties)
    choices = [choices_in(week, rest_days) or [0] for week in weeks]
    days = sum(min(own, key=by_penalty) for own in choices)
    return _alike_each_week(
        [OpenWeek(week.open_days & days, week.visits) for week in weeks], rest_days
    )


def _penalty_of(days: int, penalties: Sequence[int]) -> int:
    return sum(penalty for day, penalty in enumerate(penalties) if days >> day & 1)


def _alike_each_week(weeks: Sequence[OpenWeek], rest_days: int) -> list[_DaySet]:
    """For each choice in the first week with visits, the later weeks follow it where they can."""
    first, *later = (choices_in(week, rest_days) for week in weeks if week.visits)
    found = []
    for days in first:
        weekdays = _weekdays(days)
        uneven_weeks = 0
        for choices in later:
            rested = (own for own in choices if _is_spread_out(days | own, rest_days, len(weeks)))
            nearest = min(
                rested, key=lambda own: (_weekdays(own) ^ weekdays).bit_count(), default=0
            )
            if not nearest:
                break
            days |= nearest
            uneven_weeks += _weekdays(nearest) != weekdays
        else:
            if _is_spread_out(days, rest_days, len(weeks)):
                found.append(_DaySet(days, uneven_weeks))
    return sorted(found, key=lambda own: own.uneven_weeks)


@lru_cache(maxsize=4096)
def choices_in(week: OpenWeek, rest_days: int) -> list[int]:
    """The sets of days that have the week's visits, and the rest days between them."""
    return [
        day_mask(days)
        for days in combinations(days_in(week.open_days), week.visits)
        if all(later - earlier > rest_days for earlier, later in pairwise(days))
    ]


@lru_cache(maxsize=4096)
def _weekdays(days: int) -> int:
    return day_mask(tuple({day % 7 for day in days_in(days)}))


def _is_spread_out(days: int, rest_days: int, week_count: int) -> bool:
    twice = days | days << 7 * week_count
    return not any(twice & twice << later for later in range(1, rest_days + 1))
