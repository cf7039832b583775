"""Rostering on generated plan documents: `python -m benchmarks.planning [PRESET]...`.

Each run is a whole `homeround plan` process. `auto` uses two cores, and runs alone. The baselines
`milp` and `pgreedy` use one, and run two at a time.
"""

import argparse
import json
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.processes import Measured, homeround
from benchmarks.results import print_header, print_machine, print_row
from simulation.generators.rosters.kinds import GENERATORS
from solvers.rostering.warm_up import warm_up


class RosterRun(NamedTuple):
    size: str
    seed: int
    method: str
    seconds: float


def measure(kind: str, run: RosterRun) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plan.json")
        path.write_text(json.dumps(GENERATORS[kind].make(run.size, run.seed)))
        options = "--method", run.method, "--time-limit", str(run.seconds)
        return homeround("plan", str(path), "--json", *options)


def against_baseline(
    kind: str, cases: Sequence[RosterRun], seconds: float, terms: Sequence[str]
) -> None:
    """`cases` are the baseline's runs, and `seconds` is what `auto` gets."""
    print(f"\n{kind}: uncovered / {' / '.join(terms)}; * is proved optimal")
    print_header(*["Case", "Seed", cases[0].method, "s", "MB", "auto", "s", "MB", "auto is"])
    with ThreadPoolExecutor(2) as pool:
        baselines = list(pool.map(lambda run: measure(kind, run), cases))
    for case, baseline in zip(cases, baselines, strict=True):
        own = measure(kind, case._replace(method="auto", seconds=seconds))
        ours, theirs = (m.result["objective"] for m in (own, baseline))
        verdict = "worse" if ours is None or (theirs is not None and theirs < ours) else "better"
        cells = [cell for m in (baseline, own) for cell in (_score(m.result, terms), *_costs(m))]
        print_row(*[case.size, case.seed, *cells, "equal" if ours == theirs else verdict])


def housing(seed: int, share: float) -> None:
    print("\nsupportive-housing")
    figures = ["At preferred time", "Workers a client", "Agency hours"]
    print_header(*["Method", "Limit", "Uncovered", "Gap", "Gap above wages", *figures, "s", "MB"])
    for method, seconds in (("auto", 300), ("auto", 30), ("lbbd", 60), ("alr", 60)):
        found = measure("supportive-housing", RosterRun("full", seed, method, seconds * share))
        result, own = found.result, found.result["figures"]
        if result["objective"] is None:
            print_row(*[method, seconds * share, "all", *[""] * 5, *_costs(found)])
            continue
        slack = result["objective"] - result["bound"]
        print_row(
            *[
                *(method, f"{seconds * share:g}", len(result["uncovered"])),
                f"{slack / result['bound']:.2%}",
                f"{slack / (result['objective'] - result['weighted_terms']['wages']):.0%}",
                f"{own['share_at_preferred']:.0%}",
                f"{own['caregivers_per_patient']:.2f}",
                f"{own['agency_hours']:g}",
                *_costs(found),
            ]
        )


def _score(result: dict[str, Any], terms: Sequence[str]) -> str:
    if result["reasons"]:  # a roster that stands in is not the method's own
        return "no roster"
    numbers = [len(result["uncovered"]), *(result["terms"][term] for term in terms)]
    return " / ".join(map(str, numbers)) + ("*" if result["status"] == "optimal" else "")


def _costs(found: Measured) -> list[str]:
    return [f"{found.result['solve_seconds']:.1f}", f"{found.megabytes:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", default=list(GENERATORS), help=", ".join(GENERATORS))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--share", type=float, default=1.0, help="multiplies every time limit")
    asked = parser.parse_args()
    seed = asked.seed
    share = asked.share
    if unknown := set(asked.presets) - set(GENERATORS):
        parser.error(f"unknown preset {min(unknown)}")
    warm_up()
    print_machine()
    if "weekly-staffing" in asked.presets:
        cases = [RosterRun("nurse460", own, "pgreedy", 300 * share) for own in (seed, seed + 1)]
        against_baseline("weekly-staffing", cases, 30 * share, ["staff_cost", "working_minutes"])
    if "multi-shift" in asked.presets:
        cases = [
            RosterRun(size, seed, "milp", 60 * share) for size in GENERATORS["multi-shift"].sizes
        ]
        terms = ["extra_shifts", "reserve_used", "working_minutes"]
        against_baseline("multi-shift", cases, 60 * share, terms)
    if "supportive-housing" in asked.presets:
        housing(seed, share)


if __name__ == "__main__":
    main()
