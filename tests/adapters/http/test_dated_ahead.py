"""What is pending, and what lies beyond the horizon, as the routes show it."""

import base64
import csv

import pytest
from icalendar import Calendar

from tests.support.build import agency, caregiver, fixed, need, patient
from tests.support.daemons import NORTH, metric, send, served
from tests.support.office import iso

MOVES_HOUSE = {
    "id": "moves",
    "type": "plan_change",
    "patient": patient("p", need("08:00-17:00"), place="new", address="2 New Road"),
    "from_day": "2027-01-18",
}
NEW_BASE = {
    "id": "base",
    "type": "caregiver_change",
    "caregiver": caregiver("a", start="depot"),
    "from_day": "2027-01-11",
}


@pytest.fixture
def http(tmp_path):
    """The horizon is 31 January."""
    patients = [
        fixed("p", "a", "09:00", place="old", address="1 Old Road"),
        fixed("q", "b", "11:00", "tue"),
    ]
    legs = {"base>old": 5, "depot>old": 20, "depot>new": 30, "new>depot": 35}
    with served(tmp_path, agency([caregiver("a"), caregiver("b")], patients, legs)) as http:
        yield http


def visits(http, **query):
    return http.get(f"{NORTH}/visits", params=query).json()["visits"]


def test_pending_changes_are_listed_by_date_until_they_are_withdrawn(http):
    def listed():
        return http.get(f"{NORTH}/pending-changes").json()["pending_changes"]

    send(http, MOVES_HOUSE)
    send(http, NEW_BASE)
    terms, plan = listed()
    assert [(c["id"], c["type"], c["from_day"], c["person"]) for c in (terms, plan)] == [
        ("base", "caregiver_change", "2027-01-11", "a"),
        ("moves", "plan_change", "2027-01-18", "p"),
    ]
    assert (terms["caregiver"]["start"], plan["patient"]["address"]) == ("depot", "2 New Road")
    send(http, {"id": "w", "type": "withdraw_change", "change": "moves"})
    assert [change["id"] for change in listed()] == ["base"]


def test_drives_and_addresses_are_those_of_each_visits_day(http):
    send(http, MOVES_HOUSE)
    send(http, NEW_BASE)
    days = {"from": "2027-01-04", "to": "2027-01-18"}
    addresses = ["1 Old Road", "1 Old Road", "2 New Road"]
    rounds = http.get(f"{NORTH}/rounds", params=days | {"caregiver": "a"}).json()
    stops = rounds["caregivers"][0]["visits"]
    assert [(s["drive_minutes"], s["drive_home_minutes"]) for s in stops] == [
        (5, 0),
        (20, 0),
        (30, 35),
    ]
    assert [stop["address"] for stop in stops] == addresses
    table = http.get(f"{NORTH}/visits.csv", params=days | {"patient": "p"}).text
    assert [row["address"] for row in csv.DictReader(table.splitlines())] == addresses
    path = http.post(f"{NORTH}/feeds", json={"caregiver": "a"}).json()["path"]
    entries = Calendar.from_ical(http.get(path).text).walk("vevent")
    assert [entry["location"] for entry in entries[:3]] == addresses


def test_an_expected_visit_can_be_found_and_arranged(http):
    version = http.get(f"{NORTH}/overview").json()["version"]
    found = visits(http, patient="p", expected="true")
    assert [visit.get("expected") for visit in found] == [None] * 4 + [True] * 4
    assert (len(visits(http)), http.get(f"{NORTH}/overview").json()["version"]) == (8, version)

    send(http, {"id": "m", "type": "move_visit", "visit": found[5]["id"], "minutes": 90})
    february = {"from": "2027-02-02", "to": "2027-02-09"}
    assert [
        (visit["id"], visit.get("expected"), visit.get("arranged"))
        for visit in visits(http, expected="true", **february)
    ] == [
        ("q:care:2027-02-02", True, None),
        ("p:care:2027-02-08", None, ["minutes"]),
        ("q:care:2027-02-09", True, None),
    ]
    assert [visit["patient"] for visit in visits(http, **february)] == ["p"]
    of_b = visits(http, expected="true", caregiver="b", **february)
    assert [visit["patient"] for visit in of_b] == ["q", "q"]
    assert visits(http, expected="true", patient="nobody") == []
    assert visits(http, expected="true", status="uncovered") == []


def test_expected_visits_are_bounded(http):
    def status(**query):
        return http.get(f"{NORTH}/visits", params={"expected": "true", **query}).status_code

    assert (status(to="2027-02-28"), status(to="2027-03-01")) == (200, 422)
    assert [status(to=day, patient="p") for day in ("2028-02-01", "2028-02-02")] == [200, 422]
    assert status(**{"from": "2199-12-31"}) == 200


def test_a_preview_of_leave_beyond_the_horizon_shows_its_visits(http):
    leave = {"caregiver": "a", "from": iso("02-15 00:00"), "until": iso("02-23 00:00")}
    preview = http.post(f"{NORTH}/previews", json={"id": "l", "type": "leave", **leave}).json()
    assert [(c["visit"]["id"], c["visit"]["caregivers"]) for c in preview["changes"]] == [
        ("p:care:2027-02-15", ["b"]),
        ("p:care:2027-02-22", ["b"]),
    ]
    assert visits(http, **{"from": "2027-02-01", "to": "2027-03-01"}) == []


def test_a_patients_record_can_be_sent_back_without_its_assignments(http):
    chosen = {"care": {"caregivers": ["b"], "days": ["mon"], "start": "10:00"}}
    send(http, {"id": "a", "type": "assign", "patient": "p", "assignments": chosen})
    before = http.get(f"{NORTH}/patients/p").json()
    (care,) = before["patient"]["needs"]
    assert "owed" in care
    bare = {field: value for field, value in care.items() if "assignment" not in field}
    sent = before["patient"] | {"needs": [bare]}
    decision = send(http, {"id": "c", "type": "plan_change", "patient": sent})
    assert (decision["outcome"], decision["changes"]) == ("applied", [])
    assert http.get(f"{NORTH}/patients/p").json()["visits"] == before["visits"]


def test_an_import_is_checked_against_pending_terms(http):
    table = (
        "id,place,minutes,per_week,days,from,to,caregiver,visit_days,start\n"
        "n,base,60,1,wed,09:00,12:00,a,wed,09:00\n"
    )
    upload = {"name": "patients.csv", "base64": base64.b64encode(table.encode()).decode()}

    def breaks_a_rule():
        answer = http.post(f"{NORTH}/imports/previews", json={"patients": upload})
        assert answer.status_code == 200, answer.text
        return any("breaks a rule" in note for note in answer.json()["notes"])

    assert not breaks_a_rule()
    send(http, NEW_BASE | {"caregiver": caregiver("a", days="mon")})
    assert breaks_a_rule()


def test_cancellations_are_counted_by_cause(http):
    causes = ("coordinator", "rescheduled", "plan", "hold", "discharge")
    assert http.get("/metrics").text.count("homeround_cancelled_visits_total{") == len(causes)
    friday = {"care": {"caregivers": ["b"], "days": ["fri"], "start": "10:00"}}
    events = [
        {"type": "cancel_visit", "visit": "p:care:2027-01-04"},
        {"type": "cancel_visit", "visit": "p:care:2027-03-01"},
        {"type": "hold", "patient": "p", "from": iso("01-25 00:00")},
        {"type": "discharge", "patient": "p"},
        {
            "type": "plan_change",
            "patient": patient("q", need("08:00-17:00", "tue fri", per_week=1)),
        },
        {"type": "assign", "patient": "q", "assignments": friday},
        {"type": "plan_change", "patient": patient("q", need("08:00-17:00", "fri", name="other"))},
    ]
    for number, event in enumerate(events):
        assert send(http, {"id": f"e{number}", **event})["outcome"] == "applied"
    counts = [metric(http, "cancelled_visits_total", cause=cause) for cause in causes]
    assert counts == [2, 4, 4, 1, 2]
