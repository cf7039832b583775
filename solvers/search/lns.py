"""Large neighbourhood search: sets up the compiled loop and collects what it finds."""

import numpy as np

from solvers.arrays import HUGE, Array
from solvers.kernels import branching, lns
from solvers.kernels.tables import Model
from solvers.model.start_times import count_days
from solvers.search.incumbent import Incumbent
from solvers.search.week_pool import WeekPool

TEMPERATURE = 0.1
"""At the start of a run, in typical patients."""
LEAST_TEMPERATURE = 1e-9
IMPATIENCE = 0.01
INSERTIONS_A_PATIENT = 8
"""A typical patient is worth the cost of this many typical insertions.

So travel steers the search, without ever outweighing a patient for long.
"""
WEEKS_REMEMBERED = 1 << 14
LOG_SIZE = 50_000
ITERATIONS_IN_SPARE_LOG = 4
NO_LIMIT = 1 << 60


class Annealer:
    """Improves an incumbent by taking units out and putting them back, under annealing."""

    def __init__(self, best: Incumbent) -> None:
        self._best = best
        self._schedule = best.instance.new_schedule()
        self._search = _new_search(best)
        self._gauges = self._search.gauges

        patterns = best.instance.model.patterns
        surrogate = self._search.surrogate
        typical_cost = np.abs(patterns["alone"]).mean() + 1 if len(patterns) else 1.0
        self._typical_weight = np.median(surrogate[surrogate > 0]) if surrogate.any() else 1.0
        self._gauges["worth"] = INSERTIONS_A_PATIENT * typical_cost / self._typical_weight
        self._gauges["noise"] = typical_cost

    def complete(self, chosen: Array) -> None:
        """Add whoever fits to `chosen`, each at their cheapest, and offer the result."""
        self._search.current[:] = chosen
        self._run(iterations=1)

    def explore(
        self, pool: WeekPool, iterations: int, work: int = NO_LIMIT, restart: bool = True
    ) -> None:
        """Look for more value, until it meets the bound. `pool` receives the weeks on the way."""
        if restart:
            self._restart(IMPATIENCE)
        self._run(iterations, work, goal=self._best.bound, pool=pool)

    def polish(self, iterations: int, work: int) -> None:
        """Lower the cost of the best solution."""
        self._restart(impatience=0)
        self._run(iterations, work)

    def _restart(self, impatience: float) -> None:
        self._search.current[:] = self._best.chosen
        self._search.urgency[:] = self._search.surrogate
        self._gauges["impatience"] = impatience
        self._gauges["temperature"] = TEMPERATURE * self._typical_weight

    def _run(
        self,
        iterations: int,
        work: int = NO_LIMIT,
        goal: int = NO_LIMIT,
        pool: WeekPool | None = None,
    ) -> None:
        """Call the kernel again each time that it stops only because its log is full."""
        best = self._best
        instance = best.instance
        self._gauges["temperature"] = max(self._gauges["temperature"], LEAST_TEMPERATURE)
        until = instance.work + work
        while True:
            self._search.best[:] = best.chosen
            self._gauges["logged"] = 0
            iterations -= lns.anneal(
                instance.model,
                self._schedule,
                self._search,
                iterations,
                until - instance.work,
                goal,
            )
            best.offer(self._search.best)
            if pool is not None:
                _add_logged_weeks(self._search.log[: self._gauges["logged"]].tolist(), pool)
            spent = iterations <= 0 or instance.work > until or best.budget.out_of_time
            if spent or best.value >= goal:
                return


def _new_search(best: Incumbent) -> lns.Search:
    instance = best.instance
    model = instance.model
    job_count = len(model.jobs)
    caregiver_count = len(model.caregivers)
    surrogate = np.minimum(best.weights, instance.surrogate_cap).astype(float)
    logged_an_iteration = job_count + lns.LOG_HEADER * caregiver_count
    return lns.Search(
        current=instance.empty(),
        best=instance.empty(),
        weights=best.weights,
        surrogate=surrogate,
        urgency=surrogate.copy(),
        windows=_windows(model),
        scores=np.zeros(len(model.units)),
        offers=np.zeros((job_count, caregiver_count), np.int64),
        prices=np.zeros((job_count, caregiver_count)),
        stack=np.zeros((job_count + 1, branching.STACK_WIDTH), np.int64),
        seen=np.zeros((WEEKS_REMEMBERED, 2), np.int64),
        log=np.empty(LOG_SIZE + ITERATIONS_IN_SPARE_LOG * logged_an_iteration, np.int64),
        gauges=np.zeros(1, lns.GAUGES)[0],
    )


def _windows(model: Model) -> Array:
    patterns = model.patterns
    units = model.jobs["unit"][patterns["job"]]
    windows = np.zeros(len(model.units), lns.WINDOW)
    windows["opens"] = HUGE
    np.minimum.at(windows["opens"], units, patterns["start"].astype(np.int64))
    np.maximum.at(windows["closes"], units, patterns["end"].astype(np.int64))
    windows["visits"][units] = count_days(patterns["days"])
    return windows


def _add_logged_weeks(log: list[int], pool: WeekPool) -> None:
    at = 0
    while at < len(log):
        first_pick = at + lns.LOG_HEADER
        caregiver, cost, count = log[at:first_pick]
        at = first_pick + count
        pool.add(caregiver, log[first_pick:at], cost)
