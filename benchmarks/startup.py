"""Whole processes, with the solver compiled: `python -m benchmarks.startup [FILE]`."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.processes import COMMAND
from benchmarks.results import print_header, print_machine, print_row
from domain.documents.json import dump_text
from simulation.generators.agencies import generate_agency
from simulation.generators.profiles import PRESETS


def seconds(*arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([*COMMAND, *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


def _generated_case(folder: Path) -> Path:
    agency = generate_agency(PRESETS["hospice"], caregivers=8, patients=16, new=26)
    path = folder / "generated.json"
    path.write_text(dump_text(agency))
    return path


def main() -> None:
    seconds("warm-up")
    print_machine()
    print_header("Command", "Median of five, s", "Slowest")
    with tempfile.TemporaryDirectory() as folder:
        case = Path(sys.argv[1]) if len(sys.argv) > 1 else _generated_case(Path(folder))
        for name, arguments in (("--help", []), ("solve", [str(case)])):
            times = [seconds(name, *arguments) for _ in range(5)]
            print_row(name, f"{statistics.median(times):.2f}", f"{max(times):.2f}")


if __name__ == "__main__":
    main()
