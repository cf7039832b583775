"""A daemon's threads and descriptors while its broker is away: `python -m benchmarks.outage`.

It needs Linux, and the stand-in broker of `make broker`.
"""

import argparse
import json
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from kafka import TopicPartition

from adapters.kafka.connection import Cluster, deliver
from benchmarks.daemons import Daemon, call, daemon, family_of
from benchmarks.results import print_header, print_machine, print_row
from benchmarks.throughput import START, Workload, workload

EVENTS_IN_EACH_PHASE = 20
LOOK_SECONDS = 0.5
PATIENCE_SECONDS = 120


class Usage(NamedTuple):
    """What a process and all its descendants hold."""

    threads: int
    descriptors: int


class Outage(NamedTuple):
    before: Usage
    during: list[Usage]
    """The most that was seen in each equal part of the outage."""
    after: Usage
    recovery_seconds: float
    sent: int
    lost: int
    """Events whose decision never reached the topic of decisions."""


class StandInBroker:
    """Keeps its port and its records from one run to the next."""

    def __init__(self, folder: Path) -> None:
        program = shutil.which("noida-db", path=Path(sys.executable).parent)
        self._program = program or shutil.which("noida-db") or sys.exit("Run `make broker` first.")
        self._folder = folder
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self._port = listener.getsockname()[1]
        self.address = f"127.0.0.1:{self._port}"

    @contextmanager
    def running(self) -> Iterator[None]:
        self._run("up", "--only", "kafka", "--host", "127.0.0.1", "--kafka-port", str(self._port))
        try:
            _wait_for(self._is_listening, "the broker to listen")
            yield
        finally:
            self._run("down")

    def _is_listening(self) -> bool:
        with suppress(OSError), socket.create_connection(("127.0.0.1", self._port), 1):
            return True
        return False

    def _run(self, *arguments: str) -> None:
        command = [self._program, *arguments, "--data-dir", str(self._folder)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def usage_of(pid: int) -> Usage:
    threads = 0
    descriptors = 0
    for member in family_of(pid):
        with suppress(OSError):
            threads += len(list(Path(f"/proc/{member}/task").iterdir()))
            descriptors += len(list(Path(f"/proc/{member}/fd").iterdir()))
    return Usage(threads, descriptors)


def ride_out(folder: Path, seconds: float, parts: int) -> Outage:
    """Events come over Kafka before and after the outage, and over HTTP during it."""
    work = workload(caregivers=5, events=3 * EVENTS_IN_EACH_PHASE, at_once=True)
    early, meanwhile, late = (
        work.events[first : first + EVENTS_IN_EACH_PHASE]
        for first in range(0, len(work.events), EVENTS_IN_EACH_PHASE)
    )
    broker = StandInBroker(folder / "broker")
    cluster = Cluster(broker.address)
    with daemon(folder, "--now", START, "--kafka", broker.address) as served:
        with broker.running():
            _request(served, "PUT", work.route, work.document)
            _wait_for(lambda: _is_ready(served), "readiness")
            _produce(cluster, work, early)
            _wait_for(lambda: not _unpublished(cluster, early), "the first decisions")
            before = _most_usage(served, 4 * LOOK_SECONDS)

        for event in meanwhile:
            _request(served, "POST", f"{work.route}/events", event)
        during = [_most_usage(served, seconds / parts) for _ in range(parts)]
        _wait_for(lambda: not _is_ready(served), "readiness to show the outage")

        with broker.running():
            back = time.monotonic()
            _wait_for(lambda: _is_ready(served), "recovery")
            recovery_seconds = time.monotonic() - back
            _produce(cluster, work, late)
            with suppress(TimeoutError):
                _wait_for(lambda: not _unpublished(cluster, work.events), "every decision")
            lost = len(_unpublished(cluster, work.events))
            after = _most_usage(served, 4 * LOOK_SECONDS)
    return Outage(before, during, after, recovery_seconds, len(work.events), lost)


def _most_usage(served: Daemon, seconds: float) -> Usage:
    end = time.monotonic() + seconds
    seen = [usage_of(served.pid)]
    while time.monotonic() < end:
        time.sleep(LOOK_SECONDS)
        seen.append(usage_of(served.pid))
    return Usage(max(each.threads for each in seen), max(each.descriptors for each in seen))


def _wait_for(condition: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.1)


def _request(served: Daemon, method: str, path: str, body: str) -> None:
    with closing(served.connect()) as connection:
        call(connection, method, path, body)


def _is_ready(served: Daemon) -> bool:
    with closing(served.connect()) as connection:
        connection.request("GET", "/readyz")
        return connection.getresponse().status == 200


def _produce(cluster: Cluster, work: Workload, events: list[str]) -> None:
    key = work.agency_id.encode()
    with cluster.producer() as producer:
        deliver(producer, [(cluster.events, key, event.encode()) for event in events])


def _unpublished(cluster: Cluster, events: list[str]) -> set[str]:
    """The ids of those events that have no decision on the topic."""
    missing = {json.loads(event)["id"] for event in events}
    consumer: Any
    with cluster.consumer("benchmark") as consumer:
        numbers = consumer.partitions_for_topic(cluster.decisions)
        consumer.assign([TopicPartition(cluster.decisions, number) for number in numbers])
        while polled := consumer.poll(timeout_ms=1000):
            for records in polled.values():
                missing -= {json.loads(record.value)["event"] for record in records}
    return missing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=10, help="How long the broker is away")
    minutes = parser.parse_args().minutes
    if minutes < 1:
        parser.error("--minutes: must be at least 1")
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        outage = ride_out(Path(folder), seconds=60 * minutes, parts=minutes)
    print_header("When", "Most threads", "Most descriptors")
    print_row("Before", *outage.before)
    for minute, usage in enumerate(outage.during, start=1):
        print_row(f"Minute {minute}", *usage)
    print_row("After", *outage.after)
    print(f"\nReady {outage.recovery_seconds:.1f} s after the broker was back.")
    print(f"Of {outage.sent} events, {outage.lost} were lost.")


if __name__ == "__main__":
    main()
