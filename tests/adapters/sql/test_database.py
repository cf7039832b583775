"""Transactions, connections and the overwriting of remnants."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import sqlalchemy as sa

from adapters.sql import connections, postgres_server
from adapters.sql.database import Database, UnusableDatabase
from adapters.sql.store import SqlStore
from adapters.sql.tokens import Tokens
from daemon.ports import Unavailable


@pytest.fixture
def database(any_database):
    with closing(Database(any_database)) as database:
        yield database


@pytest.fixture
def on_sqlite(tmp_path):
    with closing(Database(f"{tmp_path}/test.db")) as database:
        yield database


@pytest.fixture
def on_postgresql(postgres):
    with closing(Database(postgres.new_database())) as database:
        yield database


def value(database, query):
    with database.glancing() as connection:
        return connection.exec_driver_sql(query).scalar()


def test_an_error_of_the_drivers_own_cursor_rolls_back_and_is_unavailable(database):
    Tokens(database).create("kept", None, True)

    def fail_halfway():
        with database.writing() as connection:
            cursor = connection.connection.cursor()
            cursor.execute("DELETE FROM token")
            cursor.execute("SELECT * FROM nowhere")

    with pytest.raises(Unavailable, match="nowhere"):
        fail_halfway()
    assert value(database, "SELECT name FROM token") == "kept"


def test_a_connection_is_lent_again_but_never_with_someone_elses_options(database):
    with database.glancing() as first:
        pass
    with database.reading() as second:
        second.execution_options(yield_per=10)
    with database.glancing() as third:
        assert (second is first, third.get_execution_options()) == (True, {})


def test_a_closed_database_is_unavailable(database):
    database.close()
    for block in (database.glancing, database.reading, database.writing):
        with pytest.raises(Unavailable, match="closed"), block():
            pass


@pytest.mark.long
def test_a_restart_of_postgresql_costs_one_error_at_most(on_postgresql, postgres):
    with on_postgresql.glancing(), on_postgresql.glancing(), on_postgresql.glancing():
        pass
    with postgres.down(), pytest.raises(Unavailable), on_postgresql.reading():
        pass
    assert [value(on_postgresql, "SELECT 1") for _ in range(3)] == [1, 1, 1]


def test_connections_to_postgresql_are_limited(postgres, monkeypatch):
    monkeypatch.setattr(postgres_server, "MOST_CONNECTIONS", 1)
    monkeypatch.setattr(connections, "WAIT_SECONDS", 0.01)
    with closing(Database(postgres.new_database())) as database:
        with database.glancing(), pytest.raises(Unavailable, match="came free"):
            value(database, "SELECT 1")
        assert value(database, "SELECT 1") == 1


def test_sqlite_is_told_to_flush_the_drives_cache(on_sqlite):
    pragmas = ("synchronous", "fullfsync", "checkpoint_fullfsync", "journal_mode")
    assert [value(on_sqlite, f"PRAGMA {name}") for name in pragmas] == [2, 1, 1, "wal"]


def test_leases_on_sqlite_do_not_go_by_the_wall_clock(on_sqlite):
    days = iter(range(2_460_000, 2_470_000, 30))
    with on_sqlite.glancing() as connection:
        driver = connection.connection.driver_connection
        driver.create_function("julianday", 1, lambda _: next(days))
        before, after = (connection.scalar(sa.select(on_sqlite.clock)) for _ in range(2))
    assert 0 < before == after


def test_remnants_are_gone_only_once_the_last_old_reader_has_left(on_sqlite, tmp_path):
    def on_disk():
        files = [tmp_path / "test.db-wal", tmp_path / "test.db"]
        return any(b"Wilhelmina" in file.read_bytes() for file in files)

    tokens = Tokens(on_sqlite)
    tokens.create("Wilhelmina", None, True)
    with closing(sqlite3.connect(tmp_path / "test.db")) as reader, ThreadPoolExecutor() as threads:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM token").fetchall()
        with on_sqlite.writing() as connection:
            connection.exec_driver_sql("DELETE FROM token")
        assert (on_sqlite.overwrite_remnants(seconds=0), on_disk()) == (False, True)

        overwriting = threads.submit(on_sqlite.overwrite_remnants, seconds=60)
        for _ in range(20):
            tokens.create("written meanwhile", None, True)
        assert not overwriting.done()
        reader.rollback()
        assert (overwriting.result(), on_disk()) == (True, False)
    assert value(on_sqlite, "PRAGMA busy_timeout") == 30_000


def test_a_vacuum_that_skips_a_table_does_not_count(on_postgresql):
    with on_postgresql.writing() as connection:
        connection.exec_driver_sql("LOCK TABLE token IN SHARE MODE")
        assert not on_postgresql.overwrite_remnants(seconds=0)
    assert on_postgresql.overwrite_remnants()


def test_a_file_is_not_migrated_under_an_earlier_releases_daemon(tmp_path):
    url = f"{tmp_path}/test.db"
    with closing(Database(url, exclusive=True)) as daemons:
        with daemons.writing() as connection:
            connection.exec_driver_sql("DROP TABLE savepoint")
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = '0004'")
        with pytest.raises(UnusableDatabase, match="an earlier release's daemon is using"):
            Database(url)
    with closing(Database(url)), closing(Database(url, exclusive=True)) as daemons:
        assert SqlStore(daemons).agencies() == []
