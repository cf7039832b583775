"""The floating search and the capacity bound, each by itself, against oracles that try all."""

import math
from dataclasses import replace
from typing import NamedTuple

import pytest

from domain.documents.json import read_agency
from domain.rules.check_standing import check_addition
from solvers.admission.pose import admission_problem
from solvers.admission.request import admission_request_of
from solvers.admission.result import assigned
from solvers.deadline import Deadline
from solvers.model.floating.layout import FloatingLayout
from solvers.search.floating.annealing import FloatingSearch
from solvers.search.floating.capacity_bound import scarcity_of
from tests.solvers.admission.optima import best_outcomes
from tests.solvers.seeds import seed_blocks
from tests.support.brute_force import admission_outcomes
from tests.support.tiny import tiny_agency
from tests.support.tiny_rotas import rota_outcomes, tiny_rota

WORK = 60_000
MOST_SCHEDULES = 3_000
NO_LIMIT = Deadline(math.inf)


class Compared(NamedTuple):
    found: int
    optimum: int
    bound: int
    asked_for: int


@pytest.mark.parametrize("seeds", seed_blocks(size=25, quick=(0,), count=4, first=1000))
@pytest.mark.parametrize("kind", ["all rules", "daily rules", "shares"])
def test_the_search_keeps_every_rule_and_the_bound_holds(kind, seeds):
    compared = list(filter(None, (compare(kind, seed) for seed in seeds)))
    assert len(compared) >= len(seeds) // 2
    # It knows no visit across a joint, and none that works only beside another new one.
    assert sum(own.found == own.optimum for own in compared) >= 0.8 * len(compared)
    with_refusals = [own for own in compared if own.optimum < own.asked_for]
    assert sum(own.bound < own.asked_for for own in with_refusals) >= len(with_refusals) / 3


def compare(kind, seed):
    """None where the case is too large to try every schedule."""
    if kind == "all rules":
        agency = read_agency(tiny_agency(seed, rich=True))
        outcomes = admission_outcomes(agency, most=MOST_SCHEDULES)
    else:
        agency = read_agency(tiny_rota(seed, shared=kind == "shares"))
        outcomes = rota_outcomes(agency, MOST_SCHEDULES)
    request = admission_request_of(agency)
    problem = admission_problem(request)
    if outcomes is None or not problem.calendars:
        return None
    optimum, _ = best_outcomes(agency, outcomes)

    layout = FloatingLayout(problem, in_order=False)
    search = FloatingSearch(layout, seed)
    search.start(NO_LIMIT)
    scarcity = scarcity_of(layout, 0, NO_LIMIT)
    search.fill(WORK, NO_LIMIT, request.total_worth, None)
    if scarcity:
        search.fill(WORK, NO_LIMIT, request.total_worth, scarcity)
    search.polish(WORK, NO_LIMIT, is_settled=False)

    placements = search.schedule.placements()
    placed = [assigned(request, request.applicants[unit], own) for unit, own in placements.items()]
    patients = tuple(request.agency.with_patients(placed).patients.values())
    assert check_addition(agency, replace(agency, patients=patients)) == [], seed
    assert search.value == sum(patient.priority for patient in placed), seed
    bound = scarcity.bound if scarcity else request.total_worth
    assert search.value <= optimum <= bound, seed

    search.take_up(placements)
    assert search.schedule.placements() == placements, seed
    return Compared(search.value, optimum, bound, request.total_worth)
