"""Events a second across agencies, and what a long life does: `python -m benchmarks.throughput`."""

import argparse
import json
import os
import secrets
import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from adapters.kafka.connection import Cluster, deliver
from benchmarks.daemons import Daemon, call, daemon
from benchmarks.results import percentile, print_header, print_machine, print_row
from domain.documents.json import dump_text
from domain.events import Event, SickCall
from simulation.generators.agencies import generate_agency
from simulation.generators.histories import FIRST_DAY, demand_of, generate_history
from simulation.generators.profiles import PRESETS
from solvers.warm_up import warm_up

START = f"{FIRST_DAY}T00:00:00-05:00"
CLIENTS = 4


def histories(
    agencies: int, caregivers: int, events: int, at_once: bool = False
) -> dict[str, tuple[str, list[str]]]:
    """Each agency's document and events. Their census is steady."""
    found, profile = {}, PRESETS["hospice"]
    for seed in range(agencies):
        agency = generate_agency(profile, caregivers, seed=seed, name=f"agency{seed}")
        demand = demand_of(profile, agency)
        weeks = int(events / agencies / demand.referrals_per_week) + 26
        history = generate_history(agency, demand, min(weeks, 5000), seed)
        history = (_happening_now(history) if at_once else history)[: events // agencies]
        found[agency.id] = dump_text(agency), [dump_text(replace(e, agency=None)) for e in history]
    return found


def _happening_now(history: list[Event]) -> list[Event]:
    """Undated, so that no days pass. Only the absences of the four weeks ahead are left in."""
    return [
        replace(event, at=None)
        for event in history
        if not isinstance(event, SickCall) or (event.start.date() - FIRST_DAY).days < 28
    ]


def throughput(work: dict[str, tuple[str, list[str]]], kafka: str | None) -> float:
    """Events a second, from the first event sent until the last is decided and stored."""
    options = ["--now", START, *(["--kafka", kafka] if kafka else [])]
    prefix = f"benchmark-{secrets.token_hex(4)}"
    cluster = Cluster(
        kafka or "", f"{prefix}.events", f"{prefix}.decisions", f"{prefix}.dead", prefix
    )
    for name, value in (
        ("EVENTS_TOPIC", cluster.events),
        ("DECISIONS_TOPIC", cluster.decisions),
        ("DEAD_LETTER_TOPIC", cluster.dead_letters),
        ("GROUP", cluster.group),
    ):
        os.environ[f"HOMEROUND_KAFKA_{name}"] = value
    with tempfile.TemporaryDirectory(dir=".") as folder, daemon(Path(folder), *options) as served:
        for name, (document, _) in work.items():
            call(served.connect(), "PUT", f"/v1/agencies/{name}", document)
        rounds = zip(*(bodies for _, bodies in work.values()), strict=True)
        events = [pair for bodies in rounds for pair in zip(work, bodies, strict=True)]

        def post(names: list[str]) -> None:
            connection = served.connect()
            for name, body in events:
                if name in names:
                    call(connection, "POST", f"/v1/agencies/{name}/events", body)

        began = time.perf_counter()
        if kafka:
            with closing(cluster.producer()) as producer:
                deliver(
                    producer, [(cluster.events, n.encode(), body.encode()) for n, body in events]
                )
        else:
            with ThreadPoolExecutor(CLIENTS) as pool:
                list(pool.map(post, [list(work)[first::CLIENTS] for first in range(CLIENTS)]))
        for name, (_, bodies) in work.items():
            last = f"/v1/agencies/{name}/events/{json.loads(bodies[-1])['id']}"
            while not _is_decided(served, last):
                time.sleep(0.1)
        return len(events) / (time.perf_counter() - began)


def _is_decided(served: Daemon, path: str) -> bool:
    with closing(served.connect()) as connection:
        connection.request("GET", path)
        return connection.getresponse().status == 200


def endurance(events: int, parts: int = 4) -> None:
    """One daemon runs throughout. Restarts are timed on a copy of its database."""
    ((name, (document, bodies)),) = histories(1, 20, events).items()
    print_header(
        "Events", "Median ms", "99th percentile ms", "Memory MB", "Database MB", "Restart s"
    )
    with (
        tempfile.TemporaryDirectory(dir=".") as folder,
        daemon(Path(folder), "--now", START) as served,
    ):
        call(served.connect(), "PUT", f"/v1/agencies/{name}", document)
        for part in range(parts):
            first, past = (len(bodies) * n // parts for n in (part, part + 1))
            times = _decide(served, name, bodies[first:past])
            size = sum(file.stat().st_size for file in Path(folder).glob("bench.db*")) / 1e6
            figures = (
                percentile(times, 0.5),
                percentile(times, 0.99),
                served.megabytes("VmRSS"),
                size,
                _restart(Path(folder)),
            )
            print_row(past, *(f"{figure:.1f}" for figure in figures))


def _decide(served: Daemon, name: str, bodies: list[str]) -> list[float]:
    connection, times = served.connect(), []
    for body in bodies:
        began = time.perf_counter()
        call(connection, "POST", f"/v1/agencies/{name}/events?wait=true", body)
        times.append(1000 * (time.perf_counter() - began))
    return times


def _restart(folder: Path) -> float:
    with tempfile.TemporaryDirectory(dir=".") as copy:
        for file in folder.glob("bench.db*"):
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
    warm_up()
    print_machine()
    if options.events:
        ways = [None, *filter(None, [options.kafka])]
        print_header(
            "Caregivers in each agency",
            *(f"Events a second, {'Kafka' if way else 'HTTP'}" for way in ways),
        )
        for caregivers in options.caregivers:
            work = histories(options.agencies, caregivers, options.events, at_once=True)
            print_row(caregivers, *(round(throughput(work, way)) for way in ways))
    if options.endurance:
        endurance(options.endurance)


if __name__ == "__main__":
    main()
