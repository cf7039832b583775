"""Whole processes, with the solver compiled: `python -m benchmarks.startup [FILE]`."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.results import print_header, print_machine, print_row
from domain.documents.json import dump_text
from simulation.generators.agencies import generate_agency
from simulation.generators.profiles import PRESETS


def seconds(*arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "homeround", *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    seconds("warm-up")
    print_machine()
    print_header("Command", "Median of five, s", "Slowest")
    with tempfile.TemporaryDirectory() as folder:
        case = Path(sys.argv[1] if sys.argv[1:] else Path(folder, "generated.json"))
        if not sys.argv[1:]:
            case.write_text(dump_text(generate_agency(PRESETS["hospice"], 8, 16, 26)))
        for name, arguments in (("--help", []), ("solve", [str(case)])):
            times = [seconds(name, *arguments) for _ in range(5)]
            print_row(name, f"{statistics.median(times):.2f}", f"{max(times):.2f}")


if __name__ == "__main__":
    main()
