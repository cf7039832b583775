"""The results of `simulate` and `capacity`, and their progress."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

from homeround.cli.render.terminal import print_table, say
from simulation import report
from simulation.results import HiringStep, SimulationFigures, SimulationResult

SECONDS_BETWEEN_LINES = 10


def print_results(results: Sequence[SimulationResult]) -> None:
    print_table(["", *report.labels(results)], report.table(results))


def print_hiring_steps(steps: Sequence[HiringStep], target: float) -> None:
    rows = [
        [
            ", ".join(step.hires) or "none",
            f"{step.admission_rate:.1%}",
            f"{step.days_waited:.1f}",
            f"{step.utilisation:.1%}",
        ]
        for step in steps
    ]
    print_table(["Hires, each like", "Admitted", "Days waited", "Utilisation"], rows)
    last = steps[-1]
    verdict = "reach" if last.reached else "do not reach"
    say(f"\n{len(last.hires)} hire(s) {verdict} an admission rate of {target:.0%}.", "bold")


def warn_of_rejections(figures: SimulationFigures) -> None:
    if figures.first_rejection:
        rejected = f"{figures.rejected_events:g} event(s) were rejected"
        print(f"warning: {rejected}, the first being {figures.first_rejection}", file=sys.stderr)


@contextmanager
def showing_progress() -> Iterator[Callable[[float], None]]:
    """Gives a function to tell the share that is done. Without a terminal, it prints lines."""
    console = Console(stderr=True)
    bar = Progress(
        console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False
    )
    task = bar.add_task("Simulating", total=1)
    last_line_at = time.monotonic()

    def show(share: float) -> None:
        nonlocal last_line_at
        bar.update(task, completed=share)
        if not console.is_terminal and time.monotonic() > last_line_at + SECONDS_BETWEEN_LINES:
            last_line_at = time.monotonic()
            print(f"Simulating: {share:.0%}", file=sys.stderr, flush=True)

    with bar:
        yield show
