"""Changes of staff, for patients whose days are shared among regulars."""

import pytest

from tests.support.build import EVERY_DAY, WORKDAYS, agency, at, caregiver, patient, period
from tests.support.office import codes
from tests.support.shared_care import (
    FORTNIGHT,
    WEEKEND,
    ReadBackOffice,
    daily,
    going,
    shared_office,
    weekender,
)

ALL_WEEK = {"days": EVERY_DAY}


def test_when_one_regular_leaves_only_their_share_is_placed_again_at_the_same_time():
    office = shared_office(caregiver("c", **ALL_WEEK))

    decision = office.send("resignation", caregiver="a", last_day="2027-01-12")

    assert going(office, "01-11", "01-17") == "a a c c c b b"
    assert {line[6:] for line in office.due("p", "01-18", "01-22")} == {"10:20 planned c"}
    assert {change["visit"]["caregivers"][0] for change in decision["changes"]} == {"c"}
    assert office.waiting() == []


def test_a_share_that_nobody_can_take_stays_owed_with_cover_until_a_hire():
    office = shared_office(caregiver("c", days="mon tue"))

    office.send("resignation", caregiver="a", last_day="2027-01-10")

    assert going(office, "01-11", "01-17") == "(c) (c) - - - b b"
    assert office.waiting() == ["p"]

    assert office.send("hire", caregiver=caregiver("d"))["admitted"] == ["p"]
    assert going(office, "01-11", "01-17") == "d d d d d b b"


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_two_regulars_who_leave_on_different_days_each_have_a_successor_from_then(order):
    office = shared_office(caregiver("c"), weekender("d"))
    last_days = {"a": "2027-01-12", "b": "2027-01-23"}

    for name in order:
        office.send("resignation", caregiver=name, last_day=last_days[name])

    assert going(office, "01-11", "01-24") == "a a c c c b b c c c c c b d"
    assert going(office, "01-25", "01-31") == "c c c c c d d"
    assert office.waiting() == []


@pytest.mark.parametrize("order", ["ab", "ba"])
@pytest.mark.parametrize("last_day_of_b", ["2027-01-12", "2027-01-23"])
def test_a_regular_who_stays_after_all_gets_their_share_back_though_another_leaves(
    order, last_day_of_b
):
    office = shared_office(caregiver("c"), weekender("d"))
    last_days = {"a": "2027-01-12", "b": last_day_of_b}
    for name in order:
        office.send("resignation", caregiver=name, last_day=last_days[name])

    office.send("undo_resignation", caregiver="a")

    assert going(office, "01-11", "01-15") == "a a a a a"
    assert going(office, "01-25", "01-31") == "a a a a a d d"


@pytest.mark.parametrize("others", [[], [caregiver("c")]])
def test_an_undone_resignation_leaves_the_shares_as_they_were(others):
    office = shared_office(*others)
    before = office.document()
    office.send("resignation", caregiver="a", last_day="2027-01-12")

    office.send("undo_resignation", caregiver="a")

    assert office.document() == before
    assert going(office, "01-11", "01-17") == "a a a a a b b"


def test_a_regular_who_stays_takes_over_from_a_successor_who_had_other_days():
    shares = [at("a", "10:20", "mon tue"), at("b", "10:20", "sat")]
    p = patient("p", daily(shares, per_week=3))
    staff = [caregiver("a"), weekender("b"), caregiver("c", days="wed thu")]
    office = ReadBackOffice(agency(staff, [p]))
    before = office.document()
    office.send("resignation", caregiver="a", last_day="2027-01-10")
    assert going(office, "01-11", "01-17") == "c c b"

    office.send("undo_resignation", caregiver="a")

    assert office.document() == before


def test_a_later_last_day_fills_the_vacant_share_until_then():
    office = shared_office()
    office.send("resignation", caregiver="a", last_day="2027-01-12")

    office.send("resignation", caregiver="a", last_day="2027-01-14")

    assert going(office, "01-11", "01-17") == "a a a a - b b"


def test_one_vacancy_that_nobody_can_fill_does_not_hold_up_another():
    morning = daily([at("a", "09:00", WORKDAYS), at("b", "09:00", WEEKEND)])
    evening = daily([at("e", "19:00", EVERY_DAY)], window="18:00-21:00", name="evening")
    staff = [
        caregiver("a"),
        weekender("b"),
        caregiver("c"),
        caregiver("e", "18:00-22:00", EVERY_DAY),
    ]
    office = ReadBackOffice(agency(staff, [patient("p", morning, evening)]))
    office.send("resignation", caregiver="e", last_day="2027-01-10")

    office.send("resignation", caregiver="a", last_day="2027-01-12")

    assert office.due("p", "01-13") == ["01-13 09:00 planned c", "01-13 19:00 uncovered"]
    assert office.waiting() == ["p"]


def alternate_weekends(*others, max_regulars):
    """`a` has the weekdays and the first weekend, and `b` the second."""
    shares = [
        at("a", "10:20", EVERY_DAY, weeks=[1]),
        at("a", "10:20", WORKDAYS, weeks=[2]),
        at("b", "10:20", WEEKEND, weeks=[2]),
    ]
    b = caregiver("b", shifts=[period("08:00-17:00", WEEKEND) | {"weeks": [2]}])
    p = patient("p", daily(shares, max_regulars=max_regulars))
    return ReadBackOffice(agency([caregiver("a", **ALL_WEEK), b, *others], [p], cycle=FORTNIGHT))


@pytest.mark.parametrize(
    ("dated", "first_week"), [({}, "a a a a a c c"), ({"from_day": "2027-01-11"}, "a a a a a a a")]
)
def test_a_regular_who_drops_the_weekend_keeps_the_weekdays(dated, first_week):
    office = alternate_weekends(caregiver("c", **ALL_WEEK), max_regulars=3)

    office.send("caregiver_change", caregiver=caregiver("a"), **dated)

    assert going(office, "01-04", "01-10") == first_week
    assert going(office, "01-18", "01-31") == "a a a a a c c a a a a a b b"


@pytest.mark.parametrize("max_regulars", [2, 3])
def test_they_keep_the_weekdays_even_where_nobody_can_take_the_weekend(max_regulars):
    office = alternate_weekends(max_regulars=max_regulars)

    office.send("caregiver_change", caregiver=caregiver("a"))

    assert going(office, "01-18", "01-31") == "a a a a a - - a a a a a b b"


def test_a_dropped_weekend_brings_no_more_regulars_than_the_need_allows():
    office = alternate_weekends(caregiver("c", **ALL_WEEK), max_regulars=2)

    office.send("caregiver_change", caregiver=caregiver("a"))

    assert going(office, "01-18", "01-31") == "c c c c c c c c c c c c b b"


def test_someone_who_would_be_one_regular_too_many_only_stands_in():
    office = alternate_weekends(weekender("c"), max_regulars=2)

    office.send("caregiver_change", caregiver=caregiver("a"))

    assert going(office, "01-18", "01-31") == "a a a a a (c) (c) a a a a a b b"


@pytest.mark.parametrize("others", [[], [caregiver("c", **ALL_WEEK)]])
@pytest.mark.parametrize("max_regulars", [2, 3])
def test_a_withdrawn_change_gives_the_weekend_back(others, max_regulars):
    office = alternate_weekends(*others, max_regulars=max_regulars)
    before = office.document()
    change = office.send("caregiver_change", caregiver=caregiver("a"), from_day="2027-01-11")

    office.send("withdraw_change", change=change["event"])

    assert office.document() == before
    assert going(office, "01-18", "01-31") == "a a a a a a a a a a a a b b"


def test_a_withdrawn_change_of_hours_gives_the_share_its_old_time_back():
    office = shared_office()
    before = office.document()
    later_hours = caregiver("a", "11:00-17:00")
    change = office.send("caregiver_change", caregiver=later_hours, from_day="2027-01-11")
    assert office.due("p", "01-15", "01-16") == ["01-15 11:00 planned a", "01-16 10:20 planned b"]

    office.send("withdraw_change", change=change["event"])

    assert office.document() == before


@pytest.mark.parametrize("lost", [{"traits": []}, {"transport": "foot"}])
@pytest.mark.parametrize("from_day", [None, "2027-01-13"])
def test_a_regular_who_loses_a_trait_or_the_car_gives_up_only_their_own_share(lost, from_day):
    speaks = {"traits": ["polish"]}
    staff = [caregiver("a", **speaks), weekender("b", **speaks), caregiver("c", **speaks)]
    shares = [at("a", "10:20", WORKDAYS), at("b", "10:20", WEEKEND)]
    document = agency(staff, [patient("p", daily(shares), place="P", required_traits=["polish"])])
    document["travel"]["modes"] = {"foot": {"legs": [["base", "P", 300], ["P", "base", 300]]}}
    office = ReadBackOffice(document)

    change = office.send("caregiver_change", caregiver=staff[0] | lost, from_day=from_day)

    assert going(office, "01-11", "01-17") == ("a a c c c b b" if from_day else "c c c c c b b")
    if from_day:
        office.send("withdraw_change", change=change["event"])
        assert going(office, "01-11", "01-17") == "a a a a a b b"


def double_up():
    shares = [at("a b", "10:20", WORKDAYS), at("c d", "10:20", WEEKEND)]
    staff = [*map(caregiver, "abe"), *map(weekender, "cd")]
    return ReadBackOffice(agency(staff, [patient("p", daily(shares, caregivers_needed=2))]))


def test_a_double_up_with_four_regulars_changes_only_the_one_who_leaves():
    office = double_up()
    before = office.document()

    office.send("resignation", caregiver="b", last_day="2027-01-12")
    assert going(office, "01-11", "01-17") == "ab ab ae ae ae cd cd"

    office.send("undo_resignation", caregiver="b")
    assert office.document() == before


def test_the_partner_in_a_double_up_still_goes_while_the_other_seat_is_vacant():
    office = double_up()

    office.send("resignation", caregiver="d", last_day="2027-01-12")

    assert office.due("p", "01-16") == ["01-16 10:20 uncovered c"]
    office.send("hire", caregiver=weekender("f"))
    assert going(office, "01-11", "01-17") == "ab ab ab ab ab cf cf"


def test_only_a_shift_in_the_right_week_of_the_cycle_fills_a_vacant_weekend():
    office = alternate_weekends(caregiver("c"), max_regulars=3)
    office.send("caregiver_change", caregiver=caregiver("a"))
    weekend = period("08:00-17:00", WEEKEND) | {"caregiver": "c"}

    office.send("add_shifts", shifts=[weekend | {"weeks": [2]}])
    assert going(office, "01-23", "01-24") == "- -"

    assert office.send("add_shifts", shifts=[weekend | {"weeks": [1]}])["admitted"] == ["p"]
    assert going(office, "01-18", "01-31") == "a a a a a c c a a a a a b b"


@pytest.mark.parametrize(("weeks", "code"), [([3], "cycle"), ([1, 2], "shifts_overlap")])
def test_a_shift_is_refused_for_a_week_that_the_cycle_lacks_or_that_has_one(weeks, code):
    office = alternate_weekends(max_regulars=2)
    shift = period("09:00-12:00", "sat") | {"caregiver": "b", "weeks": weeks}

    assert codes(office.send("add_shifts", shifts=[shift])) == [code]
