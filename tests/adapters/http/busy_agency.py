"""An agency on a bad day, so that its routes have something in every part of their answers."""

import base64

from adapters.spreadsheets.exports.templates import template
from tests.support.build import WORKDAYS, agency, caregiver, fixed, need, patient
from tests.support.daemons import send
from tests.support.office import iso


def document():
    ann = caregiver("ann", phone="555 0100") | {"name": "Ann"}
    patients = [
        fixed("daily", "ann", "09:00", WORKDAYS, "09:00-10:00", place="farm", address="1 Lane"),
        fixed("flexible", "ann", "13:00", "fri", "13:00-16:00") | {"name": "Flo"},
        fixed("leaving", "bob", "15:00", "tue"),
        fixed("remote", "bob", "15:00", "mon", place="island"),
    ]
    found = agency([ann, caregiver("bob", days="mon tue")], patients, retiming={"notice_days": 1})
    found["travel"] = {
        "legs": [["base", "farm", 10], ["farm", "base", 15], ["island", "island", 0]],
        "coordinates": {"base": [47.1, 9.5], "farm": [47.2, 9.5]},
        "speed_kmh": 30,
    }
    return found


def sick_call(caregiver_id, since, until):
    return {"type": "sick_call", "caregiver": caregiver_id, "from": iso(since), "until": iso(until)}


EVENTS = {
    "sick": sick_call("ann", "01-04 00:00", "01-07 00:00"),
    "waits": {"type": "admission", "patient": patient("waiting", need("09:00-10:00", "wed"))},
    "forced": {
        "type": "cover_visit",
        "visit": "daily:care:2027-01-07",
        "caregivers": ["bob"],
        "force": True,
    },
    "urgent": {"type": "urgent_visit", "patient": "flexible", "until": iso("01-04 17:00")},
    "leaves": {"type": "discharge", "patient": "leaving"},
    "plan": {
        "type": "plan_change",
        "patient": patient("remote", need("08:00-17:00", minutes=30), place="farm"),
        "from_day": "2027-03-01",
    },
    "terms": {"type": "caregiver_change", "caregiver": caregiver("bob"), "from_day": "2027-03-08"},
    "rejected": {"type": "discharge", "patient": "nobody"},
}

FITS = patient("fits", need("11:00-12:00", "thu"))
FITS_AFTER_RETIMING = patient("squeezed", need("13:00-14:00", "fri"))
DOES_NOT_FIT = patient("refused", need("09:00-10:00", "thu"))


def live_through_the_day(http):
    for event_id, event in EVENTS.items():
        send(http, {"id": event_id, **event})


def uploads():
    files = {name: template(f"{name}.csv") for name in ("patients", "caregivers")}
    return {
        name: {"name": f"{name}.csv", "base64": base64.b64encode(content).decode()}
        for name, content in files.items()
    } | {"timezone": "America/New_York"}


def good_requests(http):
    """By operation id, requests that succeed. Each has `path` parameters, a `query` or a `body`."""
    feed, spare_feed = (
        http.post("/v1/agencies/north/feeds", json={"caregiver": "ann"}).json() for _ in range(2)
    )
    secret = feed["path"].removeprefix("/feeds/").removesuffix(".ics")
    week = {"from": "2027-01-04", "to": "2027-01-10"}
    retimed = {"id": "retimed", "type": "admission", "patient": FITS_AFTER_RETIMING}
    return {
        "list_agencies": [{}],
        "get_agency": [{}],
        "create_agency": [{"path": {"agency": "west"}, "body": document() | {"id": "west"}}],
        "quote_referral": [
            {"body": {"patient": referred}}
            for referred in (FITS, FITS_AFTER_RETIMING, DOES_NOT_FIT)
        ],
        "preview_event": [{"body": retimed}],
        "preview_import": [{"body": uploads()}, {"path": {"agency": "new"}, "body": uploads()}],
        "preview_staffing": [{"body": {"time_limit": 100}}],
        "send_event": [{"body": retimed}, {"body": retimed, "query": {"wait": "true"}}],
        "get_decision": [{"path": {"event": event_id}} for event_id in EVENTS],
        "list_decisions": [{}],
        "get_activity": [{}],
        "list_visits": [{"query": week}, {"query": {"expected": "true"}}],
        "list_pending_changes": [{}],
        "export_visits_csv": [{}],
        "export_visits_xlsx": [{}],
        "get_waiting_list": [{}],
        "get_intake": [{}],
        "list_conflicts": [{}],
        "get_overview": [{}],
        "get_rounds": [{"query": week}],
        "list_people": [{}],
        "get_patient": [
            {"path": {"patient": who}} for who in ("daily", "waiting", "leaving", "remote")
        ],
        "get_caregiver": [{"path": {"caregiver": who}} for who in ("ann", "bob")],
        "create_feed": [{"body": {"patient": "daily"}}],
        "list_feeds": [{}],
        "revoke_feed": [{"path": {"feed": spare_feed["id"]}}],
        "get_calendar": [{"path": {"secret": secret}}],
        "get_template": [{"path": {"name": f"patients.{ending}"}} for ending in ("csv", "xlsx")],
        "get_health": [{}],
        "get_readiness": [{}],
        "get_metrics": [{}],
    }


def assert_eventful(bodies):
    """`bodies` are the JSON answers to `good_requests`, by operation id."""
    visits = bodies["list_visits"][0]["visits"]
    assert {visit["status"] for visit in visits} == {"planned", "covered", "uncovered", "cancelled"}
    assert {"usual", "urgent", "reasons", "conflicts"} <= {key for visit in visits for key in visit}
    assert any("arranged" in visit for visit in visits)
    assert any("expected" in visit for visit in bodies["list_visits"][1]["visits"])
    assert len(bodies["list_pending_changes"][0]["pending_changes"]) == 2
    overview = bodies["get_overview"][0]
    assert all(overview[part] for part in ("uncovered", "waiting", "conflicts", "absent"))
    rounds = [visit for own in bodies["get_rounds"][0]["caregivers"] for visit in own["visits"]]
    assert {None, 10} <= {visit["drive_minutes"] for visit in rounds}
    fits, retimed, refused = bodies["quote_referral"][:3]
    assert fits["options"]
    assert retimed["options"][0]["moved"]
    assert refused["suggestions"]
    assert any("was" in change for change in bodies["preview_event"][0]["changes"])
    assert bodies["preview_staffing"][0]["events"]
    assert bodies["preview_import"][0]["events"]
    assert bodies["preview_import"][1]["agency"]["patients"]
