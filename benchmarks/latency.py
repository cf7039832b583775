"""Times a real daemon's decisions: `python -m benchmarks.latency [AGENCY EVENTS]`.

Each time is the client's, from sending an event to reading its stored decision.
"""

import argparse
import tempfile
from collections import defaultdict
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from adapters.files import read_document, read_events
from benchmarks.daemons import call, daemon, timed_decisions
from benchmarks.results import percentile, print_header, print_machine, print_row
from domain.agency import Agency
from domain.documents.json import dump_text, read_agency
from domain.events import Event
from homeround.warming import warm
from simulation.generators.agencies import generate_agency
from simulation.generators.histories import demand_of, generate_history
from simulation.generators.profiles import PRESETS


class History(NamedTuple):
    agency: Agency
    events: list[Event]

    @property
    def route(self) -> str:
        return f"/v1/agencies/{self.agency.id}"

    @property
    def start(self) -> datetime:
        return next(event.at for event in self.events if event.at)


class Latencies(NamedTuple):
    """The milliseconds of each decision by its event's type, and the daemon's memory at the end."""

    milliseconds: dict[str, list[float]]
    megabytes: float


def history_of(agency_file: Path | None, events_file: Path | None) -> History:
    """That of these files, or else a generated one."""
    if agency_file and events_file:
        return History(read_document(agency_file, read_agency), read_events(events_file))
    agency = generate_agency(PRESETS["hospice"], caregivers=20)
    demand = demand_of(PRESETS["hospice"], agency, 1.3)
    return History(agency, generate_history(agency, demand, weeks=26))


def measure(history: History) -> Latencies:
    """Send the events to a new daemon, whose clock starts at the first of them."""
    with (
        tempfile.TemporaryDirectory(dir=".") as folder,
        daemon(Path(folder), "--now", history.start.isoformat()) as served,
    ):
        call(served.connect(), "PUT", history.route, dump_text(history.agency))
        times = timed_decisions(served, history.route, map(dump_text, history.events))
        megabytes = served.megabytes()
    by_type = defaultdict(list)
    for event, milliseconds in zip(history.events, times, strict=True):
        by_type[str(event.type)].append(milliseconds)
    return Latencies(by_type, megabytes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agency", nargs="?", type=Path)
    parser.add_argument("events", nargs="?", type=Path)
    options = parser.parse_args()
    warm()
    times, megabytes = measure(history_of(options.agency, options.events))
    print_machine()
    print_header("Event", "Count", "Median ms", "99th percentile ms", "Slowest ms")
    times["admission or sick_call"] = times["admission"] + times["sick_call"]
    for kind, own in sorted(times.items()):
        print_row(kind, len(own), *(f"{percentile(own, share):.1f}" for share in (0.5, 0.99, 1)))
    print(f"\nMemory at the end: {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
