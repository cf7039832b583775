"""Drives the compiled search: cover everyone, do without shifts, then shorten what is left."""

import math
import time
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.deadline import Deadline
from solvers.rostering.heuristics.costs import FELT_MINUTE
from solvers.rostering.heuristics.kernels import annealing
from solvers.rostering.heuristics.kernels.tables import NEVER, REAL, SIZE
from solvers.rostering.heuristics.series import pin_series
from solvers.rostering.heuristics.tables import KernelArrays
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.numbered import NOWHERE


@dataclass(frozen=True, slots=True)
class RosterAnnealingTuning:
    """Temperatures are felt costs. So is an urgency, which is for leaving a visit out."""

    # Economising: squeezing all visits into fewer shifts.
    economising_share: float = 0.5
    economising_stages: int = 3
    squeezing_temperature: float = 12.0 * FELT_MINUTE
    urgency_within_budget: float = 30.0 * FELT_MINUTE
    urgency_in_routes_without_budget: float = 4
    iterations_to_double_urgency: int = 30
    first_patience: float = 200
    """The iterations allowed for each visit that has to find a new place."""
    patience_growth_on_failure: float = 1.03

    # Polishing.
    first_temperature: float = 3.0 * FELT_MINUTE
    last_temperature: float = 0.3 * FELT_MINUTE
    polishing_urgency_in_routes: float = 100

    # A call into the kernel cannot be stopped, so calls are kept short.
    first_iterations_a_call: int = 5
    most_iterations_a_call: int = 200
    longest_call_seconds: float = 0.05


TUNING = RosterAnnealingTuning()
LEAST_FIRST_SECONDS = 0.2
"""For the first routes, however much of the time has gone."""
SERIES_SHARE = 0.7
"""Of that time, for the series."""


class Annealer:
    """Two searches, one on each core. At each stage both go on from the better one's best."""

    def __init__(self, best: Incumbent, forced: Collection[int] = ()) -> None:
        self._best = best
        arrays = KernelArrays(best.instance, forced, best.seed)
        first_routes = Deadline(max(best.deadline.left, LEAST_FIRST_SECONDS))
        pin_series(best.instance, arrays, first_routes.share(SERIES_SHARE))
        self._first = _RouteSearch(arrays, best.seed)
        self._second = _RouteSearch(arrays.twin(best.seed + 1), best.seed + 1)
        self._on_both(_RouteSearch.begin, first_routes)

    def take_up(self) -> None:
        """Go on from the incumbent, which another method may have improved."""
        if self._best.solution:
            self._first.arrays.load(self._best.solution)
            self._share_the_better()

    def improve(self, deadline: Deadline) -> None:
        economising = deadline.share(TUNING.economising_share)
        for stages_left in range(TUNING.economising_stages, 0, -1):
            before = self._first.outlay()
            self._on_both(_RouteSearch.economise, economising.share(1 / stages_left))
            if self._first.outlay() == before:
                break
        self._on_both(_RouteSearch.polish, deadline)
        self._best.offer(self._first.arrays.best())

    def _on_both(
        self, stage: Callable[["_RouteSearch", Deadline], None], deadline: Deadline
    ) -> None:
        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(stage, self._second, deadline)
            stage(self._first, deadline)
            other.result()
        self._share_the_better()

    def _share_the_better(self) -> None:
        both = self._first.arrays, self._second.arrays
        better, worse = sorted(both, key=lambda arrays: arrays.best_score)
        worse.scratch.best[:] = better.scratch.best


class _Saving(NamedTuple):
    """Shifts to empty: one, or all of a caregiver's. The easier is tried more often."""

    first_shift: int
    past_shift: int
    difficulty: float


class _RouteSearch:
    """One search by ruin and recreate."""

    def __init__(self, arrays: KernelArrays, seed: int) -> None:
        self.arrays = arrays
        self._random = np.random.default_rng(seed % 2**63)
        self._iterations_a_call = TUNING.first_iterations_a_call
        self._patience = TUNING.first_patience

    def begin(self, deadline: Deadline) -> None:
        """Put each visit where it costs least."""
        self.arrays.insert_the_rest(deadline)
        annealing.keep_if_best(*self.arrays.kernel_arguments)

    def outlay(self) -> tuple[int, int]:
        """Of the best roster: the priorities left out, and what its shifts and caregivers cost."""
        self.arrays.back_to_best()
        return self.arrays.best_score.priorities_left_out, self._staff_cost()

    def economise(self, deadline: Deadline) -> None:
        """Cover everyone, and then look for ways to do that with less staff."""
        self.arrays.back_to_best()
        self._squeeze(NEVER, deadline, math.inf)
        while not deadline.passed and self._try_with_less(deadline):
            continue

    def polish(self, deadline: Deadline) -> None:
        """Anneal on the whole objective, cooling as the time runs out."""
        self.arrays.back_to_best()
        self._set_urgency(TUNING.polishing_urgency_in_routes * self.arrays.route_feels)
        seconds = max(deadline.left, 1e-9)
        cooling = TUNING.first_temperature / TUNING.last_temperature
        while not deadline.passed:
            temperature = TUNING.last_temperature * cooling ** (deadline.left / seconds)
            self._anneal(temperature, budget=NEVER, urgency_growth=0.0)

    def _try_with_less(self, deadline: Deadline) -> bool:
        """Empty a shift or a caregiver, and look for a roster that costs less in those.

        False where there is nothing to try.
        """
        arrays = self.arrays
        arrays.back_to_best()
        before = arrays.best_score
        savings = self._savings()
        if not savings or before.priorities_left_out:
            return False
        odds = np.array([1.0 / saving.difficulty for saving in savings])
        saving = savings[self._random.choice(len(savings), p=odds / odds.sum())]
        budget = self._staff_cost() - 1
        annealing.clear(*arrays.kernel_arguments, saving.first_shift, saving.past_shift)
        displaced = np.count_nonzero(arrays.routes.start == NOWHERE)
        self._squeeze(budget, deadline, self._patience * (1 + displaced))
        if arrays.best_score.real_cost >= before.real_cost:
            self._patience *= TUNING.patience_growth_on_failure
        return True

    def _savings(self) -> list[_Saving]:
        tables, routes, _ = self.arrays.kernel_arguments
        visits_in = routes.facts[:, SIZE]
        shift_costs = tables.shift_costs[REAL]
        dearest = shift_costs[visits_in > 0].max(initial=0)
        savings = []
        for shift in np.flatnonzero(visits_in * shift_costs).tolist():
            handicap = 1 if shift_costs[shift] == dearest else 2
            savings.append(_Saving(shift, shift + 1, handicap * visits_in[shift]))
        for caregiver in np.flatnonzero(routes.care * tables.caregiver_costs[REAL]):
            row = tables.caregivers[caregiver]
            load = routes.care[caregiver] / routes.care.max()
            savings.append(_Saving(int(row["first_shift"]), int(row["past_shift"]), load))
        return savings

    def _squeeze(self, budget: int, deadline: Deadline, iterations: float) -> None:
        """Search until nobody is left out, with staff that costs at most `budget`."""
        if budget < NEVER:
            urgency = TUNING.urgency_within_budget
        else:
            urgency = TUNING.urgency_in_routes_without_budget * self.arrays.route_feels
        self._set_urgency(urgency)
        growth = urgency / TUNING.iterations_to_double_urgency
        while iterations > 0 and not deadline.passed:
            iterations -= self._iterations_a_call
            if self._anneal(TUNING.squeezing_temperature, budget, growth) == 0:
                return

    def _anneal(self, temperature: float, budget: int, urgency_growth: float) -> int:
        """One call into the kernel. Returns how many visits are then left out."""
        iterations = self._iterations_a_call
        began = time.perf_counter()
        left_out = annealing.anneal(
            *self.arrays.kernel_arguments,
            iterations,
            temperature,
            temperature,
            budget,
            urgency_growth,
        )
        stopped_early = urgency_growth > 0 and left_out == 0
        if not stopped_early:
            if time.perf_counter() - began < TUNING.longest_call_seconds / 2:
                self._iterations_a_call = min(2 * iterations, TUNING.most_iterations_a_call)
            else:
                self._iterations_a_call = max(iterations // 2, 1)
        return left_out

    def _set_urgency(self, urgency: float) -> None:
        self.arrays.scratch.urgency[:] = urgency * self.arrays.tables.visits["priority"]

    def _staff_cost(self) -> int:
        return annealing.fixed_costs(self.arrays.tables, self.arrays.routes, REAL)
