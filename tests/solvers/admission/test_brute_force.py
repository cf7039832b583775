"""Every method against an oracle that tries everything."""

from dataclasses import replace

import pytest

from domain.documents.json import read_agency
from domain.rules.check_standing import check_addition
from domain.standing_week import bookings
from solvers.admission.pose import admission_problem
from solvers.admission.request import admission_request_of
from solvers.admission.result import assigned
from solvers.deadline import Deadline
from solvers.model.instance import Instance
from solvers.search import methods
from solvers.search.budget import Budget
from solvers.search.column_generation import ColumnGeneration
from solvers.search.incumbent import Incumbent
from solvers.search.week_pool import WeekPool
from tests.solvers.admission.optima import best_outcomes, check_ties_go_to_the_earliest
from tests.solvers.seeds import seed_blocks
from tests.support.brute_force import admission_outcomes
from tests.support.build import solved
from tests.support.tiny import tiny_agency

SECONDS = 20


@pytest.mark.parametrize("seeds", seed_blocks(size=30, quick=(1, 2, 3), count=9))
@pytest.mark.parametrize("rich", [False, True], ids=["classic rules", "all rules"])
def test_methods_agree_with_brute_force(rich, seeds, monkeypatch):
    monkeypatch.setattr(methods, "LNS", methods.LnsParams(rounds_without_gain=2))
    compared = sum(compare(seed, rich) for seed in seeds)
    assert compared >= len(seeds) * 2 // 3


def compare(seed, rich):
    """Returns whether the case was small enough to be compared."""
    agency = read_agency(tiny_agency(seed, rich))
    travel_of = admission_outcomes(agency, most=8_000)
    if travel_of is None:
        return False
    optimum, best = best_outcomes(agency, travel_of)
    check_each_method(agency, seed, optimum, best)
    check_ties_go_to_the_earliest(agency, seed, best, ("auto", "lbbd"), SECONDS)
    check_the_later_stages_of_auto(agency, seed, optimum)
    return True


def check_each_method(agency, seed, optimum, best):
    """`best` has the least travel for each set of patients that reaches the optimum."""
    assignments = [booking.assignment for booking in bookings(agency.patients)]
    has_one_week = not any(one.first_day or one.last_day for one in assignments)
    for method in ("auto", "lbbd", "lns", "assignment-lbbd", "branch-and-check"):
        result = solved(agency, method, time_limit=SECONDS, seed=seed)
        assert frozenset(result["accepted"]) in best, (seed, method)
        assert result["bound"] >= optimum, (seed, method)
        assert method == "lns" or result["status"] == "optimal", (seed, method)
        assert all(refusal["reasons"] for refusal in result["refused"]), (seed, method)
        if method == "auto" and has_one_week:
            assert result["travel_minutes"] == min(best.values()), seed


def check_the_later_stages_of_auto(agency, seed, optimum):
    """Problems this small never get past branch and bound, so run what follows it alone."""
    request = admission_request_of(agency)
    problem = admission_problem(request)
    if not problem.calendars or not (instance := Instance(problem, seed)).weights.any():
        return
    bounded = Incumbent(instance, instance.weights, Budget(Deadline(SECONDS)))
    ColumnGeneration(bounded, WeekPool(instance)).tighten(10**7)
    assert bounded.bound >= optimum, seed

    best = Incumbent(instance, instance.weights, Budget(Deadline(SECONDS)))
    methods.auto(best)
    assert best.value == best.bound == optimum, seed
    placed = [
        assigned(request, request.applicants[unit], placements)
        for unit, placements in instance.placements(best.chosen).items()
    ]
    patients = tuple(request.agency.with_patients(placed).patients.values())
    assert check_addition(agency, replace(agency, patients=patients)) == [], seed
