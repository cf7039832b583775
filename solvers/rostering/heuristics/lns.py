"""Drives the compiled search: cover everyone, do without shifts, then shorten what is left."""

import time
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from solvers.deadline import Deadline
from solvers.rostering.heuristics.kernels import annealing
from solvers.rostering.heuristics.kernels.tables import NEVER, REAL, SIZE
from solvers.rostering.heuristics.tables import MINUTE, Arrays
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.instance import RosterInstance

HOT, WARM, COOL = 12.0 * MINUTE, 3.0 * MINUTE, 0.3 * MINUTE
"""While squeezing; and from the start to the end of polishing."""
LONGEST_CALL_SECONDS = 0.05
SQUEEZING_SHARE, STAGES = 0.5, 3
FIRST_PATIENCE = 200


class Annealer:
    """Two searches, one on each core. At each stage both go on from the better one's best."""

    def __init__(self, best: Incumbent, forced: Collection[int] = ()) -> None:
        self._best = best
        self._searches = [_Search(best.layout, forced, best.seed + n) for n in range(2)]

    def take_up(self) -> None:
        """Go on from the incumbent, which another method may have improved."""
        if self._best.solution:
            self._searches[0].arrays.load(self._best.solution)
            self._share()

    def improve(self, deadline: Deadline) -> None:
        squeezing = deadline.share(SQUEEZING_SHARE)
        for left in range(STAGES, 0, -1):
            before = self._searches[0].outlay()
            self._both(_Search.economise, squeezing.share(1 / left))
            if self._searches[0].outlay() == before:
                break
        self._both(_Search.polish, deadline)
        self._best.offer(self._searches[0].arrays.best())

    def _both(self, stage: Callable[["_Search", Deadline], None], deadline: Deadline) -> None:
        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(stage, self._searches[1], deadline)
            stage(self._searches[0], deadline)
            other.result()
        self._share()

    def _share(self) -> None:
        held = [search.arrays.scratch.best for search in self._searches]
        better = min(held, key=lambda best: best[-2:].tolist())
        for best in held:
            best[:] = better


class _Search:
    def __init__(self, layout: RosterInstance, forced: Collection[int], seed: int) -> None:
        self.arrays = Arrays(layout, forced, seed)
        self._random = np.random.default_rng(seed % 2**63)
        self._at_once, self._patience = 5, float(FIRST_PATIENCE)
        annealing.recreate(*self.arrays.all, NEVER, NEVER)
        annealing.keep_if_best(*self.arrays.all)

    def outlay(self) -> tuple[int, int]:
        """Of the best roster: the priorities left out, and what its shifts and caregivers cost."""
        t, r, w = self.arrays.all
        self.arrays.back_to_best()
        return w.best[-2], annealing.fixed_costs(t, r, REAL)

    def economise(self, deadline: Deadline) -> None:
        self.arrays.back_to_best()
        self._squeeze(NEVER, deadline, np.inf)
        while not deadline.passed and self._try_with_less(deadline):
            continue

    def _try_with_less(self, deadline: Deadline) -> bool:
        """Empty a shift or a caregiver, and look for a roster that costs less in those."""
        arrays, (t, r, w) = self.arrays, self.arrays.all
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
        t, _, w = self.arrays.all
        feels = 30.0 * MINUTE if budget < NEVER else 4 * self.arrays.route_feels
        w.urgency[:] = feels * t.visits["priority"]
        while iterations > 0 and not deadline.passed:
            iterations -= self._at_once
            if not self._run(HOT, HOT, budget, feels / 30):
                return

    def polish(self, deadline: Deadline) -> None:
        self.arrays.back_to_best()
        t, _, w = self.arrays.all
        w.urgency[:] = 100 * self.arrays.route_feels * t.visits["priority"]
        seconds = max(deadline.left, 1e-9)
        while not deadline.passed:
            now = COOL * (WARM / COOL) ** (deadline.left / seconds)
            self._run(now, now, NEVER, 0.0)

    def _run(self, hot: float, cool: float, budget: int, growth: float) -> int:
        began = time.perf_counter()
        left = annealing.anneal(*self.arrays.all, self._at_once, hot, cool, budget, growth)
        if left or not growth:
            quick = time.perf_counter() - began < LONGEST_CALL_SECONDS / 2
            self._at_once = min(2 * self._at_once, 200) if quick else max(self._at_once // 2, 1)
        return left
