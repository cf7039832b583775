"""Cover for daily care against the oracle that tries every team, day and start."""

import random
from datetime import timedelta

import pytest

from daemon.handlers import absence, agency
from daemon.policy import Policy
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import cover_all
from daemon.scheduling.cover_request import cover_request
from domain.wall_time import DAY, date_of, instant_of, week_start
from solvers.cover import large_agency, solve
from solvers.deadline import Deadline
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams
from tests.solvers.seeds import seed_blocks
from tests.support.brute_force import best_cover, cover_score, familiar
from tests.support.office import Office
from tests.support.staffed_rotas import staffed_rota

COUNT = slice(1)
ALL_BUT_TRAVEL = slice(-1)
WHOLE_SCORE = slice(None)


def office_in_need_of_cover(seed, monkeypatch):
    """Somebody has fallen ill, or a day has become a holiday. No cover has been sought yet."""
    rng = random.Random(seed)
    office = Office(staffed_rota(seed), now="01-03 06:00")
    soon = range(office.minute + 5 * DAY, office.minute + 19 * DAY)
    visits = [visit for visit in office.state.visits.values() if visit.start in soon]
    if not visits:
        return office
    visit = rng.choice(visits)
    since = instant_of(visit.start - rng.choice([0, 600]), office.state.zone)
    until = since + timedelta(hours=rng.choice([11, 24, 40]))
    sick = {"caregiver": visit.team[0], "from": since.isoformat(), "until": until.isoformat()}
    holiday = date_of(visit.due_day + rng.choice([0, 0, 1]))
    for other in visits:
        if other.due_day == visit.due_day and rng.random() < 0.15:
            office.send("move_visit", visit=other.id, minutes=rng.choice([10, 40]))
    with monkeypatch.context() as patch:
        patch.setattr(absence, "cover_new", lambda context: None)
        patch.setattr(agency, "offer_room", lambda context: None)
        has_holiday = rng.random() < 0.3
        if has_holiday:
            office.send("holidays_change", holidays=[holiday.isoformat()])
        if not has_holiday or rng.random() < 0.5:
            office.send("sick_call", **sick)
    return office


def the_one_week_of(state, lost):
    """None where they need several solves, which are each the best but may not be so together."""
    weeks = set()
    for visit in lost:
        need = state.patients[visit.patient].need(visit.need)
        reach = [visit.day, visit.due_day + 1] if need.overnight else [visit.day]
        weeks.update(week_start(day, state.settings.week_starts) for day in (visit.due_day, *reach))
    return weeks.pop() if len(weeks) == 1 else None


def compare(seed, monkeypatch, exact=WHOLE_SCORE):
    """Returns whether anything was lost, and the case small enough to be compared."""
    office = office_in_need_of_cover(seed, monkeypatch)
    state = office.state
    lost = sorted(state.uncovered.values(), key=lambda visit: (visit.patient, visit.start))
    week = the_one_week_of(state, lost)
    best = best_cover(state, lost, office.minute) if week else None
    if best is None:
        return False
    known = familiar(state)
    context = DecisionContext(state, Policy(), office.now, office.now)
    for method in ("greedy", "auto"):
        request = cover_request(context, lost, week)
        params = SearchParams(method=method)
        assert solve.cover(request, params, Budget(Deadline(60))).bound >= -best[0], seed
    cover_all(context)
    assert [own for own in context.solves if own.degraded] == [], seed
    assert cover_score(state, known, lost)[exact] == best[exact], seed
    assert all(visit.reasons for visit in state.uncovered.values()), seed
    return True


@pytest.mark.parametrize("seeds", seed_blocks(size=15, quick=(0,), count=7))
def test_cover_is_the_best_there_is(seeds, monkeypatch):
    assert sum(compare(seed, monkeypatch) for seed in seeds) >= len(seeds) // 2


@pytest.mark.parametrize("seeds", seed_blocks(size=40, quick=(), count=1, first=200))
def test_the_route_for_large_days_is_exact_in_all_but_travel(seeds, monkeypatch):
    monkeypatch.setattr(solve, "ALL_AT_ONCE", 0)
    monkeypatch.setattr(solve, "BRANCHING_WORK", 0)
    monkeypatch.setattr(solve, "REWORKS", 0)
    assert sum(compare(seed, monkeypatch, ALL_BUT_TRAVEL) for seed in seeds) >= len(seeds) // 2


@pytest.mark.parametrize("seeds", seed_blocks(size=40, quick=(), count=1, first=300))
def test_asking_the_nearest_first_covers_as_many(seeds, monkeypatch):
    monkeypatch.setattr(large_agency, "LARGE_STAFF", 0)
    monkeypatch.setattr(large_agency, "NEAREST", 0)
    assert sum(compare(seed, monkeypatch, COUNT) for seed in seeds) >= len(seeds) // 2
