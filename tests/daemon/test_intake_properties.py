"""What holds after any sequence of events also holds with an intake's steps between them."""

import random

import pytest

from daemon.policy import Policy
from daemon.scheduling import intake_search
from tests.daemon.test_daily_properties import DailyRun
from tests.daemon.test_properties import Run

SEEDS = 3


class InSteps:
    """Every waiting list is long, and a search is booked only after further events."""

    steps_that_placed = 0

    def happen(self, kind, seed):
        self.office.policy = Policy(needs_at_once=0)
        happened = super().happen(kind, seed)
        rng = random.Random(seed)
        if self.state.intake and rng.random() < 0.5:
            self.step()
        if self.state.intake and rng.random() < 0.3:
            self.office.search()
        return happened

    def step(self):
        patients, visits = dict(self.state.patients), dict(self.state.visits)
        decision = self.office.step()
        self.history.append((self.office.now, {"type": "intake_step"}, None))
        self.follow({"type": "intake_step"}, decision)
        self.check(decision, patients, visits, named=set())
        self.steps_that_placed += bool(decision.admitted)


class WeeklyInSteps(InSteps, Run):
    pass


class DailyInSteps(InSteps, DailyRun):
    pass


@pytest.mark.long
@pytest.mark.parametrize("run_type", [WeeklyInSteps, DailyInSteps])
def test_steps_between_any_events_lose_no_visit_and_come_to_an_end(run_type, monkeypatch):
    monkeypatch.setattr(intake_search, "VISITS_A_STEP", 3)
    steps_that_placed = 0
    for seed in range(SEEDS):
        run = run_type.seeded(seed)
        run.play(seed)
        for _ in range(40):
            if run.state.intake:
                run.step()
        assert (run.state.intake, run.state.untried) == (None, {})
        steps_that_placed += run.steps_that_placed
    assert steps_that_placed >= 2
