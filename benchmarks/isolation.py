"""One agency's sick calls while another is flooded: `python -m benchmarks.isolation [REVISION]`.

Each flood is a number of clients who send their next request as soon as the last is answered. The
same sick calls are timed in turns, with and without it.
"""

import argparse
import base64
import json
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import count, cycle
from multiprocessing import Event, Process, Value
from pathlib import Path
from threading import Thread
from typing import Any, NamedTuple

from benchmarks.daemons import Daemon, call, daemon
from benchmarks.results import percentile, print_header, print_machine, print_row
from benchmarks.throughput import START
from benchmarks.trees import THIS_TREE, Tree, check_out
from domain.agency import Agency
from domain.documents.json import dump, dump_text
from homeround.warming import warm
from simulation.generators.agencies import generate_agency
from simulation.generators.histories import FIRST_DAY
from simulation.generators.profiles import PRESETS

FLOODED = "/v1/agencies/flooded"
QUIET = "/v1/agencies/quiet"
IMPORTED_PATIENTS = 15_000
LEAD_IN_SECONDS = 2.0
PAUSE_SECONDS = 0.05
"""Between two sick calls, so that they fall on every phase of a slow request."""


class Flood(NamedTuple):
    path: str
    body: str


class Timing(NamedTuple):
    """The milliseconds of each request, by what was asked."""

    sick_calls: list[float]
    previews: list[float]
    health_checks: list[float]


def quote_flood(agency: Agency) -> Flood:
    """A referral that fits nowhere, so that the quote also looks for suggestions."""
    patient = dump(agency.patients[0].unassigned()) | {"id": "referred"}
    for need in patient["needs"]:
        need["minutes"] = 240
        need["caregivers_needed"] = 2
        need["windows"] = [window | {"from": "08:00", "to": "13:00"} for window in need["windows"]]
    return Flood(f"{FLOODED}/quotes", json.dumps({"patient": patient}))


def import_flood() -> Flood:
    rows = [
        f"new{n},{45 + n % 100 / 1000},{-73 - n // 100 / 1000},45,2,mon wed fri,09:00,15:00"
        for n in range(IMPORTED_PATIENTS)
    ]
    table = "\n".join(["id,latitude,longitude,minutes,per_week,days,from,to", *rows])
    upload = {"name": "patients.csv", "base64": base64.b64encode(table.encode()).decode()}
    return Flood(f"{FLOODED}/imports/previews", json.dumps({"patients": upload}))


@contextmanager
def flooding(served: Daemon, floods: list[Flood]) -> Iterator[Any]:
    """One client for each flood, in another process. It gives the count of their answers."""
    stopping = Event()
    answered = Value("i", 0)
    process = Process(target=_flood, args=(served, floods, stopping, answered))
    process.start()
    time.sleep(LEAD_IN_SECONDS)
    try:
        yield answered
    finally:
        stopping.set()
        process.join()


def _flood(served: Daemon, floods: list[Flood], stopping: Any, answered: Any) -> None:
    def keep_asking(flood: Flood) -> None:
        connection = served.connect()
        while not stopping.is_set():
            connection.request("POST", flood.path, flood.body.encode())
            response = connection.getresponse()
            answer = response.read()
            if response.status != 200:
                raise RuntimeError(f"{flood.path}: {response.status} {answer[:300]!r}")
            with answered.get_lock():
                answered.value += 1

    clients = [Thread(target=keep_asking, args=(flood,)) for flood in floods]
    for client in clients:
        client.start()
    for client in clients:
        client.join()


class SickCalls:
    """Each is taken back at once, so that every turn meets the same schedule."""

    def __init__(self, served: Daemon, agency: Agency, calls_a_turn: int) -> None:
        self._served = served
        self._numbers = count()
        caregivers = cycle(agency.caregivers)
        self._caregiver_ids = [next(caregivers).id for _ in range(calls_a_turn)]

    def take_turn(self, timing: Timing) -> None:
        connection = self._served.connect()

        def timed(method: str, path: str, body: dict[str, str] | None = None) -> float:
            text = json.dumps(body | {"id": f"e{next(self._numbers)}"}) if body else None
            began = time.perf_counter()
            call(connection, method, path, text)
            return 1000 * (time.perf_counter() - began)

        tuesday, wednesday = (f"{FIRST_DAY + timedelta(days)}T00:00:00-05:00" for days in (8, 9))
        for caregiver in self._caregiver_ids:
            sick = {"type": "sick_call", "caregiver": caregiver, "from": tuesday}
            sick["until"] = wednesday
            timing.previews.append(timed("POST", f"{QUIET}/previews", sick))
            timing.sick_calls.append(timed("POST", f"{QUIET}/events?wait=true", sick))
            back = {"type": "back_early", "caregiver": caregiver, "from": tuesday}
            timed("POST", f"{QUIET}/events?wait=true", back)
            timing.health_checks.append(timed("GET", "/healthz"))
            time.sleep(PAUSE_SECONDS)


def measure(tree: Tree, options: argparse.Namespace) -> None:
    quiet = generate_agency(PRESETS["hospice"], caregivers=20, name="quiet")
    flooded = generate_agency(PRESETS["home-health"], caregivers=100, name="flooded")
    quotes = [quote_flood(flooded)] * options.clients
    imports = [import_flood()] * options.clients
    floods = {"Quotes": quotes, "Imports": imports, "Both": quotes + imports}
    with (
        tempfile.TemporaryDirectory(dir=".") as folder,
        daemon(Path(folder), "--now", START, tree=tree) as served,
    ):
        call(served.connect(), "PUT", QUIET, dump_text(quiet))
        call(served.connect(), "PUT", FLOODED, dump_text(flooded))
        sick_calls = SickCalls(served, quiet, options.calls)
        sick_calls.take_turn(Timing([], [], []))
        for name, clients in floods.items():
            calm = Timing([], [], [])
            stormy = Timing([], [], [])
            sick_calls.take_turn(calm)
            with flooding(served, clients) as answered:
                sick_calls.take_turn(stormy)
            sick_calls.take_turn(calm)
            print_row(name, answered.value, *map(_compared, calm, stormy))


def _compared(calm: list[float], stormy: list[float]) -> str:
    before = statistics.median(calm)
    during = statistics.median(stormy)
    slowest = f"{percentile(calm, 0.95):.1f} → {percentile(stormy, 0.95):.1f}"
    return f"{before:.1f} → {during:.1f} ms ({during / before:.2f} times); {slowest} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision", nargs="?", help="Measure this revision instead of this tree")
    parser.add_argument("--clients", type=int, default=6)
    parser.add_argument("--calls", type=int, default=60)
    options = parser.parse_args()
    warm()
    print_machine()
    print("Each cell has the median, quiet and flooded, and then the 95th percentile.\n")
    print_header("Flood", "Its answers", "Sick call", "Its preview", "/healthz")
    with tempfile.TemporaryDirectory() as scratch:
        revision = options.revision
        measure(check_out(revision, Path(scratch, "released")) if revision else THIS_TREE, options)


if __name__ == "__main__":
    main()
