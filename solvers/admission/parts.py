"""Solves applicants in parts where they are too many for one model, to bound time and memory."""

from collections.abc import Sequence
from dataclasses import replace

from domain.needs import regulars_in
from domain.patients import Patient
from solvers.admission import penalties
from solvers.admission.need_by_need import place_need_by_need
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionRequest
from solvers.admission.result import Admitted, assigned
from solvers.admission.sizes import is_outsized, size_of
from solvers.model.model_size import MOST_LEGS, MOST_PATTERNS, ModelSize
from solvers.search.budget import Budget
from solvers.search.solve import BUILDING_SHARE, SearchParams, solve

MOST_SETUP_WORK = 2e9
QUICK_SHARE = 0.5
"""Of the time, for placing several applicants apart, where one of them is outsized."""

Parts = Sequence[Sequence[Patient]]


def admit_in_parts(
    request: AdmissionRequest, batches: Parts, params: SearchParams, budget: Budget
) -> Admitted:
    """Solve each part around those before it. With more than one part, nothing is proved."""
    if len(batches) == 1:
        return _admit_part(request, params, budget)
    placed: list[Patient] = []
    value = 0
    for done, part in enumerate(batches):
        if done and budget.out_of_time:
            break
        share = budget.share(1 / (len(batches) - done))
        admitted = _admit_part(request.after(placed, part), params, share)
        placed += admitted.patients
        value += admitted.value
    return Admitted(placed, value, request.total_worth)


def _admit_part(request: AdmissionRequest, params: SearchParams, budget: Budget) -> Admitted:
    """In one model, if the time allows. An outsized applicant gets a quick result before that."""
    sizes = [(patient, size_of(request, patient)) for patient in request.applicants]
    quick = None
    if any(is_outsized(request, *sized) for sized in sizes):
        quick_budget = budget.share(QUICK_SHARE) if len(sizes) > 1 else budget
        quick = _admit_apart(request, params, quick_budget)
        if quick.value == quick.bound:
            return quick
    whole = sum((size for _, size in sizes), ModelSize())
    modelled = _admit_in_one_model(request, whole, params, budget)
    if modelled is None:
        return quick or _admit_apart(request, params, budget)
    if quick and quick.value > modelled.value:
        return replace(quick, bound=modelled.bound)
    return modelled


def _admit_in_one_model(
    request: AdmissionRequest, size: ModelSize, params: SearchParams, budget: Budget
) -> Admitted | None:
    """None where the model is too large for the time that is left."""
    if not size.fits(len(request.staff), BUILDING_SHARE * budget.deadline.left):
        return None
    answer = solve(admission_problem(request), params, budget)
    if not answer.was_searched:
        return None
    placed = [
        assigned(request, request.applicants[index], placements)
        for index, placements in answer.placed.items()
    ]
    return Admitted(placed, answer.value, answer.bound)


def _admit_apart(request: AdmissionRequest, params: SearchParams, budget: Budget) -> Admitted:
    """Several applicants in two halves, or one a need at a time."""
    if len(request.applicants) > 1:
        in_order = by_priority(request.applicants)
        half = len(in_order) // 2
        return admit_in_parts(request, [in_order[:half], in_order[half:]], params, budget)
    worth = request.total_worth
    found = place_need_by_need(request, budget.deadline)
    value = worth - _matching_costs(request, found.patient) if found else 0
    return Admitted([found.patient] if found and value > 0 else [], max(value, 0), worth)


def _matching_costs(request: AdmissionRequest, placed: Patient) -> int:
    """What the new teams of the one applicant take off their worth."""
    if not request.options.weighted:
        return 0
    open_ids = {need.id for need in request.open_needs(request.applicants[0])}
    teams = (regulars_in(need.last_stint) for need in placed.needs if need.id in open_ids)
    return sum(penalties.mismatch(placed, member) for team in teams for member in team)


def parts(request: AdmissionRequest, most_work: float = MOST_SETUP_WORK) -> Parts:
    """The applicants as they stand, if one model holds them; else in parts, by priority."""
    if len(request.applicants) == 1:
        return [request.applicants]
    found: list[list[Patient]] = [[]]
    size = ModelSize()
    for patient in by_priority(request.applicants):
        own = size_of(request, patient)
        size += own
        if found[-1] and _is_too_large(size, len(request.staff), most_work):
            found.append([])
            size = own
        found[-1].append(patient)
    return found if len(found) > 1 else [request.applicants]


def by_priority(patients: Sequence[Patient]) -> list[Patient]:
    """The highest first, and equals in the order in which they stand."""
    return sorted(patients, key=lambda patient: -patient.priority)


def _is_too_large(size: ModelSize, staff_count: int, most_work: float) -> bool:
    too_many_legs = size.legs(staff_count) > MOST_LEGS
    return size.setup_work > most_work or size.patterns > MOST_PATTERNS or too_many_legs
