"""What holds after any sequence of events in an agency that is short of staff and uses chains."""

from collections import Counter

import pytest

from domain.documents.json import dump
from tests.daemon.test_daily_properties import DailyRun
from tests.daemon.test_properties import OF_CHAINS
from tests.support.daily_events import DailyEventMaker, DailyMaker

QUICK_SEED = 1


class ShortStaffedMaker(DailyMaker):
    """Everyone wants the same hour or so, and no patient will have just any caregiver."""

    def shifts(self):
        return super().shifts() if self.sometimes(0.3) else self.duty(self.days)

    def patient(self, name, caregivers):
        days = sorted(self.rng.sample(self.days, self.rng.choice([2, 3])))
        leeway = self.rng.choice([0, 30, 60])
        care = {
            "id": "care",
            "skills": ["aide"],
            "minutes": 60,
            "per_week": len(days),
            "windows": [self.period(30, 60 + leeway, days)],
            "caregivers_needed": 2 if self.sometimes(0.2) else 1,
        }
        unwanted = self.rng.sample(sorted(own["id"] for own in caregivers), len(caregivers) // 2)
        found = super().patient(name, caregivers) | {"excluded_caregivers": unwanted}
        return found if self.sometimes(0.15) else found | {"needs": [care]}


class ChainEventMaker(DailyEventMaker):
    def retiming_change(self):
        rule = self.maybe(limit_minutes=45, cover_notice_minutes=0, cover=False)
        return {"retiming": {**rule, "admissions": False, "reassign": self.chance(0.5)}}

    def sick_call(self):
        visit = self.some_visit(lambda visit: visit.caregivers)
        return visit and super().sick_call() | {"caregiver": self.pick(visit.caregivers)}

    def cover_by_chain(self):
        """A chain that is on offer, or else none."""
        state = self.model.office.state
        offers = {key: visit.offered_chain for key, visit in state.uncovered.items()}
        visit = self.some_visit(lambda visit: offers.get(visit.id))
        if visit:
            return {"visit": visit.id, "chain": [dump(step) for step in offers[visit.id]]}
        visit = self.some_visit(lambda visit: visit.id in offers)
        return visit and {"visit": visit.id}


class ChainRun(DailyRun):
    kinds = (
        *DailyRun.kinds,
        *["sick_call", "admission", "admission", "back_early", *OF_CHAINS] * 7,
    )
    event_maker_type = ChainEventMaker

    def new_maker(self, rng, roomy):
        return ShortStaffedMaker(rng)

    def agency(self, seed, roomy):
        self.chains = Counter()
        retiming = {"admissions": False, "reassign": seed % 2 == 1}
        return super().agency(seed, roomy) | {"retiming": retiming}

    def check(self, decision, patients, visits, named, moved=None):
        super().check(decision, patients, visits, named, moved)
        for was, visit in (change for change in decision.changes if change.before):
            depth = len(visit.before_chains) - len(was.before_chains)
            if depth and was.status != "uncovered":
                self.chains["made" if depth > 0 else "unwound"] += 1
            if decision.type == "cover_by_chain" and was.status != "uncovered":
                is_held = was.arranged or patients[was.patient].on(was.date).pinned
                assert (bool(is_held), visit.day, visit.open_seats) == (False, was.day, ())


def test_a_seeded_sequence_with_chains_loses_no_visit():
    run = ChainRun.seeded(QUICK_SEED)

    run.play(QUICK_SEED)

    assert run.chains["made"]


@pytest.mark.long
def test_chains_are_made_accepted_and_unwound_among_events_of_every_kind():
    chains = Counter()
    for seed in (2, 9, 11):
        run = ChainRun.seeded(seed)
        run.play(seed)
        chains += run.chains + Counter(accepted=run.outcomes["cover_by_chain", "applied"])
    assert chains.keys() == {"made", "unwound", "accepted"}
