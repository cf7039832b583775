"""Means over replications, and paired confidence intervals."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from statistics import fmean, stdev
from typing import Any, TypeVar

from domain.fields import fields_of
from simulation.results import DIGITS, Gain, Gains, SimulatedWeek, SimulationResult

Averaged = TypeVar("Averaged", SimulationResult, SimulatedWeek)

NORMAL_95 = 1.959964
"""The two-sided 95% point of the normal distribution."""
STUDENT_95 = {1: 12.7062, 2: 4.3027, 3: 3.1824}
"""That of Student's distribution, by degrees of freedom, where the expansion is too rough."""


def summary(runs: Sequence[SimulationResult]) -> SimulationResult:
    """The mean of several replays.

    Broken rules and solver failures are summed, so that one cannot be averaged out of sight.
    """
    first = runs[0]
    if len(runs) == 1:
        return first
    same_weeks = zip(*(run.weeks for run in runs), strict=True)
    return replace(
        _mean(runs),
        replications=first.replications,
        violations=sum(run.violations for run in runs),
        degraded_solves=sum(run.degraded_solves for run in runs),
        weeks=tuple(_mean(weeks) for weeks in same_weeks),
    )


def gains(runs: Sequence[SimulationResult], baseline: Sequence[SimulationResult]) -> Gains:
    """How `runs` differ from `baseline`, which met the same histories in the same order."""

    def gain_in(figure: str) -> Gain | None:
        values = [getattr(run, figure) for run in runs]
        return paired(values, [getattr(run, figure) for run in baseline])

    return Gains(**{field.name: gain_in(field.name) for field in fields(Gains)})


def paired(values: Sequence[float], baseline: Sequence[float]) -> Gain | None:
    """The mean gain over each pair, in percent of the baseline's mean. None where that is zero."""
    one_percent = fmean(baseline) / 100
    if not one_percent:
        return None
    changes = [(value - base) / one_percent for value, base in zip(values, baseline, strict=True)]
    mean = fmean(changes)
    if len(changes) == 1:
        return Gain(percent=round(mean, 2), low=None, high=None)
    margin = student_t(len(changes) - 1) * stdev(changes) / math.sqrt(len(changes))
    return Gain(percent=round(mean, 2), low=round(mean - margin, 2), high=round(mean + margin, 2))


def student_t(freedom: int) -> float:
    """The two-sided 95% point of Student's distribution, from a table or by Fisher's expansion."""
    if freedom in STUDENT_95:
        return STUDENT_95[freedom]
    z = NORMAL_95
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return z + sum(term / freedom**power for power, term in enumerate(terms, 1))


def _mean(records: Sequence[Averaged]) -> Averaged:
    """The first record, with the mean over all of them in each field that holds a number."""
    first = records[0]
    means: dict[str, Any] = {
        name: round(fmean(getattr(record, name) for record in records), DIGITS)
        for name, value in fields_of(first).items()
        if isinstance(value, int | float)
    }
    return replace(first, **means)
