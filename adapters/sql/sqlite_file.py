"""What is particular to a database in a SQLite file."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite

from adapters.sql.connections import ENGINE_OPTIONS, Connections, Diagnosis, UnusableDatabase
from adapters.sql.file_locks import FileLock, WriteTurns
from adapters.sql.sqlite_upkeep import TURN_SECONDS, WAIT_FOR_LOCKS, SqliteUpkeep
from daemon.ports import Unavailable

OLDEST_SQLITE = (3, 35)
"""The first with RETURNING."""
SMALLEST_FILE = 512

_PREPARATION = (
    WAIT_FOR_LOCKS,
    "PRAGMA synchronous = FULL",
    "PRAGMA fullfsync = ON",  # on macOS, a plain fsync leaves the data in the drive's cache
    "PRAGMA checkpoint_fullfsync = ON",
    "PRAGMA foreign_keys = ON",
    "PRAGMA secure_delete = ON",
    "PRAGMA schema_version",  # reads the file, so that a fault shows at once
)
_NO_ROOM_FOR_INDEX = (sqlite3.SQLITE_IOERR_SHMOPEN, sqlite3.SQLITE_IOERR_SHMSIZE)


class SqliteFile:
    """`Database` says what each method promises."""

    insert = staticmethod(sqlite.insert)
    clock = "1.0"
    """It stands still. One daemon has the file, so a lease never has to lapse."""

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._path = Path(os.path.realpath(path))
        self._daemon_lock = FileLock(self._path, ".lock")
        self._is_exclusive = False
        self._turns = WriteTurns(self._path)
        engine = sa.create_engine("sqlite://", creator=self._connect, **ENGINE_OPTIONS)
        self.connections = Connections(engine, self._diagnose)
        self._upkeep = SqliteUpkeep(self._path, self.connections, self._turns)

    def open(self, exclusive: bool, create: bool) -> None:
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            raise UnusableDatabase(
                f"this Python has SQLite {sqlite3.sqlite_version}, and Homeround needs 3.35 or"
                " newer: use a newer Python or system library, or PostgreSQL"
            )
        if self._path.exists():
            self._check_file()
        elif not create:
            raise UnusableDatabase(f"{self.name} does not exist")
        elif not self._path.parent.is_dir():
            raise UnusableDatabase(f"the folder of {self.name} does not exist")
        if exclusive and not self._daemon_lock.take_if_free():
            raise UnusableDatabase(f"another daemon is using {self.name}; replicas need PostgreSQL")
        self._is_exclusive = exclusive
        if not self._path.exists():
            self._create()

    def table_names(self) -> list[str]:
        with self.connections.lent() as connection:
            return sa.inspect(connection).get_table_names()

    def adopt(self) -> None:
        """Set what the file itself keeps, once it is known to be ours. A copy may lack it."""
        with self.connections.lent() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL").close()

    @contextmanager
    def without_another_daemon(self) -> Iterator[None]:
        """For a migration, which would pull the tables from under an earlier release's daemon."""
        if not self._is_exclusive and not self._daemon_lock.take_if_free():
            raise UnusableDatabase(f"an earlier release's daemon is using {self.name}: stop it")
        try:
            yield
        finally:
            if not self._is_exclusive:
                self._daemon_lock.release()

    def reading(self) -> AbstractContextManager[sa.Connection]:
        return self.connections.lent("BEGIN")

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        self._upkeep.note_waiting()
        with self._turns.turn(TURN_SECONDS), self.connections.lent("BEGIN IMMEDIATE") as connection:
            self._upkeep.note_writing()
            yield connection

    def try_to_overwrite_remnants(self) -> bool:
        return self._upkeep.empty_log()

    def check_writable(self, in_doubt: bool) -> None:
        try:
            self._upkeep.check_writable(in_doubt)
        except OSError as error:
            raise Unavailable(f"cannot write beside {self.name}: {error.strerror}") from None

    def close(self) -> None:
        self.connections.close()
        self._turns.close()
        self._daemon_lock.close()

    def _check_file(self) -> None:
        """SQLite would take an empty file for a new database, and delete the log beside it."""
        if not self._path.is_file():
            raise UnusableDatabase(f"{self.name} is not a file")
        size = self._path.stat().st_size
        if size == 0:
            raise UnusableDatabase(
                f"{self.name} is empty, so its data may have been lost:"
                " delete it, and then restore a backup or start afresh"
            )
        if size < SMALLEST_FILE:
            raise UnusableDatabase(f"{self.name} is not a SQLite database")

    def _create(self) -> None:
        """The file gets its name only once it has a header, so an empty one is never ours."""
        partial = Path(f"{self._path}.partial")
        with self._turns.turn(TURN_SECONDS):
            if self._path.exists():
                return
            # SQLite would apply the log of a deleted database to the new one.
            for leftover in (partial, Path(f"{self._path}-wal"), Path(f"{self._path}-shm")):
                leftover.unlink(missing_ok=True)
            partial.touch(mode=0o600)
            try:
                with closing(sqlite3.connect(partial)) as driver:
                    driver.execute("PRAGMA journal_mode = WAL").fetchall()
                partial.replace(self._path)
            except sqlite3.Error as error:
                raise UnusableDatabase(f"cannot create {self.name}: {error}") from None
            finally:
                partial.unlink(missing_ok=True)

    def _connect(self) -> sqlite3.Connection:
        try:
            return self._connect_as("mode=rw")
        except sqlite3.Error as error:
            if error.sqlite_errorcode not in _NO_ROOM_FOR_INDEX:
                raise
        # A reader can keep the log's index in memory. Such a connection is used only once.
        self.connections.renew()
        return self._connect_as("mode=ro&readonly_shm=1")

    def _connect_as(self, options: str) -> sqlite3.Connection:
        address = f"{self._path.as_uri()}?{options}"
        driver = sqlite3.connect(address, uri=True, check_same_thread=False)
        try:
            for pragma in _PREPARATION:
                driver.execute(pragma).fetchall()
        except sqlite3.Error:
            driver.close()
            raise
        return driver

    def _diagnose(self, error: sqlite3.Error) -> Diagnosis:
        match getattr(error, "sqlite_errorcode", 0) & 0xFF:
            case sqlite3.SQLITE_NOTADB:
                return Diagnosis(f"{self.name} is not a SQLite database, or its header is damaged")
            case sqlite3.SQLITE_CORRUPT:
                return Diagnosis(f"{self.name} is damaged: restore a backup into a new file")
            case sqlite3.SQLITE_CANTOPEN:
                return Diagnosis(f"cannot open {self.name}: check it and its folder's permissions")
            case sqlite3.SQLITE_READONLY:
                cause = f"{self.name} or its folder is read-only, or its disk is full"
                return Diagnosis(cause, needs_reconnecting=True)
        return Diagnosis(str(error))
