"""The demonstration's events come out as its story tells them, whatever the date."""

from datetime import date

import pytest

from daemon.policy import Policy
from domain.documents.json import read_event
from simulation.generators.example import example_agency, example_events, next_monday_morning
from simulation.replay import Replay, history_of


@pytest.mark.parametrize("today", [date(2027, 3, 20), date(2030, 10, 15)])
def test_both_referrals_get_a_shared_week_and_one_has_to_wait(today):
    monday = next_monday_morning(today)
    agency = example_agency(monday.date())
    events = [read_event(told.event) for told in example_events(agency, monday, falls_ill="c3")]
    replay = Replay(agency, history_of(agency, events, start=monday), Policy())
    _, easy, hard, discharge, sick_call = (step.decision for step in replay.decisions())
    assert (easy.outcome, hard.outcome, discharge.admitted) == ("accepted", "waitlisted", ("p22",))
    assert "covered" in {change.kind for change in sick_call.changes}
    for patient_id in ("p21", "p22"):
        assert all(need.shares for need in replay.state.patients[patient_id].needs)
    assert not any(own.conflicts for own in (easy, hard, discharge, sick_call))
