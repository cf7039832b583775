"""Real daemons on loopback: one inside the test's process, and one as a process of its own."""

import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx
from prometheus_client.parser import text_string_to_metric_families

from domain.documents.json import read_agency
from homeround.bootstrap import running
from homeround.settings import Settings
from tests.support.office import iso

COMMAND = [sys.executable, "-m", "homeround"]
NORTH = "/v1/agencies/north"


@contextmanager
def served(folder, *documents, now="01-04 06:00", **more):
    settings = Settings(
        **{
            "db": f"sqlite:///{folder}/test.db",
            "port": 0,
            "now": iso(now),
            "log_level": "error",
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

    def __init__(self, log, *options, env=None):
        self.log = log
        with log.open("wb") as output:
            self.child = subprocess.Popen(
                [*COMMAND, "serve", "--port", "0", *map(str, options)], stderr=output, env=env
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


def run(*arguments, **more):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **more
    )


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]
