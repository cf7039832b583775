"""Cover for daily care: links between calls, shared weeks, transport and long shifts."""

import pytest

from solvers.model.nearby import LARGE_STAFF
from tests.support.build import EVERY_DAY, agency, at, caregiver, fixed, need, patient, period
from tests.support.office import Office, codes, iso

FORTNIGHT = {"weeks": 2, "first_day": "2027-01-04"}
FIRST = "p:first:2027-01-11"
SECOND = "p:second:2027-01-11"


def two_calls(first="a", second="a", **more):
    """At 09:00 and 12:00 on Mondays. The second is due 120 to 150 minutes after the first."""
    link = {"need": "first", "min_minutes": 120, "max_minutes": 150}
    return patient(
        "p",
        need("08:00-12:00", name="first", assignment=at(first, "09:00")),
        need("10:00-17:00", name="second", assignment=at(second, "12:00"), after=link),
        **more,
    )


def sick_on_monday(office, *names):
    for name in names:
        decision = office.sick(name, "01-11 00:00", "01-12 00:00")
    assert office.violations() == []
    return decision


def monday(office, name="p"):
    return [line[6:] for line in office.due(name, "01-11")]


@pytest.mark.parametrize(
    ("hours", "expected"),
    [("12:30-17:00", "12:30 covered b"), ("12:40-17:00", "12:00 uncovered")],
)
def test_a_call_is_covered_within_its_link_or_not_at_all(hours, expected):
    staff = [caregiver("a"), caregiver("b", hours), caregiver("c", "08:00-10:00")]
    office = Office(agency(staff, [two_calls(first="c")]))
    sick_on_monday(office, "a")
    assert monday(office) == ["09:00 planned c", expected]


@pytest.mark.parametrize(
    ("hours", "expected"),
    [("08:00-09:30", "08:30 covered b"), ("08:00-09:20", "09:00 uncovered")],
)
def test_so_is_the_call_that_another_follows(hours, expected):
    staff = [caregiver("a"), caregiver("b", hours), caregiver("c", "12:00-13:00")]
    office = Office(agency(staff, [two_calls(second="c")]))
    sick_on_monday(office, "a")
    assert monday(office) == [expected, "12:00 planned c"]


@pytest.mark.parametrize(
    ("absent", "expected"),
    [("a", ["09:00 planned c", "12:00 uncovered"]), ("c", ["09:00 uncovered", "12:00 planned a"])],
)
def test_a_link_counts_from_the_end_of_a_visit_that_was_shortened(absent, expected):
    """`b` could go at 12:30 or at 08:30, which would keep the link of a whole hour's visit."""
    two_shifts = [period("08:30-09:10"), period("12:30-13:30")]
    staff = [caregiver("a", "12:00-13:00"), caregiver("c", "09:00-10:00")]
    office = Office(agency([*staff, caregiver("b", shifts=two_shifts)], [two_calls("c")]))
    office.send("move_visit", visit=FIRST, minutes=30)
    sick_on_monday(office, absent)
    assert monday(office) == expected


def test_two_calls_move_together_and_are_handed_back_together():
    staff = [caregiver("a"), caregiver("b", "10:00-17:00")]
    office = Office(agency(staff, [two_calls(), fixed("q", "a", "15:00", window="15:00-16:00")]))
    sick_on_monday(office, "a")
    assert monday(office) == ["10:00 covered b", "13:00 covered b"]
    office.sick("a", "01-18 00:00", "01-19 00:00")  # so that not all of a's visits can go back
    office.send("back_early", caregiver="a", from_=iso("01-11 00:00"))
    assert monday(office) == ["09:00 planned a", "12:00 planned a"]


def test_a_call_that_its_link_holds_is_handed_back_at_its_new_time():
    staff = [caregiver("a"), caregiver("b", "12:30-17:00"), caregiver("c", "08:00-11:00")]
    office = Office(agency(staff, [two_calls(first="c")]))
    sick_on_monday(office, "a")
    office.send("move_visit", visit=FIRST, start=iso("01-11 09:30"))
    office.send("back_early", caregiver="a", from_=iso("01-11 00:00"))
    assert monday(office) == ["09:30 planned c", "12:30 planned a"]


def test_a_link_holds_across_midnight():
    link = {"need": "bed", "min_minutes": 180}
    bed = need("21:00-23:59", minutes=30, name="bed", assignment=at("c", "22:00"))
    turn = need("23:00-04:00", minutes=30, assignment=at("a", "03:00", "tue"), after=link)
    staff = [caregiver("a", "23:00-05:00"), caregiver("c", "22:00-23:00")]
    for closes, expected in (("02:00", "01:30 covered b"), ("01:50", "03:00 uncovered")):
        stand_in = caregiver("b", f"23:00-{closes}")
        office = Office(agency([*staff, stand_in], [patient("p", bed, turn)]))
        office.sick("a", "01-11 12:00", "01-12 12:00")
        assert office.due("p", "01-12") == [f"01-12 {expected}"]


def test_a_night_may_be_covered_before_midnight_although_the_night_before_ends_on_that_date():
    nights = need("22:00-04:00", "mon tue", assignment=at("a", "03:00", "tue wed"))
    staff = [caregiver("a", "22:00-05:00"), caregiver("b", "22:00-23:00")]
    office = Office(agency(staff, [patient("p", nights)]))
    office.sick("a", "01-11 12:00", "01-13 12:00")
    assert office.due("p", "01-11", "01-13") == ["01-11 22:00 covered b", "01-12 22:00 covered b"]


def test_a_coordinator_breaks_a_link_only_by_force_and_the_visit_can_still_be_covered():
    office = Office(agency([caregiver("a"), caregiver("b"), caregiver("c")], [two_calls("c")]))
    move = {"visit": SECOND, "start": iso("01-11 15:00")}
    assert codes(office.send("move_visit", **move)) == ["link"]
    office.send("move_visit", **move, force=True)
    office.sick("a", "01-11 00:00", "01-12 00:00")
    assert monday(office) == ["09:00 planned c", "15:00 covered c"]
    assert [conflict.code for conflict in office.conflicts()] == ["link"]


def test_an_uncovered_call_follows_the_one_that_a_coordinator_moves():
    staff = [caregiver("a"), caregiver("b", "13:00-17:00"), caregiver("c", "08:00-11:00")]
    office = Office(agency(staff, [two_calls(first="c")]))
    sick_on_monday(office, "a")
    office.send("move_visit", visit=FIRST, start=iso("01-11 10:00"))
    assert monday(office) == ["10:00 planned c", "13:00 covered b"]


def test_linked_calls_are_retimed_together_and_restored_together():
    staff = [caregiver("a"), caregiver("b")]
    patients = [two_calls(), fixed("q", "b", "08:50", window="08:50-09:50")]
    office = Office(agency(staff, patients, retiming={}))
    sick_on_monday(office, "b")
    assert monday(office, "q") == ["08:50 covered a"]
    assert monday(office) == ["09:50 planned a", "12:50 planned a"]
    office.send("back_early", caregiver="b", from_=iso("01-11 00:00"))
    assert monday(office) == ["09:00 planned a", "12:00 planned a"]


def test_another_regular_is_a_known_face_even_before_their_first_visit():
    shares = [at("a", "09:00", weeks=[2]), at("far", "09:00", weeks=[1])]
    staff = [caregiver("a"), caregiver("near"), caregiver("far", start="out")]
    person = patient("p", need(max_regulars=2, shares=shares))
    office = Office(agency(staff, [person], {"out>base": 30}, cycle=FORTNIGHT), now="01-11 06:00")
    sick_on_monday(office, "a")
    assert monday(office) == ["09:00 covered far"]


def test_the_reasons_name_the_week_off_the_slow_walk_and_the_patients_wish():
    other_week = {**period("08:00-17:00"), "weeks": [1]}
    staff = [
        caregiver("a", traits=["polish"]),
        caregiver("off", traits=["polish"], shifts=[other_week]),
        caregiver("walker", traits=["polish"], transport="foot"),
        caregiver("other"),
    ]
    person = fixed("p", "a", "09:00", window="09:00-10:00", place="P", required_traits=[["polish"]])
    document = agency(staff, [person], cycle=FORTNIGHT)
    document["travel"]["modes"] = {"foot": {"places": ["P", "base"], "minutes": [[0, 70], [70, 0]]}}
    reasons = sick_on_monday(Office(document), "a")["reasons"]
    assert [(reason["code"], *reason["caregivers"]) for reason in reasons] == [
        ("no_gap", "walker"),
        ("outside_shift", "off"),
        ("absent", "a"),
        ("requirement", "other"),
    ]


@pytest.mark.parametrize("hours", [["08:00-08:00"], ["08:00-20:00", "20:00-08:00"]])
def test_a_live_in_day_is_covered_in_one_shift_or_in_two_that_join(hours):
    live_in = need("08:00-08:00", minutes=1440, assignment=at("a", "08:00"))
    stand_in = caregiver("b", shifts=[period(own, EVERY_DAY) for own in hours])
    office = Office(agency([caregiver("a", "08:00-08:00"), stand_in], [patient("p", live_in)]))
    sick_on_monday(office, "a")
    assert monday(office) == ["08:00 covered b"]


def test_a_large_agency_finds_the_one_who_works_that_week_and_has_no_commute():
    other_week = {**period("08:00-17:00"), "weeks": [1]}
    off = [caregiver(f"c{number}", shifts=[other_week]) for number in range(LARGE_STAFF)]
    far = caregiver("far", "09:00-10:00", start="out", commute_in_shift=False)
    legs = {"out>base": 50, "base>out": 50}
    staff = [caregiver("a"), *off, far]
    office = Office(agency(staff, [fixed("p", "a", "09:00")], legs, cycle=FORTNIGHT))
    sick_on_monday(office, "a")
    assert monday(office) == ["09:00 covered far"]
    assert codes(sick_on_monday(office, "far")) == ["outside_shift", "further_away", "absent"]


def test_a_large_agency_looks_further_to_keep_the_time_of_a_call_on_a_rota():
    near = [caregiver(f"c{number}") for number in range(LARGE_STAFF)]
    busy = [fixed(f"of-{member['id']}", member["id"], "09:00") for member in near]
    staff = [caregiver("a"), *near, caregiver("far", start="out")]
    patients = [fixed("p", "a", "09:00"), *busy]
    office = Office(agency(staff, patients, {"out>base": 50}, cycle=FORTNIGHT))
    sick_on_monday(office, "a")
    assert monday(office) == ["09:00 covered far"]
