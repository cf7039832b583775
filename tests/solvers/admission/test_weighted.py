"""Matching costs: as tie-breakers, and in the weighted objective."""

import random
from dataclasses import replace
from itertools import product
from math import prod

import pytest

from domain.documents.json import read_agency
from domain.rules.check_standing import check_addition
from domain.standing_week import bookings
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
    costs = placed.matching_costs
    return placed.priority - sum(
        costs[c] for b in bookings([placed]) for c in b.assignment.caregivers
    )


@pytest.mark.parametrize("method", ["assignment-lbbd", "branch-and-check"])
def test_the_weighted_optimum_agrees_with_brute_force(method):
    compared = 0
    for seed in range(60):
        document, rng = tiny_agency(seed, rich=seed % 2, new=3), random.Random(seed)
        document["patients"] = [
            p | {"matching_costs": {c["id"]: rng.randint(-2, 3) for c in document["caregivers"]}}
            for p in document["patients"][-3:]
        ]
        found = read_agency(document)
        ways = [[(0, p), *((worth(w), w) for w in ways_to_place(found, p))] for p in found.patients]
        if prod(map(len, ways)) > 600:
            continue
        ranked = sorted(product(*ways), key=lambda choice: -sum(value for value, _ in choice))
        optimum = next(
            sum(value for value, _ in choice)
            for choice in ranked
            if not check_addition(found, replace(found, patients=tuple(p for _, p in choice)))
        )
        result = solved(found, method, weighted=True)
        assert result["objective"] == result["objective_bound"] == optimum, seed
        compared += 1
    assert compared > 30
