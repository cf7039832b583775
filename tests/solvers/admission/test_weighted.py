"""Matching costs: as tie-breakers, and in the weighted objective."""

import random
from dataclasses import replace
from itertools import product
from math import prod

import pytest

from domain.documents.json import read_agency
from domain.rules.check_standing import check_addition
from domain.standing_week import bookings
from tests.solvers.seeds import seed_blocks
from tests.support.brute_force import ways_to_place
from tests.support.build import agency, caregiver, patient, solved
from tests.support.tiny import tiny_agency


def test_by_default_a_matching_cost_only_chooses_the_caregiver():
    def placed(costs, weighted):
        found = agency([caregiver("a"), caregiver("b")], [patient("p", matching_costs=costs)])
        result = solved(read_agency(found), weighted=weighted)
        return [a["caregivers"][0] for a in result["assignments"]], result.get("objective")

    assert placed({"a": 5, "b": 9}, weighted=False) == (["a"], None)
    assert placed({"a": 9, "b": 5}, weighted=False) == (["b"], None)
    assert placed({"a": 9, "b": 5}, weighted=True) == ([], 0)
    assert placed({"b": -3}, weighted=True) == (["b"], 4)


def worth(placed):
    """What a patient adds to the weighted objective: nothing, without a place."""
    if placed.unplaced:
        return 0
    seats = [member for booking in bookings([placed]) for member in booking.assignment.caregivers]
    return placed.priority - sum(placed.matching_costs[member] for member in seats)


def with_matching_costs(seed):
    document = tiny_agency(seed, rich=seed % 2, new=3)
    rng = random.Random(seed)
    staff = [member["id"] for member in document["caregivers"]]
    document["patients"] = [
        new | {"matching_costs": {member: rng.randint(-2, 3) for member in staff}}
        for new in document["patients"][-3:]
    ]
    return read_agency(document)


def best_by_brute_force(found):
    """The weighted optimum, or None where the case is too large."""
    ways = [[one, *ways_to_place(found, one)] for one in found.patients]
    if prod(map(len, ways)) > 600:
        return None
    best_first = sorted(product(*ways), key=lambda choice: -sum(map(worth, choice)))
    valid = (one for one in best_first if not check_addition(found, replace(found, patients=one)))
    return sum(map(worth, next(valid)))


@pytest.mark.parametrize("seeds", seed_blocks(size=60, quick=(0,), count=7))
def test_the_weighted_optimum_agrees_with_brute_force(seeds):
    compared = 0
    for seed in seeds:
        found = with_matching_costs(seed)
        if (optimum := best_by_brute_force(found)) is None:
            continue
        for method in ("assignment-lbbd", "branch-and-check"):
            result = solved(found, method, weighted=True)
            assert result["objective"] == result["objective_bound"] == optimum, (seed, method)
        compared += 1
    assert compared > len(seeds) // 2
