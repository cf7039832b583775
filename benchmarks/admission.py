"""Compares admission methods in one run: `python -m benchmarks.admission [FILE or FOLDER]...`."""

import argparse
import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path

from adapters.files import read_document
from benchmarks.flow_model import solve_flow_model
from benchmarks.pattern_model import solve_pattern_model
from benchmarks.plot import time_to_optimum
from benchmarks.results import Run, print_header, print_machine, print_row
from daemon.queries.solve_document import SolveOptions, solve_agency
from domain.agency import Agency
from domain.documents.json import read_agency
from homeround.warming import warm
from simulation.generators.agencies import generate_agency
from simulation.generators.profiles import PRESETS
from solvers.admission.request import admission_request_of
from solvers.search.solve import Method

REPEATS = 5
REPEAT_WITHIN_SECONDS = 3


def product(method: Method, agency: Agency, seconds: float) -> Run:
    """The whole of a solve: patterns, search, travel, the rule check and the reasons.

    Quick runs are repeated with other seeds. The median time counts, and the worst result.
    """
    priority = {patient.id: patient.priority for patient in agency.patients}
    runs: list[Run] = []
    while len(runs) < REPEATS and sum(run.seconds for run in runs) < REPEAT_WITHIN_SECONDS:
        options = SolveOptions(method=method, time_limit=seconds, seed=len(runs))
        result = solve_agency(agency, options)
        value = sum(priority[patient_id] for patient_id in result.accepted)
        runs.append(Run(value, result.bound, result.solve_seconds))
    return Run(
        value=min(run.value for run in runs),
        bound=max(run.bound or 0 for run in runs),
        seconds=statistics.median(run.seconds for run in runs),
    )


METHODS: dict[str, Callable[[Agency, float], Run | None]] = {
    "auto": partial(product, "auto"),
    "lbbd": partial(product, "lbbd"),
    "lns": partial(product, "lns"),
    "assignment-lbbd": partial(product, "assignment-lbbd"),
    "branch-and-check": partial(product, "branch-and-check"),
    "cp-sat": lambda agency, seconds: solve_pattern_model(admission_request_of(agency), seconds),
    "flow-milp": solve_flow_model,
}


def cases(paths: list[Path]) -> dict[str, Agency]:
    """The agencies in these files and folders, by name. Without any, some generated ones."""
    files: list[Path] = []
    for path in paths:
        files += sorted(path.glob("*.json")) if path.is_dir() else [path]
    if files:
        return {file.stem: read_document(file, read_agency) for file in files}
    return {
        f"generated-{kind}-{new}": generate_agency(PRESETS[kind], staff, existing, new, seed=new)
        for kind, staff, existing in (("hospice", 8, 16), ("home-health", 4, 30))
        for new in (10, 18, 26)
    }


def compare(
    agencies: dict[str, Agency], methods: list[str], seconds: float
) -> dict[str, list[float]]:
    """Print a table of the runs. Returns, by method, the seconds of those that ended in a proof."""
    has_ratio = {"auto", "cp-sat"} <= set(methods)

    def ratio_cells(times: dict[str, float]) -> list[str]:
        return [f"{times['cp-sat'] / times['auto']:.0f}"] if has_ratio else []

    print_header("Case", *methods, *(["cp-sat ÷ auto"] if has_ratio else []))
    totals = dict.fromkeys(methods, 0.0)
    proofs: dict[str, list[float]] = {method: [] for method in methods}
    for name, agency in agencies.items():
        runs = {method: run for method in methods if (run := METHODS[method](agency, seconds))}
        cells = [runs.get(method, "outside the model") for method in methods]
        print_row(name, *cells, *ratio_cells({method: runs[method].seconds for method in runs}))
        for method, run in runs.items():
            totals[method] += run.seconds
            if run.value == run.bound:
                proofs[method].append(run.seconds)
    print_row("Sum", *(f"{total:.3g} s" for total in totals.values()), *ratio_cells(totals))
    print_row("Proved", *map(len, proofs.values()), *([""] if has_ratio else []))
    return proofs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--methods", nargs="+", choices=list(METHODS), default=list(METHODS))
    parser.add_argument("--time-limit", type=float, default=60.0)
    parser.add_argument("--plot", type=Path, help="write the time-to-optimum plot here, as SVG")
    options = parser.parse_args()
    warm()
    print_machine()
    agencies = cases(options.paths)
    proofs = compare(agencies, options.methods, options.time_limit)
    if options.plot:
        options.plot.write_text(time_to_optimum(proofs, len(agencies), options.time_limit))


if __name__ == "__main__":
    main()
