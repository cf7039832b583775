"""The caregivers' weeks found so far, by any method. They are the columns of column generation."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.model.instance import Instance


class Week(NamedTuple):
    """Patterns that one caregiver can work together, and the job of each."""

    caregiver: int
    jobs: tuple[int, ...]
    patterns: tuple[int, ...]
    cost: int


class _Packed(NamedTuple):
    """All the weeks' jobs end to end, where each week begins among them, and whose it is."""

    jobs: Array
    starts: Array
    caregivers: Array


class WeekPool:
    """Keeps the cheapest week for each caregiver and set of jobs.

    Where a job's time matters to the patient's other jobs, weeks that time it differently are
    different weeks.
    """

    def __init__(self, instance: Instance) -> None:
        jobs = instance.model.jobs
        job_of = instance.model.patterns["job"]
        self._instance = instance
        self.linked = jobs["past_peer"] - jobs["first_peer"] > 1
        """For each job, whether its patient has another."""
        self.weeks: list[Week] = []
        self._job_of = job_of.tolist()
        # A linked job's pattern stands for itself, and any other for its job, as a negative number.
        self._identity = np.where(self.linked[job_of], np.arange(len(job_of)), ~job_of).tolist()
        self._rows: dict[tuple[int, frozenset[int]], int] = {}
        self._all_jobs: list[int] = []
        self._starts: list[int] = []
        self._packed: _Packed | None = None

    def add(self, caregiver: int, patterns: Iterable[int], cost: int) -> int:
        """Add a week, unless its like is known at no higher cost. Returns its row in `weeks`."""
        picks = tuple(patterns)
        key = (caregiver, frozenset([self._identity[pick] for pick in picks]))
        row = self._rows.setdefault(key, len(self.weeks))
        jobs = tuple([self._job_of[pick] for pick in picks])
        week = Week(caregiver, jobs, picks, cost)
        if row == len(self.weeks):
            self.weeks.append(week)
            self._starts.append(len(self._all_jobs))
            self._all_jobs += jobs
            self._packed = None
        elif cost < self.weeks[row].cost:
            self.weeks[row] = week
        return row

    def reduced_costs(self, job_duals: Array, caregiver_duals: Array) -> Array:
        """What each week would gain the linear programme: its jobs' duals, less its caregiver's."""
        if not self.weeks:
            return np.zeros(0)
        if self._packed is None:
            self._packed = _Packed(
                jobs=np.array(self._all_jobs),
                starts=np.array(self._starts),
                caregivers=np.array([week.caregiver for week in self.weeks]),
            )
        earned = np.add.reduceat(job_duals[self._packed.jobs], self._packed.starts)
        return earned - caregiver_duals[self._packed.caregivers]

    def solution(self, rows: Iterable[int]) -> Array:
        """These weeks as one solution. A job that two of them hold goes to the first."""
        chosen = self._instance.empty()
        for week in reversed([self.weeks[row] for row in rows]):
            chosen[list(week.jobs)] = week.patterns
        return chosen
