"""Real daemons on loopback: one inside the test's process, and one as a process of its own."""

import json
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.daemons import family_of
from domain.documents.json import read_agency
from homeround.bootstrap import running
from homeround.settings import Settings
from tests.support.office import iso

COMMAND = [sys.executable, "-m", "homeround"]
NORTH = "/v1/agencies/north"
WORKERS = 0
"""A daemon inside the test's process has none unless it is told, so that a test can patch it."""


@contextmanager
def served(folder, *documents, now="01-04 06:00", **more):
    """`now` may also be an instant, or None for the real clock."""
    settings = Settings(
        **{
            "db": f"sqlite:///{folder}/test.db",
            "port": 0,
            "now": iso(now) if isinstance(now, str) else now and now.isoformat(),
            "log_level": "error",
            "workers": WORKERS,
            **more,
        }
    )
    with (
        running(settings, [read_agency(d) for d in documents]) as daemon,
        client(daemon.url) as http,
    ):
        http.engine = daemon.engine
        yield http


def client(url):
    return httpx.Client(base_url=url, timeout=60, trust_env=False)


def until(condition, seconds=60):
    """Poll until `condition` gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return result


class Process:
    """`homeround serve`, ready to use."""

    def __init__(self, log, *options, command=COMMAND, **how):
        self.log = log
        with log.open("wb") as output:
            self.child = subprocess.Popen(
                [*command, "serve", "--port", "0", *map(str, options)], stderr=output, **how
            )
        try:
            self.url = until(self._announced, 120)[1]
        except BaseException:
            self.kill()
            raise
        self.http = client(self.url)

    def _announced(self):
        assert self.child.poll() is None, self.log.read_text()
        return re.search(r"ready at (\S+)\n", self.log.read_text())

    def logged(self, event):
        """The log's lines of this kind."""
        lines = (line for line in self.log.read_text().splitlines() if line.startswith("{"))
        return [entry for entry in map(json.loads, lines) if entry["event"] == event]

    def writer_pids(self):
        """The worker processes that decide, the earliest first. Some may have ended."""
        return [entry["pid"] for entry in self.logged("worker started")]

    def family(self):
        return family_of(self.child.pid)

    def kill(self):
        self.child.kill()
        self.child.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.http.close()
        self.kill()


def send(http, event, base=NORTH, **more):
    response = http.post(f"{base}/events", json=event, params={"wait": "true"}, **more)
    assert response.status_code == 200, response.text
    return response.json()


def metric(http, name, **labels):
    samples = (
        s
        for family in text_string_to_metric_families(http.get("/metrics").text)
        for s in family.samples
    )
    return sum(
        s.value
        for s in samples
        if s.name == f"homeround_{name}" and labels.items() <= s.labels.items()
    )


def readiness(http):
    """The checks of `/readyz` that fail."""
    response = http.get("/readyz")
    failing = [name for name, passed in response.json()["checks"].items() if not passed]
    assert response.status_code == (503 if failing else 200)
    return failing


def run(*arguments, **more):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **more
    )


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]
