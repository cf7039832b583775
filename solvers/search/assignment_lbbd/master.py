"""The master problem: a caregiver and days for each job, with no times.

A *run* is the patterns of one job that share a caregiver and days. It goes by its first pattern.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from ortools.math_opt.python import mathopt

from domain.wall_time import DAY, WEEK
from solvers.arrays import HUGE, Array
from solvers.building import in_time, need_time
from solvers.deadline import Deadline
from solvers.kernels.tables import APART, Model
from solvers.model.caregiver_tables import allowed_weekly_minutes, first_workdays, stops_on
from solvers.model.start_times import count_days, falls_on
from solvers.search.incumbent import Incumbent
from solvers.search.visit_quotas import visit_quotas

MOST_ENDPOINTS = 12
"""The relaxation tries this many starts of an interval, and as many ends."""


class Cut(NamedTuple):
    """At most `most` of `runs` are taken, and one more for each of `unless` that is."""

    runs: tuple[int, ...]
    most: int
    unless: tuple[int, ...] = ()


class AssignmentMaster:
    """A MILP that takes one run for each job of an accepted unit, as far as time could allow.

    It raises `NotBuilt` once the deadline for `building` it passes.
    """

    def __init__(self, best: Incumbent, building: Deadline | None = None) -> None:
        self._building = building
        model = self._model = best.instance.model
        all_runs = np.unique(model.patterns["past_run"], return_index=True)[1]
        unit_of_run = model.jobs["unit"][model.patterns["job"][all_runs]]
        self.runs = all_runs[best.weights[unit_of_run] > 0]
        self._rows = model.patterns[self.runs]

        self.milp = mathopt.Model()
        runs = in_time(self.runs.tolist(), building)
        self._take = {run: self.milp.add_binary_variable() for run in runs}
        accept = [self.milp.add_binary_variable() for _ in best.weights]
        self.value = _weighted_sum(accept, best.weights)
        if best.instance.charges is not None:
            self.value -= self._total(self.runs, best.instance.charges[self.runs])
        self.milp.maximize(self.value)

        for job, unit in enumerate(in_time(model.jobs["unit"].tolist(), building)):
            taken = self._count(self.runs[self._rows["job"] == job])
            self.milp.add_linear_constraint(taken == accept[unit])
        self._keep_teams_together()
        for caregiver in np.unique(self._rows["caregiver"]).tolist():
            own = self.runs[self._rows["caregiver"] == caregiver]
            busy = _fixed_minutes(model, caregiver)
            self._fit_intervals(caregiver, own, busy)
            self._fit_weekly_hours(caregiver, own, busy)
            self._count_visits(caregiver, own)

    def taken(self, values: Mapping[mathopt.Variable, float]) -> list[int]:
        """The runs that a solution of the MILP takes."""
        return [run for run, variable in self._take.items() if values[variable] > 0.5]

    def inequality(self, cut: Cut) -> mathopt.BoundedLinearTypes:
        return self._count(cut.runs) - self._count(cut.unless) <= cut.most

    def _count(self, runs: Iterable[int]) -> mathopt.LinearSum:
        """How many of these runs are taken."""
        return mathopt.fast_sum([self._take[run] for run in runs])

    def _total(self, runs: Iterable[int], sizes: Array) -> mathopt.LinearSum:
        """The sum of the sizes of those of these runs that are taken."""
        return _weighted_sum([self._take[run] for run in runs], sizes)

    def _keep_teams_together(self) -> None:
        """The seats of one visit have the same days and different caregivers."""
        seats_by_visit: dict[int, list[int]] = defaultdict(list)
        for job, visit in enumerate(self._model.jobs["visit"].tolist()):
            seats_by_visit[visit].append(job)
        for seats in in_time(seats_by_visit.values(), self._building):
            if len(seats) == 1:
                continue
            own = self.runs[np.isin(self._rows["job"], seats)]
            rows = self._model.patterns[own]
            for caregiver in np.unique(rows["caregiver"]):
                theirs = own[rows["caregiver"] == caregiver]
                self.milp.add_linear_constraint(self._count(theirs) <= 1)
            for days in np.unique(rows["days"]):
                on_these_days = rows["days"] == days
                first_seat, *other_seats = (
                    self._count(own[on_these_days & (rows["job"] == job)]) for job in seats
                )
                for seat in other_seats:
                    self.milp.add_linear_constraint(seat - first_seat == 0)

    def _fit_intervals(self, caregiver: int, runs: Array, busy: Array) -> None:
        """The paper's time-window relaxation (15).

        Visits that must lie within an interval fit in what the fixed visits leave of it, each with
        its least onward drive. The intervals run between any two ends of windows, not only from
        the ends of the shift.
        """
        rows = self._model.patterns[runs]
        opens = rows["start"]
        closes = self._model.patterns["end"][rows["past_run"] - 1]
        onward = _least_onward(self._model, caregiver, rows["job"])
        sizes = self._model.jobs["minutes"][rows["job"]] + onward
        for day in range(7):
            that_day = falls_on(rows, day)
            busy_before = np.concatenate([[0], busy[day * DAY :].cumsum()])
            stated = set()
            for since in reversed(_spread(opens[that_day])):
                for until in _spread(closes[that_day]):
                    inside = that_day & (opens >= since) & (closes <= until)
                    if inside.sum() > 1 and inside.tobytes() not in stated:
                        stated.add(inside.tobytes())
                        free = until - since - (busy_before[until] - busy_before[since])
                        last_drive = onward[inside].max()  # it may fall outside the interval
                        self._limit(runs[inside], sizes[inside], free + last_drive)

    def _fit_weekly_hours(self, caregiver: int, runs: Array, busy: Array) -> None:
        """The paper's inequality (16): the visits alone keep within the weekly hours."""
        allowed = allowed_weekly_minutes(self._model, caregiver)
        if allowed < HUGE and self._model.caregivers["on_shift"][caregiver]:
            rows = self._model.patterns[runs]
            weekly_minutes = self._model.jobs["minutes"][rows["job"]] * count_days(rows["days"])
            self._limit(runs, weekly_minutes, allowed - busy[:WEEK].sum())

    def _count_visits(self, caregiver: int, runs: Array) -> None:
        """A run counts towards a workday's visits only if it does so at every one of its starts."""
        past_runs = self._model.patterns["past_run"][runs]
        for quota in visit_quotas(self._model, caregiver):
            starts_counted = quota.patterns.searchsorted(past_runs) - quota.patterns.searchsorted(
                runs
            )
            counted = runs[starts_counted == past_runs - runs]
            self._limit(counted, np.ones(len(counted), np.int64), quota.room)

    def _limit(self, runs: Array, sizes: Array, most: int) -> None:
        need_time(self._building)
        if sizes.sum() > most:
            self.milp.add_linear_constraint(self._total(runs, sizes) <= max(int(most), 0))


def _weighted_sum(variables: Sequence[mathopt.Variable], factors: Array) -> mathopt.LinearSum:
    pairs = zip(factors.tolist(), variables, strict=True)
    return mathopt.fast_sum(factor * variable for factor, variable in pairs)


def _fixed_minutes(model: Model, caregiver: int) -> Array:
    """For each minute from day 0 on, whether a visit of the first fixed week takes it."""
    busy = np.zeros(WEEK + 2 * DAY, bool)  # a visit on the last night may end two days later
    for workday in first_workdays(model, caregiver):
        for start, end in stops_on(model, workday)[["start", "end"]].tolist():
            busy[max(start, 0) : max(end, 0)] = True
    return busy


def _least_onward(model: Model, caregiver: int, jobs: Array) -> Array:
    """From each job to whatever may follow it: another job, a fixed visit or the way home."""
    row = model.caregivers[caregiver]
    start_node = len(model.jobs)
    past_node = start_node + row["past_node"] - row["first_node"]
    goals = np.array([*np.unique(jobs), *range(start_node + 1, past_node)])
    drives = model.travel[caregiver, APART][np.ix_(jobs, goals)].astype(np.int64)
    return np.where(jobs[:, None] == goals, HUGE, drives).min(axis=1)


def _spread(moments: Array) -> Sequence[int]:
    """A few of the moments, in order and evenly spread from the first to the last."""
    distinct = np.unique(moments)
    picks = np.linspace(0, len(distinct) - 1, min(len(distinct), MOST_ENDPOINTS)).round()
    return list(distinct[picks.astype(int)].tolist())
