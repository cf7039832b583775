"""Whole intakes through `auto`: the floating search, with the exact methods beside it."""

import math
from dataclasses import replace

import pytest

from domain.documents.json import read_agency
from domain.rules.check_standing import check_addition, weekly_travel
from simulation.generators.agencies import generate_agency
from simulation.generators.profiles import PRESETS
from solvers.admission import intake
from solvers.admission.request import admission_request_of
from solvers.admission.solve import admit
from solvers.deadline import Deadline
from solvers.search.budget import Budget
from solvers.search.floating import intake as recipe
from solvers.search.params import SearchParams
from tests.support.build import (
    agency,
    caregiver,
    need,
    needs_shared,
    patient,
    period,
    shared_agency,
)
from tests.support.mixed_intakes import mixed_intake


@pytest.fixture
def little_work(monkeypatch):
    quick = replace(recipe.INTAKE, opening_work=10_000, fill_work=30_000, polish_work=30_000)
    monkeypatch.setattr(recipe, "INTAKE", quick)


@pytest.fixture
def little_polish(monkeypatch):
    monkeypatch.setattr(recipe, "INTAKE", replace(recipe.INTAKE, polish_work=200_000))


def admitted_to(found, rounds=2, seconds=math.inf, **params):
    """What is admitted, and the agency with them. The checker has passed it."""
    request = admission_request_of(found)
    admitted = admit(request, SearchParams(**params), Budget(Deadline(seconds), rounds))
    patients = request.agency.with_patients(admitted.patients).patients
    solved = replace(found, patients=tuple(patients.values()))
    assert check_addition(found, solved) == []
    assert admitted.value == sum(one.priority for one in admitted.patients) <= admitted.bound
    return admitted, solved


def crowd(count, window="08:00-17:00", minutes=30):
    return [patient(f"p{number}", need(window, minutes=minutes)) for number in range(count)]


def test_an_intake_has_less_travel_than_lns_finds_and_repeats(little_work):
    found = generate_agency(PRESETS["home-health"], 8, 0, 60, seed=3)
    admitted, solved = admitted_to(found)
    assert admitted.value == admitted.bound == 60
    assert weekly_travel(solved) < 0.9 * weekly_travel(admitted_to(found, method="lns")[1])
    assert admitted_to(found)[1] == solved


def test_capacity_proves_an_intake_that_is_too_dense_for_patterns(little_work):
    admitted, _ = admitted_to(read_agency(agency([caregiver("c")], crowd(60, minutes=20))))
    assert admitted.value == admitted.bound == 27


def test_the_exact_methods_close_the_gap_that_capacity_leaves(little_work):
    staff = [caregiver(f"c{number}", max_visits_a_day=3) for number in range(2)]
    found = read_agency(agency(staff, crowd(34, "09:00-11:00"), slot_minutes=30))
    admitted, _ = admitted_to(found, rounds=5)
    assert admitted.value == admitted.bound == 6


def test_the_earliest_win_ties_in_an_intake_that_is_proved(little_work):
    found = read_agency(agency([caregiver("c")], crowd(40, "09:00-12:00")))
    admitted, _ = admitted_to(found, ties_in_order=True)
    assert [one.id for one in admitted.patients] == [f"p{number}" for number in range(6)]


def test_the_longest_waiting_is_not_passed_over_for_two_who_come_next(little_work):
    """The first and the last have the same value as the second and the third."""
    hours = ["09:00-10:00", "09:30-10:30", "08:30-09:30"]
    first = [patient(f"w{number}", need(window)) for number, window in enumerate(hours)]
    others = [patient(f"p{number}", need("14:00-15:00")) for number in range(33)]
    last = patient("last", need("10:00-11:00"))
    found = read_agency(agency([caregiver("c")], [*first, *others, last]))
    admitted, _ = admitted_to(found, ties_in_order=True)
    assert {one.id for one in admitted.patients} == {"w0", "p0", "last"}


def test_shifts_that_join_hold_as_many_as_one_long_shift(little_work):
    shifts = [period("08:00-13:00"), period("13:00-18:00")]
    days = "mon tue wed"
    patients = [patient(f"p{n}", need("08:00-18:00", days, 120, per_week=1)) for n in range(50)]
    found = read_agency(agency([caregiver("c", shifts=shifts)], patients, slot_minutes=60))
    assert admitted_to(found)[0].value == 15


@pytest.mark.parametrize("others", [34, 120], ids=["with a proof", "too many for one"])
def test_a_visit_across_two_shifts_is_placed_with_the_rest(little_work, others):
    shifts = [period("18:00-20:00", "mon"), period("20:00-22:00", "mon")]
    staff = [caregiver("evening", shifts=shifts), caregiver("c"), caregiver("d")]
    across = patient("across", need("19:00-21:00", minutes=120))
    found = read_agency(agency(staff, [across, *crowd(others, minutes=10)]))
    admitted, _ = admitted_to(found)
    assert "across" in {one.id for one in admitted.patients}


def test_an_intake_too_large_for_one_model_goes_in_parts_by_priority(little_work, monkeypatch):
    monkeypatch.setattr(intake, "MOST_SEATS", 36)
    patients = crowd(100, minutes=20)
    patients[-1]["priority"] = 5
    admitted, _ = admitted_to(read_agency(agency([caregiver("c"), caregiver("d")], patients)))
    assert "p99" in {one.id for one in admitted.patients}
    assert (len(admitted.patients), admitted.bound) == (54, 104)


def test_without_time_an_intake_claims_no_proof():
    found = read_agency(agency([caregiver("c")], crowd(60, minutes=20)))
    admitted, _ = admitted_to(found, seconds=0)
    assert admitted.bound == 60


@pytest.mark.long
def test_a_large_agency_still_proves_its_intake(little_work):
    found = generate_agency(PRESETS["home-health"], 70, 620, 40, seed=1)
    admitted, _ = admitted_to(found, rounds=6)
    assert admitted.value == admitted.bound < 40


@pytest.mark.long
@pytest.mark.parametrize("seed", range(200, 203))
def test_auto_admits_as_many_as_lns_under_mixed_rules(seed):
    found = read_agency(mixed_intake(seed) | {"slot_minutes": 15})
    assert admitted_to(found, 1)[0].value >= admitted_to(found, 1, method="lns")[0].value


@needs_shared
@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "most_travel"),
    [
        ("daily/day-8", 298 * 1.05),
        ("daily/day-24", 488 * 1.05),
        ("daily/weekly-240", 4_300),
        ("admission/scratch-60", 7_500),
        ("daily/fortnight-8", 3_108),
        ("daily/fortnight-24", 8_117),
    ],
)
def test_the_reference_intakes_are_placed_whole_with_little_travel(
    name, most_travel, little_polish
):
    admitted, solved = admitted_to(shared_agency(f"{name}.json"), rounds=4)
    assert admitted.value == admitted.bound == len(solved.patients)
    assert weekly_travel(solved) <= most_travel


@needs_shared
@pytest.mark.long
@pytest.mark.parametrize(("name", "by_lns"), [("cesena", 109), ("veneto", 206)])
def test_a_city_pool_beats_lns_and_has_a_close_bound(name, by_lns, little_polish):
    admitted, _ = admitted_to(shared_agency(f"city/{name}.json"), rounds=1)
    assert by_lns < admitted.value
    assert admitted.bound <= 1.15 * admitted.value
