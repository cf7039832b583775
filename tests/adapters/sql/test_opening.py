"""A database that cannot be used is refused with its cause, and is left as it was."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest

from adapters.sql.database import Database, UnusableDatabase
from adapters.sql.tokens import Tokens
from daemon.ports import Unavailable
from tests.support.daemons import run


@pytest.fixture
def path(tmp_path):
    return tmp_path / "test.db"


def with_a_token(url, name="desk"):
    with closing(Database(str(url))) as database:
        Tokens(database).create(name, None, True)


def token_names(url, create=False):
    with closing(Database(str(url), create=create)) as database:
        return [grant.name for grant in Tokens(database).all()]


def execute(url, script):
    if url.startswith("postgresql"):
        with psycopg.connect(url) as connection:
            connection.execute(script)
    else:
        with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as connection:
            connection.executescript(script)


@pytest.mark.parametrize("create", [True, False])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: b"", "is empty"),
        (lambda data: b"\n", "is not a SQLite database"),
        (lambda data: b"name,address\n" * 100, "is not a SQLite database"),
        (lambda data: data[: len(data) // 2], "is damaged"),
        (lambda data: data[:100] + bytes(len(data) - 100), "is damaged"),
    ],
)
def test_a_spoilt_file_is_named_and_left_alone(path, spoil, cause, create):
    with_a_token(path)
    spoilt = spoil(path.read_bytes())
    path.write_bytes(spoilt)
    with pytest.raises(UnusableDatabase, match=f"test.db {cause}"):
        Database(str(path), create=create)
    assert path.read_bytes() == spoilt


def test_damage_that_shows_only_later_is_named_too(path):
    with_a_token(path)
    with closing(sqlite3.connect(path)) as connection:
        (page,) = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = 'token'")
    with path.open("r+b") as file:
        file.seek(4096 * (page[0] - 1))
        file.write(bytes(4096))
    with pytest.raises(Unavailable, match=r"test\.db is damaged"):
        token_names(path)


@pytest.mark.parametrize("command", [["serve", "--port", 0], ["backup", "all.jsonl"]])
def test_a_command_keeps_a_truncated_file_and_its_log(command, path, tmp_path):
    path.touch()
    path.with_name("test.db-wal").write_text("what may be left")
    done = run(*command, "--db", path, cwd=tmp_path, timeout=120)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert f"{path} is empty" in done.stderr
    sizes = {file.name: file.stat().st_size for file in tmp_path.iterdir()}
    assert sizes == {"test.db": 0, "test.db-wal": 16}


def test_a_start_that_died_before_its_tables_were_made_can_be_repeated(any_database, monkeypatch):
    def die(*_):
        raise Unavailable("the power went")

    with monkeypatch.context() as patch:
        patch.setattr("alembic.command.upgrade", die)
        with pytest.raises(UnusableDatabase, match="power"):
            Database(any_database)
    with pytest.raises(UnusableDatabase, match="holds no Homeround data"):
        token_names(any_database)
    assert token_names(any_database, create=True) == []


def test_the_log_of_a_deleted_database_is_not_applied_to_a_new_one(path):
    log = path.with_name("test.db-wal")
    with closing(Database(str(path))) as database:
        Tokens(database).create("old", None, True)
        left_by_a_crash = log.read_bytes()
    path.unlink()
    log.write_bytes(left_by_a_crash)
    assert token_names(path, create=True) == []


def test_several_can_make_the_same_database_at_once(any_database):
    with ThreadPoolExecutor() as threads:
        list(threads.map(with_a_token, [any_database] * 3, "abc"))
    assert sorted(token_names(any_database)) == ["a", "b", "c"]


@pytest.mark.parametrize("revision", [None, "0001", "ae1027a6acf"])
def test_another_programs_database_is_refused(any_database, revision):
    execute(any_database, "CREATE TABLE invoice (total INTEGER)")
    if revision:
        execute(any_database, f"CREATE TABLE alembic_version AS SELECT '{revision}' AS version_num")
    with pytest.raises(UnusableDatabase, match=r"another program's tables \(.*invoice\)"):
        Database(any_database)


def test_another_programs_file_is_not_changed(path):
    execute(str(path), "CREATE TABLE invoice (total INTEGER)")
    before = path.read_bytes()
    with pytest.raises(UnusableDatabase, match="another program"):
        Database(str(path))
    assert path.read_bytes() == before


def test_other_tables_beside_ours_do_no_harm(any_database):
    with_a_token(any_database)
    execute(any_database, "CREATE TABLE invoice (total INTEGER)")
    assert token_names(any_database) == ["desk"]


def test_the_tables_of_an_extension_do_no_harm(postgres):
    url = postgres.new_database()
    execute(url, "CREATE TABLE places (id INTEGER); ALTER EXTENSION plpgsql ADD TABLE places")
    assert token_names(url, create=True) == []


def test_a_path_may_hold_any_characters(tmp_path):
    path = tmp_path / "Søren's #1 of 100.db"
    with_a_token(path)
    assert (path.exists(), token_names(path)) == (True, ["desk"])


@pytest.mark.parametrize(
    ("name", "cause"), [(".", "is not a file"), ("no/test.db", "the folder of .* does not exist")]
)
def test_a_wrong_path_is_explained(tmp_path, name, cause):
    with pytest.raises(UnusableDatabase, match=cause):
        Database(f"{tmp_path}/{name}", exclusive=True)


def test_an_old_sqlite_is_refused_before_any_file_is_made(path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.34.1")
    with pytest.raises(UnusableDatabase, match=r"SQLite 3\.34\.1, and Homeround needs 3\.35"):
        Database(str(path))
    assert list(path.parent.iterdir()) == []


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_an_encoding_that_cannot_hold_every_name_is_refused(postgres, encoding):
    url = postgres.new_database(f"ENCODING '{encoding}' TEMPLATE template0")
    with pytest.raises(UnusableDatabase, match=f"has the encoding {encoding}"):
        Database(url)


def test_data_that_is_already_in_such_an_encoding_can_be_got_out(postgres, monkeypatch):
    url = postgres.new_database("ENCODING 'LATIN1' TEMPLATE template0")
    with monkeypatch.context() as patch:  # as the first release did
        patch.setattr("adapters.sql.postgres_server.PostgresServer.open", lambda *_: None)
        with_a_token(url, "Søren")
    assert token_names(url) == ["Søren"]
