"""The generator for each preset."""

from collections.abc import Callable
from typing import NamedTuple

from domain.documents.json import JsonObject
from simulation.generators.rosters import multi_shift, supportive_housing, weekly_staffing


class PlanGenerator(NamedTuple):
    """`make(size, seed)` gives a plan document. Of the `sizes`, the largest is the last."""

    make: Callable[[str, int], JsonObject]
    sizes: tuple[str, ...]


GENERATORS = {
    "weekly-staffing": PlanGenerator(weekly_staffing.weekly_staffing, tuple(weekly_staffing.SIZES)),
    "multi-shift": PlanGenerator(multi_shift.multi_shift, multi_shift.SIZES),
    "supportive-housing": PlanGenerator(
        supportive_housing.supportive_housing, tuple(supportive_housing.SIZES)
    ),
}
