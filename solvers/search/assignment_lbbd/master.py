"""The master problem: a caregiver and days for each job, with no times.

A *run* is the patterns of one job that share a caregiver and days. It goes by its first pattern.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from ortools.math_opt.python import mathopt

from solvers.arrays import HUGE, Array
from solvers.kernels.tables import APART, DAY, Model
from solvers.model.caregiver_tables import fixed_hours
from solvers.search.incumbent import Incumbent

MOST_ENDPOINTS = 12


class Cut(NamedTuple):
    """At most `most` of `runs` are taken, and one more for each of `unless` that is."""

    runs: tuple[int, ...]
    most: int
    unless: tuple[int, ...] = ()


class Master:
    def __init__(self, best: Incumbent) -> None:
        m, charges = best.instance.model, best.instance.charges
        runs = np.unique(m.patterns["past_run"], return_index=True)[1]
        self._m, self.runs = m, runs[best.weights[m.jobs["unit"][m.patterns["job"][runs]]] > 0]
        self.model = mathopt.Model()
        self._take = {run: self.model.add_binary_variable() for run in self.runs.tolist()}
        accept = [self.model.add_binary_variable() for _ in best.weights]
        self.value = mathopt.fast_sum(
            w * a for w, a in zip(best.weights.tolist(), accept, strict=True)
        )
        if charges is not None:
            self.value -= self._sum(self.runs, charges[self.runs])
        self.model.maximize(self.value)
        jobs = m.patterns["job"][self.runs]
        for job, unit in enumerate(m.jobs["unit"].tolist()):
            self.model.add_linear_constraint(self._sum(self.runs[jobs == job]) == accept[unit])
        self._keep_teams_together()
        for c in np.unique(m.patterns["carer"][self.runs]).tolist():
            self._relax_time(c, self.runs[m.patterns["carer"][self.runs] == c])

    def taken(self, values: Mapping[mathopt.Variable, float]) -> list[int]:
        return [run for run, variable in self._take.items() if values[variable] > 0.5]

    def stated(self, cut: Cut) -> mathopt.BoundedLinearTypes:
        return self._sum(cut.runs) - self._sum(cut.unless) <= cut.most

    def _sum(self, runs: Iterable[int], factors: Array | None = None) -> mathopt.LinearSum:
        variables = [self._take[run] for run in runs]
        if factors is None:
            return mathopt.fast_sum(variables)
        return mathopt.fast_sum(f * v for f, v in zip(factors.tolist(), variables, strict=True))

    def _keep_teams_together(self) -> None:
        """The seats of one visit have the same days and different caregivers."""
        m, seats = self._m, defaultdict[int, list[int]](list)
        for job, visit in enumerate(m.jobs["visit"].tolist()):
            seats[visit].append(job)
        for first, *others in (team for team in seats.values() if len(team) > 1):
            own = self.runs[np.isin(m.patterns["job"][self.runs], [first, *others])]
            rows = m.patterns[own]
            for c in np.unique(rows["carer"]):
                self.model.add_linear_constraint(self._sum(own[rows["carer"] == c]) <= 1)
            for days in np.unique(rows["days"]):
                lead, *rest = (
                    self._sum(own[(rows["days"] == days) & (rows["job"] == job)])
                    for job in (first, *others)
                )
                for seat in rest:
                    self.model.add_linear_constraint(seat - lead == 0)

    def _relax_time(self, c: int, runs: Array) -> None:
        """The paper's time-window relaxation (15) and weekly hours (16).

        Visits that must lie within an interval fit in what the fixed visits leave of it, each with
        its least onward drive. The intervals run between any two ends of windows, not only from
        the ends of the shift.
        """
        m, rows = self._m, self._m.patterns[runs]
        opens, closes = rows["start"], m.patterns["end"][rows["past_run"] - 1]
        minutes, busy = m.jobs["minutes"][rows["job"]], _fixed_minutes(m, c)
        onward = _least_onward(m, c, rows["job"])
        for day in range(7):
            that_day, used = rows["days"] >> day & 1 == 1, busy[day * DAY :].cumsum()
            seen = set()
            for a in _spread(opens[that_day])[::-1]:
                for b in _spread(closes[that_day]):
                    inside = that_day & (opens >= a) & (closes <= b)
                    if inside.sum() > 1 and inside.tobytes() not in seen:
                        seen.add(inside.tobytes())
                        room = b - a - (used[b - 1] - used[a] + busy[day * DAY + a])
                        self._limit(
                            runs[inside], (minutes + onward)[inside], room + onward[inside].max()
                        )
        if (allowed := fixed_hours(m, c)[1]) < HUGE and m.carers["on_shift"][c]:
            weekly = minutes * np.bitwise_count(rows["days"])
            self._limit(runs, weekly, allowed - busy[: 7 * DAY].sum())

    def _limit(self, runs: Array, sizes: Array, room: int) -> None:
        if sizes.sum() > room:
            self.model.add_linear_constraint(self._sum(runs, sizes) <= max(int(room), 0))


def _fixed_minutes(m: Model, c: int) -> Array:
    """For each minute from day 0 on, whether a fixed visit of the first view takes it."""
    view, busy = m.views[m.carers["first_view"][c]], np.zeros(9 * DAY, bool)
    if len(days := m.workdays[view["first_day"] : view["past_day"]]):
        lanes = m.lanes[days["first_lane"][0] : days["past_lane"][-1]]
        for start, end, _ in m.stops[lanes["first_stop"][0] : lanes["past_stop"][-1]].tolist():
            busy[max(start, 0) : max(end, 0)] = True
    return busy


def _least_onward(m: Model, c: int, jobs: Array) -> Array:
    """From each job to whatever may follow it: another job, a fixed visit or the way home."""
    count, nodes = len(m.jobs), m.carers["past_node"][c] - m.carers["first_node"][c]
    goals = np.array([*np.unique(jobs), *range(count + 1, count + nodes)])
    drives = m.travel[c, APART][np.ix_(jobs, goals)].astype(np.int64)
    return np.where(jobs[:, None] == goals, HUGE, drives).min(axis=1)


def _spread(moments: Array) -> Sequence[int]:
    distinct = np.unique(moments)
    picks = np.linspace(0, len(distinct) - 1, min(len(distinct), MOST_ENDPOINTS)).round()
    return list(distinct[picks.astype(int)].tolist())
