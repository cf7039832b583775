"""Says why visits found no cover."""

from dataclasses import replace

from domain.reasons import Reason
from solvers.cover.pose import cover_problem
from solvers.cover.request import CoverRequest
from solvers.model.explainer import Explainer, TaskSource
from solvers.model.nearby import LARGE_STAFF, NEAREST


def explain_uncovered(request: CoverRequest) -> dict[str, tuple[Reason, ...]]:
    """Reasons for each visit by its id. In a large agency, only those nearby are looked into."""
    tried = request.nearby(NEAREST) if len(request.staff) > LARGE_STAFF else request
    explainer = Explainer(cover_problem(tried), request.staff)
    found = {}
    for unit, visit in enumerate(request.visits):
        source = TaskSource(request.need_of(visit), request.bars(visit))
        reasons = explainer.reasons(unit, request.patient_of(visit), [source])
        found[visit.id] = tuple(replace(reason, visit=visit.id) for reason in reasons)
    return found
