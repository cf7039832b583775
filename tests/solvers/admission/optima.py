"""What the comparisons with brute force share: the best outcomes, and who wins a tie."""

from solvers.admission.request import admission_request_of
from solvers.admission.solve import admit
from solvers.deadline import Deadline
from solvers.search.budget import Budget
from solvers.search.params import SearchParams


def best_outcomes(agency, outcomes):
    """The greatest sum of priorities, and the outcomes that reach it, by who is accepted."""
    priority = {patient.id: patient.priority for patient in agency.patients}
    value_of = {accepted: sum(map(priority.get, accepted)) for accepted in outcomes}
    optimum = max(value_of.values())
    best = {accepted: outcomes[accepted] for accepted in outcomes if value_of[accepted] == optimum}
    return optimum, best


def check_ties_go_to_the_earliest(agency, seed, best, methods, seconds):
    request = admission_request_of(agency)
    earliest = max(best, key=lambda accepted: [one.id in accepted for one in request.applicants])
    for method in methods:
        params = SearchParams(method=method, ties_in_order=True)
        placed = admit(request, params, Budget(Deadline(seconds))).patients
        assert {patient.id for patient in placed} == earliest, (seed, method)
