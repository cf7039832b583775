"""Runs a solver for a decision, and falls back on the greedy answer where it fails."""

import time
from collections.abc import Callable
from typing import Literal, TypeVar

from daemon.scheduling.context import DecisionContext
from domain.decisions import Solve
from solvers.search.budget import Budget

T = TypeVar("T")


def solved(
    turn: DecisionContext,
    purpose: Literal["admission", "cover"],
    attempt: Callable[[bool, Budget], tuple[T, int]],
) -> T:
    """`attempt(greedy, budget)` gives a result that the checker has passed, and its gap.

    A search that runs out of time needs no fallback: it is never worse than its greedy start.
    """
    began, budget = time.perf_counter(), turn.budget()
    try:
        result, gap = attempt(False, budget)
        report = Solve(purpose, 0, gap, "overran" if gap and budget.out_of_time else None)
    except Exception as error:
        result, gap = attempt(True, turn.budget())
        report = Solve(purpose, 0, gap, "failed", error)
    turn.solves.append(report._replace(seconds=time.perf_counter() - began))
    return result
