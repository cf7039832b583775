"""What every store must do."""

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlmodel import SQLModel

from adapters.sql.database import Database, UnusableDatabase
from adapters.sql.store import SqlStore
from daemon.decide import decide
from daemon.ports import AgencyExists, IdReused, Superseded, UnknownAgency
from daemon.turn import Policy
from domain.documents import read_event
from domain.state import State
from tests.support.build import agency, caregiver, fixed
from tests.support.office import Office


@pytest.fixture
def database(tmp_path):
    database = Database(f"sqlite:///{tmp_path}/store.db")
    yield database
    database.close()


@pytest.fixture
def office():
    return Office(agency([caregiver("a")], [fixed("p", "a", "09:00"), fixed("q", "a", "11:00")]))


@pytest.fixture
def store(database, office):
    store = SqlStore(database)
    store.create("north", office.state.records())
    return store


def discharge(name, event="e"):
    return read_event({"id": event, "type": "discharge", "patient": name})


def contents(state):
    return {(kind, key): value for kind, key, value in state.records()}


def test_a_decision_is_stored_with_its_effect(store, office):
    entry, is_new = store.accept("north", discharge("p"), office.now)
    assert (is_new, store.undecided("north", 10)) == (True, [entry])
    store.commit("north", 0, entry.number, office.apply(entry.event), "{}")
    records, version = store.read("north")
    assert (contents(State(records)), version) == (contents(office.state), 1)
    assert (store.undecided("north", 10), store.entry("north", "e").decision) == ([], "{}")


def test_a_writer_that_missed_a_decision_commits_nothing(store, office):
    first, second = (store.accept("north", discharge(name, name), office.now)[0] for name in "pq")
    stale = decide(office.state, second.event, office.now, Policy())
    store.commit("north", 0, first.number, office.apply(first.event), "{}")
    with pytest.raises(Superseded):
        store.commit("north", 0, second.number, stale, "{}")
    assert contents(State(store.read("north").records)) == contents(office.state)


def test_ids_are_unique_within_an_agency_only(store, office):
    entry, _ = store.accept("north", discharge("p"), office.now)
    assert store.accept("north", discharge("p"), office.now) == (entry, False)
    with pytest.raises(IdReused):
        store.accept("north", discharge("q"), office.now)
    with pytest.raises(UnknownAgency):
        store.accept("south", discharge("q"), office.now)
    with pytest.raises(AgencyExists):
        store.create("north", [])
    store.create("south", office.state.records())
    assert store.accept("south", discharge("q"), office.now)[1]


def test_the_migrations_build_the_tables_that_the_code_expects(database):
    with database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), SQLModel.metadata) == []


def test_a_database_from_a_newer_release_is_refused(database):
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(UnusableDatabase, match="newer release"):
        Database(database.url.render_as_string(hide_password=False))
