"""The first release's visits open unchanged, and the care that it lost becomes due again."""

import json
import sqlite3
from contextlib import closing

import pytest

from tests.releases.comparing import value_differences
from tests.releases.lost_care import DATABASE, REOPENED, VISITS, visits_of
from tests.support.daemons import send, served, until
from tests.support.office import iso

STORED = json.loads(VISITS.read_text())


@pytest.fixture
def folder(tmp_path):
    with closing(sqlite3.connect(tmp_path / "test.db")) as connection:
        connection.executescript(DATABASE.read_text())
    return tmp_path


def repairs(http, agency_id):
    decisions = http.get(f"/v1/agencies/{agency_id}/decisions").json()["decisions"]
    return [decision for decision in decisions if decision["type"] == "repair"]


def changed(http, agency_id):
    """The visits that are new, or no longer as the release stored them."""
    stored, found = STORED[agency_id], visits_of(http, agency_id)
    assert stored.keys() <= found.keys()
    return {
        key: visit
        for key, visit in found.items()
        if key not in stored or list(value_differences(stored[key], visit, key))
    }


def send_to(http, agency_id, kind, **fields):
    return send(http, {"id": f"later-{kind}", "type": kind, **fields}, f"/v1/agencies/{agency_id}")


def test_an_agency_that_lost_nothing_opens_with_every_visit_unchanged(folder):
    with served(folder, now=REOPENED) as http:
        assert send_to(http, "sound", "retiming_change")["changes"] == []

        assert changed(http, "sound") == {}
        assert repairs(http, "sound") == []


def test_lost_care_is_due_again_in_a_decision_of_its_own(folder):
    with served(folder, now=REOPENED) as http:
        (repair,) = until(lambda: repairs(http, "losing"))
        restored = changed(http, "losing")

    assert {change["visit"]["id"] for change in repair["changes"]} == restored.keys()
    named = {own["patient"] for own in repair["reasons"] if own["code"] == "care_restored"}
    assert named == {visit["patient"] for visit in restored.values()}
    assert named == {"rehired", "resigned", "home", "night"}

    def due(patient):
        own = (visit for visit in restored.values() if visit["patient"] == patient)
        return sorted(f"{visit['start'][5:10]} {visit['status']}" for visit in own)

    assert due("rehired") == ["01-14 covered", "01-15 covered"]
    assert len(due("resigned")) == 2
    assert due("home")[:3] == ["01-14 uncovered", "01-18 uncovered", "01-21 uncovered"]
    assert due("night") == ["01-20 covered"]
    assert all(visit["status"] != "cancelled" for visit in restored.values())


def test_care_is_repaired_only_once(folder):
    for _ in range(2):
        with served(folder, now=REOPENED) as http:
            send_to(http, "losing", "retiming_change")
            assert len(repairs(http, "losing")) == 1


def test_what_a_coordinator_arranged_under_the_release_still_stands(folder):
    with served(folder, now=REOPENED) as http:
        for patient in ("moved", "chosen", "cancelled"):
            base = "/v1/agencies/sound"
            send(http, {"id": f"out-{patient}", "type": "discharge", "patient": patient}, base)
            send(http, {"id": f"in-{patient}", "type": "undo_discharge", "patient": patient}, base)
        visits = visits_of(http, "sound")

    assert visits["moved:care:2027-01-14"]["start"] == iso("01-14 15:00")
    assert visits["chosen:care:2027-01-14"]["caregivers"] == ["chosen-b"]
    assert visits["cancelled:care:2027-01-14"]["cancelled_by"] == "coordinator"
