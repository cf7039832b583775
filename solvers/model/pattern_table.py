"""Lists every pattern that fits around the fixed visits, and indexes the list."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.kernels.patterns import list_patterns
from solvers.kernels.tables import PATTERN, Model
from solvers.model.job_tables import JobTables
from solvers.model.start_times import count_days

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
    most_for_one = int((model.jobs["past_slot"] - model.jobs["first_slot"]).sum()) + 1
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
        batch["past_run"] += listed
        batches.append(batch)
        listed += count
    patterns = batches[0] if len(batches) == 1 else np.concatenate(batches, dtype=PATTERN)
    return Listing(patterns, nearest_miss, base_cost)


def cheapest_first(patterns: Array) -> Array:
    """The patterns' row numbers by job, and each job's from the cheapest up."""
    return np.lexsort((patterns["alone"], patterns["job"]))


def with_patterns(model: Model, patterns: Array) -> Model:
    """The model with these patterns. The columns of its jobs that depend on them are filled in."""
    jobs = model.jobs
    ranked = cheapest_first(patterns)
    edges = np.searchsorted(patterns["job"][ranked], np.arange(len(jobs) + 1))
    jobs["first_ranked"] = edges[:-1]
    jobs["past_ranked"] = edges[1:]

    placeable = np.flatnonzero(edges[:-1] < edges[1:])
    if len(placeable):
        least_driving = jobs["detour"][patterns["job"]] * count_days(patterns["days"])
        floors = patterns["penalty"] + least_driving * model.notes["travel_weight"]
        firsts = edges[placeable]
        jobs["floor"][placeable] = np.minimum.reduceat(floors[ranked], firsts)
        jobs["least_penalty"][placeable] = np.minimum.reduceat(patterns["penalty"][ranked], firsts)
    spans = _spans(patterns, len(model.caregivers), len(jobs))
    return model._replace(patterns=patterns, ranked=ranked, spans=spans)


def _spans(patterns: Array, caregiver_count: int, job_count: int) -> Array:
    pairs = patterns["caregiver"].astype(np.int64) * job_count + patterns["job"]
    edges = np.searchsorted(pairs, np.arange(caregiver_count * job_count + 1))
    spans = np.empty((caregiver_count * job_count, 2), np.int64)
    spans[:, 0] = edges[:-1]
    spans[:, 1] = edges[1:]
    return spans.reshape(caregiver_count, job_count, 2)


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
