"""Behind a real PgBouncer in transaction mode, where no session is ours for long."""

import os
import signal
from contextlib import ExitStack, closing, suppress

import psycopg
import pytest

from adapters.sql.database import Database
from adapters.sql.tokens import Tokens
from daemon.ports import Unavailable
from tests.support.build import agency, caregiver, patient
from tests.support.daemons import NORTH, Process, run, send, until
from tests.support.office import iso

LOCK_THE_TOKEN = "UPDATE token SET name = 'locked' RETURNING id"


@pytest.fixture
def database(pgbouncer):
    """With one token, and with three sessions in the pooler's rotation."""
    with closing(Database(pgbouncer, patience=0.25)) as database:
        Tokens(database).create("desk", None, True)
        with ExitStack() as stack:
            for _ in range(3):
                stack.enter_context(psycopg.connect(pgbouncer)).execute("SELECT 1")
        yield database


def rename(database):
    with suppress(Unavailable), database.writing() as connection:
        connection.exec_driver_sql("UPDATE token SET name = 'renamed'")
    return Tokens(database).all()[0].name == "renamed"


def test_nothing_is_kept_in_a_session(database, pgbouncer):
    for _ in range(20):
        assert rename(database)
    database.check_writable()
    assert database.overwrite_remnants()
    left_behind = (
        "SELECT name FROM pg_settings WHERE source = 'session' AND name ~ 'timeout'"
        " UNION SELECT name FROM pg_prepared_statements"
        " UNION SELECT mode FROM pg_locks JOIN pg_database ON oid = database"
        " WHERE locktype = 'advisory' AND datname = current_database()"
    )
    with psycopg.connect(pgbouncer, autocommit=True, prepare_threshold=None) as stranger:
        assert [stranger.execute(left_behind).fetchall() for _ in range(6)] == [[]] * 6


def test_a_direct_connection_still_prepares_its_statements(postgres):
    with closing(Database(postgres.new_database())) as database:
        for _ in range(10):
            Tokens(database).all()
        with database.glancing() as connection:
            prepared = connection.exec_driver_sql("SELECT statement FROM pg_prepared_statements")
            assert any("FROM token" in statement for statement in prepared.scalars())


def test_a_writer_that_stalls_between_statements_loses_its_locks(database):
    def stall():
        with database.writing() as stalled:
            stalled.exec_driver_sql(LOCK_THE_TOKEN)
            until(lambda: rename(database), 20)

    with pytest.raises(Unavailable):
        stall()
    assert Tokens(database).all()[0].name == "renamed"


def test_a_writer_that_stalls_within_a_batch_loses_its_locks(database):
    with suppress(Unavailable), database.writing() as stalled:
        driver = stalled.connection.driver_connection
        with driver.pipeline():
            driver.execute(LOCK_THE_TOKEN).fetchall()
            outcomes = [rename(database)]
            database.end_stalled_writers()
            outcomes.append(rename(database))
    assert outcomes == [False, True]


@pytest.mark.long
def test_two_daemons_share_the_work_and_outlive_a_pause(pgbouncer, postgres, tmp_path):
    def admit(daemon, number):
        event = {"id": f"e{number}", "type": "admission", "patient": patient(f"p{number}")}
        return send(daemon.http, event)["event"]

    options = ("--db", pgbouncer, "--now", iso("01-04 06:00"))
    env = os.environ | {"HOMEROUND_LEASE_SECONDS": "4"}
    with (
        Process(tmp_path / "1", *options, env=env) as one,
        Process(tmp_path / "2", *options, env=env) as two,
    ):
        assert one.http.put(NORTH, json=agency([caregiver("a")])).status_code == 201
        decided = [admit((one, two)[number % 2], number) for number in range(20)]
        one.child.send_signal(signal.SIGSTOP)
        decided += [admit(two, number) for number in range(20, 25)]
        one.child.send_signal(signal.SIGCONT)
        decided += [admit((one, two)[number % 2], number) for number in range(25, 30)]
        assert decided == [f"e{number}" for number in range(30)]
        two.kill()
        assert admit(one, 30) == "e30"
        assert one.http.get("/readyz").status_code == 200

    archive = tmp_path / "all.jsonl"
    assert run("backup", archive, "--db", pgbouncer).returncode == 0
    assert run("restore", archive, "--db", postgres.new_database()).stdout == "Loaded: north\n"
    assert "prepared statement" not in one.log.read_text() + two.log.read_text()
