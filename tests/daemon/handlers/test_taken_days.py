"""A moved visit does not go back to a day that another visit of its need has taken."""

import pytest

from tests.support.build import WORKDAYS, agency, at, caregiver, need, patient
from tests.support.office import Office, iso

WEEK = ("01-11", "01-17")
MONDAYS = "p:care:2027-01-11"
FRIDAYS = "p:care:2027-01-15"


def twice(minutes=60, **more):
    return need("08:00-17:00", WORKDAYS, minutes, per_week=2, **more)


def both_moved():
    """`a` is away. `b` makes Friday's visit on Thursday, and `c` makes Monday's on Friday."""
    staff = [caregiver("a"), caregiver("b", days="thu", accepts_new=False)]
    office = Office(agency(staff, [patient("p", twice(assignment=at("a", "09:00", "mon fri")))]))
    office.sick("a", "01-12 00:00", "01-16 00:00")
    office.sick("a", "01-11 00:00", "01-12 00:00")
    office.send("hire", caregiver=caregiver("c", days="fri", accepts_new=False))
    assert days(office) == {FRIDAYS: "01-14", MONDAYS: "01-15"}
    return office


def days(office):
    return {key: office.visit(key)["start"][5:10] for key in (MONDAYS, FRIDAYS)}


def test_a_visit_that_loses_its_stand_in_stays_while_its_day_is_taken():
    office = both_moved()

    office.sick("b", "01-14 00:00", "01-15 00:00")

    assert office.due("p", *WEEK) == ["01-14 09:00 uncovered", "01-15 09:00 covered c"]


def test_it_goes_back_once_its_day_is_free():
    office = both_moved()

    office.sick("c", "01-15 00:00", "01-16 00:00")
    office.sick("b", "01-14 00:00", "01-15 00:00")

    assert office.due("p", *WEEK) == ["01-11 09:00 uncovered", "01-15 09:00 uncovered"]


def test_a_cancelled_visit_keeps_its_day_to_come_back_to():
    office = both_moved()
    office.live_until("01-12 06:00")
    office.send("cancel_visit", visit=MONDAYS)

    office.sick("b", "01-14 00:00", "01-15 00:00")
    office.send("restore_visit", visit=MONDAYS)

    assert days(office) == {FRIDAYS: "01-14", MONDAYS: "01-15"}


def test_a_caregiver_who_is_back_doubles_no_day_with_an_uncovered_visit():
    office = both_moved()
    office.live_until("01-12 06:00")
    office.sick("c", "01-15 00:00", "01-16 00:00")

    office.send("back_early", caregiver="a", from_=iso("01-15 00:00"))

    assert office.due("p", *WEEK) == ["01-14 09:00 covered b", "01-15 09:00 planned a"]
    assert days(office) == {FRIDAYS: "01-14", MONDAYS: "01-15"}


def test_a_caregiver_who_is_back_takes_a_visit_where_it_is_if_its_day_is_taken():
    office = both_moved()
    office.live_until("01-12 06:00")

    office.send("back_early", caregiver="a", from_=iso("01-14 00:00"))

    assert office.due("p", *WEEK)[0] == "01-14 09:00 planned a"


def test_visits_go_back_together_where_one_frees_the_day_of_the_other():
    office = both_moved()

    office.send("back_early", caregiver="a", from_=iso("01-11 00:00"))

    assert days(office) == {MONDAYS: "01-11", FRIDAYS: "01-15"}


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        ("01-08 06:00", {MONDAYS: "01-11", FRIDAYS: "01-15"}),
        ("01-12 06:00", {FRIDAYS: "01-14", MONDAYS: "01-15"}),
    ],
)
def test_a_new_plan_resets_a_visit_only_to_a_day_that_the_other_can_leave(now, expected):
    office = both_moved()
    office.live_until(now)
    office.sick("b", "01-14 00:00", "01-15 00:00")
    office.sick("c", "01-15 00:00", "01-16 00:00")

    office.send("plan_change", patient=patient("p", twice(45)))

    assert days(office) == expected


@pytest.mark.parametrize("cause", ["no_holiday", "essential"])
def test_a_visit_stays_off_a_holiday_on_which_another_is_uncovered(cause):
    office = both_moved()
    office.live_until("01-12 06:00")
    office.send("holidays_change", holidays=["2027-01-15"])
    office.send("back_early", caregiver="a", from_=iso("01-15 00:00"))

    if cause == "essential":
        office.send("plan_change", patient=patient("p", twice(essential=True)))
    else:
        office.send("holidays_change", holidays=[])

    assert office.due("p", *WEEK) == ["01-14 09:00 covered b", "01-15 09:00 planned a"]
    assert days(office) == {FRIDAYS: "01-14", MONDAYS: "01-15"}


def test_cover_takes_no_visit_back_to_a_day_on_which_another_stays_uncovered():
    office = both_moved()
    office.live_until("01-12 06:00")
    office.sick("b", "01-14 00:00", "01-15 00:00")
    office.sick("c", "01-15 00:00", "01-16 00:00")

    office.send("back_early", caregiver="a", from_=iso("01-15 00:00"))

    assert office.due("p", *WEEK) == ["01-14 09:00 uncovered", "01-15 09:00 planned a"]
