"""The requests that a recording asks of a release, once it has reopened its database."""

from base64 import b64encode

from tests.releases import story
from tests.releases.commands import INPUTS
from tests.releases.story import absence, event
from tests.support.build import agency, at, caregiver, need, patient
from tests.support.daemons import NORTH
from tests.support.office import iso

SOUTH = "/v1/agencies/south"
CHANGES = ("outcome", "admitted", "changes[].change", "changes[].visit.patient")
"""What any right decision about these small events has."""


def request(line, body=None, *, pins=(), token="desk"):
    """The status and the media type are always pinned. `pins` are paths inside the body."""
    in_body = [f"body.{pin}".rstrip(".") for pin in pins]
    return {"line": line, "body": body, "token": token, "pins": ["status", "type", *in_body]}


def read(path, token="desk"):
    """A request whose whole answer is pinned."""
    return request(f"GET {path}", pins=[""], token=token)


def decide(body, *pins):
    always = ["event", "type", "agency", "sender", "outcome"]
    return request(f"POST {NORTH}/events?wait=true", body, pins=dict.fromkeys([*always, *pins]))


def reads(feeds):
    """What `north` has stored. None of these changes anything."""
    return [
        read(NORTH),
        read(f"{NORTH}/visits?from=2027-01-01&to=2027-03-01"),
        read(f"{NORTH}/visits?patient=covered"),
        read(f"{NORTH}/visits?caregiver=a3"),
        read(f"{NORTH}/visits?status=uncovered"),
        read(f"{NORTH}/visits.csv?from=2027-01-18&to=2027-01-22"),
        read(f"{NORTH}/visits.csv?patient=covered&caregiver=a1&status=planned"),
        read(f"{NORTH}/visits.xlsx?from=2027-01-18&to=2027-01-19"),
        read(f"{NORTH}/visits.xlsx?patient=covered&caregiver=a1&status=planned"),
        read(f"{NORTH}/waiting-list"),
        read(f"{NORTH}/conflicts"),
        read(f"{NORTH}/decisions"),
        read(f"{NORTH}/decisions?after=1&limit=1"),
        read(f"{NORTH}/events/cover"),
        read(f"{NORTH}/events/to-erase"),
        read(f"{NORTH}/activity"),
        read(f"{NORTH}/activity?after=30&limit=2"),
        read(f"{NORTH}/overview"),
        read(f"{NORTH}/people"),
        read(f"{NORTH}/rounds?from=2027-01-18&to=2027-01-20"),
        read(f"{NORTH}/rounds?from=2027-01-26&to=2027-01-26&caregiver=n1&caregiver=a1"),
        read(f"{NORTH}/patients/held"),
        read(f"{NORTH}/patients/displaced"),
        read(f"{NORTH}/patients/discharged"),
        read(f"{NORTH}/patients/erased"),
        read(f"{NORTH}/caregivers/a1"),
        read(f"{NORTH}/feeds"),
        *(read(feed["path"], token=None) for feed in feeds),
    ]


def later_requests(feeds):
    """These are asked in order, after the reads, and most of their answers are computed afresh."""
    return [*_access(), *_errors(), *_previews(), *_events(), *_other_writes(feeds)]


def _access():
    return [
        read("/v1/agencies", token="monitor"),
        read("/v1/agencies"),
        read("/healthz", token=None),
        read("/readyz", token=None),
        read("/", token=None),
        read("/board/index.html", token=None),
        request("GET /templates/patients.csv", token=None),
        request("GET /metrics", token="monitor"),
        read("/metrics"),
        read(NORTH, token=None),
        read(NORTH, token="revoked"),
        read(SOUTH),
        request(f"POST {NORTH}/events", story.UNDECIDED, pins=[""], token="monitor"),
    ]


def _errors():
    other_content = story.FIRST_WEEK[0] | {"caregiver": "a2"}
    return [
        read("/v1/agencies/west", token="monitor"),
        read(f"{NORTH}/events/none"),
        read(f"{NORTH}/visits?from=soon"),
        request(f"POST {NORTH}/events", {"id": "bad", "type": "discharge"}, pins=[""]),
        request(f"POST {NORTH}/events", other_content, pins=[""]),
        request(f"PUT {NORTH}", story.NORTH_AGENCY, pins=[""]),
    ]


def _previews():
    one_place = patient("asks", need("12:00-13:00", "thu", skills=["nurse"]))
    too_late = patient("asks", need("14:30-15:30", "thu", skills=["nurse"]))
    tables = {
        name: {"name": f"{name}.csv", "base64": b64encode(INPUTS[f"{name}.csv"].encode()).decode()}
        for name in ("patients", "caregivers")
    }
    reading = {"ignored_columns": ["colour"], "dates": "dmy"}
    saturday = {"shifts": [{"from": "09:00", "to": "12:00"}], "agency_workers": 1, "time_limit": 60}
    return [
        request(
            f"POST {NORTH}/quotes",
            {"patient": one_place, "first_day": "2027-01-18"},
            pins=[f"options[].{name}" for name in ("caregivers", "days", "start", "first_day")],
        ),
        request(
            f"POST {NORTH}/quotes",
            {"patient": too_late},
            pins=["options", "reasons[].code"],
        ),
        request(
            f"POST {NORTH}/previews",
            absence("preview", "sick_call", "01-13 17:30", "a1", "01-14 00:00", "01-14 10:00"),
            pins=["outcome"],
        ),
        request(f"POST {NORTH}/imports/previews", tables | reading, pins=["events[].type"]),
        request(
            "POST /v1/agencies/west/imports/previews",
            tables | reading | {"timezone": "Europe/London"},
            pins=["agency", "conflicts"],
            token="owner",
        ),
        request(f"POST {NORTH}/staffing/previews", saturday, pins=["finished"]),
    ]


def _events():
    """Each type once. Most of the first ones go right only if something stored was read."""
    late_referral = patient("unknown", need("08:00-16:00", "wed"))
    wound_nurse = caregiver("w2", "08:00-12:00", "fri", skills=["wound"])
    saturdays = [{"caregiver": "a2", "days": ["sat"], "from": "09:00", "to": "12:00"}]
    nursing = need("12:00-13:00", "mon", skills=["nurse"])
    return [
        request(f"POST {NORTH}/events?wait=true", story.FIRST_WEEK[0], pins=[""]),
        decide(event("stale", "resume", "01-10 12:00", patient="held"), "reasons[].code"),
        decide(event("late", "admission", "01-10 12:00", patient=late_referral), "reasons[].code"),
        decide(
            event("return", "back_early", "01-13 18:00", caregiver="a1", from_=iso("01-18 00:00")),
            *CHANGES,
            "changes[].visit.id",
            "changes[].visit.caregivers",
        ),
        decide(event("resume", "resume", "01-13 18:10", patient="held"), *CHANGES),
        decide(
            event("undo-again", "undo_discharge", "01-13 18:20", patient="discharged"),
            "changes[].visit.caregivers",
            "changes[].visit.start",
        ),
        decide(event("successor", "hire", "01-13 18:30", caregiver=wound_nurse), "admitted"),
        decide(event("saturdays", "add_shifts", "01-13 18:40", shifts=saturdays), *CHANGES),
        decide(
            event("referral", "admission", "01-13 18:50", patient=patient("new", nursing)),
            *CHANGES,
            "changes[].visit.start",
        ),
        decide(
            event("no-room", "admission", "01-13 19:00", patient=patient("next", nursing)),
            "admitted",
            "reasons[].code",
        ),
        decide(event("off-list", "discharge", "01-13 19:10", patient="next"), "changes"),
        decide(
            absence("ill", "sick_call", "01-13 19:20", "a2", "01-15 00:00", "01-16 00:00"),
            *CHANGES,
        ),
        decide(
            absence("off", "leave", "01-13 19:30", "night", "01-19 12:00", "01-20 12:00"),
            *CHANGES,
            "changes[].visit.start",
        ),
        decide(event("stay", "hold", "01-13 19:40", patient="night"), *CHANGES),
        decide(
            event("longer", "plan_change", "01-13 19:50", patient=patient("new", nursing, name="N"))
        ),
        decide(
            event(
                "own-choice",
                "assign",
                "01-13 20:00",
                patient="reinstated",
                assignments={"care": at("a1", "15:00", "fri")},
                first_day="2027-01-18",
                force=True,
            ),
            *CHANGES,
            "conflicts[].code",
        ),
        decide(
            event("drop", "cancel_visit", "01-13 20:10", visit="team:care:2027-01-20"), "changes"
        ),
        decide(
            event(
                "shift",
                "move_visit",
                "01-13 20:20",
                visit="covered:care:2027-02-01",
                start=iso("02-01 11:00"),
                caregivers=["a1"],
            ),
            "changes",
        ),
        decide(
            event(
                "chosen",
                "cover_visit",
                "01-13 20:30",
                visit="covered:care:2027-02-04",
                caregivers=["a3"],
            ),
            "changes",
        ),
        decide(
            event(
                "extra",
                "urgent_visit",
                "01-13 20:40",
                patient="new",
                need="care",
                until=iso("01-14 14:00"),
            ),
            *CHANGES,
        ),
        decide(
            event("terms", "caregiver_change", "01-13 20:50", caregiver=story.LIMITED), "subject"
        ),
        decide(event("notice", "resignation", "01-13 21:00", caregiver="h1"), "subject"),
        decide(event("detour", "travel_change", "01-13 21:10", travel=story.NEW_PLACE)),
        decide(event("fixed-times", "retiming_change", "01-20 07:00")),
        request(f"GET {NORTH}/overview", pins=["settings"]),
        request(
            f"GET {NORTH}/visits?patient=covered&from=2027-02-15&to=2027-02-21",
            pins=["visits[].start", "visits[].caregivers"],
        ),
        request(
            f"POST {NORTH}/events",
            event("no-wait", "discharge", "01-20 07:10", patient="new"),
        ),
    ]


def _other_writes(feeds):
    west = agency([caregiver("w")], [patient("p", need("09:00-10:00"))], id="west")
    return [
        request(f"POST {NORTH}/feeds", {"caregiver": "a2"}, pins=["caregiver", "creator"]),
        request(f"DELETE {NORTH}/feeds/{feeds[0]['id']}"),
        read(feeds[0]["path"], token=None),
        request("PUT /v1/agencies/west", west, pins=[""], token="owner"),
        request("GET /v1/agencies/west", pins=["caregivers", "travel"], token="owner"),
    ]


def south_requests():
    """The event that was stored but not decided. Sent again, it waits for its one decision."""
    pins = [*CHANGES, "sender", "changes[].visit.start"]
    return [request(f"POST {SOUTH}/events?wait=true", story.UNDECIDED, pins=pins, token="owner")]
