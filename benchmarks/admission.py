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
from domain.documents.json import dump, read_agency
from simulation.generators.agencies import generate_agency
from simulation.generators.profiles import PRESETS
from solvers.admission.request import admission_request_of
from solvers.search.solve import Method
from solvers.warm_up import warm_up

REPEATS = 5


def product(method: Method, agency: Agency, seconds: float) -> Run:
    """The whole of a solve: patterns, search, travel, the rule check and the reasons.

    Quick runs are repeated with other seeds. The median time counts, and the worst result.
    """
    priority, runs = {p.id: p.priority for p in agency.patients}, list[Run]()
    while len(runs) < REPEATS and sum(run.seconds for run in runs) < 3:
        result = dump(
            solve_agency(agency, SolveOptions(method=method, time_limit=seconds, seed=len(runs)))
        )
        runs.append(
            Run(
                sum(priority[p] for p in result["accepted"]),
                result["bound"],
                result["solve_seconds"],
            )
        )
    value, bound = min(run.value for run in runs), max(run.bound or 0 for run in runs)
    return Run(value, bound, statistics.median(run.seconds for run in runs))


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
    files = [
        f for path in paths for f in (sorted(path.glob("*.json")) if path.is_dir() else [path])
    ]
    return {file.stem: read_document(file, read_agency) for file in files} or {
        f"generated-{kind}-{new}": generate_agency(PRESETS[kind], staff, existing, new, seed=new)
        for kind, staff, existing in (("hospice", 8, 16), ("home-health", 4, 30))
        for new in (10, 18, 26)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--methods", nargs="+", choices=list(METHODS), default=list(METHODS))
    parser.add_argument("--time-limit", type=float, default=60.0)
    parser.add_argument("--plot", type=Path, help="write the time-to-optimum plot here, as SVG")
    options = parser.parse_args()
    warm_up()
    print_machine()
    compared = {"auto", "cp-sat"} <= set(options.methods)
    print_header("Case", *options.methods, *["cp-sat ÷ auto"] * compared)
    runs, agencies = {method: list[Run]() for method in options.methods}, cases(options.paths)
    for name, agency in agencies.items():
        row = {method: METHODS[method](agency, options.time_limit) for method in runs}
        for method, run in row.items():
            runs[method] += [run] if run else []
        ratio = [f"{runs['cp-sat'][-1].seconds / runs['auto'][-1].seconds:.0f}"] if compared else []
        print_row(name, *(run or "outside the model" for run in row.values()), *ratio)
    totals = {method: sum(run.seconds for run in own) for method, own in runs.items()}
    ratio = [f"{totals['cp-sat'] / totals['auto']:.0f}"] if compared else []
    print_row("Sum", *(f"{seconds:.3g} s" for seconds in totals.values()), *ratio)
    proofs = {m: [run.seconds for run in own if run.value == run.bound] for m, own in runs.items()}
    print_row("Proved", *map(len, proofs.values()), *[""] * compared)
    if options.plot:
        options.plot.write_text(time_to_optimum(proofs, len(agencies), options.time_limit))


if __name__ == "__main__":
    main()
