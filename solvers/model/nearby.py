"""Finds the caregivers who are based nearest to a place, for agencies too large to ask everyone."""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from domain.caregivers import Caregiver
from domain.travel import Roads
from solvers.model.problem import Bar
from solvers.travel import distances

LARGE_STAFF = 60
"""With more caregivers than this, the nearest are tried first."""
NEAREST = 16
"""How many of them."""


def by_distance(roads: Roads, staff: Sequence[Caregiver], place: str) -> list[Caregiver]:
    """The staff in order of the drive from their base to `place`."""
    minutes = distances(roads).minutes_to(place, (caregiver.start for caregiver in staff))
    return [staff[at] for at in np.argsort(minutes, kind="stable").tolist()]


def nearest(
    roads: Roads, staff: Sequence[Caregiver], place: str, bars: Iterable[Bar], count: int
) -> set[str]:
    """For each seat, the ids of the `count` caregivers based nearest who are not barred from it."""
    in_order = by_distance(roads, staff, place)
    found: set[str] = set()
    for bar in bars:
        allowed = (caregiver.id for caregiver in in_order if not bar(caregiver))
        found.update(islice(allowed, count))
    return found
