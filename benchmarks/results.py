"""How benchmarks report: as rows of a Markdown table."""

import math
import os
import platform
from typing import NamedTuple


class Run(NamedTuple):
    """What a solver found for one case, the bound that it proved, and how long it took."""

    value: int
    bound: int | None
    seconds: float

    def __str__(self) -> str:
        if self.value == self.bound:
            proof = ""
        elif self.bound:
            proof = f" (≤{self.bound})"
        else:
            proof = " (no bound)"
        return f"{self.value}{proof}, {self.seconds:.3g} s"


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells: str) -> None:
    print_row(*cells)
    print_row(*["---"] * len(cells))


def print_machine() -> None:
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")


def percentile(values: list[float], share: float) -> float:
    """The nearest-rank percentile."""
    rank = max(math.ceil(share * len(values)), 1)
    return sorted(values)[rank - 1]
