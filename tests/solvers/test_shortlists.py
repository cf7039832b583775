"""A large agency's shortlists change neither who is accepted nor what is proved."""

from dataclasses import replace

import pytest

from daemon.batch import intake_of, solve_agency
from simulation.agencies import generate_agency
from simulation.profiles import PRESETS
from solvers import admission, cover, shortlists
from solvers.deadline import Deadline
from tests.support.build import agency, caregiver, fixed
from tests.support.office import Office


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5])
def test_the_shortest_lists_give_the_same_optimum(seed, monkeypatch):
    found = generate_agency(PRESETS["hospice"], caregivers=5, patients=14, new=11, seed=seed)
    if seed == 5:  # with a table of times, a detour might be quicker
        found = replace(found, travel=replace(found.travel, legs=(("home1", "place1", 1),)))

    def outcome():
        result = solve_agency(found)
        in_turn = admission.admit(intake_of(found), "auto", Deadline(60), in_turn=True)
        return len(result["accepted"]), result["bound"], {p.id for p in in_turn.patients}

    whole = outcome()
    assert whole[0] == whole[1] < 11
    monkeypatch.setattr(shortlists, "LARGE_STAFF", 0)
    monkeypatch.setattr(shortlists, "NEAREST", 1)
    monkeypatch.setattr(admission, "SCREENED_AT_ONCE", 3)
    assert outcome() == whole


def test_cover_reaches_the_one_free_caregiver_however_far_down_the_list(monkeypatch):
    monkeypatch.setattr(cover, "LARGE_STAFF", 0)
    monkeypatch.setattr(cover, "NEAREST", 1)
    busy = [f"c{n}" for n in range(10)]
    staff = [*map(caregiver, busy), caregiver("far", start="out")]
    patients = [fixed(f"of-{name}", name, "09:00") for name in busy]
    office = Office(agency(staff, patients, legs={"out>base": 50}))
    office.sick("c0", "01-04 06:00", "01-05 00:00")
    assert office.lines("of-c0")[0] == "01-04 09:00 covered far"
