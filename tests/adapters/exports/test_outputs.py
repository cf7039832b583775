"""Calendars, downloads, previews and `show`, from a real daemon."""

import base64
import csv
import io
from datetime import datetime

import pytest
import vobject
from openpyxl import load_workbook

from adapters.spreadsheets.exports.templates import template
from tests.support.build import agency, caregiver, fixed
from tests.support.daemons import NORTH, run, send, served
from tests.support.office import iso

NAMES = ["<script>alert(1)</script>", "=1+1", "Two\nlines; END:VEVENT, \\ \x1b[2J"]
SICK = {
    "id": "s",
    "type": "sick_call",
    "caregiver": "a",
    "from": iso("03-15 00:00"),
    "until": iso("03-16 00:00"),
}


@pytest.fixture
def http(tmp_path):
    patients = [fixed(f"p{n}", "a", f"{9 + n}:00") | {"name": name} for n, name in enumerate(NAMES)]
    with served(
        tmp_path, agency([caregiver("a"), caregiver("b")], patients), now="03-08 06:00"
    ) as http:
        yield http


def events_of(http, link):
    found = vobject.readOne(http.get(link["path"]).text).contents.get("vevent", [])
    return {event.uid.value: event for event in found}


def test_feeds_read_back_to_the_same_instants_across_the_clock_change(http):
    link = http.post(f"{NORTH}/feeds", json={"caregiver": "a"}).json()
    events, visits = events_of(http, link), http.get(f"{NORTH}/visits").json()["visits"]
    assert {visit["start"][-6:] for visit in visits} == {"-05:00", "-04:00"}
    assert [(event.dtstart.value, event.dtend.value) for event in events.values()] == [
        tuple(datetime.fromisoformat(visit[edge]) for edge in ("start", "end")) for visit in visits
    ]
    assert [e.summary.value for e in events.values()][:3] == [n.replace("\x1b", " ") for n in NAMES]


def test_a_visit_keeps_its_id_through_cover_and_cancellation(http):
    links = [
        http.post(f"{NORTH}/feeds", json=who).json()
        for who in ({"caregiver": "a"}, {"caregiver": "b"}, {"patient": "p0"})
    ]
    before = events_of(http, links[0])
    send(http, SICK)
    send(http, {"id": "c", "type": "cancel_visit", "visit": "p0:care:2027-03-22"})
    usual, stand_in, patients = (events_of(http, link) for link in links)
    assert usual.keys() == before.keys() > patients.keys()
    assert (
        {uid for uid, e in usual.items() if e.status.value == "CANCELLED"}
        > stand_in.keys()
        != set()
    )
    assert [e.status.value for e in patients.values()][:3] == [
        "CONFIRMED",
        "CONFIRMED",
        "CANCELLED",
    ]
    assert all(int(usual[uid].sequence.value) > int(before[uid].sequence.value) for uid in usual)


@pytest.mark.long
def test_a_link_survives_a_backup_and_can_be_revoked(http, tmp_path):
    link = http.post(f"{NORTH}/feeds", json={"patient": "p0"}).json()
    assert "path" not in http.get(f"{NORTH}/feeds").json()["feeds"][0]
    (tmp_path / "copy").mkdir()
    run("backup", tmp_path / "all.jsonl", "--db", f"sqlite:///{tmp_path}/test.db")
    run("restore", tmp_path / "all.jsonl", "--db", f"sqlite:///{tmp_path}/copy/test.db")
    assert http.delete(f"{NORTH}/feeds/{link['id']}").status_code == 204
    assert http.get(link["path"]).status_code == 404
    with served(tmp_path / "copy", now="03-08 06:00") as restored:
        assert len(events_of(restored, link)) == 4


def test_names_stay_text_in_downloads_and_on_the_terminal(http):
    rows = list(
        csv.DictReader(io.StringIO(http.get(f"{NORTH}/visits.csv").content.decode("utf-8-sig")))
    )
    shown = [name.replace("\x1b", " ") for name in NAMES]
    assert [row["patient_name"] for row in rows[:3]] == [shown[0], "'=1+1", shown[2]]
    assert (rows[0]["date"], rows[0]["start"], rows[0]["minutes"]) == ("2027-03-08", "09:00", "60")
    sheet = load_workbook(io.BytesIO(http.get(f"{NORTH}/visits.xlsx").content)).active
    assert [(cell.value, cell.data_type) for cell in sheet["G"][1:4]] == [(n, "s") for n in shown]
    printed = run("show", "--url", http.base_url, "--week").stdout
    assert ("Monday 08 March 2027" in printed, "=1+1" in printed, "\x1b" in printed) == (
        True,
        True,
        False,
    )


def test_a_preview_is_the_decision_and_changes_nothing(http):
    version = http.get(f"{NORTH}/overview").json()["version"]
    preview = http.post(f"{NORTH}/previews", json=SICK).json()
    assert http.get(f"{NORTH}/overview").json()["version"] == version
    assert preview["changes"] == send(http, SICK)["changes"] != []
    (day,) = http.get(f"{NORTH}/rounds", params={"from": "2027-03-15", "caregiver": "b"}).json()[
        "caregivers"
    ]
    assert [visit["status"] for visit in day["visits"]] == ["covered"] * 3


def test_an_upload_to_an_agency_that_exists_comes_back_as_events(http):
    uploads = {
        name: {"name": name, "base64": base64.b64encode(template(f"{name}.xlsx")).decode()}
        for name in ("patients", "caregivers")
    }
    events = http.post(f"{NORTH}/imports/previews", json=uploads).json()["events"]
    assert [send(http, event)["outcome"] for event in events] == ["applied"] * 2 + ["accepted"] * 2
    assert http.post(f"{NORTH}/imports/previews", json=uploads).json()["events"] == []
