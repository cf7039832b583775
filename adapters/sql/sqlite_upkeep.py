"""Looks after the room of a SQLite file: empties its log, and tells whether it can be written."""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa

from adapters.sql.connections import Connections
from adapters.sql.file_locks import KEPT_LOCKED, WriteTurns
from daemon.ports import Unavailable

TURN_SECONDS = 30
WAIT_FOR_LOCKS = f"PRAGMA busy_timeout = {1000 * TURN_SECONDS}"
MEGABYTE = 2**20
LEAST_ROOM = 4 * MEGABYTE
"""What the write-ahead log grows to between checkpoints. With less free, a disk counts as full."""
ROOM_TO_RECOVER = 2 * LEAST_ROOM


class SqliteUpkeep:
    def __init__(self, path: Path, connections: Connections, turns: WriteTurns) -> None:
        self._path = path
        self._log = Path(f"{path}-wal")
        self._connections = connections
        self._turns = turns
        self._waiting_since: float | None = None

    def note_waiting(self) -> None:
        """A writer asks for the database."""
        self._waiting_since = self._waiting_since or time.monotonic()

    def note_writing(self) -> None:
        """A writer has got it."""
        self._waiting_since = None

    def empty_log(self) -> bool:
        """False where someone is still reading from the write-ahead log."""
        with self._connections.lent() as connection:  # does the bulk, and holds nobody up
            connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").close()
        with self._turns.turn(TURN_SECONDS):
            return self._truncate_log()

    def check_writable(self, in_doubt: bool) -> None:
        """It never waits for a turn, so that it can report a writer that is stuck."""
        self._check_room(ROOM_TO_RECOVER if in_doubt else LEAST_ROOM)
        if not os.access(self._path, os.W_OK):
            raise Unavailable(f"{self._path} is read-only or gone")
        if in_doubt or self._is_blocked():
            self._try_the_disk()
            self._try_the_file()
        if self._is_blocked():
            raise Unavailable(KEPT_LOCKED)

    def _is_blocked(self) -> bool:
        since = self._waiting_since
        return since is not None and time.monotonic() - since >= TURN_SECONDS

    def _check_room(self, needed: int) -> None:
        if self._room() >= needed:
            return
        # One large write, even a failed one, can leave all the room inside the log.
        if self._log.exists() and self._log.stat().st_size > ROOM_TO_RECOVER:
            with suppress(Unavailable), self._turns.turn_if_free() as is_ours:
                if is_ours:
                    self._truncate_log()
        if self._room() < needed:
            raise Unavailable(f"the disk of {self._path} is full")

    def _room(self) -> int:
        usage = shutil.disk_usage(self._path.parent)
        return usage.free if usage.total else sys.maxsize  # some file systems tell no size

    def _try_the_disk(self) -> None:
        """Finds what free space does not show, such as a quota or a failing drive."""
        with tempfile.TemporaryFile(dir=self._path.parent) as scratch:
            scratch.write(os.urandom(MEGABYTE))
            scratch.flush()
            os.fsync(scratch.fileno())

    def _try_the_file(self) -> None:
        with self._turns.turn_if_free() as is_ours:
            if not is_ours:
                return
            with self._impatient() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").close()
                unchanged = connection.exec_driver_sql("PRAGMA user_version").scalar()
                connection.exec_driver_sql(f"PRAGMA user_version = {unchanged}")
            self.note_writing()

    def _truncate_log(self) -> bool:
        with self._impatient() as connection:
            is_busy = connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar()
        return not is_busy

    @contextmanager
    def _impatient(self) -> Iterator[sa.Connection]:
        """A connection that gives up on a lock soon, since the writers are waiting behind it."""
        with self._connections.lent() as connection:
            connection.exec_driver_sql("PRAGMA busy_timeout = 50").close()
            try:
                yield connection
            finally:
                connection.exec_driver_sql(WAIT_FOR_LOCKS).close()
