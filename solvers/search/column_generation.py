"""Column generation over whole caregiver weeks (Grenouilleau et al., section 3.4).

The linear programme picks at most one week for each caregiver, and accepts a unit only as far as
each of its jobs is in a chosen week. Each job and each caregiver has a row, and so a dual value.
Whatever the jobs' duals are, the best week of each caregiver by those duals, plus what is left of
each unit's weight after them, bounds the optimum. So the proof rests on pricing, and not on the LP
solver.
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from ortools.linear_solver import pywraplp

from solvers.arrays import Array
from solvers.search.incumbent import Incumbent
from solvers.search.pricing import LEFT_OUT, CaregiverPricer, Priced, Workspace
from solvers.search.second_core import second_core
from solvers.search.week_pool import WeekPool

TOLERANCE = 1e-6
LEAST_DUAL = 1e-9
PATIENCE = 5_000
"""Work spent on a better week, once pricing has found a useful one."""
SHARED_WORK = 40_000
"""A round of pricing that takes less is not worth waking a second thread for."""
WEEKS_A_CAREGIVER_AT_ONCE = 8
"""How many of the pool's weeks enter the linear programme between two solves."""
SLACK_USED = 0.98
DIVE_NOISE = 0.3
"""Chance raises a week's share by up to this part, so that dives differ."""


class _PricingRound(NamedTuple):
    weeks_entered: int
    ceiling: float
    """The sum, over the caregivers, of the most that any of their weeks is worth."""


class ColumnGeneration:
    """The linear programme over a pool's weeks, which bounds an incumbent and guides it."""

    def __init__(self, best: Incumbent, pool: WeekPool) -> None:
        instance = best.instance
        model = instance.model
        self._best = best
        self.pool = pool
        self.value = 0.0
        """That of the linear programme, when it was last solved."""
        self._job_duals = np.zeros(len(model.jobs))
        self._caregiver_duals = np.zeros(len(model.caregivers))

        self._lp = pywraplp.Solver.CreateSolver("GLOP")
        self._lp.SetSolverSpecificParametersAsString("use_preprocessing: false")
        infinity = self._lp.infinity()
        self._caregiver_rows = [self._lp.Constraint(-infinity, 1) for _ in model.caregivers]
        self._job_rows = [self._lp.Constraint(-infinity, 0) for _ in model.jobs]
        for unit, weight in enumerate(best.weights.tolist()):
            accepted = self._lp.NumVar(0, 1, "")
            self._lp.Objective().SetCoefficient(accepted, weight)
            for job in instance.jobs_of(unit):
                self._job_rows[job].SetCoefficient(accepted, 1)
        self._lp.Objective().SetMaximization()
        self._variables: dict[int, pywraplp.Variable] = {}  # by the week's row in the pool

        self._caregivers = np.unique(model.patterns["caregiver"]).tolist()
        self._pricers: dict[int, CaregiverPricer] = {}
        self._workspaces = [
            Workspace(model._replace(notes=notes), instance.new_schedule())
            for notes in instance.notes
        ]
        self._last_pricing_work = 0

    def reduced_costs(self) -> Array:
        """What each week of the pool would gain the linear programme as it stands."""
        return self.pool.reduced_costs(self._job_duals, self._caregiver_duals)

    def relax(self) -> None:
        """Solve the linear programme over the whole pool, taking in only the weeks that matter."""
        most = WEEKS_A_CAREGIVER_AT_ONCE * len(self._caregivers)
        while True:
            self._solve()
            gains = self.reduced_costs()
            useful = np.flatnonzero(gains > TOLERANCE)
            best_first = useful[np.argsort(-gains[useful], kind="stable")]
            entered = sum(map(self._enter, best_first[:most].tolist()))
            if not entered or self._best.budget.out_of_time:
                return

    def tighten(self, work: int) -> bool:
        """Lower the bound, with `work` for each pricing. True where no more work would help."""
        best = self._best
        first_jobs = best.instance.model.units["first_job"]
        self.relax()
        while not best.done:
            reachable = max(int(self.value + TOLERANCE), best.target - 1)
            if best.bound <= reachable:
                return True
            # Only the whole part of the bound counts: weeks too poor to lift it need not be found.
            slack = SLACK_USED * (reachable + 1 - self.value) / len(self._caregivers)
            priced = self._price(self._caregivers, slack, work)
            unit_duals = np.add.reduceat(self._job_duals, first_jobs)
            best.limit(priced.ceiling + np.maximum(best.weights - unit_duals, 0).sum())
            if not priced.weeks_entered:
                return best.bound <= reachable
            self._solve()
        return True

    def dive(self, random: np.random.Generator, work: int) -> Array:
        """Fix one week after another, pricing again each time, and return them as a solution."""
        fixed: list[int] = []
        free = list(self._caregivers)
        self._solve()
        while free and not self._best.budget.out_of_time:
            shares = {
                row: share * (1 + DIVE_NOISE * random.random())
                for row, variable in self._variables.items()
                if (share := variable.solution_value()) > TOLERANCE and row not in fixed
            }
            if not shares:
                break
            row = max(shares, key=shares.__getitem__)
            fixed.append(row)
            self._variables[row].SetLb(1)
            free.remove(self.pool.weeks[row].caregiver)
            self._solve()
            while self.value < self._best.bound - TOLERANCE:
                if not self._price(free, 0, work).weeks_entered:
                    break
                self._solve()
        for row in fixed:
            self._variables[row].SetLb(0)
        return self.pool.solution(fixed)

    def _solve(self) -> None:
        if self._lp.Solve() != self._lp.OPTIMAL:
            raise ArithmeticError("the linear programme over caregiver weeks failed")
        self.value = self._lp.Objective().Value()
        self._job_duals = np.maximum([row.dual_value() for row in self._job_rows], 0)
        self._caregiver_duals = np.maximum([row.dual_value() for row in self._caregiver_rows], 0)

    def _enter(self, row: int) -> bool:
        """Give a week of the pool its variable. False where it has one already."""
        if row in self._variables:
            return False
        week = self.pool.weeks[row]
        variable = self._variables[row] = self._lp.NumVar(0, self._lp.infinity(), "")
        self._caregiver_rows[week.caregiver].SetCoefficient(variable, 1)
        for job in week.jobs:
            self._job_rows[job].SetCoefficient(variable, -1)
        return True

    def _price(self, caregivers: list[int], slack: float, work: int) -> _PricingRound:
        """Enter each caregiver's best weeks, as far as they gain more than `slack`."""
        instance = self._best.instance
        duals = self._job_duals
        duals[duals < LEAST_DUAL] = 0
        paying = np.where(duals > 0, duals, LEFT_OUT)
        with_bridges = np.where(instance.model.jobs["bridges"], duals, paying)

        def price(core: int, caregiver: int) -> Priced:
            if caregiver not in self._pricers:
                self._pricers[caregiver] = CaregiverPricer(instance.model, caregiver, PATIENCE)
            pricer = self._pricers[caregiver]
            bar = float(self._caregiver_duals[caregiver]) + slack + TOLERANCE
            priced = pricer.price(self._workspaces[core], paying, bar, work)
            if priced.weeks or priced.unbridged <= priced.worth:
                return priced._replace(ceiling=max(priced.ceiling, priced.unbridged))
            # A job that earns nothing may still make a better week possible, as a bridge.
            return pricer.price(self._workspaces[core], with_bridges, bar, work)

        work_before = instance.work
        results = _on_both_cores(price, caregivers, self._last_pricing_work > SHARED_WORK)
        self._last_pricing_work = instance.work - work_before
        entered = 0
        for caregiver, priced in zip(caregivers, results, strict=True):
            for week in priced.weeks:
                entered += self._enter(self.pool.add(caregiver, week, instance.week_cost(week)))
        return _PricingRound(entered, sum(priced.ceiling for priced in results))


def _on_both_cores(
    price: Callable[[int, int], Priced], caregivers: Sequence[int], worthwhile: bool
) -> list[Priced]:
    """`price(core, caregiver)` for each caregiver, in their order.

    Where the second core is not `worthwhile`, or is busy with another solve, the first does it all.
    """
    waiting = deque(caregivers)
    results: dict[int, Priced] = {}

    def work_through(core: int) -> None:
        while True:
            try:
                caregiver = waiting.popleft()
            except IndexError:
                return
            results[caregiver] = price(core, caregiver)

    helping = second_core.submit(work_through, 1) if worthwhile and len(caregivers) > 1 else None
    try:
        work_through(0)
    finally:
        if helping and not helping.cancel():
            helping.result()
    return [results[caregiver] for caregiver in caregivers]
