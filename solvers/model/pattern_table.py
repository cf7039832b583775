"""Lists every pattern that fits around the fixed visits, and indexes the list."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.kernels.layout import index_patterns
from solvers.kernels.patterns import list_patterns
from solvers.kernels.tables import PATTERN, Model
from solvers.model.job_tables import JobTables

PATTERNS_AT_ONCE = 20_000
"""The kernel lists about this many, and at least one caregiver's, before they are copied out."""


class Listing(NamedTuple):
    patterns: Array
    nearest_miss: Array
    """By caregiver and job: `FITS`, or the fault of the attempt that came nearest."""
    base_cost: Array
    """By caregiver: the cost of the fixed visits alone."""


def list_all_patterns(model: Model, wanted: JobTables, blocks: Array, layer: int) -> Listing:
    """The patterns that work on this travel layer. It also fills the other layers of `model`."""
    caregiver_count, job_count = wanted.seat_terms.shape
    most_for_one = wanted.most_patterns + 1
    buffer = np.empty(most_for_one + min(most_for_one * caregiver_count, PATTERNS_AT_ONCE), PATTERN)
    scratch = model._replace(patterns=buffer, ranked=np.zeros(1, np.int64))
    usable = np.zeros(job_count, bool)
    nearest_miss = np.zeros((caregiver_count, job_count), np.int64)
    base_cost = np.zeros(caregiver_count, np.int64)

    batches = []
    listed = 0
    next_caregiver = 0
    while next_caregiver < caregiver_count:
        next_caregiver, count = list_patterns(
            scratch,
            next_caregiver,
            wanted.slots,
            blocks,
            wanted.seat_terms,
            layer,
            nearest_miss,
            base_cost,
            usable,
        )
        batch = buffer[:count].copy()
        if listed:
            batch["past_run"] += listed
        batches.append(batch)
        listed += count
    patterns = batches[0] if len(batches) == 1 else np.concatenate(batches, dtype=PATTERN)
    return Listing(patterns, nearest_miss, base_cost)


def rank_patterns(model: Model) -> None:
    """Rank the model's patterns, and fill in its spans and the jobs' columns that sum them up."""
    patterns = model.patterns
    if len(patterns):
        model.ranked[:] = np.lexsort((patterns["alone"], patterns["job"]))
        index_patterns(model)


def pattern_counts(model: Model) -> Array:
    """For each job, how many patterns it has."""
    return model.jobs["past_ranked"] - model.jobs["first_ranked"]


def ranked_patterns(model: Model, job: int) -> Array:
    """The row numbers of a job's patterns, from the cheapest up."""
    return model.ranked[model.jobs["first_ranked"][job] : model.jobs["past_ranked"][job]]


def caregiver_patterns(model: Model, caregiver: int, job: int | None = None) -> Array:
    """The row numbers of a caregiver's patterns: all of them, or those for one job."""
    if job is None:
        return np.arange(model.spans[caregiver, 0, 0], model.spans[caregiver, -1, 1])
    return np.arange(*model.spans[caregiver, job])


def has_pattern(model: Model) -> Array:
    """By caregiver and job, whether there is any pattern."""
    return model.spans[..., 0] < model.spans[..., 1]
