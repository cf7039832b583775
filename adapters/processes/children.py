"""Starts worker processes, and carries messages to and from them."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from adapters.monitoring.logs import log_failure
from daemon.ports import Unavailable


class WorkerLost(Unavailable):
    """A worker process has ended, or could not be started."""


class Line:
    """One end of the connection between the daemon and a worker. Any thread may send."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._sending = threading.Lock()
        self.is_broken = False

    def send(self, message: object) -> None:
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        with self._sending, self._noting_loss():
            self._connection.send_bytes(data)

    def receive(self) -> Any:
        with self._noting_loss():
            data = self._connection.recv_bytes()
        return pickle.loads(data)

    def has_news(self) -> bool:
        """Whether a message has come, or the other end has gone."""
        return self._connection.poll()

    def close(self) -> None:
        with self._sending:
            self.is_broken = True
            self._connection.close()

    @contextmanager
    def _noting_loss(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError):
            self.is_broken = True
            raise WorkerLost("a worker process has ended") from None


class Child:
    """A worker process, as the daemon sees it."""

    def __init__(self, process: BaseProcess, line: Line) -> None:
        self._process = process
        self.pid = process.pid or 0
        self.line = line

    def kill(self) -> None:
        """Whoever waits to hear from it then gets `WorkerLost`."""
        if sys.platform == "win32":
            self._process.kill()
        elif not self.line.is_broken:  # or else its id may be another's by now
            # `Process.kill` does nothing once the process that forked it has gone.
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def end(self) -> None:
        """Kill it if it still runs, and free what it held. Nobody may be waiting to hear."""
        self.kill()
        self._process.join()
        self.line.close()


class Nursery:
    """Starts workers as forks of one process that has imported `preloaded`, and has no threads.

    They are ready at once, and share most of their memory. That needs `fork`, and a socket in a
    temporary folder. Without those, each is started afresh.
    """

    def __init__(self, preloaded: list[str]) -> None:
        self._starting = threading.Lock()
        self._preloaded = preloaded

    def prepare(self) -> None:
        """Begin the imports, which take seconds, without waiting for them."""
        with self._starting, _our_import_path():
            self._context()

    def start(self, work: Callable[[Line], None]) -> Child:
        with self._starting, _our_import_path():
            context = self._context()
            try:
                ours, theirs = context.Pipe()
                with theirs:
                    process = context.Process(target=_live, args=(work, theirs), daemon=True)
                    process.start()
            except (OSError, EOFError) as error:
                raise WorkerLost(f"a worker process cannot be started: {error}") from None
        return Child(process, Line(ours))

    def _context(self) -> Any:
        if "forkserver" in multiprocessing.get_all_start_methods():
            from multiprocessing import forkserver

            with suppress(OSError):
                forkserver.set_forkserver_preload(self._preloaded)
                forkserver.ensure_running()
                return multiprocessing.get_context("forkserver")
        return multiprocessing.get_context("spawn")


@contextmanager
def _our_import_path() -> Iterator[None]:
    """A new interpreter has to import what this one did, and nothing from the current folder."""
    wanted = {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"}
    before = {name: os.environ.get(name) for name in wanted}
    os.environ.update(wanted)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def _live(work: Callable[[Line], None], connection: Connection) -> None:
    """A worker's whole life. The daemon stops it, so signals to their whole group are ignored."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_daemon, name="watch", daemon=True).start()
    try:
        work(Line(connection))
    except WorkerLost:
        pass
    except Exception as error:  # a traceback might quote a patient
        log_failure("worker failed", error)
    os._exit(0)


def _end_with_the_daemon() -> None:
    """A daemon that is killed leaves no worker behind, not even in the middle of a solve."""
    if daemon := multiprocessing.parent_process():
        daemon.join()
        os._exit(1)
