"""Two agencies for the first release to store: one in order, and one in which it loses care.

`python -m tests.releases.lost_care CHECKOUT` records their database and their visits. Each patient
needs a skill that is named like them, so no story affects another.
"""

import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.releases.product import Product
from tests.releases.recording import FOLDER
from tests.support.build import EVERY_DAY, WORKDAYS, agency, at, caregiver, need, patient
from tests.support.daemons import send
from tests.support.office import iso

DATABASE = FOLDER / "commit_3436410/lost_care.sql"
VISITS = FOLDER / "commit_3436410/lost_care_visits.json"
OPENED, REOPENED = "01-04 06:00", "01-12 19:00"


def first(story, *shift, **more):
    """The caregiver whom this patient has at the start."""
    return caregiver(f"{story}-a", *shift, skills=[story], **more)


def second(story, *shift, **more):
    return caregiver(f"{story}-b", *shift, skills=[story], **more)


def placed(story, days, start="09:00", window="08:00-17:00", possible=WORKDAYS):
    assignment = at(f"{story}-a", start, days)
    visits = len(days.split())
    return patient(
        story, need(window, possible, skills=[story], per_week=visits, assignment=assignment)
    )


def event(kind, when=OPENED, **fields):
    return {"type": kind, "at": iso(when), **fields}


STAFF = [
    first("moved"),
    first("chosen"),
    second("chosen"),
    first("covered"),
    second("covered"),
    first("held"),
    first("displaced"),
    first("cancelled"),
]
PATIENTS = [
    placed(story, "mon thu")
    for story in ("moved", "chosen", "covered", "held", "displaced", "cancelled")
]
EVENTS = [
    event("move_visit", visit="moved:care:2027-01-14", start=iso("01-14 15:00")),
    event("cover_visit", visit="chosen:care:2027-01-14", caregivers=["chosen-b"]),
    event("leave", caregiver="covered-a", until=iso("01-20 00:00"), **{"from": iso("01-11 00:00")}),
    event("hold", patient="held", **{"from": iso("01-08 00:00")}),
    event("resume", patient="held", **{"from": iso("01-20 00:00")}),
    event("resignation", caregiver="displaced-a", last_day="2027-01-08"),
    event("cancel_visit", visit="cancelled:care:2027-01-14"),
]

LOSING_STAFF = [
    first("rehired"),
    second("rehired", "08:00-17:00", "thu fri", accepts_new=False),
    first("resigned"),
    second("resigned", "08:00-17:00", "mon tue"),
    first("home"),
    first("night", "21:00-07:00", EVERY_DAY),
    second("night", "21:00-24:00", EVERY_DAY),
]
LOSING_PATIENTS = [
    placed("rehired", "thu fri"),
    placed("resigned", "thu fri"),
    placed("home", "mon thu"),
    placed("night", EVERY_DAY, "01:00", "22:00-06:00", EVERY_DAY),
]
LOSING_EVENTS = [
    event("resignation", caregiver="rehired-a"),
    event("resignation", caregiver="resigned-a", last_day="2027-01-13"),
    event("resignation", caregiver="night-a", last_day="2027-01-20"),
    event("hold", patient="home", kept_until="2027-01-06"),
    event("resignation", "01-08 12:00", caregiver="home-a"),
    event("resume", "01-10 12:00", patient="home"),
    event(
        "hire",
        "01-12 18:00",
        caregiver=caregiver("rehired-c", days="mon tue", skills=["rehired"]),
    ),
]

AGENCIES = {
    "sound": (agency(STAFF, PATIENTS, id="sound"), EVENTS),
    "losing": (
        agency(STAFF + LOSING_STAFF, PATIENTS + LOSING_PATIENTS, id="losing"),
        EVENTS + LOSING_EVENTS,
    ),
}


def visits_of(http, agency_id):
    """By id, from the day of reopening on."""
    days = {"from": "2027-01-12", "until": "2027-02-14"}
    answer = http.get(f"/v1/agencies/{agency_id}/visits", params=days).raise_for_status()
    return {visit["id"]: visit for visit in answer.json()["visits"]}


def record(checkout, scratch):
    options = ("--db", f"sqlite:///{scratch}/homeround.db", "--now", iso(OPENED))
    with Product(checkout).serve(scratch, *options) as daemon:
        for agency_id, (document, _) in AGENCIES.items():
            daemon.http.put(f"/v1/agencies/{agency_id}", json=document).raise_for_status()
        for agency_id, (_, events) in AGENCIES.items():
            for number, own in enumerate([*events, event("retiming_change", REOPENED)]):
                decision = send(
                    daemon.http, own | {"id": f"e{number}"}, f"/v1/agencies/{agency_id}"
                )
                assert decision["outcome"] == "applied", decision
        visits = {agency_id: visits_of(daemon.http, agency_id) for agency_id in AGENCIES}
    VISITS.write_text(json.dumps(visits, separators=(",", ":")) + "\n")
    with closing(sqlite3.connect(scratch / "homeround.db")) as connection:
        DATABASE.write_text("\n".join(connection.iterdump()) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        record(sys.argv[1], Path(temporary))
