"""Large neighbourhood search: sets up the compiled loop and collects what it finds."""

import numpy as np

from solvers.arrays import HUGE, Array
from solvers.kernels import branching, lns
from solvers.search.incumbent import Incumbent
from solvers.search.week_pool import Pool

TEMPERATURE = 0.1
"""At the start of a run, in average patients."""
IMPATIENCE = 0.01
NO_LIMIT = 1 << 60


class Annealer:
    def __init__(self, best: Incumbent) -> None:
        self._best, instance = best, best.instance
        m = instance.model
        jobs, carers = len(m.jobs), len(m.carers)
        self._plan = instance.new_plan()
        self._search = lns.Search(
            current=instance.empty(),
            best=instance.empty(),
            weights=best.weights,
            felt=(felt := np.minimum(best.weights, instance.heaviest_felt).astype(float)),
            urgency=felt.copy(),
            windows=_windows(best),
            scores=np.zeros(len(m.units)),
            offers=np.zeros((jobs, carers), np.int64),
            prices=np.zeros((jobs, carers)),
            stack=np.zeros((jobs + 1, branching.STACK_WIDTH), np.int64),
            seen=np.zeros((1 << 14, 2), np.int64),
            log=np.empty(50_000 + 4 * jobs + 12 * carers, np.int64),
            gauges=np.zeros(5),
        )
        # One patient is made worth several typical insertions, so that travel steers the search
        # without ever outweighing a patient for long.
        typical = np.abs(m.patterns["alone"]).mean() + 1 if len(m.patterns) else 1.0
        self._weight = float(np.median(felt[felt > 0])) if felt.any() else 1.0
        self._search.gauges[[lns.WORTH, lns.NOISE]] = 8 * typical / self._weight, typical

    def complete(self, chosen: Array) -> None:
        """Add whoever fits to `chosen`, each at their cheapest, and offer the result."""
        self._search.current[:] = chosen
        self._run(1, NO_LIMIT, NO_LIMIT, None)

    def explore(
        self, pool: Pool | None, iterations: int, work: int = NO_LIMIT, restart: bool = True
    ) -> None:
        """Look for more weight, until it meets the bound."""
        if restart:
            self._restart(IMPATIENCE)
        self._run(iterations, work, self._best.bound, pool)

    def polish(self, iterations: int, work: int) -> None:
        """Lower the cost of the best solution."""
        self._restart(impatience=0)
        self._run(iterations, work, NO_LIMIT, None)

    def _restart(self, impatience: float) -> None:
        self._search.urgency[:] = self._search.felt
        self._search.gauges[lns.IMPATIENCE] = impatience
        self._search.current[:] = self._best.chosen
        self._search.gauges[lns.TEMPERATURE] = TEMPERATURE * self._weight

    def _run(self, iterations: int, work: int, goal: int, pool: Pool | None) -> None:
        best, search, m = self._best, self._search, self._best.instance.model
        search.gauges[lns.TEMPERATURE] = max(search.gauges[lns.TEMPERATURE], 1e-9)
        until = best.instance.work + work
        while True:
            search.best[:] = best.chosen
            search.gauges[lns.LOGGED] = 0
            iterations -= lns.anneal(
                m, self._plan, search, iterations, until - best.instance.work, goal
            )
            best.offer(search.best)
            if pool is not None:
                _drain(search.log[: int(search.gauges[lns.LOGGED])].tolist(), pool)
            if (
                iterations <= 0
                or best.instance.work > until
                or best.value >= goal
                or best.budget.out_of_time
            ):
                return


def _drain(log: list[int], pool: Pool) -> None:
    at = 0
    while at < len(log):
        carer, cost, count = log[at : at + 3]
        pool.add(carer, log[at + 3 : at + 3 + count], cost)
        at += 3 + count


def _windows(best: Incumbent) -> Array:
    m = best.instance.model
    windows = np.zeros((len(m.units), 3), np.int64)
    windows[:, 0] = HUGE
    units = m.jobs["unit"][m.patterns["job"]]
    np.minimum.at(windows[:, 0], units, m.patterns["start"].astype(np.int64))
    np.maximum.at(windows[:, 1], units, m.patterns["end"].astype(np.int64))
    windows[units, 2] = np.bitwise_count(m.patterns["days"])
    return windows
