"""A large agency's shortlists change neither who is accepted nor what is proved."""

from dataclasses import replace

import pytest

from daemon.scheduling import placement
from domain.documents.json import dump
from simulation.generators.agencies import generate_agency
from simulation.generators.profiles import PRESETS
from solvers.admission import large_agency as large_admission
from solvers.admission import solve
from solvers.admission.request import admission_request_of
from solvers.cover import large_agency as large_cover
from solvers.deadline import Deadline
from solvers.model import nearby
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams
from tests.support.build import agency, caregiver, fixed, patient, solved
from tests.support.office import Office


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5])
def test_the_shortest_lists_give_the_same_optimum(seed, monkeypatch):
    found = generate_agency(PRESETS["hospice"], caregivers=5, patients=14, new=11, seed=seed)
    if seed == 5:  # with a table of times, a detour might be quicker
        found = replace(found, travel=replace(found.travel, legs=(("home1", "place1", 1),)))

    def outcome():
        result = solved(found)
        in_turn = solve.admit(
            admission_request_of(found),
            SearchParams(method="auto", ties_in_order=True),
            Budget(Deadline(60)),
        )
        return len(result["accepted"]), result["bound"], {p.id for p in in_turn.patients}

    whole = outcome()
    assert whole[0] == whole[1] < 11
    monkeypatch.setattr(nearby, "LARGE_STAFF", 0)
    monkeypatch.setattr(nearby, "NEAREST", 1)
    monkeypatch.setattr(large_admission, "SCREENED_AT_ONCE", 3)
    assert outcome() == whole


def test_cover_reaches_the_one_free_caregiver_however_far_down_the_list(monkeypatch):
    monkeypatch.setattr(large_cover, "LARGE_STAFF", 0)
    monkeypatch.setattr(large_cover, "NEAREST", 1)
    busy = [f"c{n}" for n in range(10)]
    staff = [*map(caregiver, busy), caregiver("far", start="out")]
    patients = [fixed(f"of-{name}", name, "09:00") for name in busy]
    office = Office(agency(staff, patients, legs={"out>base": 50}))
    office.sick("c0", "01-04 06:00", "01-05 00:00")
    assert office.lines("of-c0")[0] == "01-04 09:00 covered far"


def test_screening_by_gaps_covers_as_many_as_asking_everyone(monkeypatch):
    office = Office(dump(generate_agency(PRESETS["hospice"], caregivers=12, patients=52)))

    for absent in ("c1", "c2", "c3"):
        office.sick(absent, "01-05 00:00", "01-06 00:00")

    def uncovered(name):
        with office.state.draft():
            office.sick(name, "01-05 00:00", "01-06 00:00")
            return len(office.state.uncovered)

    whole = [uncovered(name) for name in office.state.caregivers]
    assert len(set(whole)) > 1
    monkeypatch.setattr(large_cover, "LARGE_STAFF", 0)
    monkeypatch.setattr(large_cover, "NEAREST", 1)
    assert [uncovered(name) for name in office.state.caregivers] == whole


def test_a_large_agency_finds_the_place_that_comes_free_later(monkeypatch):
    monkeypatch.setattr(placement, "LARGE_STAFF", 0)
    staff = [caregiver(name, "09:00-10:00") for name in "ab"]
    office = Office(agency(staff, [fixed("p", "a", "09:00"), fixed("q", "b", "09:00")]))
    office.send("discharge", patient="q", last_day="2027-01-13")
    office.send("admission", patient=patient("new"))
    assert office.lines("new")[0] == "01-18 09:00 planned b"
