"""Cover against an oracle that tries every team, day and start."""

import random
from datetime import timedelta

import pytest

from daemon.handlers import absence
from daemon.policy import Policy
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import cover_new
from domain.wall_time import DAY, instant_of
from solvers.cover import solve
from tests.support.brute_force import best_cover, cover_score, familiar
from tests.support.office import Office
from tests.support.tiny import tiny_agency


def compare(seed, rich, monkeypatch, exact_places=6):
    """Returns whether anything was lost, and the case small enough to be compared."""
    rng, document = random.Random(seed), tiny_agency(seed, rich, new=4)
    document["patients"] = [p for p in document["patients"] if p["id"].startswith("new")]
    office = Office(document, now="01-03 06:00")
    state = office.state
    week = [
        v
        for v in state.visits.values()
        if office.minute + 2 * DAY < v.start < office.minute + 16 * DAY
    ]
    if not week:
        return False
    visit = rng.choice(week)
    since = instant_of(visit.start - rng.choice([0, 600]), state.zone)
    until = since + timedelta(hours=rng.choice([11, 24, 40]))
    with monkeypatch.context() as patch:
        patch.setattr(absence, "cover_new", lambda context: None)
        office.send(
            "sick_call", caregiver=visit.team[0], from_=since.isoformat(), until=until.isoformat()
        )
    lost, known = list(state.uncovered.values()), familiar(state)
    if (
        len({v.day // 7 for v in lost}) != 1
        or (best := best_cover(state, lost, office.minute)) is None
    ):
        return False
    cover_new(DecisionContext(state, Policy(), office.now, office.now))
    assert cover_score(state, known, lost)[:exact_places] == best[:exact_places], seed
    assert all(visit.reasons for visit in state.uncovered.values()), seed
    return True


@pytest.mark.parametrize("block", range(2))
@pytest.mark.parametrize("rich", [False, True], ids=["classic rules", "all rules"])
def test_cover_is_the_best_there_is(rich, block, monkeypatch):
    assert (
        sum(compare(seed, rich, monkeypatch) for seed in range(50 * block, 50 * block + 50)) >= 25
    )


def test_the_route_for_large_days_is_exact_in_all_but_travel(monkeypatch):
    monkeypatch.setattr(solve, "BRANCHING_WORK", 0)
    monkeypatch.setattr(solve, "REWORKS", 0)
    assert (
        sum(compare(seed, seed % 2, monkeypatch, exact_places=5) for seed in range(200, 280)) >= 40
    )


def test_days_solved_apart_are_merged_where_they_meet(monkeypatch):
    monkeypatch.setattr(solve, "ALL_AT_ONCE", 0)
    assert (
        sum(compare(seed, seed % 2, monkeypatch, exact_places=5) for seed in range(300, 380)) >= 40
    )
