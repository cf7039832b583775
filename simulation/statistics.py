"""Means over replications, and paired confidence intervals."""

import math
from statistics import fmean, stdev

from simulation.tally import Figures

TOTALS = ("violations", "degraded_solves")
"""Summed over replications, so that a single one cannot be averaged out of sight."""


def summary(runs: list[Figures]) -> Figures:
    if len(runs) == 1:
        return runs[0]
    weeks = [_means(list(same)) for same in zip(*(run["weeks"] for run in runs), strict=True)]
    return (
        _means(runs) | {name: sum(run[name] for run in runs) for name in TOTALS} | {"weeks": weeks}
    )


def paired(
    runs: list[Figures], baseline: list[Figures], name: str
) -> dict[str, float | None] | None:
    """The gain in percent of the baseline's mean, with its 95% interval from two runs up."""
    if not (scale := fmean(run[name] for run in baseline) / 100):
        return None
    gains = [(run[name] - base[name]) / scale for run, base in zip(runs, baseline, strict=True)]
    mean = fmean(gains)
    if len(gains) == 1:
        return {"percent": round(mean, 2), "low": None, "high": None}
    half = student_t(len(gains) - 1) * stdev(gains) / math.sqrt(len(gains))
    return {"percent": round(mean, 2), "low": round(mean - half, 2), "high": round(mean + half, 2)}


def student_t(freedom: int) -> float:
    """The two-sided 95% point: exact to three degrees of freedom, then by Fisher's expansion."""
    if freedom <= 3:
        return (12.7062, 4.3027, 3.1824)[freedom - 1]
    z = 1.959964
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return z + sum(term / freedom**power for power, term in enumerate(terms, 1))


def _means(rows: list[Figures]) -> Figures:
    return {
        name: round(fmean(row[name] for row in rows), 4)
        if isinstance(first, int | float)
        else first
        for name, first in rows[0].items()
    }
