"""Each rule of daily care, with a schedule that keeps it and one that does not."""

from dataclasses import replace

import pytest

from domain.documents.json import BadInput, read_agency
from domain.rules.check_standing import check_addition, check_agency, weekly_travel
from tests.support.build import EVERY_DAY, agency, at, caregiver, fixed, need, patient, period

FORTNIGHT = {"weeks": 2, "first_day": "2027-01-04"}


def violations(*args, **more):
    return check_agency(read_agency(agency(*args, **more)))


def broken(*args, **more):
    return {violation.code for violation in violations(*args, **more)}


def in_weeks(periodic, *weeks):
    return periodic | {"weeks": list(weeks)}


def fortnightly(name, week, start="09:00", **more):
    return patient(name, need(every_weeks=2, assignment=at("a", start, weeks=[week]), **more))


def test_a_shift_holds_only_in_its_weeks():
    staff = [caregiver("a", shifts=[in_weeks(period("08:00-17:00"), 2)])]
    assert broken(staff, [fortnightly("p", 2)], cycle=FORTNIGHT) == set()
    (found,) = violations(staff, [fortnightly("p", 1)], cycle=FORTNIGHT)
    assert (found.code, found.day, found.week) == ("shift", "mon", 1)
    assert "mon of week 1 09:00" in found.text


def test_a_window_holds_only_in_its_weeks():
    windows = [in_weeks(period("09:00-12:00"), 1)]
    for week, expected in {1: set(), 2: {"window"}}.items():
        patients = [fortnightly("p", week, windows=windows)]
        assert broken([caregiver("a")], patients, cycle=FORTNIGHT) == expected


def test_two_patients_alternate_in_one_place():
    for week, expected in {2: set(), 1: {"overlap"}}.items():
        patients = [fortnightly("p", 1), fortnightly("q", week)]
        assert broken([caregiver("a")], patients, cycle=FORTNIGHT) == expected


@pytest.mark.parametrize(
    ("weeks", "is_right"),
    [([1, 3], True), ([2, 4], True), ([1, 2], False), ([1], False), ([1, 2, 3, 4], False)],
)
def test_a_fortnightly_need_falls_in_every_other_week(weeks, is_right):
    patients = [patient("p", need(every_weeks=2, assignment=at("a", "09:00", weeks=weeks)))]
    found = broken([caregiver("a")], patients, cycle=FORTNIGHT | {"weeks": 4})
    assert found == (set() if is_right else {"frequency"})


@pytest.mark.parametrize(
    ("second", "expected"),
    [("wed", set()), ("wed thu", {"frequency"}), ("tue", {"rest_days"})],
)
def test_shares_make_up_the_week_between_them(second, expected):
    shares = [at("a", "09:00", "mon tue"), at("b", "09:30", second)]
    shared = need(days="mon tue wed thu", per_week=3, shares=shares)
    found = broken([caregiver("a"), caregiver("b")], [patient("p", shared)])
    assert found == expected


@pytest.mark.parametrize(("day", "expected"), [("fri", set()), ("thu", {"rest_days"})])
def test_two_shares_never_fall_in_one_night(day, expected):
    shares = [at("a", "23:00", "wed"), at("a", "00:10", day)]
    nights = need("22:00-01:00", "wed thu", 30, shares=shares)
    assert broken([caregiver("a", "22:00-02:00")], [patient("p", nights)]) == expected


def test_rest_days_hold_from_one_turn_of_the_cycle_to_the_next():
    def with_last_visit_on(day):
        shares = [at("a", "09:00", "mon", weeks=[1]), at("a", "09:00", day, weeks=[2])]
        own = need(days=EVERY_DAY, per_week=1, min_rest_days=1, shares=shares)
        return broken([caregiver("a", days=EVERY_DAY)], [patient("p", own)], cycle=FORTNIGHT)

    assert with_last_visit_on("sat") == set()
    assert with_last_visit_on("sun") == {"rest_days"}


def test_weekly_hours_are_those_of_each_week_of_the_cycle():
    staff = [caregiver("a", max_weekly_minutes=60)]
    assert (
        broken(staff, [fortnightly("p", 1), fortnightly("q", 2, "10:00")], cycle=FORTNIGHT) == set()
    )
    (found,) = violations(
        staff, [fortnightly("p", 2), fortnightly("q", 2, "10:00")], cycle=FORTNIGHT
    )
    assert (found.code, found.week) == ("weekly_hours", 2)


def test_a_cycle_says_on_which_day_the_week_begins():
    from_sunday = {"weeks": 2, "first_day": "2027-01-03"}
    staff = [caregiver("a", days=EVERY_DAY, max_weekly_minutes=60)]
    sunday = patient(
        "q", need(days="sun", every_weeks=2, assignment=at("a", "09:00", "sun", weeks=[2]))
    )
    assert broken(staff, [fortnightly("p", 1), sunday], cycle=from_sunday) == set()
    assert broken(staff, [fortnightly("p", 2), sunday], cycle=from_sunday) == {"weekly_hours"}


@pytest.mark.parametrize(
    ("start", "is_kept"), [("12:59", False), ("13:00", True), ("15:00", True), ("15:01", False)]
)
def test_a_link_counts_from_the_end_of_one_visit_to_the_start_of_the_next(start, is_kept):
    link = {"need": "care", "min_minutes": 180, "max_minutes": 300}
    later = need("08:00-17:00", name="pills", after=link, assignment=at("a", start))
    found = broken([caregiver("a")], [patient("p", need(assignment=at("a", "09:00")), later)])
    assert found == (set() if is_kept else {"link"})


def test_a_link_binds_only_on_days_that_have_both():
    link = {"need": "care", "min_minutes": 180}
    later = need(days="tue", name="pills", after=link, assignment=at("a", "09:00", "tue"))
    assert (
        broken([caregiver("a")], [patient("p", need(assignment=at("a", "09:00")), later)]) == set()
    )


@pytest.mark.parametrize(("start", "expected"), [("02:00", set()), ("01:59", {"link"})])
def test_a_link_reaches_into_the_night(start, expected):
    bed = need("21:00-23:00", "sun", assignment=at("a", "21:00", "sun"))
    link = {"need": "care", "min_minutes": 240}
    turn = need("23:00-04:00", "sun", name="turn", after=link, assignment=at("a", start, "mon"))
    assert broken([caregiver("a", "20:00-06:00", "sun")], [patient("p", bed, turn)]) == expected


def two_calls(travel=None, **fields):
    """At P until 10:00, and at Q from 10:20. The car takes 10 minutes for every way."""
    document = agency(
        [caregiver("a", **fields)],
        [fixed("p", "a", "09:00", place="P"), fixed("q", "a", "10:20", place="Q")],
        {"base>P": 10, "P>Q": 10, "Q>base": 10},
    )
    document["travel"] |= travel or {}
    return read_agency(document)


def codes_of(document):
    return {violation.code for violation in check_agency(document)}


def walking(minutes, **more):
    legs = [["base", "P", 30], ["P", "Q", minutes], ["Q", "base", 30]]
    return {"modes": {"foot": {"legs": legs, **more}}}


def test_each_mode_has_its_own_times():
    assert codes_of(two_calls(walking(21))) == set()
    assert codes_of(two_calls(walking(20), transport="foot")) == set()
    assert codes_of(two_calls(walking(21), transport="foot")) == {"travel"}
    assert weekly_travel(two_calls(walking(20), transport="foot")) == 80


def test_a_bicycle_and_feet_have_speeds_of_their_own_between_coordinates():
    two_km_apart = {"base": [0, 0], "P": [0, 0], "Q": [0, 0.0179]}
    travel = {"coordinates": two_km_apart, "speed_kmh": 60}
    assert weekly_travel(two_calls(travel, transport="bicycle")) == 2 * 10
    assert weekly_travel(two_calls(travel, transport="foot")) == 2 * 30


def test_parking_belongs_to_a_mode_and_getting_in_to_a_place():
    assert codes_of(two_calls({"parking_minutes": 10})) == set()
    assert codes_of(two_calls({"parking_minutes": 11})) == {"travel"}
    assert codes_of(two_calls(walking(20) | {"parking_minutes": 11}, transport="foot")) == set()
    getting_in = walking(20) | {"access_minutes": {"Q": 1}}
    assert codes_of(two_calls(getting_in, transport="foot")) == {"travel"}


def test_a_commute_outside_the_shift_is_neither_work_nor_travel():
    tight = {"hours": "09:00-11:20", "door_to_door": True, "max_daily_minutes": 140}
    assert codes_of(two_calls(**tight)) == {"shift", "daily_hours"}
    assert codes_of(two_calls(**tight, commute_in_shift=False)) == set()
    assert weekly_travel(two_calls(**tight, commute_in_shift=False)) == 10


@pytest.mark.parametrize(("minutes", "expected"), [(20, set()), (21, {"travel"})])
def test_without_a_commute_one_still_has_to_get_from_one_shift_to_the_next(minutes, expected):
    shifts = [period("09:00-10:00"), period("10:20-12:00")]
    document = two_calls(walking(minutes), transport="foot", commute_in_shift=False, shifts=shifts)
    assert codes_of(document) == expected


def test_the_gap_of_a_split_shift_can_be_unpaid():
    def with_limit(minutes, **more):
        shifts = [period("08:00-10:10"), period("10:11-12:00")]
        staff = [caregiver("a", shifts=shifts, max_weekly_minutes=minutes, **more)]
        return broken(staff, [fixed("p", "a", "09:00"), fixed("q", "a", "11:00")])

    assert with_limit(179) == {"weekly_hours"}
    assert with_limit(120, paid_between_shifts=False) == set()
    assert with_limit(119, paid_between_shifts=False) == {"weekly_hours"}


def test_a_duty_of_24_hours_holds_the_night():
    def with_visit_at(start):
        night = fixed("p", "a", start, "tue", "00:00-12:00")
        return broken([caregiver("a", "08:00-08:00", "mon")], [night])

    assert with_visit_at("07:00") == set()
    assert with_visit_at("07:01") == {"shift"}


def test_live_in_care_is_a_visit_of_a_whole_day():
    whole_day = fixed("p", "a", "08:00", "mon tue", "08:00-08:00", minutes=1440)
    assert broken([caregiver("a", "08:00-08:00", "mon tue")], [whole_day]) == set()


@pytest.mark.parametrize(
    ("second_shift", "next_visit", "expected"),
    [
        ("12:00-16:00", "12:40", set()),
        ("12:00-16:00", "12:39", {"travel"}),
        ("12:01-16:00", "14:00", {"shift"}),
    ],
)
def test_a_visit_may_run_across_two_shifts_that_join(second_shift, next_visit, expected):
    staff = [caregiver("a", shifts=[period("08:00-12:00"), period(second_shift)])]
    patients = [fixed("p", "a", "11:30", place="P"), fixed("q", "a", next_visit, place="Q")]
    legs = {"base>P": 50, "P>base": 50, "P>Q": 10, "base>Q": 50, "Q>base": 50}
    assert broken(staff, patients, legs) == expected
    if not expected:
        assert weekly_travel(read_agency(agency(staff, patients, legs))) == 110


@pytest.mark.parametrize(
    ("skills", "expected"),
    [(["aide", "LPN"], set()), (["aide"], {"missing_skill"}), (["RN"], {"missing_skill"})],
)
def test_one_of_several_skills_is_enough(skills, expected):
    patients = [patient("p", need(one_of_skills=["RN", "LPN"], assignment=at("a", "09:00")))]
    assert broken([caregiver("a", skills=skills)], patients) == expected


@pytest.mark.parametrize(
    ("traits", "unmet"),
    [
        (["female", "ukrainian"], None),
        (["female"], "polish or ukrainian"),
        (["polish"], "female"),
        (["female", "polish", "dog allergy"], "no dog allergy"),
    ],
)
def test_a_patient_can_require_and_exclude_traits(traits, unmet):
    wishes = {
        "required_traits": ["female", ["polish", "ukrainian"]],
        "excluded_traits": ["dog allergy"],
    }
    found = violations([caregiver("a", traits=traits)], [fixed("p", "a", "09:00", **wishes)])
    assert [(own.code, own.text.split(": ")[-1]) for own in found] == (
        [("requirement", unmet)] if unmet else []
    )


def added(before, *shares, **more):
    """The codes of what is wrong with these shares as a solver's answer for the need `before`."""
    staff = [caregiver(name) for name in "abc"]
    old = read_agency(agency(staff, [patient("p", before)], **more))
    after = {**before, "later_assignments": None, "shares": list(shares)}
    new = read_agency(agency(staff, [patient("p", after)], **more))
    return {
        violation.code for violation in check_addition(old, replace(old, patients=new.patients))
    }


def test_a_new_place_has_few_regulars_and_one_time():
    wanted = need(days="mon tue wed", max_regulars=2)
    monday = at("a", "09:00", "mon")
    assert added(wanted, monday, at("b", "09:00", "tue wed")) == set()
    assert added(wanted, monday, at("b", "09:10", "tue wed")) == {"one_time"}
    assert added(wanted, monday, at("b", "09:00", "tue"), at("c", "09:00", "wed")) == {"regulars"}
    by_default = need(days="mon tue wed")
    assert added(by_default, monday, at("b", "09:00", "tue wed")) == {"regulars"}
    assert added(by_default, monday, at("b", "09:00", "tue wed"), max_regulars=2) == set()


def test_the_regular_who_stays_keeps_their_share():
    vacant = {"caregivers": [None], "days": ["tue", "wed"], "start": "09:00"}
    wanted = need(days="mon tue wed", max_regulars=2, later_assignments=[at("a", "09:00"), vacant])
    assert added(wanted, at("a", "09:00"), at("c", "09:00", "tue wed")) == set()
    assert added(wanted, at("c", "09:00"), at("a", "09:00", "tue wed")) == {"moved"}


def test_a_fortnightly_need_that_is_placed_again_keeps_its_weeks():
    vacant = {"caregivers": [None], "days": ["mon"], "weeks": [2], "start": "09:00"}
    wanted = need(every_weeks=2, later_assignments=[vacant])
    assert added(wanted, at("a", "09:00", weeks=[2]), cycle=FORTNIGHT) == set()
    assert added(wanted, at("a", "09:00", weeks=[1]), cycle=FORTNIGHT) == {"frequency"}


def linked(name, leader, **more):
    return need(name=name, after={"need": leader, **more})


@pytest.mark.parametrize(
    ("staff", "needs", "more", "message"),
    [
        (
            {"shifts": [in_weeks(period("08:00-12:00"), 2)]},
            [need()],
            {},
            "shifts[0].weeks: there is no week 2",
        ),
        (
            {"shifts": [in_weeks(period("08:00-12:00"), 2), period("11:00-13:00")]},
            [need()],
            {"cycle": FORTNIGHT},
            "two shifts overlap on mon of week 2",
        ),
        ({"transport": "horse"}, [need()], {}, 'transport: unknown mode "horse"'),
        ({"transport": "foot"}, [need()], {}, 'transport: unknown mode "foot"'),
        (
            {"contracted_minutes": 61, "max_weekly_minutes": 60},
            [need()],
            {},
            "contracted_minutes: is more",
        ),
        ({}, [need(every_weeks=3)], {"cycle": FORTNIGHT}, "every_weeks: must divide the cycle"),
        ({}, [need()], {"cycle": FORTNIGHT | {"weeks": 9}}, "cycle.weeks: must be at most 8"),
        (
            {},
            [need()],
            {"cycle": FORTNIGHT, "week_starts": "sun"},
            "cycle.first_day: must be a sun",
        ),
        (
            {},
            [need(assignment=at("a", "09:00"), shares=[at("a", "09:00")])],
            {},
            "shares: stands in place",
        ),
        ({}, [need(shares=[at("nobody", "09:00")])], {}, 'shares: unknown caregiver "nobody"'),
        ({}, [linked("one", "none")], {}, 'after.need: the patient has no need "none"'),
        ({}, [linked("one", "two"), linked("two", "one")], {}, "after.need: leads back"),
        (
            {},
            [need(), linked("two", "care", min_minutes=9, max_minutes=8)],
            {},
            "max_minutes: is less",
        ),
    ],
)
def test_a_bad_document_names_its_field(staff, needs, more, message):
    with pytest.raises(BadInput) as caught:
        read_agency(agency([caregiver("a", **staff)], [patient("p", *needs)], **more))
    assert message in str(caught.value)
