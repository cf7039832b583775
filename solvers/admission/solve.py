"""Places patients in the standing week without moving anyone."""

from solvers.admission.intake import admit_intake, is_intake
from solvers.admission.large_agency import admit_hardest_first
from solvers.admission.parts import admit_in_parts, parts
from solvers.admission.request import AdmissionRequest
from solvers.admission.result import Admitted
from solvers.model import nearby
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams


def admit(request: AdmissionRequest, params: SearchParams, budget: Budget) -> Admitted:
    """Accept the applicants whose priorities add up to the most, and give each the best place."""
    with_needs = [patient for patient in request.applicants if request.open_needs(patient)]
    request = request.with_applicants(with_needs)
    if is_intake(request, params, budget):
        return admit_intake(request, params, budget, _admit_with_fixed_starts)
    return _admit_with_fixed_starts(request, params, budget)


def _admit_with_fixed_starts(
    request: AdmissionRequest, params: SearchParams, budget: Budget
) -> Admitted:
    if len(request.staff) > nearby.LARGE_STAFF and not request.options.weighted:
        return admit_hardest_first(request, params, budget)
    return admit_in_parts(request, parts(request), params, budget)
