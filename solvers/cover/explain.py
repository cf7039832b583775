"""Says why visits found no cover."""

from dataclasses import replace

from domain.reasons import Reason
from solvers.cover.pose import cover_problem
from solvers.cover.request import CoverRequest
from solvers.model.explainer import Explainer, jointly_impossible
from solvers.model.nearby import LARGE_STAFF, NEAREST


def explain_uncovered(vacancies: CoverRequest) -> dict[str, tuple[Reason, ...]]:
    if len(staff := vacancies.staff) > LARGE_STAFF:
        vacancies = vacancies.nearby(NEAREST)
    problem, found = cover_problem(vacancies), {}
    explainer = Explainer(problem, list(staff))
    for visit, request in zip(vacancies.visits, problem.requests, strict=True):
        patient, need = vacancies.patient_of(visit), vacancies.need_of(visit)
        reasons = explainer.next_task(patient, need, request.tasks[0], vacancies.bars(visit))
        reasons = reasons or [jointly_impossible(patient.id, [len(visit.open_seats)])]
        found[visit.id] = tuple(replace(reason, visit=visit.id) for reason in reasons)
    return found
