"""What applicants would gain, and which visits they would ask for, if each visit had a price."""

from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.model.floating.forms import OpenWeek, choices_in
from solvers.model.floating.layout import FloatingLayout
from solvers.model.problem import Task

Way = list[list[int]]
"""One way to do a task: it takes one set of days out of each of these lists."""

NO_WAY: Way = [[0]]
"""It stands in for a task that has none, and belongs to a unit that gains nothing."""
LARGEST_EXPONENT = 50


class Asked(NamedTuple):
    gain: float
    """The weights, less the cheapest prices, of the units that gain by a place."""
    visits: Array
    """By day and task: what they ask for. Near ties are split, so that it changes smoothly."""
    costs: Array
    """By unit."""


class PricedDemand:
    """Every set of days that a task could have is among its ways, and some more."""

    def __init__(self, layout: FloatingLayout) -> None:
        tasks = [task for unit in layout.problem.units for task in unit.tasks]
        ways_by_task = [list(_ways_of(task)) for task in tasks]
        self._first_task = layout.units["first_task"]
        has_ways = np.logical_and.reduceat(list(map(bool, ways_by_task)), self._first_task)
        self._weights = layout.units["weight"] * has_ways
        ways_by_task = [ways or [NO_WAY] for ways in ways_by_task]
        ways = [way for own in ways_by_task for way in own]
        lists = [days for way in ways for days in way]
        self._ways = _Groups([len(own) for own in ways_by_task])
        self._lists = _Groups([len(way) for way in ways])
        self._choices = _Groups([len(days) for days in lists])
        masks = np.array([mask for days in lists for mask in days], np.int64)
        self._days = (masks[:, None] >> np.arange(layout.problem.day_count) & 1).astype(float)
        self._task = self._ways.group[self._lists.group[self._choices.group]]
        self._first_choice = np.searchsorted(self._task, np.arange(len(tasks)))
        self._seats = layout.tasks["past_job"] - layout.tasks["first_job"]
        self._unit = layout.tasks["unit"]

    def at(self, prices: Array, blur: float) -> Asked:
        """`prices` are by day and task. Costs nearly tie within this share of a unit's weight."""
        scale = blur * np.maximum(self._weights, 1)
        task_scale = scale[self._unit] / self._seats
        choice_costs = np.einsum("cd,cd->c", self._days, prices.T[self._task])
        list_costs, choice_shares = self._choices.cheapest(choice_costs, task_scale[self._task])
        way_costs = np.add.reduceat(list_costs, self._lists.firsts)
        task_costs, way_shares = self._ways.cheapest(way_costs, task_scale[self._ways.group])
        costs = np.add.reduceat(task_costs * self._seats, self._first_task)
        gains = self._weights - costs
        wish = 1 / (1 + np.exp(np.clip(-gains / scale, -LARGEST_EXPONENT, LARGEST_EXPONENT)))
        wish *= self._weights > 0
        shares = choice_shares * way_shares[self._lists.group[self._choices.group]]
        visits = np.add.reduceat(self._days * shares[:, None], self._first_choice)
        return Asked(float(gains.clip(0).sum()), visits.T * wish[self._unit] * self._seats, costs)


class _Groups:
    """Runs of rows, none of them empty."""

    def __init__(self, sizes: list[int]) -> None:
        self.firsts = np.array([0, *accumulate(sizes[:-1])])
        self.group = np.repeat(np.arange(len(sizes)), sizes)

    def cheapest(self, costs: Array, scale: Array) -> tuple[Array, Array]:
        """Each group's least cost, and each row's share of its group."""
        least = np.minimum.reduceat(costs, self.firsts)
        nearness = np.exp(-np.minimum((costs - least[self.group]) / scale, LARGEST_EXPONENT))
        return least, nearness / np.add.reduceat(nearness, self.firsts)[self.group]


def _ways_of(task: Task) -> Iterator[Way]:
    if not len(task.slots):
        return
    if task.sharing is None:
        yield [np.unique(task.slots["days"]).tolist()]
        return
    by_slot = zip(task.sharing.open_days.tolist(), task.sharing.visits.tolist(), strict=True)
    for weeks in sorted({tuple(map(OpenWeek, open_days, visits)) for open_days, visits in by_slot}):
        way = [choices_in(week, task.rest_days) for week in weeks]
        if all(way):
            yield way
