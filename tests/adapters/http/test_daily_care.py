"""What the routes make of shares, cycles and transport."""

import base64
from datetime import date, timedelta

import pytest
from icalendar import Calendar

from tests.adapters.daily_agency import daily_agency
from tests.adapters.spreadsheets.test_daily_care import NOWHERE, as_csv, call, carer
from tests.support.build import WORKDAYS, agency, at, caregiver, need, patient
from tests.support.daemons import NORTH, metric, send, served, until


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    with served(tmp_path_factory.mktemp("daily"), daily_agency()) as client:
        yield client


def upload(data):
    return {"name": "table.csv", "base64": base64.b64encode(data).decode()}


def test_a_caregivers_record_and_round_have_their_weeks_and_their_own_times(http):
    record = http.get(f"{NORTH}/caregivers/bea").json()
    assert [(own["days"], own["weeks"]) for own in record["assignments"]] == [
        (["sat", "sun"], [2])
    ] * 2
    (listed,) = [
        own for own in http.get(f"{NORTH}/people").json()["caregivers"] if own["id"] == "bea"
    ]
    assert (listed["transport"], listed["traits"]) == ("foot", ["female", "Polish"])

    def journeys(day):
        rounds = http.get(f"{NORTH}/rounds", params={"from": day}).json()["caregivers"]
        visits = [visit for own in rounds for visit in own["visits"]]
        return [
            (v.get("transport"), v["drive_minutes"], v.get("drive_home_minutes")) for v in visits
        ]

    assert journeys("2027-01-09") == [(None, 5 + 2 + 3, None), (None, 0, 5 + 2)]
    assert journeys("2027-01-16") == [("foot", 20 + 3, None), ("foot", 0, 22)]


def test_the_overview_warns_of_authorised_hours_that_run_out(http):
    after_ten_days_of_an_hour = "2027-01-14"
    assert http.get(f"{NORTH}/overview").json()["hours_running_out"] == [
        {"patient": "mrn-77", "runs_out": after_ten_days_of_an_hour, "last_day": "2027-02-28"}
    ]


def test_utilisation_is_that_of_the_cycles_mean_week(http):
    care = 14 * 2 * 30 + 60
    on_shift = 2 * 12 * 480 + 2 * 1440
    assert until(lambda: metric(http, "utilisation_ratio")) == pytest.approx(care / on_shift)


def test_a_calendar_reaches_over_a_cycle_of_eight_weeks(tmp_path):
    rare = need(every_weeks=8, assignment=at("a", "09:00", weeks=[8]))
    cycle = {"weeks": 8, "first_day": "2027-01-04"}
    with served(tmp_path, agency([caregiver("a")], [patient("p", rare)], cycle=cycle)) as http:
        path = http.post(f"{NORTH}/feeds", json={"caregiver": "a"}).json()["path"]
        events = Calendar.from_ical(http.get(path).content).walk("VEVENT")
    assert [event["dtstart"].dt.date() for event in events] == [
        date(2027, 1, 4) + timedelta(weeks=7)
    ]


def test_an_import_adds_shares_modes_and_access_to_an_agency(tmp_path):
    visit = {"need": "tea", "caregiver": "ann", "visit_days": "Mon-Fri", "start": "14:00"}
    calls = [
        call("flat", **visit, latitude=40.45, longitude=-80, access_minutes=4),
        call("flat", **visit | {"caregiver": "dee", "visit_days": "Sat Sun"}, **NOWHERE),
        call("far", per_week="fortnightly", **NOWHERE, access_minutes=6),
    ]
    bus = b"from,to,minutes\nbase,far,30\nfar,base,31\n"
    uploads = {
        "patients": upload(as_csv(calls)),
        "caregivers": upload(as_csv([carer("dee", place="base", transport="Bus", **NOWHERE)])),
        "modes": [{"name": "bus", "speed_kmh": 15, "travel": upload(bus)}],
    }
    with served(tmp_path, daily_agency()) as http:
        refused = http.post(f"{NORTH}/imports/previews", json=uploads | {"modes": []})
        assert 'column transport: there are no times by "bus"' in refused.json()["detail"]
        preview = http.post(f"{NORTH}/imports/previews", json=uploads).json()
        outcomes = [send(http, event)["outcome"] for event in preview["events"]]
        document = http.get(NORTH).json()

        calls[0] |= {"id": "strict", "max_regulars": 1}
        calls[1] |= {"id": "strict"}
        again = http.post(f"{NORTH}/imports/previews", json={"patients": upload(as_csv(calls[:2]))})
    assert outcomes == ["applied", "applied", "accepted", "accepted"]
    (flat,) = [own for own in document["patients"] if own["id"] == "flat"]
    assert flat["needs"][0]["shares"] == [
        at("ann", "14:00", WORKDAYS, first_day="2027-01-05"),
        at("dee", "14:00", "sat sun", first_day="2027-01-05"),
    ]
    assert {"flat": 4, "far": 6}.items() <= document["travel"]["access_minutes"].items()
    assert document["travel"]["modes"]["bus"]["speed_kmh"] == 15
    assert any("`max_regulars` allows 1" in note for note in again.json()["notes"])


def test_an_import_makes_an_agency_with_a_cycle(http):
    cycle = {"weeks": 2, "first_day": "2027-01-03"}
    settings = {"timezone": "UTC", "cycle": cycle, "max_regulars": 2, "holidays": ["2027-12-25"]}
    uploads = {"caregivers": upload(as_csv([carer(weeks=2)])), **settings}
    document = http.post("/v1/agencies/west/imports/previews", json=uploads).json()["agency"]
    assert settings.items() <= document.items()
    assert document["caregivers"][0]["shifts"][0]["weeks"] == [2]
