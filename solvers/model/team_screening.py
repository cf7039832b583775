"""Rules out a unit whose own jobs can never go together.

The bounds work caregiver by caregiver and cannot see this, so the search would go on hoping.
"""

from collections import Counter, defaultdict
from itertools import combinations

import numpy as np

from solvers.arrays import Array
from solvers.kernels.moves import mark_clashes
from solvers.kernels.tables import DAY, Model


def could_go_together(m: Model, jobs: range) -> bool:
    """False is certain; True only means that these simple tests found nothing."""
    own = {job: m.ranked[m.jobs["first_ranked"][job] : m.jobs["past_ranked"][job]] for job in jobs}
    visits = defaultdict(list)
    for job in jobs:
        visits[m.jobs["visit"][job]].append(own[job])
    slots = [_team_slots(m, seats) for seats in visits.values()]
    return (
        all(map(len, slots))
        and all(_some_pair_fits(m, one, other) for one, other in combinations(slots, 2))
        and _within_the_cap(
            m, list(own.values()), int(m.jobs["room"][jobs[0]]), max(map(len, visits.values()))
        )
    )


def _team_slots(m: Model, seats: list[Array]) -> Array:
    """One pattern for each slot in which every seat, and enough different people, can be had."""
    keys = [
        m.patterns["days"][own].astype(np.int64) * DAY + m.patterns["start"][own] for own in seats
    ]
    slots, first = np.unique(keys[0], return_index=True)
    people = np.concatenate(
        [k * len(m.carers) + m.patterns["carer"][own] for k, own in zip(keys, seats, strict=True)]
    )
    offered, counts = np.unique(np.unique(people) // len(m.carers), return_counts=True)
    usable = np.all(
        [np.isin(slots, other) for other in (*keys, offered[counts >= len(seats)])], axis=0
    )
    return seats[0][first[usable]]


def _some_pair_fits(m: Model, one: Array, other: Array) -> bool:
    clashes = np.ones(len(other), bool)
    for p in one.tolist():
        mark_clashes(m, p, other, clashes)
        if not clashes.all():
            return True
    return False


def _within_the_cap(m: Model, options: list[Array], room: int, largest_team: int) -> bool:
    if room >= len(options):
        return True
    can_do: Counter[tuple[int, int]] = Counter()
    for bit, own in enumerate(options):
        for carer in set(m.patterns[["carer", "stranger"]][own].tolist()):
            can_do[carer] |= 1 << bit
    known = [jobs for (_, stranger), jobs in can_do.items() if not stranger]
    kinds = {jobs for (_, stranger), jobs in can_do.items() if stranger}
    covered = {int(np.bitwise_or.reduce([0, *known]))}
    for _ in range(room):
        covered |= {done | jobs for done in covered for jobs in kinds}
        if len(covered) > 10_000:
            return True
    return 2 ** len(options) - 1 in covered and len(known) + room >= largest_team
