"""Solves a plan document, has the roster checked, and describes it."""

import math
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from daemon.errors import BrokenRule
from daemon.rostering.describe import describe_figures, describe_shifts, describe_visits
from daemon.rostering.explain import explain_uncovered
from daemon.rostering.no_roster import explain_no_roster
from domain.documents.responses.rosters import (
    Amount,
    NoFigures,
    RosterResult,
    SensitivityRun,
    UncoveredVisit,
)
from domain.reasons import Reason
from domain.rostering.objective import terms_of
from domain.rostering.problem import RosterProblem, Term
from domain.rostering.rosters import Roster, roads_of, work_by_shift
from domain.rostering.weights import CENTS, Weights, weights_of
from domain.rules.check_roster import RosterChecker
from solvers.deadline import Deadline
from solvers.rostering import solve
from solvers.rostering.solve import ALL_INEQUALITIES, BoundedRoster, Method

STUDIED_FACTORS = (0.75, 1.5, 2.0)
"""The changes that Ghavampour's thesis makes to one weight at a time."""
LEAST_EXPLAINING_SECONDS = 0.3

# Solvers need a moment to stop and the checker needs one to run, so the search ends a little early.
WIND_DOWN_SECONDS = 0.2
VISITS_CHECKED_A_SECOND = 500
LARGEST_WIND_DOWN_SHARE = 0.1
PASSES_AFTER_SEARCH = 5
"""Thousands of shifts need more: about this many times what one pass through them takes."""


def solve_roster_problem(
    problem: RosterProblem,
    method: Method,
    time_limit: float,
    seed: int = 0,
    inequalities: Collection[int] = ALL_INEQUALITIES,
) -> RosterResult:
    """Find the best roster in the time given, and say why any visit is left out.

    Raises `Unsuitable` where the method cannot solve this problem, and `BrokenRule` where the
    checker finds a fault in the roster.
    """
    began = time.perf_counter()
    whole = Deadline(time_limit)
    weights = weights_of(problem)
    wind_down = _wind_down_seconds(problem, time_limit, time.perf_counter() - began)
    searching = Deadline(whole.left - wind_down)
    found = solve_and_check(problem, method, searching, seed, inequalities, with_stand_in=True)
    explaining = Deadline(max(whole.left, LEAST_EXPLAINING_SECONDS))
    if found.roster:
        result = _with_roster(problem, method, found, found.roster, weights, explaining)
    else:
        result = _without_roster(problem, method, found, weights, explaining)
    return replace(result, solve_seconds=round(time.perf_counter() - began, 3))


def study_weights(
    problem: RosterProblem, method: Method, time_limit: float, seed: int
) -> Iterator[SensitivityRun]:
    """Solve the problem again for each change to a weight that is traded against others."""
    for index, level in enumerate(problem.objective):
        if len(level) == 1:
            continue
        for term, weight in level.items():
            for factor in STUDIED_FACTORS:
                levels = list(problem.objective)
                levels[index] = level | {term: weight * factor}
                changed = replace(problem, objective=tuple(levels))
                result = solve_roster_problem(changed, method, time_limit, seed)
                yield SensitivityRun(
                    term=term,
                    factor=factor,
                    status=result.status,
                    objective=result.objective,
                    bound=result.bound,
                    terms=result.terms,
                    figures=result.figures,
                )


def solve_and_check(
    problem: RosterProblem,
    method: Method,
    deadline: Deadline,
    seed: int = 0,
    inequalities: Collection[int] = ALL_INEQUALITIES,
    candidates_join: bool = True,
    with_stand_in: bool = False,
) -> BoundedRoster:
    """The solver's result, once the rule checker has passed its roster."""
    found = solve.solve(
        problem, method, deadline, seed, inequalities, candidates_join, with_stand_in
    )
    if found.roster and (violations := RosterChecker(problem).check(found.roster)):
        raise BrokenRule(violations)
    return found


def _wind_down_seconds(problem: RosterProblem, time_limit: float, seconds_a_pass: float) -> float:
    needed = WIND_DOWN_SECONDS + len(problem.visits) / VISITS_CHECKED_A_SECOND
    for_many_shifts = min(PASSES_AFTER_SEARCH * seconds_a_pass, time_limit / 2)
    return max(min(needed, LARGEST_WIND_DOWN_SHARE * time_limit), for_many_shifts)


def _with_roster(
    problem: RosterProblem,
    method: Method,
    found: BoundedRoster,
    roster: Roster,
    weights: Weights,
    explaining: Deadline,
) -> RosterResult:
    roads = roads_of(problem)
    terms = terms_of(problem, roster, roads)
    all_work = work_by_shift(problem, roster, roads)
    shown_terms: dict[Term, Amount] = {**terms, "wages": terms["wages"] / CENTS}
    return RosterResult(
        id=problem.id,
        method=method,
        status="optimal" if found.bound >= found.value else "feasible",
        objective=_in_units(found.value, weights),
        bound=_in_units(found.bound, weights),
        terms=shown_terms,
        weighted_terms={
            term: _in_units(weights.of(term) * amount, weights)
            for term, amount in terms.items()
            if weights.of(term)
        },
        figures=describe_figures(problem, roster, all_work),
        shifts=describe_shifts(problem, all_work),
        visits=describe_visits(problem, roster),
        uncovered=_uncovered(problem, explain_uncovered(problem, roster, explaining)),
        reasons=(_stand_in_reason(method),) if found.is_stand_in else (),
        solve_seconds=0,
    )


def _stand_in_reason(method: Method) -> Reason:
    text = f"{method} found no roster within the time limit, so a quick one stands in"
    return Reason(code="time_limit", text=text)


def _without_roster(
    problem: RosterProblem,
    method: Method,
    found: BoundedRoster,
    weights: Weights,
    explaining: Deadline,
) -> RosterResult:
    proved = found.bound == math.inf
    reasons = explain_no_roster(problem, proved, explaining)
    return RosterResult(
        id=problem.id,
        method=method,
        status="infeasible" if proved else "unknown",
        objective=None,
        bound=None if proved else _in_units(found.bound, weights),
        terms={},
        weighted_terms={},
        figures=NoFigures(),
        shifts=(),
        visits=(),
        uncovered=_uncovered(problem, {visit.id: reasons for visit in problem.visits}),
        reasons=tuple(reasons),
        solve_seconds=0,
    )


def _uncovered(
    problem: RosterProblem, reasons_by_visit: Mapping[str, Sequence[Reason]]
) -> tuple[UncoveredVisit, ...]:
    return tuple(
        UncoveredVisit(
            id=visit.id, patient=visit.patient, reasons=tuple(reasons_by_visit[visit.id])
        )
        for visit in problem.visits
        if visit.id in reasons_by_visit
    )


def _in_units(value: float, weights: Weights) -> Amount:
    """A solver's value in the units of the document's own weights."""
    return value if weights.scale == 1 else value / weights.scale
