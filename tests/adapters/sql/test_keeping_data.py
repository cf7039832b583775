"""Backups, moving an agency, erasure and retention."""

import gzip
from datetime import date

import pytest

from adapters.sql.archive import read_archive, write_archive
from adapters.sql.database import Database
from adapters.sql.erasure import CannotErase, erase_patient, trim
from domain.documents.json import BadInput
from tests.adapters.sql.remains import file_bytes, found_in
from tests.adapters.sql.stored_office import StoredOffice
from tests.support.build import WORKDAYS, agency, caregiver, fixed, need, patient
from tests.support.daemons import NORTH, run, send, served, until
from tests.support.office import instant, iso

PRIVATE = ("mrn-77", "Sample Surname", "12 Elm Street", "40.4567")


def live(http):
    referral = patient(
        "mrn-77",
        need(days=WORKDAYS, skills=["rare-skill"]),
        place="12 Elm Street",
        name="Sample Surname",
    )
    travel = {
        "coordinates": {"12 Elm Street": [40.4567, -80], "base": [40.44, -80]},
        "speed_kmh": 30,
    }
    absence = {"caregiver": "a", "from": iso("01-06 00:00"), "until": iso("01-07 00:00")}
    for number, (kind, fields) in enumerate(
        [
            ("admission", {"patient": referral, "travel": travel}),
            ("sick_call", absence),
            ("cancel_visit", {"visit": "mrn-77:care:2027-01-07"}),
            ("admission", {"patient": patient("waits", need("06:00-07:00"))}),
        ]
    ):
        send(http, {"id": f"e{number}", "type": kind, **fields})


def north():
    imported = fixed("first", "a", "15:00", place="9 Oak Lane")
    return agency(
        [caregiver("a", skills=["aide", "rare-skill"])], [fixed("old", "a", "14:00"), imported]
    )


def everything(http):
    paths = (
        "",
        "/visits?from=2027-01-01&to=2027-03-01",
        "/waiting-list",
        "/decisions",
        "/events/e1",
    )
    return [http.get(NORTH + path).json() for path in paths]


@pytest.mark.long
def test_an_agency_moves_from_sqlite_to_postgresql_with_its_log(tmp_path, postgres):
    target, archive = postgres.new_database(), tmp_path / "north.jsonl"
    with served(tmp_path, north()) as http:
        live(http)
        before = everything(http)
        assert run("export", "north", "-o", archive, "--db", f"{tmp_path}/test.db").returncode == 0
    assert run("restore", archive, "--db", target).stdout == "Loaded: north\n"
    assert "already" in run("restore", archive, "--db", target).stderr
    with served(tmp_path, db=target) as http:
        assert everything(http) == before
        live(http)
        assert everything(http) == before
        assert send(http, {"id": "next", "type": "discharge", "patient": "old"})["version"] == 6


def test_a_backup_holds_tokens_too_and_a_damaged_one_loads_nothing(tmp_path, any_database):
    backup, fresh = tmp_path / "all.jsonl.gz", Database(f"sqlite:///{tmp_path}/fresh.db")
    with served(tmp_path, north(), north() | {"id": "south"}, db=any_database) as http:
        live(http)
    run("token", "create", "--all-agencies", "--db", any_database)
    run("backup", backup, "--db", any_database)
    lines = gzip.decompress(backup.read_bytes()).splitlines()
    assert (backup.stat().st_mode & 0o077, lines[-2].startswith(b'{"token"')) == (0, True)
    for damaged in (lines[:-1], lines[:5] + lines[6:], [*lines[:5], b"{", *lines[6:]], [b"{}"], []):
        with pytest.raises(BadInput):
            read_archive(fresh, damaged)
    assert read_archive(fresh, lines) == ["north", "south"]
    assert [line.encode() for line in write_archive(fresh, None)] == lines


def test_erasure_leaves_no_trace_and_the_agency_works_on(tmp_path, any_database):
    with served(tmp_path, north(), db=any_database) as http:
        live(http)
        database = Database(any_database)
        with pytest.raises(CannotErase, match="not been discharged"):
            erase_patient(database, "north", "mrn-77")
        send(http, {"id": "d1", "type": "discharge", "patient": "mrn-77", "at": iso("01-08 18:00")})
        with pytest.raises(CannotErase, match="try again from 2027-01-09"):
            erase_patient(database, "north", "mrn-77")
        send(http, {"id": "d2", "type": "discharge", "patient": "first", "at": iso("01-09 08:00")})
        visits = len(everything(http)[1]["visits"])
        assert run("erase", "north", "mrn-77", "--db", any_database).returncode == 0
        erase_patient(database, "north", "first")

        kept = "\n".join(write_archive(database, "north"))
        assert [word for word in (*PRIVATE, "9 Oak Lane", '"first"') if word in kept] == []
        assert kept.count("rare-skill") == 2  # the caregiver's own, then and now
        assert found_in(file_bytes(tmp_path), PRIVATE) == []
        assert len(everything(http)[1]["visits"]) == visits
        live(http)  # repeats still change nothing
        assert (
            send(http, {"id": "new", "type": "admission", "patient": patient("p")})["outcome"]
            == "accepted"
        )
        sick = {
            "id": "s",
            "type": "sick_call",
            "caregiver": "a",
            "from": iso("01-11 00:00"),
            "until": iso("01-12 00:00"),
        }
        assert send(http, sick)["outcome"] == "applied"
        assert [p["id"] for p in http.get(NORTH).json()["patients"]] == ["old", "waits", "p"]


def test_erasure_works_after_shifts_were_added(tmp_path):
    shift = {"caregiver": "a", "day": "2027-01-09", "from": "08:00", "to": "12:00"}
    with served(tmp_path, north()) as http:
        send(http, {"id": "s", "type": "add_shifts", "shifts": [shift]})
        discharge = {"patient": "first", "last_day": "2027-01-04", "at": iso("01-05 08:00")}
        send(http, {"id": "d", "type": "discharge", **discharge})
        erase_patient(Database(f"sqlite:///{tmp_path}/test.db"), "north", "first")
        assert http.get(f"{NORTH}/patients/first").status_code == 404


def test_retention_trims_what_is_old_and_repeats_still_change_nothing(tmp_path, any_database):
    with served(tmp_path, north(), db=any_database) as http:
        live(http)
    with served(tmp_path, db=any_database, now="03-01 06:00", retention_days=40) as http:
        until(
            lambda: not http.get(f"{NORTH}/visits?from=2027-01-01&to=2027-01-19").json()["visits"]
        )
        assert http.get(f"{NORTH}/visits?from=2027-01-20&to=2027-01-31").json()["visits"]
        live(http)
        decision = http.get(f"{NORTH}/events/e0").json()
        assert (decision["outcome"], decision["trimmed"], decision["changes"]) == (
            "accepted",
            True,
            [],
        )


def test_retention_cuts_through_a_week(opened):
    office = StoredOffice(opened, agency([caregiver("a")]))
    office.send("admission", patient=patient("p", need(days=WORKDAYS) | {"per_week": 5}))
    trim(opened, "north", instant("01-13 12:00"), only_published=False)
    kept = [visit for visit in office.state.visits_of("p") if visit.date >= date(2027, 1, 13)]
    assert office.store.visits("north", date.min, date.max) == kept
    assert kept[0].date == date(2027, 1, 13)
