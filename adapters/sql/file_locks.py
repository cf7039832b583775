"""Locks in files beside a SQLite database. The system frees them when their holder is killed."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import portalocker

from daemon.ports import Unavailable

KEPT_LOCKED = "another writer keeps the database locked"

_WAITING = portalocker.LockFlags.EXCLUSIVE
_AT_ONCE = portalocker.LockFlags.EXCLUSIVE | portalocker.LockFlags.NON_BLOCKING


class FileLock:
    """The file is named after the database, with `suffix`. It is made on first use, and stays."""

    def __init__(self, database: Path, suffix: str) -> None:
        self._database = database
        self._path = Path(f"{database}{suffix}")
        self._file: BinaryIO | None = None

    def take_if_free(self) -> bool:
        return self._lock(_AT_ONCE)

    def take(self) -> None:
        if sys.platform == "win32":  # its own wait looks only once a second
            while not self.take_if_free():
                time.sleep(0.001)
        else:
            self._lock(_WAITING)

    def release(self) -> None:
        if self._file and not self._file.closed:
            portalocker.unlock(self._file)

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _lock(self, flags: portalocker.LockFlags) -> bool:
        try:
            self._file = self._file or self._open()
            portalocker.lock(self._file, flags)
        except portalocker.AlreadyLocked:
            return False
        except (OSError, ValueError, portalocker.LockException) as error:
            cause = getattr(error, "strerror", None) or error
            raise Unavailable(f"cannot lock {self._path}: {cause}") from None
        return True

    def _open(self) -> BinaryIO:
        """Like SQLite's own side files, it is open to whoever may use the database."""
        is_new = not self._path.exists()
        descriptor = os.open(self._path, os.O_RDONLY | os.O_CREAT, 0o600)
        if is_new and sys.platform != "win32":
            with suppress(OSError):
                database = self._database.stat()
                os.fchmod(descriptor, database.st_mode & 0o666)
                os.fchown(descriptor, database.st_uid, database.st_gid)
        return os.fdopen(descriptor, "rb", buffering=0)


class WriteTurns:
    """Lets the writers of all threads and processes take turns.

    SQLite itself makes them sleep and try again, which is slow and unfair. Whoever is next holds
    a second lock while waiting, so that a writer in a tight loop cannot go twice in a row.
    """

    def __init__(self, database: Path) -> None:
        self._among_threads = threading.Lock()
        self._next = FileLock(database, ".next")
        self._turn = FileLock(database, ".turn")

    @contextmanager
    def turn(self, seconds: float) -> Iterator[None]:
        """Raises `Unavailable` after waiting `seconds` behind other threads.

        The first thread in line waits for another process as long as it takes. Only a further
        thread could cut that wait short, and handing over to one slows every contended write.
        """
        if not self._among_threads.acquire(timeout=seconds):
            raise Unavailable(KEPT_LOCKED)
        try:
            self._next.take()
            try:
                self._turn.take()
            finally:
                self._next.release()
            try:
                yield
            finally:
                self._turn.release()
        finally:
            self._among_threads.release()

    @contextmanager
    def turn_if_free(self) -> Iterator[bool]:
        """Never waits. Gives whether the turn is ours."""
        with ExitStack() as held:
            is_ours = False
            if self._among_threads.acquire(blocking=False):
                held.callback(self._among_threads.release)
                is_ours = self._turn.take_if_free()
            if is_ours:
                held.callback(self._turn.release)
            yield is_ours

    def close(self) -> None:
        self._next.close()
        self._turn.close()
