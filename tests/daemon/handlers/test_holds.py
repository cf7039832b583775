"""Several holds, entered and corrected in any order."""

from itertools import permutations

import pytest

from tests.support.build import agency, caregiver, fixed
from tests.support.office import Office, codes, iso


@pytest.fixture
def office():
    return Office(agency([caregiver("a")], [fixed("p", "a", "09:00", "mon thu")]))


def hold(office, since, **more):
    return office.send("hold", patient="p", from_=iso(f"{since} 08:00"), **more)


def resume(office, since):
    return office.send("resume", patient="p", from_=iso(f"{since} 08:00"))


def days_due(office):
    return [line[:5] for line in office.due("p", "01-04", "01-31")]


@pytest.mark.parametrize("returns", list(permutations(["01-09", "01-16", "01-23"])))
def test_three_stays_are_entered_first_and_their_ends_after_them(office, returns):
    for since in ("01-06", "01-13", "01-20"):
        hold(office, since)

    for since in returns:
        assert resume(office, since)["outcome"] == "applied"

    assert days_due(office) == ["01-04", "01-11", "01-18", "01-25", "01-28"]


def test_a_resume_before_a_postponed_hold_says_how_to_call_it_off(office):
    hold(office, "01-06")
    hold(office, "01-18")
    office.live_until("01-12 07:00")

    assert codes(office.send("resume", patient="p")) == ["hold_stands"]

    resume(office, "01-18")
    assert days_due(office)[-4:] == ["01-18", "01-21", "01-25", "01-28"]


@pytest.mark.parametrize("since", ["01-11", "01-13"])
def test_a_hold_that_takes_a_known_return_away_says_so(office, since):
    hold(office, "01-11")
    resume(office, "01-15")

    decision = hold(office, since, kept_until="2027-02-11")

    assert codes(decision) == ["resume_withdrawn"]
    assert days_due(office) == ["01-04", "01-07"]


def test_a_postponed_hold_keeps_the_place_for_as_long_as_was_said(office):
    hold(office, "01-06", kept_until="2027-02-26")

    hold(office, "01-08")

    assert office.document()["patients"][0]["hold"]["kept_until"] == "2027-02-26"


def test_a_late_report_of_a_stay_is_not_settled_by_one_that_is_planned(office):
    office.live_until("01-06 11:00")
    hold(office, "01-25", at=iso("01-06 10:00"))

    office.send("hold", patient="p", at=iso("01-06 08:00"))

    assert days_due(office) == ["01-04"]
    assert codes(hold(office, "01-20", at=iso("01-06 09:00"))) == ["out_of_date"]
