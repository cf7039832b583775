"""Compares this tree with a git revision: the same results, and how much faster or slower.

    python -m benchmarks.release REVISION [AGENCY EVENTS] [CASE or FOLDER]...

Both run alternately, through the command line and HTTP only, with the same seeds. The history goes
through a real daemon, and each case through `solve --json`. The exit status is 1 unless every
result is the same. With no files, both are generated.
"""

import argparse
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import httpx

from benchmarks.daemons import daemon
from benchmarks.results import print_header, print_machine, print_row
from benchmarks.trees import THIS_TREE, Tree, check_out

TIMINGS = ("solve_seconds", "decided_at")
EVENT_SECONDS = 3600
"""The daemon's time limit, so long that only the count of work ends a search."""
CUT_SHORT_SHARE = 0.9
"""A solve that took this much of its time limit counts as ended by it."""
GENERATED_CASES = [
    f"{kind} --caregivers {caregivers} --patients {placed} --new {new} --seed {new}"
    for kind, caregivers, placed in (("hospice", 8, 16), ("home-health", 4, 30))
    for new in (10, 18, 26)
]

Verdict = Literal["the same", "DIFFERENT", "ended by the time limit"]


class History(NamedTuple):
    agency: Path
    events: Path


class Replay(NamedTuple):
    """The daemon's whole log, daily advances included, and how long each event took."""

    decisions: list[Any]
    seconds: list[float]


@dataclass
class Contender:
    """One version of the code, with what each round measured."""

    tree: Tree
    replays: list[Replay] = field(default_factory=list)
    solves: list[list[Any]] = field(default_factory=list)

    def solve(self, cases: Sequence[Path], time_limit: float) -> None:
        options = ("--json", "--seed", "0", "--time-limit", str(time_limit))
        printed = self.tree.run("solve", *options, *map(str, cases))
        self.solves.append([json.loads(line) for line in printed.splitlines()])

    def replay(self, history: History) -> None:
        events = [line for line in history.events.read_text().splitlines() if line.strip()]
        first = datetime.fromisoformat(json.loads(events[0])["at"])
        # The clock runs on from here, and must not overtake the first event.
        now = first - timedelta(hours=1)
        seconds = []
        with self._daemon(history.agency, now) as http:
            (agency_id,) = http.get("/v1/agencies").json()["agencies"]
            route = f"/v1/agencies/{agency_id}"
            for event in events:
                began = time.perf_counter()
                _decide(http, route, event)
                seconds.append(time.perf_counter() - began)
            self.replays.append(Replay(list(_log(http, route)), seconds))

    @contextmanager
    def _daemon(self, agency: Path, now: datetime) -> Iterator[httpx.Client]:
        options = ["--agency", str(agency), "--now", now.isoformat()]
        options += ["--time-limit", str(EVENT_SECONDS)]
        with (
            tempfile.TemporaryDirectory() as folder,
            daemon(Path(folder), *options, tree=self.tree) as served,
            httpx.Client(base_url=served.url, timeout=None, trust_env=False) as http,
        ):
            yield http


def _decide(http: httpx.Client, route: str, event: str) -> None:
    """The daemon gives up waiting after two minutes. Sending the event again waits once more."""
    status = 202
    while status == 202:
        response = http.post(f"{route}/events?wait=true", content=event)
        status = response.raise_for_status().status_code


def _log(http: httpx.Client, route: str) -> Iterator[Any]:
    after = 0
    while page := http.get(f"{route}/decisions", params={"after": after}).json()["decisions"]:
        yield from page
        after = page[-1]["version"]


def given_inputs(paths: list[Path]) -> tuple[History | None, list[Path]]:
    """The first two paths are a history where the second is a file of events."""
    history = None
    if len(paths) >= 2 and paths[1].suffix == ".jsonl":
        history = History(paths[0], paths[1])
        paths = paths[2:]
    cases = []
    for path in paths:
        cases += sorted(path.glob("*.json")) if path.is_dir() else [path]
    return history, cases


def generated_inputs(tree: Tree, folder: Path) -> tuple[History, list[Path]]:
    def generate(name: str, *options: str) -> Path:
        path = folder / name
        path.write_text(tree.run("generate", *options))
        return path

    agency = generate("agency.json", "hospice", "--caregivers", "10")
    events = generate("events.jsonl", "history", "--agency", str(agency), "--load", "2")
    cases = [
        generate(f"{options[0]}-{options[-1]}.json", *options)
        for options in map(str.split, GENERATED_CASES)
    ]
    return History(agency, events), cases


def without_timings(result: Any) -> Any:
    return {name: value for name, value in result.items() if name not in TIMINGS}


def all_alike(results: Sequence[Any]) -> bool:
    return all(without_timings(result) == without_timings(results[0]) for result in results)


def report_history(trees: Sequence[Contender]) -> bool:
    """Whether every round of both trees made the same decisions."""
    logs = [replay.decisions for tree in trees for replay in tree.replays]
    different = [own[0]["event"] for own in zip(*logs, strict=False) if not all_alike(own)]
    lengths = sorted({len(log) for log in logs})
    if len(lengths) > 1:
        print(f"History: DIFFERENT numbers of decisions, from {lengths[0]} to {lengths[-1]}.")
    if different:
        print(f"History: {len(different)} decisions are DIFFERENT, the first for {different[0]}.")
    same = not different and len(lengths) == 1
    if same:
        print(f"History: all {lengths[0]} decisions are the same.")
    return same


def verdict_on(results: Sequence[Any], time_limit: float) -> Verdict:
    """A search that the clock ended does not repeat exactly, so its results prove nothing."""
    if any(result["solve_seconds"] >= CUT_SHORT_SHARE * time_limit for result in results):
        return "ended by the time limit"
    return "the same" if all_alike(results) else "DIFFERENT"


def report_cases(cases: Sequence[Path], verdicts: Sequence[Verdict]) -> None:
    for verdict in get_args(Verdict):
        names = [case.stem for case, own in zip(cases, verdicts, strict=True) if own == verdict]
        listed = f": {', '.join(names)}" if names and verdict != "the same" else ""
        print(f"Cases {verdict}, {len(names)} of {len(cases)}{listed}.")


def best_seconds(tree: Contender, verdicts: Sequence[Verdict]) -> dict[str, float]:
    """Each figure from its best round. A case that the time limit ended says nothing of speed."""
    figures = {}
    if tree.replays:
        figures["Median decision"] = min(statistics.median(own.seconds) for own in tree.replays)
        figures["Whole replay"] = min(sum(own.seconds) for own in tree.replays)
    finished = [at for at, verdict in enumerate(verdicts) if verdict != "ended by the time limit"]
    if finished:
        figures[f"Sum of {len(finished)} solves"] = min(
            sum(results[at]["solve_seconds"] for at in finished) for results in tree.solves
        )
    return figures


def compare(options: argparse.Namespace, scratch: Path) -> bool:
    """Measure, print the report, and say whether every result is the same."""
    released = Contender(check_out(options.revision, options.keep or scratch / "released"))
    current = Contender(THIS_TREE)
    THIS_TREE.run("warm-up")
    trees = [released, current]
    history, cases = (
        given_inputs(options.paths) if options.paths else generated_inputs(released.tree, scratch)
    )
    for number in range(options.rounds):
        for tree in reversed(trees) if number % 2 else trees:
            if history:
                tree.replay(history)
            if cases:
                tree.solve(cases, options.time_limit)

    print_machine()
    same_history = report_history(trees) if history else True
    by_case = zip(*released.solves, *current.solves, strict=True)
    verdicts = [verdict_on(results, options.time_limit) for results in by_case]
    if cases:
        report_cases(cases, verdicts)
    print()
    print_header(f"Best of {options.rounds}", options.revision, "This tree", "Ratio")
    after = best_seconds(current, verdicts)
    for name, before in best_seconds(released, verdicts).items():
        print_row(name, f"{before:.3g} s", f"{after[name]:.3g} s", f"{after[name] / before:.2f}")
    return same_history and all(verdict == "the same" for verdict in verdicts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision")
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=60.0, help="seconds for each case")
    parser.add_argument("--keep", type=Path, help="A folder that keeps the revision between runs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        same = compare(options, Path(scratch))
    sys.exit(0 if same else 1)


if __name__ == "__main__":
    main()
