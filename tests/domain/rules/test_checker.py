"""Each rule, at the last value that passes and the first that fails."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from domain.documents.json import read_agency
from domain.orders import spread
from domain.rules.check_standing import check_addition, check_agency, weekly_travel
from domain.wall_time import WEEKDAYS
from tests.support.build import EVERY_DAY, agency, at, caregiver, fixed, need, patient, period
from tests.support.tiny import tiny_agency


def broken(*args, **more):
    return {violation.code for violation in check_agency(read_agency(agency(*args, **more)))}


def two_visits(**limits):
    """Monday 09:00 to 10:00 at P and 12:00 to 13:00 at Q, after Sunday 15:00 to 16:00."""
    visits = [
        fixed("p", "a", "09:00", place="P"),
        fixed("q", "a", "12:00", place="Q"),
        fixed("r", "a", "15:00", "sun"),
    ]
    legs = {"base>P": 20, "P>Q": 30, "Q>base": 10} | limits.pop("legs", {})
    return broken([caregiver("a", days=EVERY_DAY, **limits)], visits, legs)


def meal(minutes, opens="10:00", after=239):
    return {
        "meal_break": {"after_minutes": after, "minutes": minutes, "from": opens, "to": "12:30"}
    }


@pytest.mark.parametrize(
    ("code", "passes", "fails"),
    [
        ("travel", {"legs": {"P>Q": 120, "Q>P": 999}}, {"legs": {"P>Q": 121}}),
        ("shift", {"hours": "08:40-17:00"}, {"hours": "08:41-17:00"}),
        ("shift", {"legs": {"Q>base": 240}}, {"legs": {"Q>base": 241}}),
        ("weekly_hours", {"max_weekly_minutes": 300}, {"max_weekly_minutes": 299}),
        ("daily_hours", {"max_daily_minutes": 240}, {"max_daily_minutes": 239}),
        (
            "daily_hours",
            {"max_daily_minutes": 270, "door_to_door": True},
            {"max_daily_minutes": 269, "door_to_door": True},
        ),
        ("meal_break", meal(90), meal(91)),
        ("meal_break", meal(30, "11:30"), meal(30, "11:31")),
        ("meal_break", meal(91, after=240), meal(91, after=239)),
        ("rest", {"min_rest_minutes": 1020}, {"min_rest_minutes": 1021}),
        ("days_in_row", {"max_days_in_row": 2}, {"max_days_in_row": 1}),
        ("daily_visits", {"max_visits_a_day": 2}, {"max_visits_a_day": 1}),
        ("missing_skill", {"skills": ["aide", "more"]}, {"skills": ["more"]}),
        ("not_employed", {}, {"last_day": "2027-01-01"}),
    ],
)
def test_a_caregivers_rule(code, passes, fails):
    assert two_visits(**passes) == set()
    assert two_visits(**fails) == {code}


def test_a_patients_rules():
    staff = [caregiver("a", days=EVERY_DAY), caregiver("b", days=EVERY_DAY)]

    def of(*needs, **more):
        return broken(staff, [patient("p", *needs, **more)])

    nine = need(assignment=at("a", "09:00"))
    assert of(need(assignment=at("a", "11:00"))) == set()
    assert (
        of(need(assignment=at("a", "11:01")))
        == of(need(assignment=at("a", "09:00", "tue")))
        == {"window"}
    )
    assert of(need(days="mon tue", assignment=at("a", "09:00"))) == {"frequency"}
    assert (
        of(need(days="mon sat", min_rest_days=1, assignment=at("a", "09:00", "mon sat"))) == set()
    )
    assert of(need(days="mon sun", min_rest_days=1, assignment=at("a", "09:00", "mon sun"))) == {
        "rest_days"
    }
    assert of(need(caregivers_needed=2, assignment=at("a", "09:00"))) == {"team_size"}
    assert of(nine, excluded_caregivers=["a"]) == {"excluded"}
    assert of(nine, need(name="more")) == {"unmet_need"}
    ten = need(name="more", assignment=at("b", "10:00"))
    assert of(nine, ten) == set()
    assert of(nine, ten, min_gap_minutes=1) == {"patient_gap"}
    assert of(nine, ten, max_caregivers=1) == {"continuity"}


def test_a_visit_inside_a_longer_one_and_one_across_the_weeks_end_overlap():
    inside = [
        fixed("long", "a", "09:00", minutes=240),
        fixed("p", "a", "09:30"),
        fixed("q", "a", "11:00"),
    ]
    assert [v.patient for v in check_agency(read_agency(agency([caregiver("a")], inside)))] == [
        "p",
        "q",
    ]
    night = [
        fixed("p", "a", "23:30", "sun", "22:00-06:00"),
        fixed("q", "a", "00:20", "mon", "00:00-06:00"),
    ]
    assert broken([caregiver("a", "22:00-06:00", "sun")], night) == {"overlap"}


def test_a_place_can_pass_from_one_patient_to_the_next():
    def handing_over(first_day):
        old = patient("p", need(assignment=at("a", "09:00", last_day="2027-01-20")))
        return broken(
            [caregiver("a")],
            [old, patient("q", need(assignment=at("a", "09:00", first_day=first_day)))],
        )

    assert (handing_over("2027-01-21"), handing_over("2027-01-20")) == (set(), {"overlap"})


def test_an_addition_may_not_move_anyone_leave_the_grid_or_use_a_closed_caregiver():
    staff = [caregiver("a"), caregiver("closed", accepts_new=False)]
    before = read_agency(agency(staff, [fixed("old", "a", "09:00"), patient("p")]))
    after = read_agency(
        agency(
            staff,
            [fixed("old", "a", "10:00"), patient("p", need(assignment=at("closed", "09:05")))],
        )
    )
    assert {v.code for v in check_addition(before, after)} == {
        "moved",
        "slot_grid",
        "not_accepting",
    }


def test_travel_counts_every_leg_of_every_shift():
    split = caregiver("a", shifts=[period("08:00-11:00"), period("12:00-17:00")])
    visits = [fixed("p", "a", "09:00", "mon tue", place="P"), fixed("q", "a", "13:00", place="Q")]
    legs = {"base>P": 1, "P>base": 2, "base>Q": 10, "Q>base": 20, "P>Q": 100}
    assert weekly_travel(read_agency(agency([split], visits, legs))) == 2 * 3 + 30


@given(st.integers(0, 10_000), st.integers(1, 6))
def test_turning_the_whole_week_by_some_days_breaks_the_same_rules(seed, days):
    def turned(value):
        if isinstance(value, dict):
            return {key: turned(child) for key, child in value.items()}
        if isinstance(value, list):
            return [turned(child) for child in value]
        return WEEKDAYS[(WEEKDAYS.index(value) + days) % 7] if value in WEEKDAYS else value

    def found(document):
        return {(v.code, v.caregiver, v.excess) for v in check_agency(read_agency(document))}

    document = tiny_agency(seed, rich=True)
    assert found(turned(document)) == found(document)


def test_orders_and_the_days_that_they_keep():
    assert spread((0, 1, 2, 3, 4), 3) == (0, 2, 4)
    assert spread((0, 1, 2, 3, 4), 2) == (0, 4)
