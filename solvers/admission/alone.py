"""Whether an applicant would fit the schedule as it stands, if nobody else applied."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

from domain.patients import Patient
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionOptions, AdmissionRequest
from solvers.admission.result import Admitted
from solvers.admission.sizes import size_of_all
from solvers.admission.solve import admit
from solvers.building import NotBuilt
from solvers.deadline import Deadline
from solvers.model.instance import Instance
from solvers.search.budget import Budget
from solvers.search.params import Method, SearchParams

SEATS_SCREENED_AT_ONCE = 12
ROUNDS_ALONE = 1


def fits_alone(request: AdmissionRequest, method: Method, deadline: Deadline) -> bool:
    """Whether the method finds a place for the request's one applicant. Only a yes is certain."""
    return bool(admit_alone(request, method, deadline).patients)


def admit_alone(request: AdmissionRequest, method: Method, deadline: Deadline) -> Admitted:
    """A short search for the request's one applicant, in which nothing counts but a place."""
    plain = replace(request, options=AdmissionOptions())
    return admit(plain, SearchParams(method=method), Budget(deadline, ROUNDS_ALONE))


def with_a_chance(request: AdmissionRequest, deadline: Deadline) -> Iterator[Patient]:
    """The applicants in order, less those for whom no caregiver has room. Only a no is certain."""
    plain = replace(request, options=AdmissionOptions())
    with_needs = [patient for patient in request.applicants if request.open_needs(patient)]
    for few in in_groups(with_needs, SEATS_SCREENED_AT_ONCE):
        yield from _with_patterns(plain.with_applicants(few), deadline)


def _with_patterns(request: AdmissionRequest, deadline: Deadline) -> Sequence[Patient]:
    """All of them, where there are no patterns to go by."""
    if request.is_shared or deadline.passed:
        return request.applicants
    if not size_of_all(request).fits(len(request.staff), deadline.left):
        return request.applicants
    problem = admission_problem(request)
    if not problem.calendars:
        return ()
    try:
        weights = Instance(problem, deadline=deadline).weights
    except NotBuilt:
        return request.applicants
    return list(compress(request.applicants, weights))


def in_groups(patients: Sequence[Patient], most_seats: int) -> Iterator[list[Patient]]:
    """A patient who has more seats than that is a group alone."""
    group: list[Patient] = []
    seats = 0
    for patient in patients:
        own = sum(need.caregivers_needed for need in patient.needs)
        if group and seats + own > most_seats:
            yield group
            group = []
            seats = 0
        group.append(patient)
        seats += own
    if group:
        yield group
