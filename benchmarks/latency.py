"""Times a real daemon's decisions: `python -m benchmarks.latency [AGENCY EVENTS]`.

Each time is the client's, from sending an event to reading its stored decision.
"""

import argparse
import tempfile
from collections import defaultdict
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


class Latencies(NamedTuple):
    """The milliseconds of each decision by its event's type, and the daemon's peak of memory."""

    milliseconds: dict[str, list[float]]
    megabytes: float


def measure(agency: Agency, events: list[Event]) -> Latencies:
    """Send the events to a new daemon, whose clock starts at the first of them."""
    route = f"/v1/agencies/{agency.id}"
    start = next(event.at for event in events if event.at)
    with (
        tempfile.TemporaryDirectory(dir=".") as folder,
        daemon(Path(folder), "--now", start.isoformat()) as served,
    ):
        call(served.connect(), "PUT", route, dump_text(agency))
        times = timed_decisions(served, route, map(dump_text, events))
        megabytes = served.megabytes()
    by_type = defaultdict(list)
    for event, milliseconds in zip(events, times, strict=True):
        by_type[str(event.type)].append(milliseconds)
    return Latencies(by_type, megabytes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agency", nargs="?", type=Path)
    parser.add_argument("events", nargs="?", type=Path)
    options = parser.parse_args()
    warm()
    if options.events:
        agency = read_document(options.agency, read_agency)
        events = read_events(options.events)
    else:
        agency = generate_agency(PRESETS["hospice"], caregivers=20)
        events = generate_history(agency, demand_of(PRESETS["hospice"], agency, 1.3), weeks=26)
    times, megabytes = measure(agency, events)
    print_machine()
    print_header("Event", "Count", "Median ms", "99th percentile ms", "Slowest ms")
    times["admission or sick_call"] = times["admission"] + times["sick_call"]
    for kind, own in sorted(times.items()):
        print_row(kind, len(own), *(f"{percentile(own, share):.1f}" for share in (0.5, 0.99, 1)))
    print(f"\nPeak memory: {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
