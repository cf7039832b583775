"""The daemon beside a git revision: events a second, the median latency, and storage.

    python -m benchmarks.daemon_speed REVISION [AGENCY EVENTS]

Both run alternately, with their default settings, on SQLite and over HTTP. Each figure is the
median of the rounds. With no files, the history for latency and storage is generated.
"""

import argparse
import statistics
import tempfile
from collections import defaultdict
from datetime import timedelta
from pathlib import Path

from benchmarks.daemons import DATABASE_FILE, daemon, timed_decisions
from benchmarks.latency import History, history_of
from benchmarks.results import print_header, print_machine, print_row
from benchmarks.throughput import Workload, throughput, workload
from benchmarks.trees import THIS_TREE, Tree, check_out
from domain.documents.json import dump_text
from homeround.warming import warm

Figures = dict[str, float]
"""By the name of their row."""


def replay(tree: Tree, history: History) -> Figures:
    """Storage is the size of the database's files after the daemon has stopped."""
    # The clock runs on from here, and must not overtake the first event.
    now = history.start - timedelta(hours=1)
    with tempfile.TemporaryDirectory(dir=".") as name:
        folder = Path(name)
        document = folder / "agency.json"
        document.write_text(dump_text(history.agency))
        options = ("--agency", str(document), "--now", now.isoformat())
        with daemon(folder, *options, tree=tree) as served:
            times = timed_decisions(served, history.route, [dump_text(e) for e in history.events])
        stored = sum(file.stat().st_size for file in folder.glob(f"{DATABASE_FILE}*"))
    return {
        "Median decision, ms": statistics.median(times),
        "Mean decision, ms": statistics.mean(times),
        "Bytes stored for each event": stored / len(times),
    }


def measure(tree: Tree, history: History, workloads: dict[int, list[Workload]]) -> Figures:
    rates = {
        f"Events a second, {len(own)} agencies of {caregivers} caregivers": throughput(own, tree)
        for caregivers, own in workloads.items()
    }
    return rates | replay(tree, history)


def compare(options: argparse.Namespace, released: Tree) -> None:
    history = history_of(options.agency, options.events)
    workloads = {
        caregivers: [
            workload(caregivers, options.events_each, seed, at_once=True)
            for seed in range(options.agencies)
        ]
        for caregivers in options.caregivers
    }
    rounds: dict[Tree, list[Figures]] = defaultdict(list)
    for number in range(options.rounds):
        for tree in (THIS_TREE, released) if number % 2 else (released, THIS_TREE):
            rounds[tree].append(measure(tree, history, workloads))

    print_machine()
    print_header("", options.revision, "This tree", "Ratio", "Ratio in each round")
    for name in rounds[released][0]:
        before = [figures[name] for figures in rounds[released]]
        after = [figures[name] for figures in rounds[THIS_TREE]]
        medians = (statistics.median(before), statistics.median(after))
        ratios = ", ".join(f"{new / old:.2f}" for old, new in zip(before, after, strict=True))
        cells = (f"{median:,.1f}" for median in medians)
        print_row(name, *cells, f"{medians[1] / medians[0]:.2f}", ratios)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision")
    parser.add_argument("agency", nargs="?", type=Path)
    parser.add_argument("events", nargs="?", type=Path)
    parser.add_argument("--agencies", type=int, default=20)
    parser.add_argument("--caregivers", type=int, nargs="*", default=[5, 20])
    parser.add_argument("--events-each", type=int, default=150)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--keep", type=Path, help="A folder that keeps the revision between runs")
    options = parser.parse_args()
    warm()
    with tempfile.TemporaryDirectory() as scratch:
        compare(options, check_out(options.revision, options.keep or Path(scratch, "released")))


if __name__ == "__main__":
    main()
