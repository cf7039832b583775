"""Lists every pattern that fits around the fixed visits, and indexes the list."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.building import NotBuilt, need_time
from solvers.deadline import Deadline
from solvers.kernels.layout import index_patterns
from solvers.kernels.patterns import list_patterns
from solvers.kernels.tables import PATTERN, Model
from solvers.model.job_tables import JobTables
from solvers.model.model_size import MOST_PATTERNS

PATTERNS_AT_ONCE = 20_000
"""The kernel lists about this many, and at least one caregiver's, before they are copied out."""
STEPS_AT_ONCE = 500_000
"""The clock is read after about so many patterns are tried, and at least one caregiver's."""
STOPS_A_STEP = 50
"""Trying so many stops on a leg takes about as long as trying one pattern."""
SECONDS_TO_RANK_ONE = 4e-7
"""What a pattern takes once it is listed: to be ranked, and screened with its team."""


class Listing(NamedTuple):
    patterns: Array
    nearest_miss: Array
    """By caregiver and job: `FITS`, or the fault of the attempt that came nearest."""
    base_cost: Array
    """By caregiver: the cost of the fixed visits alone."""


def list_all_patterns(
    model: Model, wanted: JobTables, blocks: Array, layer: int, deadline: Deadline | None = None
) -> Listing:
    """The patterns that work on this travel layer. It also fills the other layers of `model`.

    With a `deadline`, raises `NotBuilt` where they are too many to be ranked by then, or to keep.
    """
    caregiver_count, job_count = wanted.seat_terms.shape
    most_for_one = wanted.most_patterns + 1
    if deadline and most_for_one > MOST_PATTERNS // 2:
        raise NotBuilt
    steps_for_one = most_for_one + job_count * model.travel.shape[-1] ** 2 // STOPS_A_STEP
    at_once = max(STEPS_AT_ONCE // steps_for_one, 1)
    buffer = np.empty(most_for_one + min(most_for_one * caregiver_count, PATTERNS_AT_ONCE), PATTERN)
    scratch = model._replace(patterns=buffer, ranked=np.zeros(1, np.int64))
    usable = np.zeros(job_count, bool)
    nearest_miss = np.zeros((caregiver_count, job_count), np.int64)
    base_cost = np.zeros(caregiver_count, np.int64)

    patterns = np.empty(0, PATTERN)
    listed = 0
    next_caregiver = 0
    while next_caregiver < caregiver_count:
        in_view = model.caregivers[: next_caregiver + at_once]
        next_caregiver, count = list_patterns(
            scratch if len(in_view) == caregiver_count else scratch._replace(caregivers=in_view),
            next_caregiver,
            wanted.slots,
            blocks,
            wanted.seat_terms,
            layer,
            nearest_miss,
            base_cost,
            usable,
        )
        if deadline and listed + count > MOST_PATTERNS:
            raise NotBuilt
        need_time(deadline, (listed + count) * SECONDS_TO_RANK_ONE)
        patterns.resize(listed + count, refcheck=False)  # in place, and nothing else refers to it
        patterns[listed:] = buffer[:count]
        if listed:
            patterns["past_run"][listed:] += listed
        listed += count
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
