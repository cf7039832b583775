"""Finds those who are at work when any of the visits could start. The rest need no calendar."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

import numpy as np

from domain.caregivers import Caregiver
from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.cover.request import CoverRequest
from solvers.cover.slots import days_of_slots


def on_shift(
    request: CoverRequest, staff: Iterable[Caregiver], slots: Sequence[Array]
) -> list[Caregiver]:
    """Those with a shift that holds a start: one of `slots`, or a visit's present one."""
    starts = _starts(request, slots)
    days = {start // DAY for start in starts}
    days_and_eves = sorted(days.union(day - 1 for day in days), reverse=True)

    def holds_a_start(opens: int, closes: int) -> bool:
        return bisect_left(starts, opens) < bisect_left(starts, closes)

    def is_at_work(caregiver: Caregiver) -> bool:
        shifts = (caregiver.shifts_on(day, request.agency.cycle) for day in days_and_eves)
        return any(holds_a_start(*shift) for that_day in shifts for shift in that_day)

    return list(filter(is_at_work, staff))


def _starts(request: CoverRequest, slots: Sequence[Array]) -> list[int]:
    """As wall-clock minutes, in order."""
    is_start = np.zeros((7, DAY), bool)
    for own in slots:
        is_start[days_of_slots(own), own["start"]] = True
    in_slots = (request.origin + np.flatnonzero(is_start)).tolist()
    return sorted([*in_slots, *(visit.start for visit in request.visits)])
