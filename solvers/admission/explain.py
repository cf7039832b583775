"""Says why applicants found no place."""

from domain.reasons import Reason
from solvers.admission.large_agency import with_nearest_only
from solvers.admission.parts import parts
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionRequest
from solvers.admission.wider_sharing import sharing_hint
from solvers.model.explainer import Explainer, TaskSource
from solvers.model.nearby import LARGE_STAFF
from solvers.model.shared_explainer import SharedExplainer

# Each applicant is explained alone, so small models lose nothing and are quicker to set up.
MOST_SETUP_WORK = 1e7
MOST_SETUP_WORK_WITH_SHORTLISTS = 1e6
MOST_HINTS = 100
"""Each takes a search, so only the first of a long list of refusals are told about sharing."""


def explain_refusals(request: AdmissionRequest) -> dict[str, tuple[Reason, ...]]:
    """Reasons for each applicant by their id, against the schedule as it stands."""
    found: dict[str, tuple[Reason, ...]] = {}
    for patient in request.applicants:
        if not request.open_needs(patient):
            text = "the care ends before it could begin"
            found[patient.id] = (Reason(code="care_ended", text=text, patient=patient.id),)

    request = request.with_applicants([one for one in request.applicants if one.id not in found])
    if len(request.staff) > LARGE_STAFF:
        request = with_nearest_only(request)
    most_work = MOST_SETUP_WORK_WITH_SHORTLISTS if request.to_try.shortlists else MOST_SETUP_WORK
    everyone = list(request.agency.caregivers.values())
    for part in parts(request, most_work):
        problem = admission_problem(request.with_applicants(part))
        explainer = (SharedExplainer if problem.is_shared else Explainer)(problem, everyone)
        for unit, patient in enumerate(part):
            needs = request.open_needs(patient)
            sources = [TaskSource(need, request.bars(patient, need)) for need in needs]
            reasons = explainer.reasons(unit, patient, sources)
            if len(found) < MOST_HINTS:
                reasons += sharing_hint(request.with_applicants([patient]), reasons)
            found[patient.id] = tuple(reasons)
    return found
