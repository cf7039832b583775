"""Says why visits found no cover."""

from collections.abc import Collection
from dataclasses import replace

from domain.caregivers import Caregiver
from domain.reasons import Reason
from domain.visits import Visit
from solvers.cover.pose import cover_problem
from solvers.cover.request import CoverRequest
from solvers.cover.slots import has_a_window_left, has_an_open_day
from solvers.model.explainer import Explainer, TaskSource
from solvers.model.nearby import LARGE_STAFF, NEAREST
from solvers.model.problem import Bar, Unit


def explain_uncovered(request: CoverRequest) -> dict[str, tuple[Reason, ...]]:
    """Reasons for each visit by its id. In a large agency, only those nearby are looked into."""
    tried = request.nearby(NEAREST) if len(request.staff) > LARGE_STAFF else request
    problem = cover_problem(tried)
    with_a_calendar = set(problem.caregiver_ids)
    explainer = Explainer(problem, request.staff)
    found = {}
    for unit, visit in enumerate(request.visits):
        posed = problem.units[unit]
        bars = [
            _or_off_shift(bar, posed, seat.keys() - with_a_calendar)
            for bar, seat in zip(request.bars(visit), posed.seats, strict=True)
        ]
        source = TaskSource(request.need_of(visit), bars)
        reasons = explainer.reasons(unit, request.patient_of(visit), [source])
        if request.must_leave_its_day(visit) and not has_an_open_day(request, visit):
            reasons = [_no_other_day(request, visit)]
        found[visit.id] = tuple(replace(reason, visit=visit.id) for reason in reasons)
    return found


def _no_other_day(request: CoverRequest, visit: Visit) -> Reason:
    """For a visit that has to leave a holiday, and has no day to go to."""
    if request.need_of(visit).overnight:
        text = (
            "no other night of its week has a window, lies within the dates of its care, "
            "and is far enough from this need's other visits"
        )
    elif has_a_window_left(request, visit):
        text = (
            "each other day with a window has a visit of this need already, or is ruled out by "
            "rest days, a pinned time, a hold, a cancelled visit or a change of plan"
        )
    else:
        text = "no other day of its week has a window left, within the dates of its care and order"
    return Reason(code="no_slot", text=text, patient=visit.patient, need=visit.need)


def _or_off_shift(bar: Bar, unit: Unit, off_shift: Collection[str]) -> Bar:
    """The bar, which also names what keeps those who may fill the seat but have no calendar."""

    def obstacle(caregiver: Caregiver) -> str | None:
        if caregiver.id not in off_shift:
            return bar(caregiver)
        is_over_the_cap = unit.max_strangers == 0 and caregiver.id not in unit.known
        return "continuity" if is_over_the_cap else "outside_shift"

    return obstacle
