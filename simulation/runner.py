"""Runs many replays, in this process or in several, and reports how far they have come."""

import gc
import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ProcessPoolExecutor, wait
from dataclasses import dataclass
from itertools import count
from multiprocessing.sharedctypes import Synchronized

from simulation.results import SimulationResult
from solvers.warm_up import warm_up

ReplayJob = Callable[[Callable[[], None]], SimulationResult]
"""Runs one replay, and calls the function that it is given after each simulated day."""

POLL_SECONDS = 0.2
"""How often other processes are asked how far they have come."""


@dataclass(frozen=True, slots=True)
class Runner:
    """Uses up to `processes` processes, and tells `on_progress` the share that is done.

    With one, the replays run in the caller's own process.
    """

    processes: int = 1
    on_progress: Callable[[float], None] = lambda _: None

    def run(self, jobs: Sequence[ReplayJob], days_each: int) -> list[SimulationResult]:
        """The results, in the order of the jobs."""
        all_days = max(days_each, 1) * len(jobs)

        def report(days_done: int) -> None:
            self.on_progress(min(days_done / all_days, 1))

        workers = min(self.processes, len(jobs))
        if workers > 1:
            return _run_in_workers(jobs, workers, report)
        days_done = count(1)
        return [job(lambda: report(next(days_done))) for job in jobs]


def _run_in_workers(
    jobs: Sequence[ReplayJob], workers: int, report: Callable[[int], None]
) -> list[SimulationResult]:
    context = multiprocessing.get_context("spawn")
    days_done = context.Value("q", 0)
    with ProcessPoolExecutor(workers, context, _start_worker, (days_done,)) as pool:
        futures = [pool.submit(job, _count_day) for job in jobs]
        try:
            while wait(futures, timeout=POLL_SECONDS, return_when=FIRST_EXCEPTION).not_done:
                if any(future.done() and future.exception() for future in futures):
                    break
                report(days_done.value)
            return [future.result() for future in futures]
        finally:
            pool.shutdown(cancel_futures=True)


_days_done: "Synchronized[int]"
"""In a worker, the count of simulated days that all workers share."""


def _start_worker(days_done: "Synchronized[int]") -> None:
    global _days_done
    _days_done = days_done
    warm_up()
    gc.freeze()  # what loading the solver leaves behind need not be searched for garbage again


def _count_day() -> None:
    with _days_done.get_lock():
        _days_done.value += 1
