"""On a public holiday only essential needs are visited. The rest move, or are reported."""

from dataclasses import replace

import pytest

from domain.state import ONLY
from tests.support.build import EVERY_DAY, WORKDAYS, agency, at, caregiver, fixed, need, patient
from tests.support.office import Office, codes, iso

MONDAY = "2027-01-11"
TUESDAY = "2027-01-12"
VISIT = f"p:care:{MONDAY}"
WEEK = ("01-11", "01-17")


def care(days="mon", window="08:00-17:00", open_on=WORKDAYS, start="09:00", who="a", **more):
    """A need of `a`'s that could be met on other days too."""
    frequency = len(days.split())
    return need(window, open_on, per_week=frequency, assignment=at(who, start, days), **more)


def office_with(*needs, holidays=(MONDAY,), others=(), staff=None, now="01-04 06:00", **more):
    staff = staff or [caregiver("a"), caregiver("b")]
    patients = [patient("p", *(needs or [care()])), *others]
    office = Office(agency(staff, patients, holidays=list(holidays), **more), now)
    assert office.violations() == []
    return office


def night_office(days, start, holidays, **more):
    nights = care(days, "22:00-03:00", EVERY_DAY, start, **more)
    return office_with(nights, holidays=holidays, staff=[caregiver("a", "21:00-06:00", EVERY_DAY)])


def test_a_visit_moves_to_the_nearest_day_with_its_caregiver_time_and_id():
    office = office_with()
    assert office.due("p", *WEEK) == ["01-12 09:00 planned a"]
    assert office.visit(VISIT)["start"] == iso("01-12 09:00")
    assert office.assignment("p")["days"] == ["mon"]


def test_an_essential_visit_stays():
    assert office_with(care(essential=True)).due("p", *WEEK) == ["01-11 09:00 planned a"]


def test_a_visit_with_no_other_day_stays_owed_and_is_reported():
    office = office_with(care(WORKDAYS))
    visit = office.visit(VISIT)
    assert (visit["status"], codes(visit)) == ("uncovered", ["holiday", "no_slot"])
    assert len(office.due("p", *WEEK)) == 5


def test_the_reasons_say_who_could_not_take_it_on_another_day():
    office = office_with(staff=[caregiver("a", days="mon")])
    assert codes(office.visit(VISIT)) == ["holiday", "outside_shift"]
    office.send("hire", caregiver=caregiver("b", days="mon thu"))
    assert office.due("p", *WEEK) == ["01-14 09:00 covered b"]


def test_rest_days_are_kept():
    office = office_with(care("mon wed", min_rest_days=1))
    assert office.due("p", *WEEK) == ["01-13 09:00 planned a", "01-15 09:00 planned a"]


def test_a_link_is_kept_on_the_new_day():
    first = care("tue", name="first", start="11:00", essential=True)
    linked = care(open_on="mon tue", after={"need": "first", "min_minutes": 120})
    assert office_with(first, linked).visit(VISIT)["start"] == iso("01-12 14:00")


def test_neither_another_holiday_nor_cover_takes_a_visit_onto_a_holiday():
    office = office_with(holidays=[MONDAY, TUESDAY], staff=[caregiver("a")])
    assert office.due("p", *WEEK) == ["01-13 09:00 planned a"]
    office.sick("a", "01-13 00:00", "01-16 00:00")
    assert codes(office.visit(VISIT)) == ["holiday", "absent"]
    office.send("back_early", caregiver="a", from_=iso("01-14 00:00"))
    assert office.due("p", *WEEK) == ["01-14 09:00 planned a"]


def test_the_usual_caregiver_gets_it_back_on_its_new_day():
    office = office_with()
    office.sick("a", "01-11 00:00", "01-18 00:00")
    assert office.due("p", *WEEK) == ["01-12 09:00 covered b"]
    office.live_until("01-11 12:00")
    office.send("back_early", caregiver="a")
    assert office.due("p", *WEEK) == ["01-12 09:00 planned a"]


def test_a_pinned_patient_keeps_the_time_of_day():
    pinned = patient("q", care(open_on="mon tue wed", start="13:00"), pinned=True)
    office = office_with(care("tue", start="13:00"), others=[pinned], staff=[caregiver("a")])
    assert office.due("q", *WEEK) == ["01-13 13:00 planned a"]


def test_a_week_that_comes_into_view_later():
    office = office_with(holidays=["2027-02-15"])
    office.live_until("01-25 06:00")
    assert office.due("p", "02-15", "02-21") == ["02-16 09:00 planned a"]


def test_a_holiday_that_passed_unseen_is_reported():
    office = office_with(now="01-12 06:00")
    assert codes(office.visit(VISIT)) == ["holiday"]


def test_a_new_patient():
    office = office_with(care("fri"))
    chosen = {"care": at("b", "10:00")}
    referral = patient("q", need("08:00-17:00", WORKDAYS, per_week=1))
    assert office.send("admission", patient=referral, assignments=chosen)["outcome"] == "accepted"
    assert office.due("q", *WEEK) == ["01-12 10:00 planned b"]
    office.send("admission", patient=patient("r", need(days="mon")))
    assert codes(office.visit(f"r:care:{MONDAY}"))[0] == "holiday"


@pytest.mark.parametrize(
    ("away", "back"),
    [
        ({"kind": "hold", "patient": "p"}, {"kind": "resume", "patient": "p"}),
        ({"kind": "discharge", "patient": "p"}, {"kind": "undo_discharge", "patient": "p"}),
        ({"kind": "cancel_visit", "visit": VISIT}, {"kind": "restore_visit", "visit": VISIT}),
    ],
    ids=["hold", "discharge", "cancellation"],
)
def test_a_visit_that_comes_back_keeps_off_the_holiday(away, back):
    office = office_with()
    office.send(**away)
    assert office.due("p", *WEEK) == []
    office.send(**back)
    assert office.due("p", *WEEK) == ["01-12 09:00 planned a"]


def test_holidays_are_added_and_taken_away():
    office = office_with(holidays=[], others=[fixed("q", "b", "09:00")])
    before = dict(office.state.visits)
    decision = office.send("holidays_change", holidays=[MONDAY])
    assert sorted(change["change"] for change in decision["changes"]) == ["moved", "uncovered"]
    assert codes(decision)[0] == "holiday"
    assert office.document()["holidays"] == [MONDAY]
    assert codes(office.send("holidays_change", holidays=[MONDAY, MONDAY])) == ["no_change"]
    office.send("holidays_change", holidays=[TUESDAY, MONDAY])
    assert office.due("p", *WEEK) == ["01-13 09:00 planned a"]
    office.send("holidays_change", holidays=[])
    assert office.state.visits == before
    assert "holidays" not in office.document()


def test_a_visit_goes_back_to_its_day_with_a_stand_in_if_need_be():
    office = office_with()
    office.sick("a", "01-11 00:00", "01-12 00:00")
    office.send("holidays_change", holidays=[])
    assert office.due("p", *WEEK) == ["01-11 09:00 covered b"]


def test_an_uncovered_visit_names_the_holiday_only_while_there_is_one():
    office = office_with(care(open_on="mon"), holidays=[], staff=[caregiver("a")])
    office.sick("a", "01-11 00:00", "01-12 00:00")
    office.send("holidays_change", holidays=[MONDAY])
    assert codes(office.visit(VISIT))[0] == "holiday"
    office.send("holidays_change", holidays=[])
    assert "holiday" not in codes(office.visit(VISIT))


def test_an_older_list_does_not_replace_a_newer_one():
    office = office_with()
    office.send("holidays_change", holidays=[TUESDAY], at=iso("01-04 05:00"))
    late = office.send("holidays_change", holidays=[], at=iso("01-04 04:00"))
    assert codes(late) == ["out_of_date"]


def test_a_need_becomes_essential_and_ceases_to_be():
    office = office_with()
    for essential, day in ((True, "01-11"), (False, "01-12")):
        changed = need("08:00-17:00", WORKDAYS, per_week=1, essential=essential)
        office.send("plan_change", patient=patient("p", changed))
        assert office.due("p", *WEEK) == [f"{day} 09:00 planned a"]


def test_urgent_visits_and_a_coordinators_choice_take_place():
    office = office_with()
    office.send("urgent_visit", patient="p", from_=iso("01-11 14:00"), until=iso("01-11 16:00"))
    office.send("move_visit", visit=VISIT, start=iso("01-11 10:00"))
    assert office.due("p", *WEEK) == ["01-11 10:00 planned a", "01-11 14:00 planned a"]
    assert office.conflicts() == []


@pytest.mark.parametrize("declared_later", [False, True])
def test_a_chosen_team_keeps_a_visit_on_the_holiday_even_if_it_drops_out(declared_later):
    office = office_with(care(open_on="mon"), holidays=[] if declared_later else [MONDAY])
    office.send("cover_visit", visit=VISIT, caregivers=["b"])
    office.send("holidays_change", holidays=[MONDAY])
    assert office.due("p", *WEEK) == ["01-11 09:00 covered b"]
    office.sick("b", "01-11 00:00", "01-12 00:00")
    assert office.due("p", *WEEK) == ["01-11 09:00 planned a"]


def test_a_team_chosen_for_the_new_day_does_not_bring_it_onto_the_holiday():
    office = office_with(care(open_on="mon tue"))
    office.send("cover_visit", visit=VISIT, caregivers=["b"])
    for member in "ab":
        office.sick(member, "01-12 00:00", "01-13 00:00")
    office.send("back_early", caregiver="b", from_=iso("01-12 00:00"))
    assert office.due("p", *WEEK) == ["01-12 09:00 covered b"]


def test_retiming_makes_room_on_another_day_and_is_undone():
    office = office_with(
        care(window="09:00-10:00", open_on="mon tue"),
        others=[fixed("q", "a", "09:00", "tue")],
        staff=[caregiver("a")],
        retiming={},
    )
    assert office.due("p", *WEEK) == ["01-12 09:00 planned a"]
    assert office.due("q", *WEEK) in (["01-12 08:00 planned a"], ["01-12 10:00 planned a"])
    office.send("holidays_change", holidays=[])
    assert office.due("p", *WEEK) == ["01-11 09:00 planned a"]
    assert office.due("q", *WEEK) == ["01-12 09:00 planned a"]


def test_a_night_belongs_to_the_day_on_which_it_begins():
    office = night_office("mon tue", "01:00", [MONDAY])
    assert office.visit(VISIT)["start"] == iso("01-11 01:00")
    assert office.visit(f"p:care:{TUESDAY}")["start"] == iso("01-13 01:00")


@pytest.mark.parametrize(
    ("days", "start", "expected"),
    [
        ("mon tue", "23:00", ["01-13 23:00", "01-14 23:00"]),
        ("tue wed", "01:00", ["01-14 01:00", "01-15 01:00"]),
    ],
)
def test_two_holiday_nights_get_a_night_each(days, start, expected):
    office = night_office(days, start, [MONDAY, TUESDAY])
    assert [line[:11] for line in office.due("p", *WEEK)] == expected


def test_the_last_night_of_a_week_stays_in_that_week():
    office = night_office("mon", "01:00", ["2027-01-17"])
    assert office.visit("p:care:2027-01-18")["start"] == iso("01-17 01:00")


def test_the_checker_finds_a_visit_on_a_holiday():
    office = office_with(holidays=[])
    monday = office.state.visits[VISIT].date
    office.state.put("settings", ONLY, replace(office.state.settings, holidays=(monday,)))
    assert [(own.code, own.visits) for own in office.violations()] == [("holiday", (VISIT,))]
