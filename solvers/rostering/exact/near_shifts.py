"""In the flow model, the way between two near shifts of a caregiver who has no commute."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from domain.caregivers import NEAR_SHIFTS
from solvers.rostering.exact.base_model import BaseModel, WorkVariables
from solvers.rostering.exact.linear import Sum
from solvers.rostering.numbered import Starts


class RouteEnds(NamedTuple):
    """By seat, whether a shift's route begins with it, and whether it ends with it."""

    first: Mapping[int, Sum]
    last: Mapping[int, Sum]


def leave_time_between_shifts(
    base: BaseModel,
    work: WorkVariables,
    ends: Mapping[int, RouteEnds],
    starts: Sequence[Mapping[int, Starts]],
) -> None:
    """There is time to get from the last visit of a route to the first of the next.

    `starts` has, by shift and seat, the starts that the seat can have in that shift.
    """
    instance = base.instance
    for earlier, later, between in _near_shifts(base, ends):
        mode = instance.worker_of(earlier).mode
        none_between = [1 - work.busy[shift] for shift in between]
        for last, first in product(ends[earlier].last, ends[later].first):
            apart = instance.visit_at(last).minutes + instance.drive_between(mode, last, first)
            _, latest = starts[earlier][last]
            soonest, _ = starts[later][first]
            if latest + apart > soonest:
                arrives = base.start[instance.visit_of[last]] + apart
                in_a_row = ends[earlier].last[last], ends[later].first[first], *none_between
                base.model.at_most(arrives, base.start[instance.visit_of[first]], *in_a_row)


def _near_shifts(
    base: BaseModel, ends: Mapping[int, RouteEnds]
) -> Iterator[tuple[int, int, list[int]]]:
    """Each pair of them that could have visits, with the shifts that could lie between the two."""
    hours = base.instance.shifts
    for caregiver in base.instance.caregivers:
        if caregiver.commutes:
            continue
        shifts = [shift for shift in caregiver.shifts if shift in ends and ends[shift].last]
        for earlier in shifts:
            closes = hours[earlier].closes
            near = [shift for shift in shifts if 0 <= hours[shift].opens - closes < NEAR_SHIFTS]
            for later in near:
                yield (
                    earlier,
                    later,
                    [own for own in near if hours[own].closes <= hours[later].opens],
                )
