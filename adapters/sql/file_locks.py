"""Locks in files beside a SQLite database. The system frees them when their holder is killed."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue
from typing import BinaryIO

import portalocker

from daemon.ports import Unavailable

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
        self._waits: SimpleQueue[Future[None] | None] = SimpleQueue()
        self._waiter: threading.Thread | None = None

    @contextmanager
    def turn(self, seconds: float) -> Iterator[None]:
        """Raises `Unavailable` if the turn has not come after `seconds`."""
        deadline = time.monotonic() + seconds
        if not self._among_threads.acquire(timeout=seconds):
            raise _kept_waiting(seconds)
        try:
            wait = None if self._take_if_free() else self._join_queue()
        except BaseException:
            self._among_threads.release()
            raise
        try:
            if wait and not _ends_by(wait, deadline):
                raise _kept_waiting(seconds)
            yield
        finally:
            if wait:  # a turn that comes too late is passed on when it comes
                wait.add_done_callback(lambda _: self._pass_on())
            else:
                self._pass_on()

    def close(self) -> None:
        self._waits.put(None)
        self._next.close()
        self._turn.close()

    def _take_if_free(self) -> bool:
        if not self._next.take_if_free():
            return False
        try:
            return self._turn.take_if_free()
        finally:
            self._next.release()

    def _join_queue(self) -> Future[None]:
        """A wait for a file lock cannot be cut short, so a thread of its own does the waiting."""
        if self._waiter is None:
            self._waiter = threading.Thread(target=self._wait, name="write turns", daemon=True)
            self._waiter.start()
        wait: Future[None] = Future()
        self._waits.put(wait)
        return wait

    def _wait(self) -> None:
        while wait := self._waits.get():
            try:
                self._next.take()
                try:
                    self._turn.take()
                finally:
                    self._next.release()
            except Unavailable as error:
                wait.set_exception(error)
            else:
                wait.set_result(None)

    def _pass_on(self) -> None:
        try:
            self._turn.release()
        finally:
            self._among_threads.release()


def _ends_by(wait: Future[None], deadline: float) -> bool:
    try:
        wait.result(timeout=deadline - time.monotonic())
    except TimeoutError:
        return False
    return True


def _kept_waiting(seconds: float) -> Unavailable:
    return Unavailable(f"another writer has kept the database locked for {seconds:g} s")
