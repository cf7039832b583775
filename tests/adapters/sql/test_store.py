"""What every store must do. Each test runs on SQLite and on PostgreSQL."""

import time
import traceback
from contextlib import suppress

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlmodel import SQLModel

from adapters.sql import inbox
from adapters.sql.database import Database, UnusableDatabase
from adapters.sql.outbox import Outbox
from adapters.sql.store import SqlStore
from daemon import ports
from daemon.decide import decide
from daemon.policy import Policy
from daemon.ports import Arrival, DecidedEvent, Receipt
from domain.documents.json import read_agency, read_event
from domain.state import State
from tests.support.build import agency, caregiver, fixed
from tests.support.daemons import until
from tests.support.office import Office

NORTH = agency([caregiver("a")], [fixed("p", "a", "09:00"), fixed("q", "a", "11:00")])


@pytest.fixture
def database(any_database):
    database = Database(any_database, patience=0.5)
    yield database
    database.close()


@pytest.fixture
def office():
    return Office(NORTH)


@pytest.fixture
def store(database, office):
    store = SqlStore(database, lease_seconds=0.5)
    store.create(read_agency(NORTH), office.now, office.state.records())
    return store


def discharge(name, event="e", of="north"):
    return Arrival(of, read_event({"id": event, "type": "discharge", "patient": name}), "tester")


def contents(state):
    return {(kind, key): value for kind, key, value in state.records()}


def test_decisions_are_stored_with_their_effect_and_enter_the_outbox(store, database, office):
    store.accept([discharge("p", "1"), discharge("q", "2")], office.now)
    events = store.undecided("north", 10)
    assert [(e.event.id, e.sender, e.received) for e in events] == [
        (n, "tester", office.now) for n in "12"
    ]
    assert (store.backlog(), store.claim("north")) == ({"north": 2}, 0)
    store.commit(
        "north", 0, [DecidedEvent(e.number, office.apply(e.event), e.event.id) for e in events]
    )
    records, version = store.read("north")
    assert (contents(State(records)), version) == (contents(office.state), 2)
    assert (store.backlog(), store.decisions("north", ["1", "x"])) == ({}, {"1": "1"})
    outbox = Outbox(database, store.holder)
    outbox.mark({"north": 1})
    assert (outbox.due(), outbox.size(), store.log("north", 1, 10)) == ({"north": 1}, 1, [(2, "2")])


def test_a_writer_that_missed_a_decision_commits_nothing(store, office):
    store.accept([discharge("p", "1"), discharge("q", "2")], office.now)
    first, second = store.undecided("north", 10)
    stale = decide(office.state, second.event, office.now, Policy())
    store.commit(
        "north", store.claim("north"), [DecidedEvent(first.number, office.apply(first.event), "{}")]
    )
    with pytest.raises(ports.Superseded):
        store.commit("north", 0, [DecidedEvent(second.number, stale, "{}")])
    assert contents(State(store.read("north").records)) == contents(office.state)


def test_a_lease_keeps_others_out_until_it_lapses_and_then_its_old_holder(store, database, office):
    if not database.shared:
        with pytest.raises(UnusableDatabase, match="another daemon"):
            _ = [Database(str(database.url), exclusive=True) for _ in range(2)]
        return
    other, patient_one = SqlStore(database, lease_seconds=60), SqlStore(database, lease_seconds=60)
    store.accept([discharge("p")], office.now)
    (stored,) = store.undecided("north", 10)
    assert store.claim("north") == 0
    until(lambda: other.claim("north") == 0)
    assert (store.claim("north"), patient_one.claim("north")) == (None, None)
    with pytest.raises(ports.Superseded):
        store.commit("north", 0, [DecidedEvent(stored.number, office.apply(stored.event), "{}")])
    other.release()
    assert patient_one.claim("north") == 0


def test_a_transaction_that_fails_or_stalls_leaves_nothing_behind(store, database):
    def tamper(then):
        with database.writing() as connection:
            connection.exec_driver_sql("UPDATE agency SET version = 7")
            then()

    with pytest.raises(ZeroDivisionError):
        tamper(lambda: 1 / 0)
    if database.shared:  # as when a replica is paused while it holds a row's lock
        with pytest.raises(ports.Unavailable):
            tamper(lambda: store.claim("north") == 0 and time.sleep(0.1))
    assert store.version("north") == 0


def test_a_replica_that_stalls_within_a_batch_of_statements_loses_its_locks(postgres, office):
    database = Database(postgres.new_database(), patience=0.1)
    store = SqlStore(database)
    store.create(read_agency(NORTH), office.now, office.state.records())
    with suppress(ports.Unavailable, psycopg.Error), database.writing() as stalled:
        driver = stalled.connection.driver_connection
        with driver.pipeline():
            driver.execute("UPDATE agency SET version = 7 RETURNING id").fetchall()
            with pytest.raises(ports.Unavailable, match="lock timeout"):
                store.claim("north")
            database.end_stalled_writers()
            claimed = store.claim("north")
    assert claimed == 0


def test_repeats_reused_ids_unknown_agencies_and_a_full_queue(store, office, monkeypatch):
    monkeypatch.setattr(ports, "MOST_UNDECIDED", 2)
    arrivals = [
        discharge("p"),
        discharge("p"),
        discharge("q"),
        discharge("q", of="south"),
        discharge("q", "2"),
        discharge("q", "3"),
        discharge("p"),
    ]
    answers = [a if isinstance(a, Receipt) else type(a) for a in store.accept(arrivals, office.now)]
    new, repeat = Receipt(is_new=True), Receipt(is_new=False)
    assert answers == [
        new,
        repeat,
        ports.IdReused,
        ports.UnknownAgency,
        new,
        ports.QueueFull,
        repeat,
    ]
    with pytest.raises(ports.AgencyExists):
        store.create(read_agency(NORTH), office.now, [])
    store.create(read_agency(NORTH | {"id": "south"}), office.now, office.state.records())
    assert store.accept([discharge("q", of="south")], office.now) == [new]


def test_the_migrations_build_the_tables_that_the_code_expects(database):
    with database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), SQLModel.metadata) == []


def test_a_database_from_a_newer_release_is_refused(database):
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(UnusableDatabase, match="newer release"):
        Database(database.url.render_as_string(hide_password=False))


def test_a_queue_is_limited_exactly_though_it_is_seldom_counted(
    store, database, office, monkeypatch
):
    monkeypatch.setattr(ports, "MOST_UNDECIDED", 20)
    counts = []
    count = inbox._QUEUE_LENGTH.value
    monkeypatch.setattr(
        inbox._QUEUE_LENGTH,
        "value",
        lambda *given, **named: counts.append(1) or count(*given, **named),
    )
    replicas = [store, SqlStore(database)]

    def is_taken(number):
        (receipt,) = replicas[number % 2].accept([discharge("p", str(number))], office.now)
        return isinstance(receipt, Receipt)

    assert all(is_taken(number) for number in range(20))
    assert len(counts) == len(replicas)
    assert not any(is_taken(number) for number in (20, 21))
    (first,) = store.undecided("north", 1)
    store.commit(
        "north", store.claim("north"), [DecidedEvent(first.number, office.apply(first.event), "{}")]
    )
    assert [is_taken(number) for number in (21, 22)] == [True, False]


def test_a_failed_statement_quotes_no_row_and_leaves_the_store_usable(store, office):
    nameless = discharge("Sample Surname")._replace(sender=None)
    with pytest.raises(ports.Unavailable, match=r"(?i)not.null") as failure:
        store.accept([discharge("p", "0"), nameless], office.now)
    assert "Surname" not in "".join(traceback.format_exception(failure.value))
    assert store.backlog() == {}
