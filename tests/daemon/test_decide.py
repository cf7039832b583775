"""Deciding and applying in one step comes to the same as in two."""

from dataclasses import replace

import pytest

from daemon import decide as deciding
from daemon.decide import decide, decide_and_apply
from domain.documents.json import read_event
from domain.state import State
from tests.support.build import agency, caregiver, fixed, patient
from tests.support.office import Office, instant, iso

EVENTS = [
    {"type": "admission", "patient": patient("q")},
    {"type": "admission", "patient": patient("q")},
    {
        "type": "sick_call",
        "caregiver": "a",
        "from": iso("01-11 00:00"),
        "until": iso("01-12 00:00"),
    },
    {"type": "discharge", "patient": "p"},
]


def contents(state):
    return {(kind, key): value for kind, key, value in state.records()}


def small_office():
    return Office(agency([caregiver("a"), caregiver("b")], [fixed("p", "a", "09:00")]))


def test_both_ways_give_the_same_decisions_and_the_same_state():
    office = small_office()
    state = State(office.state.records())
    outcomes = []
    for number, fields in enumerate(EVENTS):
        event = read_event({"id": f"e{number}", **fields})
        now = instant(f"01-04 07:0{number}")
        decision = decide(office.state, event, now, office.policy)
        assert contents(office.state) == contents(state)
        office.state.apply(decision.writes)
        applied = decide_and_apply(state, event, now, office.policy)
        assert replace(applied, solves=()) == replace(decision, solves=())
        assert contents(office.state) == contents(state)
        outcomes.append(applied.outcome)
    assert outcomes == ["accepted", "rejected", "applied", "applied"]


def test_a_failure_at_the_last_step_leaves_the_state_as_it_was(monkeypatch):
    office = small_office()
    before = contents(office.state)
    monkeypatch.setattr(deciding, "_why_uncovered", lambda _: 1 / 0)
    event = read_event({"id": "e", **EVENTS[0]})
    with pytest.raises(ZeroDivisionError):
        decide_and_apply(office.state, event, instant("01-04 07:00"), office.policy)
    assert contents(office.state) == before
