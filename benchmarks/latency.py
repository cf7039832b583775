"""Times a real daemon's decisions: `python -m benchmarks.latency [AGENCY EVENTS]`.

Each time is the client's, from sending an event to reading its stored decision.
"""

import argparse
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from adapters.files import read_document, read_events
from benchmarks.daemons import call, daemon
from benchmarks.results import percentile, print_header, print_machine, print_row
from domain.agency import Agency
from domain.documents.json import dump_text, read_agency
from domain.events import Event
from simulation.generators.agencies import generate_agency
from simulation.generators.histories import demand_of, generate_history
from simulation.generators.profiles import PRESETS
from solvers.warm_up import warm_up


def measure(agency: Agency, events: list[Event]) -> tuple[dict[str, list[float]], float]:
    """Milliseconds by type of event, and the daemon's peak megabytes."""
    times, route = defaultdict[str, list[float]](list), f"/v1/agencies/{agency.id}"
    start = str(events[0].at and events[0].at.isoformat())
    with (
        tempfile.TemporaryDirectory(dir=".") as folder,
        daemon(Path(folder), "--now", start) as served,
    ):
        connection = served.connect()
        call(connection, "PUT", route, dump_text(agency))
        for event in events:
            body, began = dump_text(event), time.perf_counter()
            call(connection, "POST", f"{route}/events?wait=true", body)
            times[event.type].append(1000 * (time.perf_counter() - began))
        return times, served.megabytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agency", nargs="?", type=Path)
    parser.add_argument("events", nargs="?", type=Path)
    options = parser.parse_args()
    warm_up()
    if options.events:
        agency, events = read_document(options.agency, read_agency), read_events(options.events)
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
