"""Starts a real daemon for a benchmark, and talks to it on loopback."""

import http.client
import json
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple


class Daemon(NamedTuple):
    port: int
    pid: int
    start_seconds: float

    def connect(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=600)

    def megabytes(self, field: str = "VmHWM") -> float:
        """Peak resident memory, or with `VmRSS` the present one. Linux only."""
        found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{self.pid}/status").read_text())
        return int(found[1]) * 1024 / 1e6 if found else float("nan")


def call(
    connection: http.client.HTTPConnection, method: str, path: str, body: str | None = None
) -> Any:
    connection.request(method, path, body and body.encode())
    response = connection.getresponse()
    text = response.read().decode()
    if response.status >= 300:
        raise RuntimeError(f"{method} {path}: {response.status} {text[:300]}")
    return json.loads(text)


@contextmanager
def daemon(folder: Path, *options: str) -> Iterator[Daemon]:
    log, began = folder / "daemon.log", time.perf_counter()
    command = [
        sys.executable,
        "-m",
        "homeround",
        "serve",
        "--port",
        "0",
        "--db",
        f"sqlite:///{folder}/bench.db",
    ]
    with log.open("wb") as output, subprocess.Popen([*command, *options], stderr=output) as child:
        try:
            while not (ready := re.search(r"ready at \S+:(\d+)\n", log.read_text())):
                if child.poll() is not None:
                    raise RuntimeError(log.read_text())
                time.sleep(0.02)
            yield Daemon(int(ready[1]), child.pid, time.perf_counter() - began)
        finally:
            child.terminate()
