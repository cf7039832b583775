"""A damaged row is named, costs only its own agency, and can be repaired."""

import traceback
from contextlib import closing
from datetime import date

import pytest
import sqlalchemy as sa

from adapters.sql.archive import read_archive, replace_agency, write_archive
from adapters.sql.database import Database
from adapters.sql.erasure import trim
from adapters.sql.feeds import Feeds
from adapters.sql.packing import pack
from adapters.sql.tables import EVENT, RECORD, VISIT
from daemon.ports import Arrival, Receipt, Superseded, Unreadable
from domain.documents.json import BadInput, read_event
from domain.state import State
from tests.adapters.sql.stored_office import StoredOffice, contents
from tests.support.build import agency, caregiver, fixed
from tests.support.daemons import run
from tests.support.office import instant

NORTH = agency([caregiver("a")], [fixed("p", "a", "09:00"), fixed("q", "a", "11:00")])
SECRET = '{"id": "p", "name": "Sample Surname"'


def discharge(event_id, of="north"):
    return Arrival(of, read_event({"id": event_id, "type": "discharge", "patient": "q"}), "tester")


@pytest.fixture
def north(opened):
    """It has two decisions and one undecided event, and a healthy neighbour."""
    office = StoredOffice(opened, NORTH)
    office.send("cancel_visit", visit="p:care:2027-01-11")
    office.store.accept([discharge("waits")], office.now)
    StoredOffice(opened, NORTH | {"id": "south"})
    return office


def change(database, table, which, **values):
    statement = sa.update(table).values(values) if values else sa.delete(table)
    with database.writing() as connection:
        assert connection.execute(statement.where(table.c.agency == "north", which)).rowcount == 1


def exported(database, agency_id="north"):
    return [line.encode() for line in write_archive(database, agency_id)]


def read(store):
    return store.read("north")


def read_visits(store):
    return store.visits("north", date(2027, 1, 11), date(2027, 1, 11))


A_PATIENT = (RECORD.c.kind == "patient") & (RECORD.c.key == "p")
A_WEEK = VISIT.c.week == "p:2027-01-11"
A_DECISION = EVENT.c.version == 2
A_WAITING_EVENT = EVENT.c.id == "waits"
DAMAGE = {
    "broken record": (RECORD, A_PATIENT, {"body": SECRET}, read, 'the patient record "p"'),
    "wrong record": (RECORD, A_PATIENT, {"body": SECRET + "}"}, read, 'the patient record "p"'),
    "lost record": (RECORD, RECORD.c.kind == "progress", {}, read, "the progress record, which is"),
    "broken week": (VISIT, A_WEEK, {"body": SECRET.encode()}, read, 'the visits "p:2027-01-11"'),
    "wrong visit": (
        VISIT,
        A_WEEK,
        {"body": pack(f"739991\tp:care:2027-01-11\t{SECRET}}}".encode())},
        read_visits,
        'the visits "p:2027-01-11"',
    ),
    "event": (
        EVENT,
        A_WAITING_EVENT,
        {"body": SECRET + ', "type": "discharge"}'},
        lambda store: store.undecided("north", 5),
        "event number 3",
    ),
    "decision": (
        EVENT,
        A_DECISION,
        {"decision": SECRET.encode()},
        lambda store: store.decisions("north", ["e1"]),
        "the decision of version 2",
    ),
}


@pytest.mark.parametrize("case", DAMAGE)
def test_a_damaged_row_is_named_and_not_quoted_until_it_is_repaired(opened, north, case):
    table, which, values, ask, row_name = DAMAGE[case]
    backup = exported(opened, None)
    answer = ask(north.store)
    change(opened, table, which, **values)
    for meet_it in (lambda: ask(north.store), lambda: exported(opened)):
        with pytest.raises(Unreadable) as failure:
            meet_it()
        assert f'the agency "north" is damaged: cannot read {row_name}' in str(failure.value)
        assert "Surname" not in "".join(traceback.format_exception(failure.value))
    assert exported(opened, "south")

    assert replace_agency(opened, "north", backup) == (1, [])
    assert contents(State(read(north.store).records)) == contents(north.state)
    assert ask is read or ask(north.store) == answer


def test_text_that_is_no_utf8_is_not_quoted_by_sqlites_driver(tmp_path):
    database = Database(f"{tmp_path}/test.db")
    store = StoredOffice(database, NORTH).store
    change(database, RECORD, A_PATIENT, body=sa.cast(sa.literal(b"Surname \xff"), sa.Text))
    with pytest.raises(Unreadable, match=r'cannot read the patient record "p"$'):
        store.read("north")
    database.close()


def test_a_repeat_of_a_damaged_event_does_not_fail_its_batch(opened, north):
    change(opened, EVENT, A_WAITING_EVENT, body=SECRET)
    receipts = north.store.accept([discharge("waits"), discharge("new", of="south")], north.now)
    assert receipts == [Receipt(is_new=False), Receipt(is_new=True)]


def test_a_copy_is_read_anew_where_only_the_list_of_changes_is_damaged(opened, north):
    assert north.store.read_since("north", 1)
    change(opened, EVENT, A_DECISION, written=b"broken")
    assert north.store.read_since("north", 1) is None


def test_retention_goes_past_a_damaged_decision_and_then_reports_it(opened, north):
    change(opened, EVENT, EVENT.c.version == 1, decision=b"broken")
    with pytest.raises(Unreadable, match="version 1"):
        trim(opened, "north", instant("01-12 00:00"), only_published=False)
    assert '"trimmed":true' in north.store.decisions("north", ["e1"])["e1"]
    assert north.store.visits("north", date.min, date.max)[0].date == date(2027, 1, 18)


def test_a_repair_queues_the_later_events_again_and_locks_the_old_writer_out(opened):
    office = StoredOffice(opened, NORTH)
    office.send("cancel_visit", visit="p:care:2027-01-11")
    feed, _ = Feeds(opened).create("north", "patient", "p", "tester")
    backup = exported(opened)
    Feeds(opened).revoke("north", feed.id)
    for day in ("11", "18", "25"):
        office.send("cancel_visit", visit=f"q:care:2027-01-{day}")
    change(opened, EVENT, EVENT.c.id == "e3", body=SECRET)

    with pytest.raises(BadInput, match='the archive has no agency "south"'):
        replace_agency(opened, "south", backup)
    assert replace_agency(opened, "north", backup) == (2, ["e3"])
    store = office.store
    assert [stored.event.id for stored in store.undecided("north", 5)] == ["e2", "e4"]
    assert [logged.version for logged in store.log("north", 0, 5)] == [1, 2]
    assert (store.read_since("north", office.version), Feeds(opened).of("north")) == (None, [])
    with pytest.raises(Superseded):
        office.go_to("01-05 06:00")


@pytest.mark.long
def test_the_commands_report_damage_and_back_up_the_rest(opened, north, any_database, tmp_path):
    good, rest = tmp_path / "good.jsonl", tmp_path / "rest.jsonl"
    good.write_bytes(b"\n".join(exported(opened, None)))
    change(opened, RECORD, A_PATIENT, body=SECRET)
    message = 'error: the stored data of the agency "north" is damaged: cannot read the patient'

    backup = run("backup", rest, "--db", any_database)
    assert (backup.returncode, backup.stderr.startswith(message)) == (1, True)
    assert "leaves out: north" in backup.stderr
    fresh = Database(f"{tmp_path}/fresh.db")
    assert read_archive(fresh, rest.read_bytes().splitlines()) == ["south"]
    fresh.close()
    erase = run("erase", "north", "left", "--db", any_database)
    assert (erase.returncode, erase.stderr.startswith(message)) == (2, True)
    assert "--replace" in erase.stderr
    repair = run("restore", good, "--replace", "north", "--db", any_database)
    assert repair.stdout == "Replaced: north. Later events that will be decided again: 1.\n"


@pytest.mark.parametrize(
    ("damage", "row_name"),
    [
        ("agency SET opened = 'x'", "the document that opened it"),
        ("origin SET body = 'x'", "the document that opened it"),
        ("event SET received = 'x'", "event number 1"),
    ],
)
def test_a_backup_finds_damage_in_what_nothing_else_reads(tmp_path, damage, row_name):
    with closing(Database(f"{tmp_path}/test.db")) as database:
        StoredOffice(database, NORTH)
        with database.writing() as connection:
            connection.exec_driver_sql(f"UPDATE {damage}")
        with pytest.raises(Unreadable, match=row_name):
            exported(database)
