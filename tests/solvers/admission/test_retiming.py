"""Retiming, by example and against brute force."""

from dataclasses import replace
from itertools import product
from math import prod

import pytest

from domain.agency import Retiming
from domain.documents.json import read_agency
from domain.rules.check_standing import check_agency
from solvers.search import solve as methods
from tests.support.brute_force import admission_outcomes, ways_to_place
from tests.support.build import agency, caregiver, fixed, need, patient, solved
from tests.support.tiny import tiny_agency


def solve(*patients, retiming=None, method="auto"):
    found = read_agency(agency([caregiver("a", "09:00-13:00")], patients))
    result = solved(found, method, retiming=retiming or Retiming())
    return result["accepted"], {move["patient"]: move["to"] for move in result["moved"]}


@pytest.mark.parametrize("method", ["auto", "lbbd", "lns"])
def test_the_fewest_move_and_by_the_least(method):
    old = fixed("old", "a", "09:40"), fixed("other", "a", "12:00")
    assert solve(*old, patient("new", need("09:00-10:00")), method=method) == (
        ["new"],
        {"old": "10:00"},
    )
    assert solve(*old, patient("new", need("09:00-12:00")), method=method) == (["new"], {})


def test_pinned_patients_and_the_limit_hold():
    new = patient("new", need("09:00-10:00"))
    assert solve(fixed("old", "a", "09:40", pinned=True), new) == ([], {})
    assert solve(fixed("old", "a", "09:40"), new, retiming=Retiming(limit_minutes=19)) == ([], {})
    assert solve(fixed("old", "a", "09:40"), new, retiming=Retiming(limit_minutes=20))[0] == ["new"]


def test_a_week_that_is_broken_already_is_left_as_it_is():
    assert solve(
        fixed("p", "a", "09:00"), fixed("q", "a", "09:30"), patient("new", need("09:00-10:00"))
    ) == ([], {})


def best_by_brute_force(found):
    """For each set that can be accepted, the fewest moves and then the least minutes."""
    closed = {c.id for c in found.caregivers if not c.accepts_new}
    old, new = (
        [p for p in found.patients if not p.unplaced],
        [p for p in found.patients if p.unplaced],
    )

    def times(p):
        now = p.needs[0].assignment
        ways = [] if now.caregivers[0] in closed else ways_to_place(found, p.unassigned())
        same = [w for w in ways if replace(w.needs[0].assignment, start=now.start) == now]
        return [(w, abs(w.needs[0].assignment.start - now.start)) for w in {p, *same}]

    if prod(len(times(p)) for p in old) > 60:
        return None
    costs = {}
    for choice in product(*map(times, old)):
        cost = sum(away > 0 for _, away in choice), sum(away for _, away in choice)
        moved = replace(found, patients=(*(p for p, _ in choice), *new))
        if (outcomes := admission_outcomes(moved, most=300, tolerant=False)) is None:
            return None
        for accepted in outcomes:
            costs[accepted] = min(cost, costs.get(accepted, cost))
    return costs


def test_every_method_agrees_with_brute_force(monkeypatch):
    monkeypatch.setattr(methods, "PARTITIONS_WITHOUT_GAIN", 2)
    moves = 0
    for seed in range(150, 300):
        found = read_agency(tiny_agency(seed, rich=False, new=2))
        if (
            all(p.unplaced for p in found.patients)
            or check_agency(found)
            or (costs := best_by_brute_force(found)) is None
        ):
            continue
        worth = {
            accepted: sum(p.priority for p in found.patients if p.id in accepted)
            for accepted in costs
        }
        for method in ("auto", "lbbd", "lns", "assignment-lbbd", "branch-and-check"):
            result = solved(found, method, seed=seed, retiming=Retiming())
            accepted = frozenset(result["accepted"])
            assert worth[accepted] == max(worth.values()) <= result["bound"], (seed, method)
            assert method == "lns" or result["status"] == "optimal", (seed, method)
            away = [abs(move["minutes"]) for move in result["moved"]]
            assert (len(away), sum(away)) == costs[accepted], (seed, method)
            moves += len(away)
    assert moves > 0
