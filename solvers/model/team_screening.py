"""Rules out a unit whose own jobs can never go together.

The bounds work caregiver by caregiver and cannot see this, so the search would go on hoping.
"""

from collections import defaultdict
from itertools import combinations

import numpy as np

from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.kernels.moves import mark_clashes
from solvers.kernels.tables import Model
from solvers.model.pattern_table import ranked_patterns

MOST_COMBINATIONS = 10_000
"""With more ways than this to share the jobs out, the test of the cap gives up."""
MOST_COMPARISONS = 3_000_000
"""After comparing so many pairs of patterns, the test of the patient's rules gives up."""
COMPARISONS_A_CALL = 200
"""What a call into the kernel takes by itself."""
MOST_UNIONS = 500_000
"""In one step of the test of the cap."""


def could_go_together(model: Model, jobs: range) -> bool:
    """Whether one patient's jobs might all be done. Only a no is certain."""
    options = [ranked_patterns(model, job) for job in jobs]
    seats_by_visit = defaultdict(list)
    for job, patterns in zip(jobs, options, strict=True):
        seats_by_visit[model.jobs["visit"][job]].append(patterns)
    timings = [_team_slots(model, seats) for seats in seats_by_visit.values()]
    if not all(map(len, timings)):
        return False
    if _two_always_clash(model, timings):
        return False
    max_strangers = int(model.jobs["max_strangers"][jobs[0]])
    largest_team = max(map(len, seats_by_visit.values()))
    return _within_the_cap(model, options, max_strangers, largest_team)


def _team_slots(model: Model, seats: list[Array]) -> Array:
    """One pattern for each slot in which every seat, and enough different people, can be had."""
    patterns = model.patterns
    caregiver_count = len(model.caregivers)
    # A slot is written as one number, and so is a slot together with a caregiver.
    slots_by_seat = [
        patterns["days"][own].astype(np.int64) * DAY + patterns["start"][own] for own in seats
    ]
    caregivers = patterns["caregiver"][np.concatenate(seats)]
    offers = np.unique(np.concatenate(slots_by_seat) * caregiver_count + caregivers)
    offered_slots, people = np.unique(offers // caregiver_count, return_counts=True)

    slots, first_with_slot = np.unique(slots_by_seat[0], return_index=True)
    usable = np.isin(slots, offered_slots[people >= len(seats)])
    for other_seat in slots_by_seat[1:]:
        usable &= np.isin(slots, other_seat)
    return seats[0][first_with_slot[usable]]


def _two_always_clash(model: Model, timings: list[Array]) -> bool:
    """Whether for some two visits, no pattern of the one is allowed beside any of the other."""
    compared = 0
    for one, other in combinations(timings, 2):
        clashes = np.ones(len(other), bool)
        for pattern in one:
            compared += len(other) + COMPARISONS_A_CALL
            if compared > MOST_COMPARISONS:
                return False
            mark_clashes(model, int(pattern), other, clashes)
            if not clashes.all():
                break
        else:
            return True
    return False


def _within_the_cap(
    model: Model, options: list[Array], max_strangers: int, largest_team: int
) -> bool:
    """Whether the known caregivers and so many strangers have a pattern for every job.

    Sets of jobs are masks here, with one bit for each entry of `options`.
    """
    if max_strangers >= len(options):
        return True
    jobs_of_known: dict[int, int] = defaultdict(int)
    jobs_of_stranger: dict[int, int] = defaultdict(int)
    for bit, own in enumerate(options):
        caregivers, first = np.unique(model.patterns["caregiver"][own], return_index=True)
        strangers = model.patterns["stranger"][own[first]]
        for caregiver, stranger in zip(caregivers.tolist(), strangers.tolist(), strict=True):
            jobs_of = jobs_of_stranger if stranger else jobs_of_known
            jobs_of[caregiver] |= 1 << bit

    done_by_known = 0
    for jobs in jobs_of_known.values():
        done_by_known |= jobs
    kinds_of_stranger = set(jobs_of_stranger.values())
    reachable = {done_by_known}
    for _ in range(max_strangers):
        if len(reachable) * len(kinds_of_stranger) > MOST_UNIONS:
            return True
        reachable |= {done | jobs for done in reachable for jobs in kinds_of_stranger}
        if len(reachable) > MOST_COMBINATIONS:
            return True
    every_job = 2 ** len(options) - 1
    return every_job in reachable and len(jobs_of_known) + max_strangers >= largest_team
