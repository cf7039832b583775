"""Retiming, by example and against brute force."""

from dataclasses import replace
from itertools import product
from math import prod

import pytest

from domain.agency import Retiming
from domain.documents.json import read_agency
from domain.rules.check_standing import check_agency
from solvers.search import methods
from tests.solvers.seeds import seed_blocks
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


def retimings(found, existing):
    """The patient at each start that they could have, with the minutes by which that moves them."""
    now = existing.needs[0].assignment
    closed = {member.id for member in found.caregivers if not member.accepts_new}
    ways = [] if now.caregivers[0] in closed else ways_to_place(found, existing.unassigned())
    same_days = [way for way in ways if replace(way.needs[0].assignment, start=now.start) == now]
    return [(way, abs(way.needs[0].assignment.start - now.start)) for way in {existing, *same_days}]


def best_by_brute_force(found):
    """For each set that can be accepted, the fewest moves and then the least minutes."""
    choices = [retimings(found, one) for one in found.patients if not one.unplaced]
    new = [one for one in found.patients if one.unplaced]
    if prod(map(len, choices)) > 60:
        return None
    costs = {}
    for choice in product(*choices):
        minutes_moved = [minutes for _, minutes in choice if minutes]
        cost = (len(minutes_moved), sum(minutes_moved))
        retimed = replace(found, patients=(*(way for way, _ in choice), *new))
        outcomes = admission_outcomes(retimed, most=300, tolerant=False)
        if outcomes is None:
            return None
        for accepted in outcomes:
            costs[accepted] = min(cost, costs.get(accepted, cost))
    return costs


def compare(seed):
    """Returns how many visits moved, or None where the case cannot be compared."""
    found = read_agency(tiny_agency(seed, rich=False, new=2))
    if all(one.unplaced for one in found.patients) or check_agency(found):
        return None
    costs = best_by_brute_force(found)
    if costs is None:
        return None
    priority = {one.id: one.priority for one in found.patients}
    worth = {accepted: sum(map(priority.get, accepted)) for accepted in costs}
    moves = 0
    for method in ("auto", "lbbd", "lns", "assignment-lbbd", "branch-and-check"):
        result = solved(found, method, seed=seed, retiming=Retiming())
        accepted = frozenset(result["accepted"])
        assert worth[accepted] == max(worth.values()) <= result["bound"], (seed, method)
        assert method == "lns" or result["status"] == "optimal", (seed, method)
        minutes_moved = [abs(move["minutes"]) for move in result["moved"]]
        assert (len(minutes_moved), sum(minutes_moved)) == costs[accepted], (seed, method)
        moves += len(minutes_moved)
    return moves


@pytest.mark.parametrize("seeds", seed_blocks(size=150, quick=(1,), count=7))
def test_every_method_agrees_with_brute_force(seeds, monkeypatch):
    monkeypatch.setattr(methods, "LNS", methods.LnsParams(rounds_without_gain=2))
    moves = [count for count in map(compare, seeds) if count is not None]
    assert len(moves) >= len(seeds) // 5
    assert any(moves)
