"""Every page says why a patient waits now."""

import threading
from unittest.mock import Mock

import pytest

from daemon.queries import waiting_reasons
from tests.support.build import agency, caregiver, need, patient
from tests.support.daemons import NORTH, metric, send, served
from tests.support.office import codes, iso


@pytest.fixture
def http(tmp_path):
    """The patient was refused for want of a nurse. The nurse hired since works other hours."""
    waiting = patient("w", need(skills=["nurse"]))
    with served(tmp_path, agency([caregiver("a")], [waiting])) as http:
        http.first = http.engine.view("north").refusals["w"]
        nurse = caregiver("n", "14:00-17:00", skills=["nurse"])
        send(http, {"id": "h", "type": "hire", "caregiver": nurse})
        yield http


def named_on_each_page(http):
    entries = [
        http.get(f"{NORTH}/waiting-list").json()["waiting"][0],
        http.get(f"{NORTH}/overview").json()["waiting"][0],
        http.get(f"{NORTH}/patients/w").json(),
    ]
    assert entries[0]["reasons"] == entries[1]["reasons"] == entries[2]["reasons"]
    return {who for reason in entries[0]["reasons"] for who in reason.get("caregivers", ())}


def test_reasons_are_worked_out_once_for_each_version_and_day(http, monkeypatch):
    spy = Mock(wraps=waiting_reasons.why_waiting)
    monkeypatch.setattr(waiting_reasons, "why_waiting", spy)
    assert ("n" in named_on_each_page(http), spy.call_count) == (True, 1)
    send(http, {"id": "r", "type": "retiming_change", "at": iso("01-04 07:00")})
    assert ("n" in named_on_each_page(http), spy.call_count) == (True, 2)
    tomorrow = http.engine.now().replace(day=5)
    monkeypatch.setattr(http.engine, "now", lambda: tomorrow)
    assert ("n" in named_on_each_page(http), spy.call_count) == (True, 3)


def test_a_quote_in_progress_holds_up_no_page(http):
    with http.engine.errands.states.of("north"):
        assert "n" in named_on_each_page(http)


def test_stored_reasons_stand_in_for_a_solver_that_fails(http, monkeypatch):
    monkeypatch.setattr(waiting_reasons, "why_waiting", Mock(side_effect=ZeroDivisionError))
    assert "n" not in named_on_each_page(http)
    assert codes(http.get(f"{NORTH}/patients/w").json()) == [reason.code for reason in http.first]
    assert metric(http, "failures_total", stage="explain") == 1


def test_stored_reasons_stand_in_until_the_solver_is_ready(http, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(http.engine, "_started", threading.Event())
        assert "n" not in named_on_each_page(http)
    assert "n" in named_on_each_page(http)
