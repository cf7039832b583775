"""Every method against an oracle, with cycles, shares, modes, links and the other daily rules."""

from dataclasses import replace
from itertools import product

import pytest

from domain.agency import Retiming
from domain.documents.json import read_agency
from domain.needs import regulars_in
from domain.rules.check_standing import check_addition, check_agency
from domain.rules.new_places import NewPlace
from domain.standing_week import bookings
from domain.stints import has_right_count
from domain.violations import worse
from domain.wall_time import DAY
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
from tests.solvers.admission.optima import best_outcomes, check_ties_go_to_the_earliest
from tests.solvers.seeds import seed_blocks
from tests.support.build import solved
from tests.support.tiny_rotas import rota_outcomes, tiny_rota, ways_to_meet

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
    optimum, best = best_outcomes(agency, outcomes)
    check_each_method(agency, seed, optimum, best)
    check_ties_go_to_the_earliest(agency, seed, best, ("auto",), SECONDS)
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


@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 72), marks=pytest.mark.long)])
def test_retiming_with_shares_agrees_with_brute_force(seeds):
    """Most seeds give no second patient, or too many schedules to list."""
    compared = sum(map(compare_retiming, seeds))
    assert compared >= len(seeds) // 5


def compare_retiming(seed):
    """The first patient is placed as late as can be, and then has to make room for the others."""
    document = tiny_rota(seed, shared=True)
    first, *others = [one for one in document["patients"] if one["id"].startswith("new")]
    for own in first["needs"]:
        own["preferred_start"] = own["windows"][0]["to"]
    alone = read_agency(document | {"patients": [first]})
    placed = admit(admission_request_of(alone), SearchParams(), Budget(Deadline(SECONDS))).patients
    if not (placed and others):
        return False
    agency = read_agency(document | {"patients": others})
    values = []
    for retimed in at_each_time(placed[0]):
        with_them = replace(agency, patients=(retimed, *agency.patients))
        if not check_agency(with_them):
            outcomes = rota_outcomes(with_them, MOST_SCHEDULES // 4)
            if outcomes is None:
                return False
            values += [
                sum(one.priority for one in agency.patients if one.id in key) for key in outcomes
            ]
    result = solved(replace(agency, patients=(*placed, *agency.patients)), retiming=Retiming())
    assert (result["status"], result["bound"]) == ("optimal", max(values)), seed
    return True


def at_each_time(patient):
    def at_start(need, start):
        return need.assigned(replace(share, start=start) for share in need.assignments)

    def near(need):
        return [(need.assignments[0].start + hours * 60) % DAY for hours in range(-3, 4)]

    for starts in product(*map(near, patient.needs)):
        yield patient.with_needs(map(at_start, patient.needs, starts))


@pytest.mark.parametrize("seeds", seed_blocks(size=40, quick=(0,), count=3))
def test_a_vacant_share_is_filled_wherever_brute_force_fills_it(seeds):
    compared = sum(map(compare_vacancy, seeds))
    assert compared >= 2


def compare_vacancy(seed):
    """A shared need loses its last share, and the checker says which answers would do."""
    document = tiny_rota(seed, shared=True)
    agency = read_agency(document)
    placed = admit(admission_request_of(agency), SearchParams(), Budget(Deadline(SECONDS))).patients
    shared = [one for one in placed if len(one.needs) == 1 and one.needs[0].shares]
    if not shared:
        return False
    (need,) = shared[0].needs
    *kept, lost = need.shares
    vacant = shared[0].with_need(need.assigned([*kept, lost.vacated()]))
    vacant = replace(vacant, excluded_caregivers=tuple(set(lost.caregivers) - regulars_in(kept)))
    others = [
        one for one in (*agency.patients, *placed) if not one.unplaced and one.id != vacant.id
    ]
    without = vacant.with_need(need.assigned(kept))
    result = solved(replace(agency, patients=(vacant, *others)))

    def would_do(shares):
        filled = vacant.with_need(need.assigned([*kept, *shares]))
        new_place = NewPlace(vacant, vacant.needs[0], filled.needs[0].last_stint)
        before, after = (replace(agency, patients=(one, *others)) for one in (without, filled))
        staff = {caregiver.id: caregiver for caregiver in agency.caregivers}
        broken = worse(check_agency(before), check_agency(after))
        is_whole = has_right_count(need, filled.needs[0].last_stint, agency.rota)
        return is_whole and not broken and not any(new_place.by_a_solver(agency, staff))

    visits = len(agency.rota.days_of(lost))
    ways = ways_to_meet(agency, replace(need, max_regulars=7), visits)
    exists = any(would_do(way.assignments) for way in ways)
    assert (bool(result["accepted"]), result["status"]) == (exists, "optimal"), seed
    return True
