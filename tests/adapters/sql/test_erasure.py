"""Erasure leaves nothing, holds nobody up, and can be interrupted."""

import sqlite3
from contextlib import closing, contextmanager, nullcontext
from datetime import date
from functools import partialmethod
from itertools import count

import pytest
import zstandard

from adapters.sql import paging
from adapters.sql.archive import read_archive, write_archive
from adapters.sql.database import Database
from adapters.sql.erasure import (
    CannotErase,
    EarlierErasureFinished,
    erase_patient,
    rebuilding,
    trim,
)
from adapters.sql.erasure.scrubbing import Scrubber
from adapters.sql.store import SqlStore
from daemon.ports import Arrival, Superseded
from domain.documents.json import read_event
from homeround.cli import admin
from homeround.errors import CommandError, ExitStatus
from tests.adapters.sql.remains import file_bytes, found_in, found_in_tables, stored_values
from tests.adapters.sql.stored_office import StoredOffice
from tests.support.build import WORKDAYS, agency, caregiver, fixed, need, patient
from tests.support.office import instant, iso

PRIVATE = ["mrn-77", "Sample Surname", "Elm Street", "stoma", "dementia", "rare-skill"]
TRAVEL = {"coordinates": {"Elm Street": [40.4567, -80], "base": [40.44, -80]}, "speed_kmh": 30}


def referral(patient_id="mrn-77"):
    needs = [
        need("09:00-12:00", WORKDAYS) | {"id": "stoma: bag", "skills": ["rare-skill"]},
        need("13:00-17:00", WORKDAYS) | {"id": "dementia"},
    ]
    return patient(patient_id, place="Elm Street", name="Sample Surname") | {"needs": needs}


def discharged(database, patient_id="mrn-77"):
    """An agency in which the patient has had visits of every kind, and has left."""
    staff = [caregiver("a", skills=["aide", "rare-skill"]), caregiver("b")]
    office = StoredOffice(database, agency(staff, [fixed("stays", "b", "14:00")]))
    office.send("admission", patient=referral(patient_id), travel=TRAVEL)
    office.sick("a", "01-04 07:00", "01-09 00:00")
    first, second, *_ = office.state.visits_of(patient_id)
    decisions = [
        office.send("move_visit", visit=second.id, start=iso("01-05 20:00"), force=True),
        office.send("cancel_visit", visit=first.id),
        office.send("urgent_visit", patient=patient_id, need="dementia", until=iso("01-06 17:00")),
    ]
    office.live_until("01-12 20:00")
    decisions += [
        office.send("discharge", patient=patient_id),
        office.send("caregiver_change", caregiver=caregiver("a")),
    ]
    assert "rejected" not in [decision["outcome"] for decision in decisions]
    office.go_to("01-13 06:00")
    return office


def left_in_tables(database):
    """The skill stays as the caregiver's own, but not as what a visit needed."""
    words = [*PRIVATE[:-1], "needs rare-skill"]
    return found_in_tables(database, words)


def hours_worked(office):
    visits = office.store.visits("north", date.min, date.max)
    return sorted((visit.start, visit.minutes, visit.caregivers, visit.status) for visit in visits)


@contextmanager
def before_write(database, number, action):
    """Do something just before the database's write transaction of this number."""
    numbers = count(1)
    writing = database.writing

    def interrupted():
        if next(numbers) == number:
            action()
        return writing()

    database.writing = interrupted
    try:
        yield
    finally:
        del database.writing


def test_no_id_of_a_need_is_left_and_the_hours_worked_are(opened, tmp_path):
    office = discharged(opened)
    hours = hours_worked(office)
    assert len(left_in_tables(opened)) == len(PRIVATE)
    alias = erase_patient(opened, "north", "mrn-77")

    assert (left_in_tables(opened), hours_worked(office)) == ([], hours)
    office.reload()
    visits = office.state.visits_of(alias)
    assert {visit.need for visit in visits} == {"need-1", "need-2"}
    assert all(visit.id.startswith(f"{alias}:{visit.need}:") for visit in visits)
    assert office.sick("b", "01-18 00:00", "01-19 00:00")["outcome"] == "applied"
    with closing(Database(f"{tmp_path}/fresh.db")) as fresh:
        assert read_archive(fresh, [line.encode() for line in write_archive(opened, "north")])


def test_an_id_that_json_and_visit_ids_escape_is_erased_too(opened):
    discharged(opened, 'Zoë "Ünal": 1')
    erase_patient(opened, "north", 'Zoë "Ünal": 1')
    assert found_in_tables(opened, ['nal\\"', "nal%22", "stoma"]) == []


def test_no_old_bytes_stay_in_the_file_compressed_or_not(tmp_path):
    with closing(Database(f"{tmp_path}/test.db")) as database:
        discharged(database)
        frames = [value for value in stored_values(database) if zstandard.FRAME_HEADER in value]
        private = [frame for frame in frames if found_in(frame, PRIVATE)]
        assert len(private) > 10
        assert found_in(file_bytes(tmp_path), PRIVATE) == PRIVATE
        erase_patient(database, "north", "mrn-77")
        left = file_bytes(tmp_path)
    assert found_in(left, PRIVATE[:-1]) == []
    assert [frame for frame in private if frame[-16:] in left] == []


def test_an_erasure_that_is_interrupted_at_any_write_is_finished_by_the_next(tmp_path, monkeypatch):
    def stop():
        raise KeyboardInterrupt

    with closing(Database(f"{tmp_path}/source.db")) as source:
        hours = hours_worked(office := discharged(source))
        archive = [line.encode() for line in write_archive(source, "north")]
    monkeypatch.setattr(paging, "ROWS_AT_ONCE", 5)
    for number in count(1):
        with closing(Database(f"{tmp_path}/{number}.db")) as database:
            read_archive(database, archive)
            try:
                with before_write(database, number, stop):
                    erase_patient(database, "north", "mrn-77")
                break
            except KeyboardInterrupt:
                pass
            with pytest.raises(EarlierErasureFinished) if number > 1 else nullcontext():
                erase_patient(database, "north", "mrn-77")
            office.store = SqlStore(database)
            assert (left_in_tables(database), hours_worked(office)) == ([], hours)
            with pytest.raises(CannotErase, match="holds nothing"):
                erase_patient(database, "north", "mrn-77")
    assert number > 5


def test_nothing_is_scrubbed_under_the_lock_but_the_patients_own_visits(opened, monkeypatch):
    discharged(opened)
    is_locked = []
    scrubbed_under_lock = []
    writing = opened.writing
    scrubbed = Scrubber.scrubbed
    without_places = Scrubber.without_places

    @contextmanager
    def watched_writing():
        with writing() as connection:
            is_locked.append(True)
            yield connection
            is_locked.pop()

    def watched_scrubbed(scrubber, value, field=""):
        if is_locked and not field and isinstance(value, dict):
            scrubbed_under_lock.append(value.get("patient"))
        return scrubbed(scrubber, value, field)

    def watched_without_places(scrubber, travel):
        if is_locked:
            scrubbed_under_lock.append("travel")
        return without_places(scrubber, travel)

    monkeypatch.setattr(Scrubber, "without_places", watched_without_places)
    monkeypatch.setattr(opened, "writing", watched_writing)
    monkeypatch.setattr(Scrubber, "scrubbed", watched_scrubbed)
    erase_patient(opened, "north", "mrn-77")
    assert set(scrubbed_under_lock) == {"mrn-77"}


def test_what_happens_while_the_agency_is_read_is_taken_into_account(opened):
    office = discharged(opened)

    def move_in():
        office.send("admission", patient=patient("neighbour", place="Elm Street"))
        office.send("hold", patient="mrn-77")

    with before_write(opened, 1, move_in):
        erase_patient(opened, "north", "mrn-77")
    assert left_in_tables(opened) == ["Elm Street"]
    with pytest.raises(Superseded):
        office.go_to("01-14 06:00")
    office.reload()
    assert "Elm Street" in office.document()["travel"]["coordinates"]


@pytest.mark.parametrize("is_decided", [True, False])
def test_a_patient_who_comes_back_meanwhile_is_not_erased(opened, is_decided):
    office = discharged(opened)
    event = read_event({"id": "back", "type": "admission", "patient": referral()})

    def come_back():
        if is_decided:
            office.apply(event)
        else:
            office.store.accept([Arrival("north", event, "tester")], office.now)

    with before_write(opened, 1, come_back), pytest.raises(CannotErase, match="not been d"):
        erase_patient(opened, "north", "mrn-77")
    assert office.store.version("north") == office.version


def test_a_new_stay_that_begins_while_the_log_is_rewritten_is_left_alone(opened):
    office = discharged(opened)

    def come_back():
        office.reload()
        office.send("admission", patient=patient("mrn-77"))
        raise KeyboardInterrupt

    with before_write(opened, 2, come_back), pytest.raises(KeyboardInterrupt):
        erase_patient(opened, "north", "mrn-77")
    with pytest.raises(CannotErase, match="not been discharged"):
        erase_patient(opened, "north", "mrn-77")
    assert left_in_tables(opened) == ["mrn-77"]
    assert "mrn-77" in office.store.log("north", office.version - 1, 1)[0].text


def test_what_retention_trims_meanwhile_stays_trimmed(opened):
    office = discharged(opened)

    def apply_retention():
        trim(opened, "north", instant("02-01 00:00"), only_published=False)

    with before_write(opened, 2, apply_retention):
        erase_patient(opened, "north", "mrn-77")
    assert all('"trimmed":true' in logged.text for logged in office.store.log("north", 0, 100))


def test_erase_fails_while_a_reader_keeps_old_copies_and_succeeds_after(
    tmp_path, monkeypatch, capsys
):
    url = f"{tmp_path}/test.db"
    at_once = partialmethod(Database.overwrite_remnants, seconds=0)
    monkeypatch.setattr(Database, "overwrite_remnants", at_once)
    with closing(Database(url)) as database:
        discharged(database)
        with closing(sqlite3.connect(url)) as reader:
            reader.execute("BEGIN")
            reader.execute("SELECT * FROM agency").fetchall()
            for _ in range(2):
                with pytest.raises(CommandError, match="not finished") as failure:
                    admin.erase("north", "mrn-77", url)
                assert (failure.value.status, capsys.readouterr().out) == (ExitStatus.NO, "")
        assert found_in(file_bytes(tmp_path), ["Sample Surname"])
        admin.erase("north", "mrn-77", url)
        assert "An earlier erasure is now finished" in capsys.readouterr().out
        assert found_in(file_bytes(tmp_path), PRIVATE[:-1]) == []


def test_no_copy_stays_in_the_unused_part_of_a_page(tmp_path):
    """SQLite leaves such a copy now and then, as it moves rows. Here one is left on purpose."""
    with closing(Database(f"{tmp_path}/test.db")) as database:
        discharged(database)
        with closing(sqlite3.connect(tmp_path / "test.db")) as connection:
            connection.executescript(
                "PRAGMA secure_delete = OFF;"
                " INSERT INTO token VALUES ('t', 'd', 'Sample Surname', NULL, 0, 0);"
                " DELETE FROM token WHERE id = 't';"
            )
        erase_patient(database, "north", "mrn-77")
        assert found_in(file_bytes(tmp_path), ["Sample Surname"]) == []


def test_erase_says_when_the_file_is_too_large_to_rebuild(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(rebuilding, "MOST_BYTES_REBUILT", 4096)
    with closing(Database(f"{tmp_path}/test.db")) as database:
        discharged(database)
    admin.erase("north", "mrn-77", f"{tmp_path}/test.db")
    assert "fragments of their rows may remain" in capsys.readouterr().err


def test_a_mistyped_visit_keeps_neither_the_patient_nor_the_need(tmp_path):
    with closing(Database(f"{tmp_path}/test.db")) as database:
        office = discharged(database)
        assert office.send("cancel_visit", visit="mrn-77:dementia")["outcome"] == "rejected"
        erase_patient(database, "north", "mrn-77")
        assert left_in_tables(database) == []


def test_an_undecided_event_with_their_address_has_to_be_decided_first(tmp_path):
    with closing(Database(f"{tmp_path}/test.db")) as database:
        office = discharged(database)
        travel = {"legs": [["Elm Street", "base", 7]]}
        event = read_event({"id": "t", "type": "travel_change", "travel": travel})
        office.store.accept([Arrival("north", event, "local")], instant("01-13 07:00"))
        with pytest.raises(CannotErase, match="has not been decided"):
            erase_patient(database, "north", "mrn-77")
