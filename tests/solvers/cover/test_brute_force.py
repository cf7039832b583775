"""Cover against an oracle that tries every team, day and start."""

import random
from datetime import timedelta

import pytest

from daemon.handlers import absence
from daemon.policy import Policy
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import cover_all
from domain.wall_time import DAY, instant_of
from solvers.cover import solve
from tests.solvers.seeds import seed_blocks
from tests.support.brute_force import best_cover, cover_score, familiar
from tests.support.office import Office
from tests.support.tiny import tiny_agency

ALL_BUT_TRAVEL = slice(-1)
WHOLE_SCORE = slice(None)


def office_after_a_sick_call(seed, rich, monkeypatch):
    """A tiny agency in which somebody has fallen ill, and no cover has been sought yet."""
    rng = random.Random(seed)
    document = tiny_agency(seed, rich, new=4)
    document["patients"] = [one for one in document["patients"] if one["id"].startswith("new")]
    office = Office(document, now="01-03 06:00")
    soon = range(office.minute + 2 * DAY + 1, office.minute + 16 * DAY)
    visits = [visit for visit in office.state.visits.values() if visit.start in soon]
    if visits:
        visit = rng.choice(visits)
        since = instant_of(visit.start - rng.choice([0, 600]), office.state.zone)
        until = since + timedelta(hours=rng.choice([11, 24, 40]))
        sick = {"caregiver": visit.team[0], "from": since.isoformat(), "until": until.isoformat()}
        with monkeypatch.context() as patch:
            patch.setattr(absence, "cover_new", lambda context: None)
            office.send("sick_call", **sick)
    return office


def compare(seed, rich, monkeypatch, exact=WHOLE_SCORE):
    """Returns whether anything was lost, and the case small enough to be compared."""
    office = office_after_a_sick_call(seed, rich, monkeypatch)
    state = office.state
    lost = list(state.uncovered.values())
    if len({visit.day // 7 for visit in lost}) != 1:
        return False
    known = familiar(state)
    best = best_cover(state, lost, office.minute)
    if best is None:
        return False
    cover_all(DecisionContext(state, Policy(), office.now, office.now))
    assert cover_score(state, known, lost)[exact] == best[exact], seed
    assert all(visit.reasons for visit in state.uncovered.values()), seed
    return True


@pytest.mark.parametrize("seeds", seed_blocks(size=50, quick=(0, 1), count=6))
@pytest.mark.parametrize("rich", [False, True], ids=["classic rules", "all rules"])
def test_cover_is_the_best_there_is(rich, seeds, monkeypatch):
    compared = sum(compare(seed, rich, monkeypatch) for seed in seeds)
    assert compared >= len(seeds) // 2


@pytest.mark.parametrize("seeds", seed_blocks(size=80, quick=(0,), count=3, first=200))
@pytest.mark.long
def test_the_route_for_large_days_is_exact_in_all_but_travel(seeds, monkeypatch):
    monkeypatch.setattr(solve, "BRANCHING_WORK", 0)
    monkeypatch.setattr(solve, "REWORKS", 0)
    compared = sum(compare(seed, seed % 2, monkeypatch, ALL_BUT_TRAVEL) for seed in seeds)
    assert compared >= len(seeds) // 2


@pytest.mark.parametrize("seeds", seed_blocks(size=80, quick=(0,), count=3, first=300))
def test_days_solved_apart_are_merged_where_they_meet(seeds, monkeypatch):
    monkeypatch.setattr(solve, "ALL_AT_ONCE", 0)
    compared = sum(compare(seed, seed % 2, monkeypatch, ALL_BUT_TRAVEL) for seed in seeds)
    assert compared >= len(seeds) // 2
