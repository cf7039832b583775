"""Every method against an oracle, with cycles, shares, modes, links and the other daily rules."""

from dataclasses import replace

import pytest

from domain.documents.json import read_agency
from domain.rules.check_standing import check_addition
from domain.standing_week import bookings
from solvers.admission.pose import admission_problem
from solvers.admission.request import admission_request_of
from solvers.admission.result import assigned
from solvers.admission.solve import admit
from solvers.deadline import Deadline
from solvers.model.shared_instance import SharedInstance
from solvers.search.budget import Budget
from solvers.search.params import SearchParams
from solvers.search.shared.best import BestShares
from solvers.search.shared.lbbd import SharedLbbd
from tests.solvers.seeds import seed_blocks
from tests.support.build import solved
from tests.support.tiny_rotas import rota_outcomes, tiny_rota

SECONDS = 30
MOST_SCHEDULES = 4_000


@pytest.mark.parametrize("seeds", seed_blocks(size=20, quick=(0,), count=8))
@pytest.mark.parametrize("shared", [False, True], ids=["patterns", "shares"])
def test_methods_agree_with_brute_force(shared, seeds):
    compared = sum(compare(seed, shared) for seed in seeds)
    assert compared >= len(seeds) // 2


def compare(seed, shared):
    """Returns whether the case was small enough to be compared."""
    agency = read_agency(tiny_rota(seed, shared))
    outcomes = rota_outcomes(agency, MOST_SCHEDULES)
    if outcomes is None:
        return False
    priority = {patient.id: patient.priority for patient in agency.patients}
    value_of = {accepted: sum(map(priority.get, accepted)) for accepted in outcomes}
    optimum = max(value_of.values())
    best = {key: outcomes[key] for key in outcomes if value_of[key] == optimum}
    check_each_method(agency, seed, optimum, best)
    check_ties_go_to_the_earliest(agency, seed, best)
    check_the_master_alone(agency, seed, optimum)
    return True


def check_each_method(agency, seed, optimum, best):
    is_shared = admission_request_of(agency).is_shared
    by_patterns = () if is_shared else ("assignment-lbbd", "branch-and-check")
    dated = (
        own.assignment.first_day or own.assignment.last_day for own in bookings(agency.patients)
    )
    has_one_week = not any(dated)
    for method in ("auto", "lbbd", "lns", *by_patterns):
        result = solved(agency, method, time_limit=SECONDS, seed=seed)
        accepted = frozenset(result["accepted"])
        assert accepted in best, (seed, method)
        assert result["bound"] >= optimum, (seed, method)
        assert method == "lns" or result["status"] == "optimal", (seed, method)
        assert all(refusal["reasons"] for refusal in result["refused"]), (seed, method)
        if method == "auto" and not is_shared and has_one_week:
            assert result["travel_minutes"] == min(own.travel for own in best.values()), seed
        if method == "auto" and is_shared and len(accepted) == 1:
            own = [share for share in result["assignments"] if share["patient"] in accepted]
            faces = {member for share in own for member in share["caregivers"]}
            assert len(faces) == best[accepted].faces, seed


def check_ties_go_to_the_earliest(agency, seed, best):
    request = admission_request_of(agency)
    earliest = max(best, key=lambda accepted: [one.id in accepted for one in request.applicants])
    placed = admit(request, SearchParams(ties_in_order=True), Budget(Deadline(SECONDS))).patients
    assert {patient.id for patient in placed} == earliest, seed


def check_the_master_alone(agency, seed, optimum):
    """The greedy start settles most problems this small, so make LBBD find everything itself."""
    request = admission_request_of(agency)
    problem = admission_problem(request)
    if not (request.is_shared and problem.calendars):
        return
    instance = SharedInstance(problem, seed)
    best = BestShares(instance, instance.model.units["weight"], Budget(Deadline(SECONDS)))
    SharedLbbd(best, best.offer).run()
    assert best.value == best.bound == optimum, seed
    best.go_back()
    placed = [
        assigned(request, request.applicants[unit], own)
        for unit, own in instance.placements().items()
    ]
    patients = tuple(request.agency.with_patients(placed).patients.values())
    assert check_addition(agency, replace(agency, patients=patients)) == [], seed
