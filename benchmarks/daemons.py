"""Starts a real daemon for a benchmark, and talks to it on loopback."""

import http.client
import json
import re
import subprocess
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.processes import COMMAND
from benchmarks.trees import THIS_TREE, Tree

DATABASE_FILE = "bench.db"


class Daemon(NamedTuple):
    """A running daemon, and the seconds that it took to get ready."""

    port: int
    pid: int
    start_seconds: float

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def connect(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=600)

    def megabytes(self) -> float:
        """The memory of all its processes, with each shared page counted once. Linux only."""
        return sum(map(_proportional_kilobytes, family_of(self.pid))) * 1024 / 1e6


def family_of(pid: int) -> list[int]:
    """A process and all that descend from it. Linux only."""
    parents = {}
    for status in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            parents[int(status.parent.name)] = int(status.read_text().rpartition(")")[2].split()[1])
    family = [pid]
    for member in family:
        family += [child for child, parent in parents.items() if parent == member]
    return family


def _proportional_kilobytes(pid: int) -> int:
    found = re.search(r"Pss:\s*(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())
    return int(found[1]) if found else 0


def call(
    connection: http.client.HTTPConnection, method: str, path: str, body: str | None = None
) -> Any:
    """The JSON of the answer. `http.client` adds less to the measured times than httpx would."""
    connection.request(method, path, body and body.encode())
    response = connection.getresponse()
    text = response.read().decode()
    if response.status >= 300:
        raise RuntimeError(f"{method} {path}: {response.status} {text[:300]}")
    return json.loads(text)


def timed_decisions(served: Daemon, agency_route: str, events: Iterable[str]) -> list[float]:
    """For each event in turn, the milliseconds from sending it to reading its stored decision."""
    connection = served.connect()
    times = []
    for event in events:
        began = time.perf_counter()
        call(connection, "POST", f"{agency_route}/events?wait=true", event)
        times.append(1000 * (time.perf_counter() - began))
    return times


@contextmanager
def daemon(
    folder: Path, *options: str, tree: Tree = THIS_TREE, variables: Mapping[str, str] | None = None
) -> Iterator[Daemon]:
    """Run `homeround serve` for the block, with its database and its log in `folder`."""
    log = folder / "daemon.log"
    command = [*COMMAND, "serve", "--port", "0", "--db", f"sqlite:///{folder / DATABASE_FILE}"]
    environment = tree.environment | dict(variables or {})
    began = time.perf_counter()
    with (
        log.open("wb") as output,
        subprocess.Popen([*command, *options], stderr=output, env=environment) as child,
    ):
        try:
            while not (ready := re.search(r"ready at \S+:(\d+)\n", log.read_text())):
                if child.poll() is not None:
                    raise RuntimeError(log.read_text())
                time.sleep(0.02)
            yield Daemon(int(ready[1]), child.pid, start_seconds=time.perf_counter() - began)
        finally:
            child.terminate()
