"""The methods, each as a short recipe. Each improves an `Incumbent` in place.

CP-SAT and MathOpt take longer to import than most solves take, so each is imported on first use.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from solvers.building import NotBuilt
from solvers.deadline import Deadline
from solvers.search.column_generation import ColumnGeneration
from solvers.search.incumbent import Incumbent
from solvers.search.lns import Annealer
from solvers.search.week_pool import WeekPool

if TYPE_CHECKING:
    from solvers.search.pattern_lbbd.master import PatternLbbd


@dataclass(frozen=True, slots=True, kw_only=True)
class AutoParams:
    """The tuning of `auto`. Work is counted by the kernels, and effort by CP-SAT.

    The amounts are those of the first round, and double from each round to the next.
    """

    opening_iterations: int = 50
    """The short LNS before the first round, which settles most problems."""
    opening_work: int = 250_000
    most_doublings: int = 12
    pricing_work: int = 300_000
    """For one caregiver's pricing. It alone grows fourfold."""
    dives: int = 2
    most_dives: int = 16
    dive_work: int = 30_000
    lns_iterations: int = 500
    lns_work: int = 10_000_000
    partition_weeks: int = 1_000
    partition_effort: float = 0.1
    lbbd_effort: float = 0.1
    lbbd_from_round: int = 2
    """Counted from 0."""
    lbbd_sooner_below_patterns: int = 500


@dataclass(frozen=True, slots=True, kw_only=True)
class LnsParams:
    """The tuning of `lns`. A round is some iterations, and then set partitioning."""

    iterations: int = 2_000
    partition_weeks: int = 5_000
    partition_effort: float = 1.0
    rounds_without_gain: int = 20
    """It stops after so many."""
    restart_every: int = 4
    """After so many rounds without a gain, it goes back to the best solution."""


AUTO = AutoParams()
LNS = LnsParams()
MASTER_BUILDING_SHARE = 0.4
"""Of the time left. A master that takes longer is given up, since its solver must load it too."""


def auto(best: Incumbent) -> None:
    """Column generation proves the bound; diving, LNS and set partitioning climb to it.

    Each round has more effort than the last. From the third, LBBD works on whatever gap is left.
    """
    annealer = Annealer(best)
    pool = WeekPool(best.instance)
    annealer.explore(pool, AUTO.opening_iterations, AUTO.opening_work)
    if best.done:
        return
    rounds = _AutoRounds(best, annealer, pool, AUTO)
    for number in range(best.budget.rounds):
        rounds.run(number)
        if best.done:
            return


class _AutoRounds:
    def __init__(self, best: Incumbent, annealer: Annealer, pool: WeekPool, params: AutoParams):
        self._best = best
        self._annealer = annealer
        self._pool = pool
        self._params = params
        self._columns = ColumnGeneration(best, pool)
        self._random = np.random.default_rng(best.instance.seed)
        self._bound_is_final = False
        self._lbbd: PatternLbbd | None = None
        self._lbbd_is_too_large = False
        # Column generation does not see what ties a patient's jobs together, but CP-SAT does.
        self._has_linked_jobs = bool(pool.linked.any())

    def run(self, number: int) -> None:
        params = self._params
        scale = 2 ** min(number, params.most_doublings)
        if not self._bound_is_final:
            self._bound_is_final = self._columns.tighten(params.pricing_work * scale**2)
        if not self._has_linked_jobs:
            self._dive(min(params.dives * scale, params.most_dives), params.dive_work * scale)
        if self._best.done:
            return
        self._annealer.explore(self._pool, params.lns_iterations * scale, params.lns_work * scale)
        pool_is_thin = number == 0 and not self._has_linked_jobs
        if self._best.done or pool_is_thin:
            return
        self._partition(params.partition_weeks * scale, params.partition_effort * scale)
        if not self._best.done and self._lbbd_is_due(number):
            self._run_lbbd(params.lbbd_effort * scale)

    def _dive(self, count: int, work: int) -> None:
        for _ in range(count):
            if not self._best.done:
                self._annealer.complete(self._columns.dive(self._random, work))

    def _partition(self, most_weeks: int, effort: float) -> None:
        from solvers.search.set_partitioning import partition

        found = partition(self._best, self._columns, most_weeks, effort)
        if found is not None:
            self._annealer.complete(found)

    def _lbbd_is_due(self, number: int) -> bool:
        if self._lbbd_is_too_large:
            return False
        is_small = len(self._best.instance.model.patterns) < self._params.lbbd_sooner_below_patterns
        return number >= self._params.lbbd_from_round or self._has_linked_jobs or is_small

    def _run_lbbd(self, effort: float) -> None:
        from solvers.search.pattern_lbbd.master import PatternLbbd

        try:
            if self._lbbd is None:
                self._lbbd = PatternLbbd(self._best, self._annealer.complete, _building(self._best))
        except NotBuilt:
            self._lbbd_is_too_large = True
        else:
            self._lbbd.run(effort)


def lns(best: Incumbent) -> None:
    """The matheuristic of Grenouilleau et al. It proves nothing, unless every unit is accepted."""
    from solvers.search.set_partitioning import partition

    annealer = _with_greedy_start(best)
    pool = WeekPool(best.instance)
    columns = ColumnGeneration(best, pool)
    idle_rounds = 0
    while not best.done and idle_rounds < min(LNS.rounds_without_gain, best.budget.rounds):
        value_before = best.value
        annealer.explore(pool, LNS.iterations, restart=idle_rounds % LNS.restart_every == 0)
        if not best.done:
            found = partition(best, columns, LNS.partition_weeks, LNS.partition_effort)
            if found is not None:
                annealer.complete(found)
        idle_rounds = 0 if best.value > value_before else idle_rounds + 1


def pattern_lbbd(best: Incumbent) -> None:
    """Benders decomposition, in which the master picks patterns."""
    from solvers.search.pattern_lbbd.master import PatternLbbd

    annealer = _with_greedy_start(best)
    if not best.done:
        with suppress(NotBuilt):
            PatternLbbd(best, annealer.complete, _building(best)).run(best.budget.effort)


def assignment_lbbd(best: Incumbent) -> None:
    """Benders decomposition, in which the master picks caregivers and days."""
    from solvers.search.assignment_lbbd.search import AssignmentLbbd

    annealer = _with_greedy_start(best)
    if not best.done:
        with suppress(NotBuilt):
            AssignmentLbbd(best, annealer.complete, _building(best)).iterate()


def branch_and_check(best: Incumbent) -> None:
    """The same decomposition as `assignment_lbbd`, in a single search tree."""
    from solvers.search.assignment_lbbd.search import AssignmentLbbd

    annealer = _with_greedy_start(best)
    if not best.done:
        with suppress(NotBuilt):
            AssignmentLbbd(best, annealer.complete, _building(best)).branch_and_check()


def _building(best: Incumbent) -> Deadline:
    return best.budget.deadline.share(MASTER_BUILDING_SHARE)


def _with_greedy_start(best: Incumbent) -> Annealer:
    annealer = Annealer(best)
    annealer.complete(best.chosen)
    return annealer
