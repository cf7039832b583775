"""Says why a patient or a visit found no place, caregiver by caregiver."""

from domain.reasons import Reason
from solvers.admission.large_agency import shortlist
from solvers.admission.parts import parts
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionRequest
from solvers.model.explainer import Explainer, jointly_impossible
from solvers.model.nearby import LARGE_STAFF, NEAREST


def explain_refusals(intake: AdmissionRequest) -> dict[str, tuple[Reason, ...]]:
    """Reasons for each applicant, against the schedule as it stands."""
    over = [patient for patient in intake.applicants if not intake.open_needs(patient)]
    found: dict[str, tuple[Reason, ...]] = {p.id: (jointly_impossible(p.id, []),) for p in over}
    left = intake.after((), [patient for patient in intake.applicants if patient.id not in found])
    if len(left.staff) > LARGE_STAFF:
        left = left.with_shortlists({p.id: shortlist(left, p, NEAREST) for p in left.applicants})
    for part in filter(None, parts(left, most_work=1e6 if left.to_try.shortlists else 1e7)):
        step = left.after((), part)
        problem = admission_problem(step)
        explainer = Explainer(problem, list(intake.agency.caregivers.values()))
        for patient, request in zip(part, problem.requests, strict=True):
            reasons = []
            for need, task in zip(step.open_needs(patient), request.tasks, strict=True):
                reasons += explainer.next_task(patient, need, task, step.bars(patient, need))
            seats = [len(task.seats) for task in request.tasks]
            found[patient.id] = tuple(reasons) or (jointly_impossible(patient.id, seats),)
    return found
