"""Drives the compiled search: cover everyone, do without shifts, then shorten what is left."""

import time
from collections.abc import Collection

import numpy as np

from solvers.deadline import Deadline
from solvers.planning.arrays import MINUTE, Arrays
from solvers.planning.incumbent import Incumbent
from solvers.planning.kernels import annealing
from solvers.planning.kernels.tables import NEVER, REAL, SIZE

HOT, WARM, COOL = 12.0 * MINUTE, 4.0 * MINUTE, 0.3 * MINUTE
LONGEST_CALL_SECONDS = 0.05
SQUEEZING_SHARE = 0.5
FIRST_PATIENCE = 200


class Annealer:
    def __init__(self, best: Incumbent, forced: Collection[int] = (), seed: int = 0) -> None:
        self._best, self._arrays = best, Arrays(best.layout, forced, best.seed + seed)
        self._random = np.random.default_rng((best.seed + seed) % 2**63)
        self._at_once, self._patience = 5, float(FIRST_PATIENCE)
        annealing.recreate(*self._arrays.all, NEVER, NEVER)
        annealing.keep_if_best(*self._arrays.all)

    def take_up(self) -> None:
        """Go on from the incumbent, which another method may have improved."""
        if self._best.solution:
            self._arrays.load(self._best.solution)

    def improve(self, deadline: Deadline, temperature: float = HOT) -> None:
        squeezing = deadline.share(SQUEEZING_SHARE)
        self._squeeze(NEVER, squeezing.share(0.7), np.inf)
        while not squeezing.passed and self._try_with_less(squeezing):
            continue
        self._arrays.back_to_best()
        self._polish(deadline, temperature)
        self.offer()

    def offer(self) -> None:
        self._best.offer(self._arrays.best())

    def _try_with_less(self, deadline: Deadline) -> bool:
        """Empty a shift or a caregiver, and look for a roster that costs less in those."""
        arrays, (t, r, w) = self._arrays, self._arrays.all
        arrays.back_to_best()
        sizes, costs = r.facts[:, SIZE], t.duty_costs[REAL]
        targets = [
            (s, s + 1, sizes[s] * (1 if costs[s] == costs[sizes > 0].max() else 2))
            for s in np.flatnonzero(sizes * costs)
        ]
        targets += [
            (*t.carers[c][["first_duty", "past_duty"]], r.care[c] / r.care.max())
            for c in np.flatnonzero(r.care * t.carer_costs[REAL])
        ]
        if not targets or w.best[-2]:
            return False
        odds = np.array([1.0 / size for _, _, size in targets])
        first, past, _ = targets[self._random.choice(len(targets), p=odds / odds.sum())]
        budget, before = annealing.fixed_costs(t, r, REAL) - 1, w.best[-1]
        annealing.clear(t, r, w, int(first), int(past))
        self._squeeze(budget, deadline, self._patience * (1 + np.count_nonzero(r.start < 0)))
        self._patience *= 1.0 if w.best[-1] < before else 1.03
        return True

    def _squeeze(self, budget: int, deadline: Deadline, iterations: float) -> None:
        t, _, w = self._arrays.all
        feels = 30.0 * MINUTE if budget < NEVER else 4 * self._arrays.route_feels
        w.urgency[:] = feels * t.visits["priority"]
        while iterations > 0 and not deadline.passed:
            iterations -= self._at_once
            if not self._run(HOT, HOT, budget, feels / 30):
                return

    def _polish(self, deadline: Deadline, temperature: float) -> None:
        t, _, w = self._arrays.all
        w.urgency[:] = 100 * self._arrays.route_feels * t.visits["priority"]
        seconds = max(deadline.left, 1e-9)
        while not deadline.passed:
            now = COOL * (temperature / COOL) ** (deadline.left / seconds)
            self._run(now, now, NEVER, 0.0)

    def _run(self, hot: float, cool: float, budget: int, growth: float) -> int:
        began = time.perf_counter()
        left = annealing.anneal(*self._arrays.all, self._at_once, hot, cool, budget, growth)
        if left or not growth:
            quick = time.perf_counter() - began < LONGEST_CALL_SECONDS / 2
            self._at_once = min(2 * self._at_once, 200) if quick else max(self._at_once // 2, 1)
        return left
