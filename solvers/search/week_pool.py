"""The caregiver weeks found so far, by any method."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.model.instance import Instance


class Week(NamedTuple):
    carer: int
    jobs: tuple[int, ...]
    patterns: tuple[int, ...]
    cost: int


class Pool:
    """Keeps the cheapest week for each caregiver and set of jobs.

    Where a job's time matters to the patient's other jobs, weeks that time it differently are
    different weeks.
    """

    def __init__(self, instance: Instance) -> None:
        jobs, patterns = instance.model.jobs, instance.model.patterns
        self.instance = instance
        self.linked = jobs["past_peer"] - jobs["first_peer"] > 1
        self.weeks: list[Week] = []
        self._job_of = patterns["job"].tolist()
        alone = ~self.linked[patterns["job"]]
        self._identity = np.where(alone, -1 - patterns["job"], np.arange(len(patterns))).tolist()
        self._rows: dict[tuple[int, frozenset[int]], int] = {}
        self._flat: list[int] = []
        self._starts: list[int] = []
        self._arrays: tuple[Array, Array, Array] | None = None

    def add(self, carer: int, patterns: Iterable[int], cost: int) -> int:
        """Returns the week's row."""
        picks = tuple(patterns)
        key = (carer, frozenset([self._identity[p] for p in picks]))
        row = self._rows.setdefault(key, len(self.weeks))
        week = Week(carer, tuple([self._job_of[p] for p in picks]), picks, cost)
        if row == len(self.weeks):
            self.weeks.append(week)
            self._starts.append(len(self._flat))
            self._flat += week.jobs
            self._arrays = None
        elif cost < self.weeks[row].cost:
            self.weeks[row] = week
        return row

    def gains(self, prizes: Array, tolls: Array) -> Array:
        """Each week's reduced cost: its jobs' prizes, less its caregiver's toll."""
        if not self.weeks:
            return np.zeros(0)
        if self._arrays is None:
            carers = [week.carer for week in self.weeks]
            self._arrays = np.array(self._flat), np.array(self._starts), np.array(carers)
        flat, starts, owners = self._arrays
        return np.add.reduceat(prizes[flat], starts) - tolls[owners]

    def solution(self, rows: Iterable[int]) -> Array:
        """These weeks as one solution. A job that two of them hold goes to the first."""
        chosen = self.instance.empty()
        for week in reversed([self.weeks[row] for row in rows]):
            chosen[list(week.jobs)] = week.patterns
        return chosen
