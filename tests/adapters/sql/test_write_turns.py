"""Writers of one SQLite file take turns, across threads and processes."""

import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

from adapters.sql import sqlite_file, sqlite_upkeep
from adapters.sql.database import Database
from adapters.sql.file_locks import FileLock
from daemon.ports import Unavailable
from tests.support.daemons import until

HOLD_THE_TURN = """
import pathlib, sys
from adapters.sql.file_locks import WriteTurns
with WriteTurns(pathlib.Path(sys.argv[1])).turn(60):
    print("mine", flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "test.db"


@pytest.fixture
def database(path):
    with closing(Database(str(path))) as database:
        with database.writing() as connection:
            connection.exec_driver_sql("CREATE TABLE turn (writer TEXT)")
        yield database


def write(database, writer):
    with database.writing() as connection:
        connection.exec_driver_sql("INSERT INTO turn VALUES (?)", (writer,))


def writers(database):
    with database.glancing() as connection:
        return connection.exec_driver_sql("SELECT writer FROM turn ORDER BY rowid").scalars().all()


def someone_is_next(path):
    with closing(FileLock(path, ".next")) as lock:
        return not lock.take_if_free()


@contextmanager
def process_with_the_turn(path):
    command = [sys.executable, "-c", HOLD_THE_TURN, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"mine\n"
        yield holder


def test_a_killed_writer_passes_its_turn_on(database, path):
    with ThreadPoolExecutor() as threads, process_with_the_turn(path) as holder:
        waiting = threads.submit(write, database, "survivor")
        until(lambda: someone_is_next(path))
        assert writers(database) == []
        holder.kill()
        waiting.result()
    assert writers(database) == ["survivor"]


def test_a_stuck_writer_gives_errors_until_it_goes_on(database, path, monkeypatch):
    monkeypatch.setattr(sqlite_file, "TURN_SECONDS", 0.05)
    monkeypatch.setattr(sqlite_upkeep, "TURN_SECONDS", 0.05)
    with ThreadPoolExecutor() as threads, process_with_the_turn(path):
        first = threads.submit(write, database, "first in line")
        until(lambda: someone_is_next(path))
        with pytest.raises(Unavailable, match="another writer keeps the database locked"):
            write(database, "second in line")
        for _ in range(3):
            with pytest.raises(Unavailable, match="another writer"):
                database.check_writable()
    first.result()
    database.check_writable()
    assert writers(database) == ["first in line"]


def test_a_lock_of_another_program_is_reported_until_it_ends(path, monkeypatch):
    monkeypatch.setattr(sqlite_file, "_PREPARATION", ("PRAGMA busy_timeout = 0",))
    with closing(Database(str(path))) as database, closing(sqlite3.connect(path)) as shell:
        shell.execute("BEGIN IMMEDIATE")
        for attempt in (lambda: write(database, "refused"), database.check_writable):
            with pytest.raises(Unavailable, match="database is locked"):
                attempt()
        shell.rollback()
        monkeypatch.setattr(sqlite_upkeep, "TURN_SECONDS", 0)
        database.check_writable()


def test_a_writer_cannot_go_twice_while_another_waits(database, path):
    with closing(Database(str(path))) as other, ThreadPoolExecutor() as threads:
        for _ in range(20):
            with database.writing():
                waiting = threads.submit(write, other, "waiting")
                until(lambda: someone_is_next(path))
            write(database, "eager")
            waiting.result()
    assert writers(database) == ["waiting", "eager"] * 20


def test_no_writer_is_left_to_the_sleeps_of_sqlite(database, path, monkeypatch):
    """Without a busy timeout, any two writers that meet inside SQLite fail."""
    monkeypatch.setattr(sqlite_file, "_PREPARATION", ("PRAGMA busy_timeout = 0",))
    databases = [Database(str(path)) for _ in range(3)]
    with ThreadPoolExecutor(6) as threads:
        list(threads.map(write, databases * 100, "abc" * 100))
    for other in databases:
        other.close()
    assert sorted(writers(database)) == sorted("abc" * 100)


def test_locks_are_open_to_whoever_may_use_the_database(database, path):
    path.chmod(0o660)
    Database(str(path), exclusive=True).close()
    assert path.with_suffix(".db.lock").stat().st_mode & 0o777 == 0o660
