"""Finds one caregiver's most valuable weeks, with the compiled search in `kernels.pricing`."""

from typing import NamedTuple

import numpy as np

from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.kernels import pricing
from solvers.kernels.tables import Model, Schedule
from solvers.model.caregiver_tables import allowed_weekly_minutes, fixed_hours
from solvers.model.pattern_table import caregiver_patterns

LEFT_OUT = -1.0
"""As a prize: the job is not considered."""
WEEKS_KEPT = 4


class Workspace(NamedTuple):
    """What one core prices with: a model whose notes are its own, and a schedule as scratch."""

    model: Model
    schedule: Schedule


class Priced(NamedTuple):
    """What one pricing found and proved."""

    weeks: list[list[int]]
    """The patterns of the last few weeks that improved on the best."""
    worth: float
    """That of the best week, or the bar where none beat it."""
    ceiling: float
    """No week of the jobs that were considered is worth more."""
    unbridged: float
    """The worth of the best week that failed only for want of a visit to bridge a drive."""


class CaregiverPricer:
    """Prices one caregiver, again and again. A search ends `patience` after its first find."""

    def __init__(self, model: Model, caregiver: int, patience: int) -> None:
        self._caregiver = caregiver
        self._patience = patience
        self._allowed_minutes = allowed_weekly_minutes(model, caregiver)
        self._arrays = _pricing_arrays(model, caregiver)

    def price(self, workspace: Workspace, prizes: Array, bar: float, work: int) -> Priced:
        """Look for weeks whose jobs' prizes add up to more than `bar`."""
        count, worth, ceiling, unbridged = pricing.price(
            workspace.model,
            workspace.schedule,
            self._arrays,
            self._caregiver,
            prizes,
            bar,
            self._allowed_minutes,
            work,
            self._patience,
        )
        weeks = [picks[:size] for size, *picks in self._arrays.found[:count].tolist()]
        return Priced(weeks, worth, ceiling, unbridged)


def _pricing_arrays(model: Model, caregiver: int) -> pricing.Pricer:
    own = caregiver_patterns(model, caregiver)
    times = np.unique(model.patterns["start"][own]).astype(np.int64)
    job_count = len(np.unique(model.patterns["job"][own]))
    run_count = len(np.unique(model.patterns["past_run"][own]))
    most_children = run_count * (job_count + 1)
    return pricing.Pricer(
        times=times,
        rank=np.searchsorted(times, np.arange(DAY + 1)),
        hours=fixed_hours(model, caregiver),
        active=np.zeros(job_count, np.int64),
        path=np.empty((job_count, len(times) + 1, 7)),
        onward=np.empty((job_count, len(times) + 1, 7)),
        anyone=np.empty((len(times) + 1, 7)),
        last=np.zeros((job_count + 2, 7), np.int64),
        sequence=np.zeros((job_count + 1, 3), np.int64),
        children=np.empty(most_children, np.int64),
        bounds=np.empty(most_children),
        frames=np.zeros((job_count + 2, 2), np.int64),
        position=np.zeros(len(model.jobs), np.int64),
        found=np.zeros((WEEKS_KEPT, job_count + 1), np.int64),
    )
