"""Admission in a large agency: those nearby are tried first, and everyone only where it helps."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from domain.caregivers import Caregiver
from domain.needs import regulars_in
from domain.patients import Patient
from solvers.admission.parts import Parts, admit_in_parts, by_priority, parts
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionRequest
from solvers.admission.result import Admitted
from solvers.admission.sizes import is_outsized_nearby, size_of_all
from solvers.building import NotBuilt
from solvers.deadline import Deadline
from solvers.model import nearby
from solvers.model.instance import Instance
from solvers.model.joints import joint_times
from solvers.model.pattern_table import has_pattern
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams
from solvers.travel import distances

NEARBY_AT_ONCE = 12
"""How many applicants are solved together while they are fitted in around the others."""
SCREENED_AT_ONCE = 8
"""How many applicants are set against the whole staff in one model."""

# Each step's share of the time that is left.
NEARBY_SHARE = 0.5
FURTHER_SHARE = 0.3
HARD_SHARE = 0.3
SHORTLISTS_SHARE = 0.2
LEAST_SECONDS = 0.1
"""For the shortlists, however little time there is."""


def admit_hardest_first(
    request: AdmissionRequest, params: SearchParams, budget: Budget
) -> Admitted:
    """Admit as many as trying everyone would, while trying mostly the nearest.

    Most applicants fit with a caregiver nearby. Those who do not are the *hard* ones. They are
    solved by themselves against the whole staff, and then the others are placed around them.

    Where no detour saves time, leaving patients out never spoils a schedule. So the bound for the
    hard ones, plus the priorities of all the others, bounds the whole, and is met once they fit.
    """
    everyone = request.applicants
    if len(everyone) == 1 and is_outsized_nearby(request, everyone[0]):
        return admit_in_parts(request, [everyone], params, budget)  # it begins with the nearest
    near = with_nearest_only(request, budget.deadline.share(SHORTLISTS_SHARE, LEAST_SECONDS))
    best = Admitted(bound=_priorities(everyone))
    hard = Admitted()
    easy = everyone
    with_room: dict[str, list[str]] = {}
    while True:
        nearby_budget = budget.share(NEARBY_SHARE, most_rounds=1)
        placed = _place_around(near.after(hard.patients, easy), params, nearby_budget)
        left = _without(easy, placed)
        if left and not _gains_from_screening(request):
            whole = admit_in_parts(request, parts(request), params, budget)
            if whole.value >= _priorities(placed):
                return whole
            return replace(whole, patients=placed, value=_priorities(placed))

        for part in _chunks(left, SCREENED_AT_ONCE):
            if not budget.out_of_time:
                with_room |= _caregivers_with_room(request.with_applicants(part), budget.deadline)
        wide = request.with_shortlists(with_room)
        placed = [*hard.patients, *placed]
        further_budget = budget.share(FURTHER_SHARE, most_rounds=1)
        placed += _place_around(wide.after(placed, left), params, further_budget)

        if _priorities(placed) >= best.value:
            best = replace(best, patients=placed, value=_priorities(placed))
        best = replace(best, bound=min(best.bound, hard.bound + _priorities(easy)))
        # Where order breaks ties, the value is not enough: an earlier applicant may be left out.
        may_be_unfair = params.ties_in_order and bool(_without(easy, best.patients))
        is_proved = best.value == best.bound and not may_be_unfair
        if is_proved or not left or budget.out_of_time or params.method == "greedy":
            return best

        easy = _without(easy, left)
        hardest = wide.with_applicants([one for one in everyone if with_room.get(one.id)])
        hard = admit_in_parts(hardest, parts(hardest), params, budget.share(HARD_SHARE))


def shortlist(request: AdmissionRequest, patient: Patient, count: int) -> list[str]:
    """The ids of the `count` nearest caregivers, and of all whom the patient knows or favours."""
    needs = request.open_needs(patient)
    staff = request.staff_for(patient)
    bars = [bar for need in needs for bar in request.bars(patient, need)]
    wanted = nearby.nearest(request.agency.roads, staff, patient.place, bars, count)
    wanted.update(patient.assigned_caregivers, patient.preferred_caregivers, patient.stand_ins)
    wanted.update(key for key, cost in (patient.matching_costs or {}).items() if cost < 0)
    for need in needs:
        wanted |= regulars_in(request.former_of(patient, need))
    return [caregiver.id for caregiver in staff if caregiver.id in wanted]


def with_nearest_only(
    request: AdmissionRequest, deadline: Deadline | None = None
) -> AdmissionRequest:
    """The request with a shortlist for each applicant. Those after the deadline are empty."""
    shortlists = {}
    for patient in by_priority(request.applicants):
        is_late = deadline is not None and deadline.passed
        shortlists[patient.id] = [] if is_late else shortlist(request, patient, nearby.NEAREST)
    return request.with_shortlists(shortlists)


def _gains_from_screening(request: AdmissionRequest) -> bool:
    """A few applicants are solved as quickly at once, and with detours the bound does not hold."""
    if len(request.applicants) <= SCREENED_AT_ONCE or request.is_shared:
        return False
    return distances(request.agency.roads).metric and not any(map(_may_join, request.staff))


def _may_join(caregiver: Caregiver) -> bool:
    """A visit across the joint of two shifts saves time too."""
    return bool(joint_times(caregiver)) and caregiver.commutes


def _place_around(request: AdmissionRequest, params: SearchParams, budget: Budget) -> list[Patient]:
    """Fit the applicants in quickly, a few at a time and the highest priorities first."""
    hopeful = by_priority([one for one in request.applicants if request.staff_for(one)])
    batches = _chunks(hopeful, NEARBY_AT_ONCE)
    quick = replace(params, ties_in_order=False)
    return list(admit_in_parts(request.with_applicants(hopeful), batches, quick, budget).patients)


def _caregivers_with_room(request: AdmissionRequest, deadline: Deadline) -> dict[str, list[str]]:
    """For each applicant, every caregiver who has a pattern for them, or may have one."""
    if size_of_all(request).fits(len(request.staff), deadline.left):
        with suppress(NotBuilt):
            return _caregivers_with_a_pattern(request, deadline)
    return {one.id: [own.id for own in request.staff_for(one)] for one in request.applicants}


def _caregivers_with_a_pattern(
    request: AdmissionRequest, deadline: Deadline
) -> dict[str, list[str]]:
    problem = admission_problem(request.without_forecast())
    found: dict[str, list[str]] = {patient.id: [] for patient in request.applicants}
    if problem.calendars:
        model = Instance(problem, deadline=deadline).model
        by_unit = np.logical_or.reduceat(has_pattern(model), model.units["first_job"], axis=1)
        for caregiver, unit in np.argwhere(by_unit).tolist():
            found[request.applicants[unit].id].append(problem.calendars[caregiver].caregiver.id)
    return found


def _priorities(patients: Sequence[Patient]) -> int:
    return sum(patient.priority for patient in patients)


def _without(patients: Sequence[Patient], others: Sequence[Patient]) -> list[Patient]:
    other_ids = {patient.id for patient in others}
    return [patient for patient in patients if patient.id not in other_ids]


def _chunks(patients: Sequence[Patient], size: int) -> Parts:
    return [patients[at : at + size] for at in range(0, len(patients), size)]
