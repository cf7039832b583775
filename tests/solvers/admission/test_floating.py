"""The floating search by itself: a new visit pushes the others aside, within every rule."""

import math
from dataclasses import replace

import pytest

from domain.documents.json import read_agency
from domain.rules.check_standing import check_addition, weekly_travel
from domain.wall_time import clock_text
from solvers.admission.pose import admission_problem
from solvers.admission.request import admission_request_of
from solvers.admission.result import assigned
from solvers.deadline import Deadline
from solvers.model.floating.layout import FloatingLayout
from solvers.model.problem import BlockedTime, Placement
from solvers.search.floating.annealing import FloatingSearch
from solvers.search.floating.capacity_bound import scarcity_of
from tests.solvers.seeds import seed_blocks
from tests.support.build import agency, at, caregiver, fixed, need, patient, period
from tests.support.mixed_intakes import mixed_intake

NO_LIMIT = Deadline(math.inf)
WORK = 300_000


class Floated:
    """An agency, and the search after its greedy start. That takes the patients in their order."""

    def __init__(self, document, seed=0, in_order=False):
        self.agency = read_agency(document)
        self.request = admission_request_of(self.agency)
        self.layout = FloatingLayout(admission_problem(self.request), in_order)
        self.search = FloatingSearch(self.layout, seed)
        self.search.start(NO_LIMIT)

    def solved(self):
        """The agency with the patients who are placed. The checker has passed it."""
        placed = [
            assigned(self.request, self.request.applicants[unit], own)
            for unit, own in self.search.schedule.placements().items()
        ]
        patients = self.request.agency.with_patients(placed).patients
        solved = replace(self.agency, patients=tuple(patients.values()))
        assert check_addition(self.agency, solved) == []
        return solved

    def starts(self):
        return {
            one.id: " ".join(clock_text(own.assignments[0].start) for own in one.needs)
            for one in self.solved().patients
            if not one.unplaced
        }

    def bound(self):
        return scarcity_of(self.layout, self.search.value, NO_LIMIT).bound


def visit(name, window, days="mon", minutes=60, **more):
    return patient(name, need(window, days, minutes), **more)


def test_a_new_visit_pushes_a_chain_of_others_later():
    patients = [
        visit("a", "09:00-12:00"),
        visit("b", "10:00-12:00"),
        visit("early", "09:00-10:00"),
    ]
    starts = Floated(agency([caregiver("c", "09:00-12:00")], patients)).starts()
    assert starts["early"] == "09:00"
    assert {starts["a"], starts["b"]} == {"10:00", "11:00"}


def test_a_push_on_one_day_carries_over_to_the_needs_other_days():
    patients = [
        visit("twice", "09:00-11:00", "mon tue"),
        visit("tuesday", "10:00-12:00", "tue"),
        visit("monday", "09:00-10:00"),
    ]
    starts = Floated(agency([caregiver("c", "09:00-12:00")], patients)).starts()
    assert starts == {"twice": "10:00", "tuesday": "11:00", "monday": "09:00"}


def test_a_team_moves_together():
    pair = patient("pair", need("09:00-11:00", caregivers_needed=2))
    staff = [caregiver("c"), caregiver("d")]
    starts = Floated(agency(staff, [pair, visit("early", "09:00-10:00")])).starts()
    assert starts == {"pair": "10:00", "early": "09:00"}


def test_a_linked_call_follows_the_one_that_is_pushed():
    link = {"need": "care", "min_minutes": 120, "max_minutes": 120}
    linked = patient("linked", need("09:00-11:00"), need("12:00-15:00", name="lunch", after=link))
    starts = Floated(agency([caregiver("c")], [linked, visit("early", "09:00-10:00")])).starts()
    assert starts == {"linked": "10:00 13:00", "early": "09:00"}


def test_a_fixed_visit_is_never_pushed():
    patients = [fixed("old", "c", "09:00"), visit("early", "09:00-10:00")]
    assert Floated(agency([caregiver("c")], patients)).starts() == {"old": "09:00"}


@pytest.mark.parametrize(("start", "window"), [("20:00", "17:00-20:00"), ("05:00", "06:00-08:00")])
def test_a_fixed_visit_outside_the_shift_opens_no_time_beside_it(start, window):
    patients = [fixed("old", "c", start, window="05:00-21:00"), visit("off shift", window)]
    assert Floated(agency([caregiver("c")], patients)).starts() == {"old": start}


def test_a_visit_keeps_clear_of_a_known_absence_unless_nothing_else_fits():
    patients = [visit("wide", "08:00-17:00"), visit("narrow", "08:00-09:00")]
    request = admission_request_of(read_agency(agency([caregiver("c")], patients)))
    absent = replace(request.agency, blocked_times={"c": [BlockedTime(8 * 60, 10 * 60)]})
    search = FloatingSearch(
        FloatingLayout(admission_problem(replace(request, agency=absent)), False), 0
    )
    search.start(NO_LIMIT)
    assert [own.start for (own,) in search.schedule.placements().values()] == [10 * 60, 8 * 60]


def test_a_displaced_patient_keeps_days_that_differ_between_the_weeks():
    shares = [at("gone", "09:00", "mon", weeks=[1]), at("gone", "09:00", "thu", weeks=[2])]
    once = need(days="mon tue wed thu", per_week=1)
    staff = [caregiver("c"), caregiver("gone", accepts_new=False, days="sun")]
    cycle = {"weeks": 2, "first_day": "2027-01-04"}
    was = read_agency(agency(staff, [patient("p", once | {"shares": shares})], cycle=cycle))
    request = admission_request_of(replace(was, patients=(was.patients[0].unassigned(),)))
    request = replace(request, former={("p", "care"): was.patients[0].needs[0].last_stint})
    search = FloatingSearch(FloatingLayout(admission_problem(request), False), 0)
    search.start(NO_LIMIT)
    assert search.schedule.placements() == {0: [Placement(("c",), (0, 10), 9 * 60)]}


def test_the_day_is_drawn_together_where_the_hours_run_out():
    patients = [visit("wide", "08:00-14:00"), visit("late", "14:00-15:00")]
    starts = Floated(agency([caregiver("c", max_weekly_minutes=120)], patients)).starts()
    assert starts == {"wide": "13:00", "late": "14:00"}


def test_visits_are_pushed_apart_for_a_meal():
    meal = {"after_minutes": 180, "minutes": 30, "from": "11:00", "to": "12:00"}
    patients = [
        visit("first", "09:00-11:30", minutes=130),
        visit("second", "11:00-14:00", minutes=120),
    ]
    starts = Floated(agency([caregiver("c", meal_break=meal)], patients)).starts()
    assert starts == {"first": "09:00", "second": "11:40"}


def test_polishing_gives_back_the_preferred_start_and_the_short_round():
    places = "PQRS"
    legs = {f"{a}>{b}": 10 * abs(ord(a) - ord(b)) for a in places for b in places}
    legs |= {f"base>{a}": 10 for a in places} | {f"{a}>base": 10 for a in places}
    patients = [visit(name, "08:00-17:00", place=name) for name in "PRSQ"]
    patients[0]["needs"][0]["preferred_start"] = "14:00"
    floated = Floated(agency([caregiver("c")], patients, legs))
    floated.search.polish(WORK, NO_LIMIT, is_settled=True)
    assert floated.starts()["P"] == "14:00"
    assert weekly_travel(floated.solved()) == 50


def test_days_differ_between_the_weeks_where_the_rota_leaves_no_other_way():
    shifts = [period("08:00-17:00", "mon") | {"weeks": [1]}]
    shifts.append(period("08:00-17:00", "thu") | {"weeks": [2]})
    once = patient("p", need(days="mon tue wed thu", per_week=1))
    cycle = {"weeks": 2, "first_day": "2027-01-04"}
    floated = Floated(agency([caregiver("c", shifts=shifts)], [once], cycle=cycle))
    shares = floated.solved().patients[0].needs[0].assignments
    assert [(share.days, share.weeks) for share in shares] == [((0,), (1,)), ((3,), (2,))]


def test_those_who_stand_first_win_a_tie():
    patients = [visit(f"p{number}", "09:00-12:00") for number in range(9)]
    floated = Floated(agency([caregiver("c")], patients), in_order=True)
    floated.search.fill(WORK, NO_LIMIT, 9, None)
    floated.search.polish(WORK, NO_LIMIT, is_settled=False)
    assert set(floated.starts()) == {"p0", "p1", "p2"}


CROWD = [f"p{number}" for number in range(12)]
APART = {f"{a}>{b}": 30 for a in CROWD for b in CROWD if a != b}


@pytest.mark.parametrize(
    ("staff", "patients", "legs", "most"),
    [
        pytest.param(
            [caregiver("c")], [visit(name, "09:00-13:00") for name in CROWD], None, 4, id="windows"
        ),
        pytest.param(
            [caregiver("c")],
            [visit(name, "09:00-13:00", place=name) for name in CROWD],
            APART,
            3,
            id="drives",
        ),
        pytest.param(
            [caregiver("c", max_weekly_minutes=300)],
            [patient(name, need("08:00-17:00", "mon tue wed", per_week=1)) for name in CROWD],
            None,
            5,
            id="hours",
        ),
        pytest.param(
            [caregiver("c"), caregiver("monday", days="mon")],
            [visit(name, "09:00-13:00", "mon tue") for name in CROWD],
            None,
            4,
            id="the thinnest day",
        ),
        pytest.param(
            [caregiver("c"), caregiver("d", skills=["driver"])],
            [fixed("old", "c", "10:00"), *(visit(name, "09:00-13:00") for name in CROWD)],
            None,
            3,
            id="skills and fixed visits",
        ),
    ],
)
def test_the_bound_comes_from_capacity(staff, patients, legs, most):
    floated = Floated(agency(staff, patients, legs))
    assert (floated.search.value, floated.bound()) == (most, most)


@pytest.mark.parametrize("seeds", seed_blocks(size=8, quick=(0,), count=5))
def test_every_rule_holds_in_larger_intakes(seeds):
    gained = 0
    for seed in seeds:
        floated = Floated(mixed_intake(seed), seed)
        search = floated.search
        at_first = search.value
        floated.solved()
        scarcity = scarcity_of(floated.layout, at_first, NO_LIMIT)
        for prices in (None, scarcity):
            search.fill(WORK, NO_LIMIT, search.hoped_for, prices)
            floated.solved()
        filled = search.value
        search.polish(WORK, NO_LIMIT, is_settled=False)
        floated.solved()
        assert at_first <= filled <= search.value <= scarcity.bound, seed
        gained += search.value > at_first
    assert gained >= len(seeds) // 2
