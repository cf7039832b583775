"""Solves the master problem of `totals`, for a bound and for shifts to start from."""

from solvers.rostering.exact.shift_master import Totals
from solvers.rostering.incumbent import Incumbent


def choose_shifts(best: Incumbent, share: float) -> frozenset[int] | None:
    """Bound the plan in this share of the time left, and give the shifts that go with the bound."""
    for everyone in (True, False) if best.complete or not best.solution else (False,):
        totals = Totals(best.layout, everyone)
        values, bound = totals.model.by_highs(best.deadline.share(share), gap=1e-4 * everyone)
        best.limit(bound, everyone)
        if values is not None:
            return totals.shifts(values)
        if best.complete or best.deadline.passed:
            break
    return None
