"""Chains and retimed cover against an oracle that tries every team and start for a whole day."""

import math
import random
from collections import Counter
from dataclasses import replace

import pytest

from benchmarks import chains
from daemon.handlers import absence
from daemon.policy import Policy
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import cover_new
from daemon.scheduling.cover_retiming import cover_by_retiming
from daemon.scheduling.holidays import must_leave_its_day
from domain.agency import Retiming
from domain.state import ONLY
from tests.solvers.cover.test_daily_care import office_in_need_of_cover
from tests.solvers.seeds import seed_blocks
from tests.support.build import needs_shared, shared_agency
from tests.support.office import Office
from tests.support.tiny_days import DayOracle, busy_monday

MODES = pytest.mark.parametrize("reassign", [True, False], ids=["chains", "retimed"])


def context_for(office, lost):
    context = DecisionContext(office.state, Policy(), office.now, office.now)
    context.needing_cover.update(visit.id for visit in lost)
    return context


def compare_a_sick_call(seed, reassign, monkeypatch):
    """The changes that the best day has; None where nothing was lost, or the case is too large."""
    rng = random.Random(seed)
    limits = rng.choice([{}, {}, {}, {"limit_minutes": 30}, {"cover_notice_minutes": 150}])
    office = Office({**busy_monday(seed), "retiming": {"reassign": reassign, **limits}})
    state = office.state
    busiest, _ = Counter(key for own in state.visits.values() for key in own.team).most_common()[0]
    with monkeypatch.context() as patch:
        patch.setattr(absence, "cover_new", lambda context: None)
        office.sick(
            busiest, "01-04 06:00", rng.choice(["01-05 00:00", "01-05 00:00", "01-04 09:30"])
        )
    lost = list(state.uncovered.values())
    oracle = DayOracle(state, lost, office.minute) if lost else None
    best = oracle and oracle.best_score()
    if best is None:
        return None
    context = context_for(office, lost)
    cover_new(context)
    assert [own for own in context.solves if own.degraded] == [], seed
    # Where nobody else is disturbed, the lesser aims are those of plain cover.
    exact = slice(None if best[1] else 2)
    assert oracle.present_score()[exact] == best[exact], seed
    return best[1]


@MODES
@pytest.mark.parametrize("seeds", seed_blocks(size=15, quick=(0,), count=5))
def test_a_sick_call_gets_the_best_day_there_is(reassign, seeds, monkeypatch):
    changes = [compare_a_sick_call(seed, reassign, monkeypatch) for seed in seeds]
    assert changes.count(None) <= len(seeds) // 3
    assert any(changes)


def compare_a_day_of_a_rota(seed, reassign, monkeypatch):
    """As `compare_a_sick_call`, among cycles, shares, nights and the days on either side."""
    office = office_in_need_of_cover(seed, monkeypatch)
    state = office.state
    lost = [visit for visit in state.uncovered.values() if not must_leave_its_day(state, visit)]
    lost = [visit for visit in lost if visit.day == lost[0].day]
    state.put("settings", ONLY, replace(state.settings, retiming=Retiming(reassign=reassign)))
    oracle = DayOracle(state, lost, office.minute) if lost else None
    best = oracle and oracle.best_score(most=3_000)
    if best is None:
        return None
    context = context_for(office, lost)
    cover_by_retiming(context, lost, None)
    assert [own for own in context.solves if own.degraded] == [], seed
    assert oracle.present_score() == best, seed
    return best[1]


@MODES
@pytest.mark.long
def test_a_day_of_a_rota_is_the_best_there_is(reassign, monkeypatch):
    changes = [compare_a_day_of_a_rota(seed, reassign, monkeypatch) for seed in range(400, 450)]
    assert changes.count(None) <= len(changes) // 2
    assert any(changes)


@needs_shared
@pytest.mark.long
def test_chains_cover_nearly_as_much_of_a_full_rota_as_planning_the_day_afresh():
    state = chains.opened(shared_agency("daily/day-24-rota.json"))
    by_work_alone = Policy(time_limit=math.inf)
    days = [chains.sick_for(state, f"c{n}", chains.CHAINS, by_work_alone) for n in range(0, 24, 3)]
    assert sum(day.lost for day in days) == 71
    assert sum(day.covered for day in days) >= 64
    assert [day.left_changed for day in days] == [0] * len(days)
