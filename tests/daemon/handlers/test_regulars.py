"""Regulars who share a week: the agency's default for them, and a week in which they change."""

from tests.support.build import EVERY_DAY, agency, at, caregiver, need, patient
from tests.support.office import Office, codes, iso


def office_with_a_daily_referral():
    office = Office(agency([caregiver("a"), caregiver("b", days="sat sun")]))
    decision = office.send("admission", patient=patient("p", need("09:00-10:00", EVERY_DAY)))
    assert (decision["outcome"], codes(decision)[-1]) == ("waitlisted", "shared_week")
    return office


def test_a_higher_default_admits_those_who_wait():
    office = office_with_a_daily_referral()
    assert office.send("regulars_change", max_regulars=2)["admitted"] == ["p"]
    assert office.due("p", "01-08", "01-09") == ["01-08 09:00 planned a", "01-09 09:00 planned b"]
    assert office.document()["max_regulars"] == 2


def test_a_lower_default_leaves_shares_as_they_are():
    office = office_with_a_daily_referral()
    office.send("regulars_change", max_regulars=2)
    decision = office.send("regulars_change", max_regulars=1)
    assert (decision["outcome"], decision["changes"], office.conflicts()) == ("applied", [], [])


def test_the_same_default_or_a_late_one_changes_nothing():
    office = office_with_a_daily_referral()
    assert codes(office.send("regulars_change", max_regulars=1, at=iso("01-04 05:00"))) == [
        "no_change"
    ]
    assert codes(office.send("regulars_change", max_regulars=2, at=iso("01-04 04:00"))) == [
        "out_of_date"
    ]


def test_a_successor_in_a_week_of_change_takes_no_other_regulars_visit():
    staff = [
        caregiver("a"),
        caregiver("b", days="fri"),
        caregiver("c", days="sat sun"),
        caregiver("d", days="wed thu"),
    ]
    care = need(
        "09:00-10:00",
        EVERY_DAY,
        per_week=3,
        max_regulars=2,
        assignment=at("a", "09:00", "mon tue wed"),
    )
    office = Office(agency(staff, [patient("p", care)]))
    shares = [at("b", "09:00", "fri"), at("c", "09:00", "sat sun")]
    office.send("assign", patient="p", shares={"care": shares}, first_day="2027-01-13")
    office.send("resignation", caregiver="a", last_day="2027-01-12")
    office.send("resignation", caregiver="c", last_day="2027-01-05")
    assert office.due("p", "01-13", "01-17") == ["01-15 09:00 planned b"]
