"""`check_writable` tells the truth, on a disk that is really full."""

import os
import resource
import shutil
import subprocess
import sys
from contextlib import closing

import pytest

from adapters.sql.database import Database, UnusableDatabase
from adapters.sql.sqlite_upkeep import MEGABYTE
from adapters.sql.tokens import Tokens
from daemon.ports import Unavailable


@pytest.fixture
def path(small_disk):
    return small_disk.folder / "test.db"


@pytest.fixture
def database(path):
    with closing(Database(str(path))) as database:
        write(database)
        yield database


def write(database, size=10):
    Tokens(database).create(os.urandom(size // 2).hex(), None, True)


def count(database):
    return len(Tokens(database).all())


def assert_stays_unwritable(database, cause):
    for _ in range(3):
        with pytest.raises(Unavailable, match=cause):
            database.check_writable()


def test_a_full_disk_is_noticed_and_forgotten_with_no_traffic(database, small_disk):
    database.check_writable()
    with small_disk.full():
        assert_stays_unwritable(database, r"the disk of .*test\.db is full")
        with database.reading(), database.reading():  # the next read needs a new connection
            assert count(database) == 1
    database.check_writable()
    write(database)


def test_a_small_write_inside_the_log_does_not_end_the_alarm(database, small_disk):
    write(database, 200_000)
    with database.glancing() as connection:
        connection.exec_driver_sql("PRAGMA wal_checkpoint(RESTART)").close()
    with small_disk.full():
        with pytest.raises(Unavailable, match="full"):
            write(database, MEGABYTE)
        write(database)
        assert_stays_unwritable(database, "full")


def test_room_that_hovers_at_the_limit_does_not_end_the_alarm(database, small_disk):
    with small_disk.full(leaving=5 * MEGABYTE):
        database.check_writable()
    for megabytes in (3, 5):
        with small_disk.full(leaving=megabytes * MEGABYTE):
            assert_stays_unwritable(database, "full")
    with small_disk.full(leaving=9 * MEGABYTE):
        database.check_writable()


def test_the_room_that_one_oversized_write_took_is_given_back(database, small_disk):
    with small_disk.full(leaving=12 * MEGABYTE), pytest.raises(Unavailable, match="full"):
        write(database, 16 * MEGABYTE)
    with small_disk.full(leaving=MEGABYTE):
        database.check_writable()
        assert shutil.disk_usage(small_disk.folder).free > 12 * MEGABYTE


def test_a_check_writes_nothing_while_all_is_well(database, path):
    log = path.with_name("test.db-wal")
    before = log.read_bytes()
    database.check_writable()
    assert log.read_bytes() == before


@pytest.mark.parametrize("ending", ["database.close()", "os._exit(0)"])
def test_a_database_opens_on_a_full_disk_and_is_written_once_there_is_room(
    ending, path, small_disk
):
    script = (
        "import os, sys; from adapters.sql import database, tokens;"
        "database = database.Database(sys.argv[1]);"
        f"tokens.Tokens(database).create('first', None, True); {ending}"
    )
    subprocess.run([sys.executable, "-c", script, path], check=True)
    path.with_name("test.db-shm").unlink(missing_ok=True)
    small_disk.fill()
    with closing(Database(str(path), exclusive=True)) as database:
        assert count(database) == 1
        assert_stays_unwritable(database, "full")
        with pytest.raises(Unavailable, match="full"):
            write(database)
        assert count(database) == 1
        small_disk.make_room()
        write(database)
        database.check_writable()
        assert count(database) == 2


def test_a_database_that_could_not_be_created_leaves_no_empty_file(path, small_disk):
    with small_disk.full(), pytest.raises(UnusableDatabase, match="full"):
        Database(str(path))
    Database(str(path)).close()


def test_a_limit_that_free_space_does_not_show_is_found_after_a_failed_write(tmp_path):
    with closing(Database(f"{tmp_path}/test.db")) as database:
        usual, most = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (MEGABYTE // 2, most))
        try:
            with pytest.raises(Unavailable):
                write(database, MEGABYTE)
            assert_stays_unwritable(database, "File too large")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, (usual, most))
        database.check_writable()


def test_a_deleted_file_is_not_writable(tmp_path):
    with closing(Database(f"{tmp_path}/test.db")) as database:
        (tmp_path / "test.db").unlink()
        assert_stays_unwritable(database, "gone")


def test_a_read_only_postgresql_opens_and_is_noticed(postgres):
    url = postgres.new_database()
    with closing(Database(url)) as database:
        write(database)
    alter = f"ALTER DATABASE {database.url.database}"
    postgres.execute(f"{alter} SET default_transaction_read_only = on")
    with closing(Database(url)) as checked, closing(Database(url)) as written:
        assert_stays_unwritable(checked, "read-only")
        with pytest.raises(Unavailable, match="read-only"):
            write(written)
        postgres.execute(f"{alter} RESET default_transaction_read_only")
        checked.check_writable()
        write(written)
        assert count(checked) == 2


def test_a_full_postgresql_is_noticed_after_a_failed_write(postgres, small_disk):
    with postgres.database_in(small_disk.folder / "tables") as url, closing(Database(url)) as full:
        write(full)
        with small_disk.full():
            with pytest.raises(Unavailable, match="No space left"):
                write(full, MEGABYTE)
            write(full)
            assert_stays_unwritable(full, "No space left")
            assert count(full) == 2
        full.check_writable()
        write(full, MEGABYTE)
        with full.glancing() as connection:
            scratch = "SELECT count(*) FROM pg_class WHERE relname ~ 'scratch'"
            assert connection.exec_driver_sql(scratch).scalar() == 0
