"""Column generation over whole caregiver weeks (Grenouilleau et al., section 3.4).

The linear programme picks at most one week for each caregiver, and accepts a unit only as far as
each of its jobs is in a chosen week. Its duals are a prize for each job and a toll for each
caregiver. Whatever the prizes, the best week of each caregiver, plus what is left of each unit's
weight after its prizes, bounds the optimum: the proof rests on pricing, not on the LP solver.
"""

import numpy as np
from ortools.linear_solver import pywraplp

from solvers.arrays import Array
from solvers.kernels import pricing
from solvers.kernels.tables import DAY, Model
from solvers.model.caregiver_tables import fixed_hours
from solvers.search.incumbent import Incumbent
from solvers.search.two_cores import on_both_cores
from solvers.search.week_pool import Pool

TOLERANCE = 1e-6
PATIENCE = 5_000
"""Work spent on a better week, once pricing has found a useful one."""
WEEKS_KEPT = 4
SHARED_WORK = 40_000
"""A round of pricing that takes less is not worth waking a second thread for."""


class Columns:
    def __init__(self, best: Incumbent, pool: Pool) -> None:
        self._best, self._pool, m = best, pool, best.instance.model
        self._lp = pywraplp.Solver.CreateSolver("GLOP")
        self._lp.SetSolverSpecificParametersAsString("use_preprocessing: false")
        self._carer_rows = [self._lp.Constraint(-self._lp.infinity(), 1) for _ in m.carers]
        self._job_rows = [self._lp.Constraint(-self._lp.infinity(), 0) for _ in m.jobs]
        for weight, (_, first, past) in zip(best.weights.tolist(), m.units.tolist(), strict=True):
            share = self._lp.NumVar(0, 1, "")
            self._lp.Objective().SetCoefficient(share, weight)
            for row in self._job_rows[first:past]:
                row.SetCoefficient(share, 1)
        self._lp.Objective().SetMaximization()
        self._variables: dict[int, pywraplp.Variable] = {}
        self._pricers: dict[int, tuple[pricing.Pricer, int]] = {}
        models = m, m._replace(notes=best.instance.second_notes)
        self._cores, self._last_work = [(own, best.instance.new_plan()) for own in models], 0
        self._carers = np.unique(m.patterns["carer"]).tolist()
        self.value, self.prizes, self.tolls = 0.0, np.zeros(len(m.jobs)), np.zeros(len(m.carers))

    def relax(self) -> None:
        """Solve the linear programme over the whole pool, taking in only the weeks that matter."""
        while True:
            self._solve()
            gains = self._pool.gains(self.prizes, self.tolls)
            useful = np.flatnonzero(gains > TOLERANCE)
            rows = useful[np.argsort(-gains[useful], kind="stable")][: 8 * len(self._carers)]
            if not sum(map(self._enter, rows.tolist())) or self._best.budget.out_of_time:
                return

    def tighten(self, work: int) -> bool:
        """Lower the bound, with `work` for each pricing. True where no more work would help."""
        best = self._best
        self.relax()
        while not best.done:
            reachable = max(int(self.value + TOLERANCE), best.target - 1)
            if best.bound <= reachable:
                return True
            # Only the whole part of the bound counts: weeks too poor to lift it need not be found.
            slack = 0.98 * (reachable + 1 - self.value) / len(self._carers)
            entered, ceilings = self._price(self._carers, slack, work)
            unit_prizes = np.add.reduceat(self.prizes, best.instance.model.units["first_job"])
            best.limit(ceilings + np.maximum(best.weights - unit_prizes, 0).sum())
            if not entered:
                return best.bound <= reachable
            self._solve()
        return True

    def dive(self, random: np.random.Generator, work: int) -> Array:
        """Fix one week after another, pricing again each time, and return them as a solution."""
        fixed: list[int] = []
        free = list(self._carers)
        self._solve()
        while free and not self._best.budget.out_of_time:
            shares = {
                row: share * (1 + 0.3 * random.random())
                for row, variable in self._variables.items()
                if (share := variable.solution_value()) > TOLERANCE and row not in fixed
            }
            if not shares:
                break
            fixed.append(max(shares, key=shares.__getitem__))
            self._variables[fixed[-1]].SetLb(1)
            free.remove(self._pool.weeks[fixed[-1]].carer)
            self._solve()
            while self.value < self._best.bound - TOLERANCE and self._price(free, 0, work)[0]:
                self._solve()
        for row in fixed:
            self._variables[row].SetLb(0)
        return self._pool.solution(fixed)

    def _solve(self) -> None:
        if self._lp.Solve() != self._lp.OPTIMAL:
            raise ArithmeticError("the linear programme over caregiver weeks failed")
        self.value = self._lp.Objective().Value()
        self.prizes = np.maximum([row.dual_value() for row in self._job_rows], 0)
        self.tolls = np.maximum([row.dual_value() for row in self._carer_rows], 0)

    def _enter(self, row: int) -> bool:
        if row in self._variables:
            return False
        week = self._pool.weeks[row]
        variable = self._variables[row] = self._lp.NumVar(0, self._lp.infinity(), "")
        self._carer_rows[week.carer].SetCoefficient(variable, 1)
        for job in week.jobs:
            self._job_rows[job].SetCoefficient(variable, -1)
        return True

    def _price(self, carers: list[int], slack: float, work: int) -> tuple[int, float]:
        """Returns how many weeks entered, and the sum of the caregivers' ceilings."""
        instance = self._best.instance
        self.prizes[self.prizes < 1e-9] = 0
        paying = np.where(self.prizes > 0, self.prizes, -1.0)
        with_bridges = np.where(instance.model.jobs["bridges"], self.prizes, paying)

        def price(core: int, c: int) -> tuple[int, float]:
            (pricer, hours), (m, plan) = self._pricer(c), self._cores[core]
            bar = float(self.tolls[c]) + slack + TOLERANCE
            for prizes in (paying, with_bridges):
                found, worth, ceiling, unbridged = pricing.price(
                    m, plan, pricer, c, prizes, bar, hours, work, PATIENCE
                )
                if found or unbridged <= worth:
                    break
            return found, max(ceiling, unbridged if prizes is paying else 0)

        before = instance.work
        results = on_both_cores(price, carers, worthwhile=self._last_work > SHARED_WORK)
        self._last_work, entered = instance.work - before, 0
        for c, (found, _) in zip(carers, results, strict=True):
            for count, *picks in self._pricer(c)[0].found[:found].tolist():
                week = picks[:count]
                entered += self._enter(self._pool.add(c, week, instance.week_cost(week)))
        return entered, sum(ceiling for _, ceiling in results)

    def _pricer(self, c: int) -> tuple[pricing.Pricer, int]:
        if c not in self._pricers:
            self._pricers[c] = new_pricer(self._best.instance.model, c)
        return self._pricers[c]


def new_pricer(m: Model, c: int) -> tuple[pricing.Pricer, int]:
    """The caregiver's pricing arrays, and the weekly hours that pricing may prune by."""
    own = m.patterns[m.spans[c, 0, 0] : m.spans[c, -1, 1]]
    times = np.unique(own["start"]).astype(np.int64)
    jobs, runs = len(np.unique(own["job"])), len(np.unique(own["past_run"]))
    hours, allowed = fixed_hours(m, c)
    pricer = pricing.Pricer(
        times=times,
        rank=np.searchsorted(times, np.arange(DAY + 1)),
        hours=hours,
        active=np.zeros(jobs, np.int64),
        path=np.empty((jobs, len(times) + 1, 7)),
        onward=np.empty((jobs, len(times) + 1, 7)),
        anyone=np.empty((len(times) + 1, 7)),
        last=np.zeros((jobs + 2, 7), np.int64),
        sequence=np.zeros((jobs + 1, 3), np.int64),
        children=np.empty(runs * (jobs + 1), np.int64),
        bounds=np.empty(runs * (jobs + 1)),
        frames=np.zeros((jobs + 2, 2), np.int64),
        position=np.zeros(len(m.jobs), np.int64),
        found=np.zeros((WEEKS_KEPT, jobs + 1), np.int64),
    )
    return pricer, allowed
