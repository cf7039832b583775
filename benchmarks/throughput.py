"""Events a second across agencies, and what a long life does: `python -m benchmarks.throughput`."""

import argparse
import json
import secrets
import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from adapters.kafka.connection import Cluster, deliver
from benchmarks.daemons import DATABASE_FILE, Daemon, call, daemon, timed_decisions
from benchmarks.results import percentile, print_header, print_machine, print_row
from benchmarks.trees import THIS_TREE, Tree
from domain.documents.json import dump_text
from domain.events import Event, SickCall
from homeround.warming import warm
from simulation.generators.agencies import generate_agency
from simulation.generators.histories import FIRST_DAY, demand_of, generate_history
from simulation.generators.profiles import PRESETS

START = f"{FIRST_DAY}T00:00:00-05:00"
CLIENTS = 4
SPARE_WEEKS = 26
MOST_WEEKS = 5000
ABSENCES_AHEAD_DAYS = 28


class Workload(NamedTuple):
    """An agency and its events, as the JSON text that is sent."""

    agency_id: str
    document: str
    events: list[str]

    @property
    def route(self) -> str:
        return f"/v1/agencies/{self.agency_id}"


def workload(caregivers: int, events: int, seed: int = 0, at_once: bool = False) -> Workload:
    """A generated hospice whose census is steady."""
    profile = PRESETS["hospice"]
    agency = generate_agency(profile, caregivers, seed=seed, name=f"agency{seed}")
    demand = demand_of(profile, agency)
    weeks = int(events / demand.referrals_per_week) + SPARE_WEEKS
    history = generate_history(agency, demand, min(weeks, MOST_WEEKS), seed)
    if at_once:
        history = _happening_now(history)
    bodies = [dump_text(replace(event, agency=None)) for event in history[:events]]
    return Workload(agency.id, dump_text(agency), bodies)


def _happening_now(history: list[Event]) -> list[Event]:
    """Undated, so that no days pass. Only the absences of the weeks just ahead are left in."""
    return [
        replace(event, at=None)
        for event in history
        if not isinstance(event, SickCall)
        or (event.start.date() - FIRST_DAY).days < ABSENCES_AHEAD_DAYS
    ]


def throughput(
    workloads: list[Workload], tree: Tree = THIS_TREE, kafka: str | None = None
) -> float:
    """Events a second, from the first event sent until the last is decided and stored."""
    cluster = _fresh_topics(kafka) if kafka else None
    variables = _variables_of(cluster) if cluster else {}
    with (
        tempfile.TemporaryDirectory(dir=".") as folder,
        daemon(Path(folder), "--now", START, tree=tree, variables=variables) as served,
    ):
        for own in workloads:
            call(served.connect(), "PUT", own.route, own.document)
        began = time.perf_counter()
        if cluster:
            _send_over_kafka(cluster, workloads)
        else:
            _send_over_http(served, workloads)
        for own in workloads:
            last_event_id = json.loads(own.events[-1])["id"]
            while not _is_decided(served, f"{own.route}/events/{last_event_id}"):
                time.sleep(0.02)
        seconds = time.perf_counter() - began
    return sum(len(own.events) for own in workloads) / seconds


def _fresh_topics(servers: str) -> Cluster:
    """Topics that no earlier run has used."""
    prefix = f"benchmark-{secrets.token_hex(4)}"
    return Cluster(
        servers=servers,
        events=f"{prefix}.events",
        decisions=f"{prefix}.decisions",
        dead_letters=f"{prefix}.dead",
        group=prefix,
    )


def _variables_of(cluster: Cluster) -> dict[str, str]:
    return {
        "HOMEROUND_KAFKA": cluster.servers,
        "HOMEROUND_KAFKA_EVENTS_TOPIC": cluster.events,
        "HOMEROUND_KAFKA_DECISIONS_TOPIC": cluster.decisions,
        "HOMEROUND_KAFKA_DEAD_LETTER_TOPIC": cluster.dead_letters,
        "HOMEROUND_KAFKA_GROUP": cluster.group,
    }


def _in_turn(workloads: list[Workload]) -> list[tuple[Workload, str]]:
    """Each agency's first event, then each one's second, and so on."""
    rounds = zip(*(own.events for own in workloads), strict=True)
    return [pair for bodies in rounds for pair in zip(workloads, bodies, strict=True)]


def _send_over_kafka(cluster: Cluster, workloads: list[Workload]) -> None:
    with closing(cluster.producer()) as producer:
        records = [
            (cluster.events, own.agency_id.encode(), body.encode())
            for own, body in _in_turn(workloads)
        ]
        deliver(producer, records)


def _send_over_http(served: Daemon, workloads: list[Workload]) -> None:
    """Each client has some of the agencies, so that an agency's events stay in order."""

    def post(share: list[Workload]) -> None:
        connection = served.connect()
        for own, body in _in_turn(share):
            call(connection, "POST", f"{own.route}/events", body)

    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(post, [workloads[first::CLIENTS] for first in range(CLIENTS)]))


def _is_decided(served: Daemon, path: str) -> bool:
    with closing(served.connect()) as connection:
        connection.request("GET", path)
        return connection.getresponse().status == 200


def endurance(events: int, parts: int = 4) -> None:
    """One daemon runs throughout. Restarts are timed on a copy of its database."""
    work = workload(caregivers=20, events=events)
    print_header(
        "Events", "Median ms", "99th percentile ms", "Memory MB", "Database MB", "Restart s"
    )
    with (
        tempfile.TemporaryDirectory(dir=".") as folder,
        daemon(Path(folder), "--now", START) as served,
    ):
        call(served.connect(), "PUT", work.route, work.document)
        for part in range(parts):
            sent_before = len(work.events) * part // parts
            sent_after = len(work.events) * (part + 1) // parts
            times = timed_decisions(served, work.route, work.events[sent_before:sent_after])
            database_files = list(Path(folder).glob(f"{DATABASE_FILE}*"))
            figures = (
                percentile(times, 0.5),
                percentile(times, 0.99),
                served.megabytes(),
                sum(file.stat().st_size for file in database_files) / 1e6,
                _restart_seconds(database_files),
            )
            print_row(sent_after, *(f"{figure:.1f}" for figure in figures))


def _restart_seconds(database_files: list[Path]) -> float:
    with tempfile.TemporaryDirectory(dir=".") as copy:
        for file in database_files:
            shutil.copy(file, copy)
        with daemon(Path(copy), "--now", START) as restarted:
            return restarted.start_seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agencies", type=int, default=20)
    parser.add_argument("--caregivers", type=int, nargs="+", default=[5, 20])
    parser.add_argument("--kafka", metavar="HOST:PORT", help="Also measure through this broker")
    parser.add_argument("--events", type=int, default=3_000)
    parser.add_argument(
        "--endurance", type=int, default=20_000, metavar="EVENTS", help="0 skips it"
    )
    options = parser.parse_args()
    warm()
    print_machine()
    if options.events:
        brokers = {"HTTP": None} | ({"Kafka": options.kafka} if options.kafka else {})
        print_header("Caregivers in each agency", *(f"Events a second, {way}" for way in brokers))
        events_each = options.events // options.agencies
        for caregivers in options.caregivers:
            workloads = [
                workload(caregivers, events_each, seed, at_once=True)
                for seed in range(options.agencies)
            ]
            rates = [round(throughput(workloads, kafka=broker)) for broker in brokers.values()]
            print_row(caregivers, *rates)
    if options.endurance:
        endurance(options.endurance)


if __name__ == "__main__":
    main()
