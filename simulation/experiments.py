"""Runs policies and scenarios on the same histories, on all cores."""

import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ProcessPoolExecutor, wait
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

from daemon.policy import Policy
from domain.agency import Agency, Caregiver
from simulation.generators.fitting import TooLittleHistory, fit_demand
from simulation.replay import History, simulate
from simulation.scenarios import Scenario, hires, imagine, redrawn
from simulation.statistics import paired, summary
from simulation.tally import Figures
from solvers.warm_up import warm_up

COMPARED = ("care_minutes", "admitted", "travel_minutes", "visits_uncovered", "days_waited")

Progress = Callable[[float], None]
"""Told the share of the work that is done."""


@dataclass(frozen=True, slots=True)
class Study:
    """With no `replications` the history is replayed as it is. Otherwise that many are drawn like
    it, and every policy and scenario meets the same ones."""

    agency: Agency
    history: History
    replications: int = 0
    warm_up_days: int = 0
    seed: int = 0


class _Run(NamedTuple):
    study: Study
    scenario: Scenario
    policy: Policy
    number: int


def compare(
    study: Study,
    scenarios: Sequence[Scenario],
    policies: Sequence[Policy],
    progress: Progress = lambda _: None,
) -> list[Figures]:
    """A row for each scenario and policy. All but the first say how they differ from the first."""
    cells, each = list(product(scenarios, policies)), max(study.replications, 1)
    figures = _run_all(
        [_Run(study, *cell, number) for cell in cells for number in range(each)], progress
    )
    rows = []
    for at, (scenario, policy) in enumerate(cells):
        runs = figures[at * each : (at + 1) * each]
        versus = {name: paired(runs, figures[:each], name) for name in COMPARED} if at else None
        head = {
            "policy": policy.name,
            "scenario": scenario.name,
            "replications": study.replications,
        }
        rows.append(head | summary(runs) | {"versus_first": versus})
    return rows


def fewest_hires(
    study: Study,
    policy: Policy,
    kinds: Sequence[Caregiver],
    target: float,
    most: int,
    progress: Progress = lambda _: None,
) -> list[Figures]:
    """The best mix for no hire, one, two and so on, up to the first that reaches the target.

    Every mix of each size is tried: a further caregiver does not always raise the rate.
    """
    steps = []
    for size in range(most + 1):
        mixes = list(combinations_with_replacement(kinds, size))
        scenarios = [Scenario(f"{size} hired", hires(study.agency, list(mix))) for mix in mixes]
        rows = compare(study, scenarios, [policy], progress)
        mix, row = max(zip(mixes, rows, strict=True), key=lambda pair: pair[1]["admission_rate"])
        reached = row["admission_rate"] >= target
        figures = {
            name: value for name, value in row.items() if name not in ("weeks", "versus_first")
        }
        steps.append({"hires": [kind.id for kind in mix], "reached": reached} | figures)
        if reached:
            break
    return steps


def _run_all(runs: list[_Run], progress: Progress) -> list[Figures]:
    days = max((runs[0].study.history.end - runs[0].study.history.start).days, 1)
    workers, done = min(os.cpu_count() or 1, len(runs)), 0
    if workers == 1:

        def on_day() -> None:
            nonlocal done
            done += 1
            progress(min(done / days / len(runs), 1))

        return [_run(run, on_day) for run in runs]
    context = multiprocessing.get_context("spawn")
    days_done = context.Value("q", 0)
    with ProcessPoolExecutor(workers, context, _start_worker, (days_done,)) as pool:
        futures = [pool.submit(_run, run) for run in runs]
        try:
            while wait(futures, timeout=0.2, return_when=FIRST_EXCEPTION).not_done:
                if any(future.done() and future.exception() for future in futures):
                    break
                progress(min(days_done.value / days / len(runs), 1))
            return [future.result() for future in futures]
        finally:
            pool.shutdown(cancel_futures=True)


_days_done: Any = None


def _start_worker(days_done: Any) -> None:
    global _days_done
    _days_done = days_done
    warm_up()


def _count_day() -> None:
    with _days_done.get_lock():
        _days_done.value += 1


def _run(run: _Run, on_day: Callable[[], None] = _count_day) -> Figures:
    study, scenario, seed = run.study, run.scenario, run.study.seed + run.number
    history, demand = study.history, None
    needed = study.replications or max(scenario.referrals, scenario.sickness) > 1
    if needed or scenario.hired:
        try:
            demand = fit_demand(study.agency, history)
        except TooLittleHistory:
            if needed:
                raise
    if demand and study.replications:
        history = redrawn(study.agency, history, demand, seed)
    agency, history = imagine(study.agency, history, scenario, demand, seed)
    return simulate(
        agency, history, replace(run.policy, seed=study.seed), study.warm_up_days, on_day
    )
