"""How benchmarks report."""

import os
import platform
from typing import NamedTuple


class Run(NamedTuple):
    value: int
    bound: int | None
    seconds: float

    def __str__(self) -> str:
        proof = (
            "" if self.value == self.bound else f" (≤{self.bound})" if self.bound else " (no bound)"
        )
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
    return sorted(values)[max(-int(-share * len(values) // 1) - 1, 0)]
