"""Finds the caregivers who are based nearest to a place, for agencies too large to ask everyone."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice

import numpy as np

from domain.agency import Caregiver
from domain.travel import Roads
from solvers.travel import distances

LARGE_STAFF = 60

NEAREST = 16


def by_distance(roads: Roads, staff: Sequence[Caregiver], place: str) -> list[Caregiver]:
    minutes = distances(roads).minutes_to(place, (caregiver.start for caregiver in staff))
    return [staff[at] for at in np.argsort(minutes, kind="stable").tolist()]


def nearest(
    roads: Roads,
    staff: Sequence[Caregiver],
    place: str,
    barred: Iterable[Callable[[Caregiver], str | None]],
    count: int,
) -> set[str]:
    """For each seat, the `count` caregivers based nearest who are not barred from it."""
    ordered = by_distance(roads, staff, place)
    return {c.id for bar in barred for c in islice((c for c in ordered if not bar(c)), count)}
