"""What holds after any sequence of events in an agency that gives daily care."""

from collections import Counter

import pytest

from tests.daemon.test_properties import KINDS, OF_A_LONGER_DRIVE, OF_DAILY_CARE, Run
from tests.support.daily_events import DailyEventMaker, DailyMaker
from tests.support.daily_model import DailyModel
from tests.support.owed_model import Complaint

QUICK_SEED = 3


class DailyRun(Run):
    """Its agency has a cycle, shares, links, modes of transport and traits."""

    kinds = (
        *KINDS,
        "resignation",
        "caregiver_change",
        "caregiver_change",
        "hire",
        "assign",
        *OF_DAILY_CARE,
    )
    model_type = DailyModel
    event_maker_type = DailyEventMaker

    @classmethod
    def seeded(cls, seed):
        return cls(seed, plain_roads=seed % 4 > 0, roomy=True)

    def new_maker(self, rng, roomy):
        return DailyMaker(rng)

    def agency(self, seed, roomy):
        document = super().agency(seed, roomy)
        document["caregivers"].append(self.maker.caregiver("c4"))
        document["travel"] |= self.maker.other_modes(self.plain_roads)
        return document | self.maker.settings(document["week_starts"])

    def check(self, decision, patients, visits, named, moved=None):
        """No event here is forced, so only a drive that has grown may bring a conflict."""
        super().check(decision, patients, visits, named, moved)
        allowed = {"clock_change"} | (set() if self.plain_roads else OF_A_LONGER_DRIVE)
        for conflict in decision.conflicts:
            if conflict.code not in allowed:
                raise Complaint("conflict that nobody forced", conflict.patient, conflict.text)


def test_a_seeded_sequence_of_daily_care_loses_no_visit_and_no_share():
    run = DailyRun.seeded(QUICK_SEED)

    run.play(QUICK_SEED)

    assert run.outcomes["admission", "accepted"] >= 3


@pytest.mark.long
def test_seeded_events_of_every_kind_keep_daily_care_whole():
    outcomes = Counter()
    cycles = set()
    for seed in range(14):
        run = DailyRun.seeded(seed)
        run.play(seed)
        outcomes += run.outcomes
        cycles.add(run.model.rota)
    took_effect = {kind for kind, outcome in outcomes if outcome in ("applied", "accepted")}
    assert took_effect == set(DailyRun.kinds)
    assert outcomes["admission", "accepted"] > outcomes["admission", "waitlisted"]
    assert len({cycle.weeks for cycle in cycles}) >= 3
    assert any(cycle.weeks > 1 and cycle.first_day.weekday() for cycle in cycles)


@pytest.mark.long
def test_retiming_never_moves_a_visit_to_the_day_of_its_uncovered_twin():
    run = DailyRun.seeded(1093)

    run.play(1093)

    assert run.outcomes["leave", "applied"]
