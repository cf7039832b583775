"""The one entry to every method: `solve(problem, params, budget)`."""

from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from solvers.arrays import Array
from solvers.building import NotBuilt
from solvers.model.instance import Instance
from solvers.model.problem import Answer, InsertionProblem, Placed
from solvers.model.shared_instance import SharedInstance
from solvers.search import methods
from solvers.search.branch_and_bound import halting_unless_tiny, place_greedily, try_every_schedule
from solvers.search.budget import Budget
from solvers.search.incumbent import Incumbent
from solvers.search.lns import Annealer
from solvers.search.params import Method as Method
from solvers.search.params import SearchParams as SearchParams
from solvers.search.shared.methods import search_shares
from solvers.search.tie_breaking import favour_the_earliest, weights_with_order

_METHODS: dict[Method, Callable[[Incumbent], None]] = {
    "auto": methods.auto,
    "lbbd": methods.pattern_lbbd,
    "lns": methods.lns,
    "assignment-lbbd": methods.assignment_lbbd,
    "branch-and-check": methods.branch_and_check,
}

BUILDING_SHARE = 0.5
"""The most of the time that may go on building the tables."""
LEAST_GREEDY_SECONDS = 0.2
"""For completing a result, however much of the time has gone."""

# Branch and bound is tried on a few units, or on somewhat more where they have few patterns.
BRANCHING_WORK = 500_000
FEW_UNITS = 9
MOST_UNITS_WITH_FEW_PATTERNS = 30
FEW_PATTERNS = 180

# What is spent on shortening travel, at a `travel_effort` of 1.
POLISH_ITERATIONS = 300
POLISH_WORK = 700_000


def solve(
    problem: InsertionProblem, params: SearchParams, budget: Budget, start: Placed | None = None
) -> Answer:
    """The best schedule that the budget allows. The search may `start` from a known one."""
    if not problem.units or not problem.calendars:
        return Answer()
    if problem.is_shared:
        shared = SharedInstance(problem, params.seed)
        if start:
            shared.load(start)
        return search_shares(shared, params, budget)
    try:
        instance = Instance(problem, params.seed, deadline=budget.deadline.share(BUILDING_SHARE))
    except NotBuilt:
        return Answer(bound=sum(unit.weight for unit in problem.units), was_searched=False)
    if not instance.weights.any():
        return Answer()
    best = Incumbent(instance, instance.weights, budget)
    if start:
        best.offer(instance.solution(start))
    if params.method == "greedy":
        chosen = _completed_greedily(best, instance.empty())
    else:
        with _halting(best, params):
            chosen = search(best, params)
        if budget.out_of_time and instance.value(chosen, best.weights) < best.bound:
            chosen = _completed_greedily(best, chosen)
    value = instance.value(chosen, instance.weights)
    return Answer(placed=instance.placements(chosen), value=value, bound=best.bound)


def search(best: Incumbent, params: SearchParams) -> Array:
    """Find the most value, break ties, then shorten travel. `best` receives the bound."""
    method = params.method
    if best.instance.charges is not None and method != "assignment-lbbd":
        method = "branch-and-check"  # only the assignment master weighs matching costs
    if _begins_outright(best, params):
        exact = _settle_outright(best, params.ties_in_order)
        if exact is not None:
            return exact
    _METHODS[method](best)
    final = favour_the_earliest(best) if params.ties_in_order else best
    _shorten_travel(final)
    return final.chosen


def _halting(best: Incumbent, params: SearchParams) -> AbstractContextManager[None]:
    if _begins_outright(best, params):
        return halting_unless_tiny(best)
    return best.budget.deadline.halting(best.instance.halt)


def _completed_greedily(best: Incumbent, chosen: Array) -> Array:
    best.offer(chosen)
    if best.instance.is_tiny:
        place_greedily(best)
        return best.chosen
    with best.budget.deadline.share(1, LEAST_GREEDY_SECONDS).halting(best.instance.halt):
        place_greedily(best)
    return best.chosen


def _begins_outright(best: Incumbent, params: SearchParams) -> bool:
    """Whether the search begins by trying every schedule, as `auto` does on a small problem."""
    if params.method != "auto" or best.instance.charges is not None:
        return False
    has_few_patterns = len(best.instance.model.patterns) <= FEW_PATTERNS
    return len(best.live_units) <= (MOST_UNITS_WITH_FEW_PATTERNS if has_few_patterns else FEW_UNITS)


def _settle_outright(best: Incumbent, ties_in_order: bool) -> Array | None:
    """The best solution, travel and ties included; None where trying them all is too much work."""
    weights = weights_with_order(best.weights) if ties_in_order else best.weights
    trial = Incumbent(best.instance, weights, best.budget)
    complete = try_every_schedule(trial, BRANCHING_WORK)
    best.offer(trial.chosen)
    if not complete:
        return None
    best.bound = best.value
    return trial.chosen


def _shorten_travel(best: Incumbent) -> None:
    if not best.value:
        return
    effort = best.instance.problem.travel_effort
    Annealer(best).polish(POLISH_ITERATIONS * effort, POLISH_WORK * effort)
    if np.count_nonzero(best.weights) <= FEW_UNITS:
        bound = best.bound  # this search is for cost alone, and leaves the bound as it is
        try_every_schedule(best, BRANCHING_WORK * effort)
        best.bound = bound
