"""The checker saves work on dated visits, and still finds a fault wherever it lies."""

import gc
import weakref
from dataclasses import replace

import pytest

from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import Guard
from domain.rules.check_dated import days_of
from domain.rules.verdicts import Verdicts
from domain.state import ONLY
from tests.support.build import EVERY_DAY, agency, caregiver, fixed, period
from tests.support.office import Office

MONDAYS = ["2027-01-04", "2027-01-11", "2027-01-18", "2027-01-25"]


def two_each_monday(**terms):
    """`a` visits `p` from 09:00 to 10:00, and `q` from 10:30 to 11:30."""
    patients = [fixed("p", "a", "09:00", place="P"), fixed("q", "a", "10:30", place="Q")]
    staff = [caregiver("a", **terms), caregiver("nurse", skills=["nurse"])]
    return Office(agency(staff, patients, {"P>Q": 30, "far>Q": 31}))


def change(office, patient, day, later_by=0, **fields):
    visit = office.state.visits[f"{patient}:care:{day}"]
    changed = replace(visit, start=visit.start + later_by, **fields)
    office.state.put("visit", visit.id, changed)
    return changed


def broken(office):
    return [(violation.code, violation.day) for violation in office.violations()]


@pytest.mark.parametrize("day", MONDAYS)
@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ("travel", {"later_by": 1}),
        ("travel", {"minutes": 61}),
        ("travel", {"place": "far"}),
        ("missing_skill", {"team": ("nurse",)}),
        ("window", {"window": (0, 1)}),
    ],
)
def test_a_fault_in_one_of_several_like_weeks_is_found(day, code, fault):
    office = two_each_monday()
    change(office, "p", day, **fault)
    assert broken(office) == [(code, day)]


def test_a_fault_in_like_weeks_is_reported_for_each():
    office = two_each_monday()
    for day in MONDAYS:
        change(office, "p", day, later_by=1)
    assert broken(office) == [("travel", day) for day in MONDAYS]


def test_like_weeks_are_each_held_to_their_own_shifts():
    extra = [{"day": day, "from": "08:00", "to": "17:00"} for day in MONDAYS]
    del extra[1]
    office = two_each_monday(shifts=[period("08:00-17:00", "tue")], dated_shifts=extra)
    assert broken(office) == [("shift", MONDAYS[1])] * 2


def test_like_weeks_are_each_held_to_their_own_terms():
    office = two_each_monday()
    for day, limits in [("2027-01-11", {"max_visits_a_day": 1}), ("2027-01-18", {})]:
        office.send("caregiver_change", caregiver=caregiver("a", **limits), from_day=day)
    for patient in "pq":
        for day in MONDAYS:
            change(office, patient, day, team=("a",))
    assert broken(office) == [("daily_visits", MONDAYS[1])]


def test_like_weeks_are_judged_together_where_a_limit_links_them():
    staff = [caregiver("a", days=EVERY_DAY, max_days_in_row=1)]
    office = Office(agency(staff, [fixed("p", "a", "09:00", "mon sun")]))
    assert broken(office) == [("days_in_row", day) for day in MONDAYS[1:]]


@pytest.mark.parametrize(("first_weekday", "overworked"), [("mon", False), ("sun", True)])
def test_a_weekly_limit_counts_in_the_agencys_own_weeks(first_weekday, overworked):
    staff = [caregiver("a", days=EVERY_DAY, max_weekly_minutes=120)]
    patients = [fixed("p", "a", "09:00", "mon sun")]
    office = Office(agency(staff, patients, week_starts=first_weekday))
    change(office, "p", "2027-01-10", minutes=90)
    change(office, "p", "2027-01-04", minutes=30)
    assert broken(office) == ([("weekly_hours", "2027-01-10")] if overworked else [])


def test_a_sound_week_is_judged_again_under_other_limits_and_keeps_no_roads_in_memory():
    office = two_each_monday()
    assert not broken(office)
    roads = weakref.ref(office.state.roads)
    office.state.put("caregiver", "a", replace(office.state.caregivers["a"], max_visits_a_day=1))
    assert broken(office) == [("daily_visits", day) for day in MONDAYS]
    del office
    gc.collect()
    assert roads() is None


def test_a_pass_is_forgotten_with_any_change_and_with_one_that_is_taken_back():
    office = two_each_monday()
    state = office.state
    verdicts = Verdicts(state, office.minute)
    assert not verdicts.of_caregiver("a")
    roads = state.roads.travel
    state.put("travel", ONLY, replace(roads, legs=(("P", "Q", 31),)))
    assert len(verdicts.of_caregiver("a")) == len(MONDAYS)
    with state.draft():
        state.put("travel", ONLY, roads)
        assert not verdicts.of_caregiver("a")
    assert len(verdicts.of_caregiver("a")) == len(MONDAYS)


def test_a_pass_on_some_days_says_nothing_of_the_others():
    office = two_each_monday()
    sound = change(office, "p", MONDAYS[0])
    change(office, "p", MONDAYS[3], later_by=1)
    verdicts = Verdicts(office.state, office.minute)
    assert not verdicts.of_caregiver("a", days_of([sound]))
    assert [violation.day for violation in verdicts.of_caregiver("a")] == [MONDAYS[3]]


def test_a_guard_compares_with_the_diary_as_it_was_when_the_guard_was_made():
    office = two_each_monday()
    change(office, "p", MONDAYS[1], later_by=1)
    guard = Guard(DecisionContext(office.state, office.policy, office.now, office.now), ["a"])
    change(office, "p", MONDAYS[2], later_by=1)
    assert [violation.day for violation in guard.broken()] == [MONDAYS[2]]
