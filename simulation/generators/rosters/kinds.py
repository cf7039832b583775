"""Each preset's generator and its sizes, the largest last."""

from collections.abc import Callable

from simulation.generators.rosters import multi_shift, supportive_housing, weekly_staffing
from simulation.generators.rosters.planting import Document

GENERATORS: dict[str, tuple[Callable[[str, int], Document], tuple[str, ...]]] = {
    "weekly-staffing": (weekly_staffing.weekly_staffing, tuple(weekly_staffing.SIZES)),
    "multi-shift": (multi_shift.multi_shift, multi_shift.SIZES),
    "supportive-housing": (supportive_housing.supportive_housing, tuple(supportive_housing.SIZES)),
}
