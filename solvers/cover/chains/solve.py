"""Finds the chains that cover the most of a day's visits, or the shortest for each by itself."""

from collections.abc import Iterator
from typing import NamedTuple

from domain.visits import Visit
from solvers.cover.chains.costs import FELT_CHANGE, FINISHING, MAKING_ROOM, WITH_CHAINS
from solvers.cover.chains.kernels.tables import Stage
from solvers.cover.chains.pose import pose_day
from solvers.cover.chains.request import ChainRequest
from solvers.cover.chains.search import DaySearch
from solvers.deadline import Deadline

PRESSING_SHARE = 0.6
"""Of the time, for covering more. The rest is for changing less."""
PRESSING = Stage(
    iterations=0,
    work=0,
    temperature=FELT_CHANGE,
    urgency=25 * FELT_CHANGE,
    urgency_growth=3 * FELT_CHANGE // 2,
)
ITERATIONS_A_VISIT = 80
TEMPERATURES = [int(share * FELT_CHANGE) for share in (1.8, 1.4, 1.1, 0.9, 0.7, 0.5, 0.3)]
FINISHING_TEMPERATURE = FELT_CHANGE // 20
TIDYING_ITERATIONS = 120
"""At each temperature, for each change."""
FINISHING_ITERATIONS = 1_500
WORK_A_CHANGE = 3_000_000
OVERRIDING = 100 * FELT_CHANGE


class ChainEffort(NamedTuple):
    """When a search ends. All of it is counted and not timed, so that a result repeats."""

    covering_work: int
    tidying_work: int
    """For changing less, where the search has covered more."""
    iterations: int
    """The most in one round."""
    patience: int
    """The rounds in a row that may bring no gain."""

    def scaled(self, share: float) -> "ChainEffort":
        return self._replace(
            covering_work=int(share * self.covering_work),
            tidying_work=int(share * self.tidying_work),
        )


THOROUGH = ChainEffort(
    covering_work=20_000_000, tidying_work=13_000_000, iterations=700, patience=10
)
BRIEF = ChainEffort(covering_work=2_000_000, tidying_work=13_000_000, iterations=300, patience=2)
"""For visits that have had their thorough search."""
GLANCE = ChainEffort(covering_work=360_000, tidying_work=400_000, iterations=50, patience=3)
"""For each visit whose chain is only to be offered."""


class Chains(NamedTuple):
    """The outcome of a search."""

    visits: list[Visit]
    """Those that change, as they are to be."""
    gap: int = 0
    """The worth of the visits that stay uncovered, without a proof that they have to."""


def cover_together(
    request: ChainRequest, effort: ChainEffort, seed: int, deadline: Deadline
) -> Chains:
    """Cover the most worth, and then go by the order in `costs`. No gain means no change."""
    search = _sound_search(request, seed, deadline)
    if search is None:
        return Chains([])
    return _best_for(search, set(request.worth), effort, deadline)


def cover_each(
    request: ChainRequest, effort: ChainEffort, seed: int, deadline: Deadline
) -> Iterator[tuple[str, list[Visit]]]:
    """The id of each visit that a chain could cover by itself, and that chain.

    `effort` is for each of them.
    """
    search = _sound_search(request, seed, deadline)
    for visit_id in request.worth:
        if search and (chain := _best_for(search, {visit_id}, effort, deadline).visits):
            yield visit_id, chain


def _sound_search(request: ChainRequest, seed: int, deadline: Deadline) -> DaySearch | None:
    """A visit that breaks a rule where it stands is left exactly as it is."""
    is_first_try = True
    while request.worth and not deadline.passed:
        posed = pose_day(request)
        if not posed.problem.calendars or deadline.passed:
            break
        search = DaySearch(request, posed, seed)
        in_breach = search.in_breach(first_only=is_first_try)
        if not in_breach:
            return search
        request = request.holding(in_breach)
        is_first_try = False
    return None


def _best_for(
    search: DaySearch, visit_ids: set[str], effort: ChainEffort, deadline: Deadline
) -> Chains:
    missed_at_first = search.ask_for(visit_ids)
    if not missed_at_first:
        return Chains([])
    _press(search, effort, deadline.share(PRESSING_SHARE))
    if search.best_score.missed == missed_at_first:
        return Chains([], gap=missed_at_first)
    _tidy(search, effort.tidying_work, deadline)
    return Chains(search.best_visits(), gap=search.best_score.missed)


def _press(search: DaySearch, effort: ChainEffort, deadline: Deadline) -> None:
    """Those who are left out push their way in, whatever that disturbs."""
    iterations = min(ITERATIONS_A_VISIT * search.size, effort.iterations)
    stage = PRESSING._replace(iterations=iterations)
    work_ends = search.work + effort.covering_work
    idle_rounds = 0
    with deadline.halting(search.halt):
        while search.best_score.missed and idle_rounds < effort.patience:
            if search.work >= work_ends or deadline.passed:
                return
            before = search.best_score.missed
            search.run(
                stage._replace(work=work_ends - search.work), MAKING_ROOM, from_the_best=True
            )
            idle_rounds = 0 if search.best_score.missed < before else idle_rounds + 1


def _tidy(search: DaySearch, work: int, deadline: Deadline) -> None:
    """Take back the changes that are not needed, cooling step by step. Then the lesser aims."""
    changes = search.best_score.cost // WITH_CHAINS.change
    work = min(work, WORK_A_CHANGE * (changes + 1))
    stage = Stage(
        iterations=TIDYING_ITERATIONS * (changes + 1),
        work=work // (len(TEMPERATURES) + 1),
        temperature=FINISHING_TEMPERATURE,
        urgency=OVERRIDING,
        urgency_growth=0,
    )
    with deadline.halting(search.halt):
        for step, temperature in enumerate(TEMPERATURES):
            search.run(stage._replace(temperature=temperature), MAKING_ROOM, from_the_best=not step)
        search.run(stage._replace(iterations=FINISHING_ITERATIONS), FINISHING, from_the_best=True)
