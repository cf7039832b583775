"""Care that is owed stays due through changes of place, holds and new plans."""

from dataclasses import replace

import pytest

from daemon import decide
from daemon.errors import BrokenRule
from domain.events import CancelVisit
from tests.support.build import EVERY_DAY, WORKDAYS, agency, at, caregiver, fixed, need, patient
from tests.support.office import Office, codes, iso

THRICE = "mon wed fri"


def office_of(*caregivers, days=THRICE, **more):
    """`p` has `a` at 09:00."""
    return Office(agency(caregivers or [caregiver("a")], [fixed("p", "a", "09:00", days, **more)]))


def flexible(days, **more):
    """`p` has `a` at 09:00 on these days, and could have any weekdays."""
    assignment = at("a", "09:00", days)
    visits = len(days.split())
    return patient(
        "p", need("08:00-17:00", WORKDAYS, per_week=visits, assignment=assignment, **more)
    )


def thrice(minutes=60, **more):
    return patient("p", need("08:00-17:00", THRICE, minutes), **more)


def test_a_hire_for_other_days_leaves_the_covered_visits_of_this_week():
    staff = [caregiver("a"), caregiver("c", days="thu fri", accepts_new=False)]
    office = Office(agency(staff, [flexible("thu fri")]))
    office.send("resignation", caregiver="a")
    office.live_until("01-12 18:00")

    office.send("hire", caregiver=caregiver("b", days="mon tue"))

    assert [line[:5] + line[11:] for line in office.due("p", "01-11", "01-24")] == [
        "01-14 covered c",
        "01-15 covered c",
        "01-18 planned b",
        "01-19 planned b",
    ]


def test_a_new_place_on_days_that_are_past_leaves_the_rest_of_the_week_due():
    office = Office(agency([caregiver("a"), caregiver("b", days="mon tue")], [flexible("thu fri")]))
    office.live_until("01-13 18:00")

    office.send("resignation", caregiver="a", last_day="2027-01-13")

    assert office.due("p", "01-11", "01-17") == ["01-14 09:00 uncovered", "01-15 09:00 uncovered"]
    assert len(office.due("p", "01-18", "01-24")) == 2


def test_rest_days_never_cost_a_week_its_visit():
    staff = [caregiver("a"), caregiver("b", days="mon")]
    office = Office(agency(staff, [flexible("fri", min_rest_days=4)]))

    office.send("resignation", caregiver="a", last_day="2027-01-08")

    assert office.due("p", "01-11", "01-17") == ["01-15 09:00 uncovered"]


def test_a_night_visit_that_moves_across_midnight_skips_no_night():
    staff = [caregiver("a", "21:00-07:00", EVERY_DAY), caregiver("b", "21:00-24:00", EVERY_DAY)]
    nightly = fixed("p", "a", "01:00", EVERY_DAY, window="22:00-06:00")
    office = Office(agency(staff, [nightly]))

    office.send("resignation", caregiver="a", last_day="2027-01-06")

    starts = [line[:11] for line in office.due("p", "01-05", "01-10")]
    for day in range(5, 9):
        tonight = [start for start in starts if f"01-0{day} 22" <= start < f"01-0{day + 1} 06"]
        assert len(tonight) == 1, starts


@pytest.mark.parametrize("holiday_first", [True, False])
def test_two_holds_both_stand_in_either_order(holiday_first):
    office = office_of()
    stays = [("01-18 00:00", "01-25 00:00"), ("01-05 10:00", "01-07 10:00")]

    for since, until in stays if holiday_first else reversed(stays):
        office.send("hold", patient="p", from_=iso(since))
        office.send("resume", patient="p", from_=iso(until))

    days = [line[:5] for line in office.due("p", "01-04", "01-25")]
    assert days == ["01-04", "01-08", "01-11", "01-13", "01-15", "01-25"]


def test_a_kept_place_that_was_lent_as_cover_is_handed_back():
    staff = [caregiver("a", "09:00-10:00"), caregiver("b", "09:00-10:00")]
    office = Office(agency(staff, [fixed("p", "a", "09:00"), fixed("q", "b", "09:00")]))
    office.send("hold", patient="p")
    office.sick("b", "01-11 00:00", "01-12 00:00")
    assert office.due("q", "01-11") == ["01-11 09:00 covered a"]

    office.send("resume", patient="p", from_=iso("01-07 12:00"))

    assert office.due("p", "01-11") == ["01-11 09:00 planned a"]
    assert office.due("q", "01-11") == ["01-11 09:00 uncovered"]


def test_visits_are_due_after_a_resume_though_the_place_was_given_up():
    office = office_of(caregiver("a", "09:00-10:00"), days="mon")
    office.send("hold", patient="p", kept_until="2027-01-06")
    office.live_until("01-08 12:00")
    assert office.send("admission", patient=patient("q"))["outcome"] == "accepted"

    office.send("resume", patient="p")

    assert office.waiting() == ["p"]
    assert office.due("p", "01-11", "01-18") == ["01-11 09:00 uncovered", "01-18 09:00 uncovered"]


def test_a_longer_visit_applies_to_one_that_cover_put_off():
    office = Office(agency([caregiver("a")], [flexible("mon")]))
    office.sick("a", "01-04 00:00", "01-08 00:00")
    office.live_until("01-06 12:00")

    longer = need("08:00-17:00", WORKDAYS, minutes=90, per_week=1)
    office.send("plan_change", patient=patient("p", longer))

    visit = office.visit("p:care:2027-01-04")
    assert (visit["start"], visit["end"]) == (iso("01-08 09:00"), iso("01-08 10:30"))


def test_assign_never_starts_care_before_the_first_day():
    office = Office(agency([caregiver("a"), caregiver("b")]))
    office.send("admission", patient=thrice(first_day="2027-01-13"))

    office.send("assign", patient="p", assignments={"care": at("b", "09:00", THRICE)})

    assert office.due("p", "01-04", "01-13") == ["01-13 09:00 planned b"]


def test_an_earlier_first_day_brings_care_forward():
    office = Office(agency([caregiver("a")]))
    office.send("admission", patient=thrice(first_day="2027-01-13"))

    office.send("plan_change", patient=thrice(first_day="2027-01-06"))

    assert [line[:5] for line in office.due("p", "01-04", "01-12")] == ["01-06", "01-08", "01-11"]


@pytest.mark.parametrize(("last_day", "visits"), [({"last_day": None}, 3), ({}, 0)])
def test_a_last_day_of_null_makes_care_open_ended_and_leaving_it_out_does_not(last_day, visits):
    office = office_of(last_day="2027-01-08")

    office.send("plan_change", patient=thrice(**last_day))

    assert len(office.due("p", "01-11", "01-17")) == visits


def test_a_discharge_after_the_last_day_says_that_care_ends_earlier():
    office = office_of(last_day="2027-01-08")

    decision = office.send("discharge", patient="p", last_day="2027-01-20")

    assert codes(decision) == ["ends_earlier"]
    assert office.due("p", "01-09", "01-31") == []


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("caregiver_change", {"caregiver": caregiver("a")}),
        ("travel_change", {"travel": {"legs": [["base", "base", 0]]}}),
        ("discharge", {"patient": "p", "last_day": "2027-01-20"}),
        ("resignation", {"caregiver": "b", "last_day": "2027-01-20"}),
    ],
)
def test_an_event_that_changes_nothing_says_so(kind, fields):
    office = office_of(caregiver("a"), caregiver("b", last_day="2027-01-20"), last_day="2027-01-20")
    decision = office.send(kind, **fields)
    assert (decision["outcome"], codes(decision)) == ("applied", ["no_change"])


def _cancel_one(context, visit):
    context.put_visit(replace(visit, cancelled="plan"))


def _hold_one(context, visit):
    context.put_visit(replace(visit, cancelled="hold"))


def _double_one(context, visit):
    context.put_visit(replace(visit, id="p:care:twin", team=(None,)))


@pytest.mark.parametrize("fault", [_cancel_one, _hold_one, _double_one])
def test_a_decision_that_loses_or_doubles_a_visit_is_refused(monkeypatch, fault):
    office = office_of()
    before = office.lines("p")

    def faulty_handler(context, event):
        fault(context, context.state.visits[event.visit])

    monkeypatch.setitem(decide._HANDLERS, CancelVisit, faulty_handler)
    with pytest.raises(BrokenRule):
        office.send("cancel_visit", visit="p:care:2027-01-13")
    assert office.lines("p") == before


def test_a_new_referral_in_the_week_of_a_discharge_starts_afresh():
    office = office_of(days="mon")
    office.go_to("01-05 12:00")
    office.send("discharge", patient="p")

    office.send("admission", patient=patient("p", need("09:00-10:00", "fri")))

    assert office.due("p", "01-04", "01-10") == ["01-04 09:00 planned a", "01-08 09:00 planned a"]


def test_new_windows_leave_last_sunday_nights_visit_in_last_week():
    nights = need("22:00-02:00", "sun", assignment=at("a", "01:00", "mon"))
    staff = [caregiver("a", "20:00-04:00", EVERY_DAY)]
    office = Office(agency(staff, [patient("p", nights)]))
    office.live_until("01-12 12:00")

    office.send("plan_change", patient=patient("p", need("21:00-22:00", "fri")))

    assert office.due("p", "01-11", "01-17") == ["01-11 01:00 planned a", "01-15 21:00 planned a"]


def test_new_days_from_tomorrow_keep_the_rest_days_after_a_visit_that_needs_cover():
    office = Office(
        agency(map(caregiver, "ab"), [flexible("mon wed", min_rest_days=1)]), "01-06 06:00"
    )
    office.sick("a", "01-06 06:00", "01-09 00:00")

    decision = office.send("assign", patient="p", assignments={"care": at("a", "10:00", "tue thu")})

    assert decision["outcome"] == "applied"
    assert office.violations() == []


def test_a_discharge_ahead_leaves_a_waiting_patients_urgent_visit():
    office = Office(agency([caregiver("a")]))
    office.send("admission", patient=patient("p", need(days="sun")))
    office.send("urgent_visit", patient="p", until=iso("01-04 12:00"))

    office.send("discharge", patient="p", last_day="2027-01-20")

    assert office.due("p", "01-04") == ["01-04 08:00 planned a"]


def test_a_visit_is_cancelled_by_the_cause_that_still_holds():
    office = office_of()
    office.send("hold", patient="p")
    office.send("discharge", patient="p", last_day="2027-01-12")

    office.send("resume", patient="p")

    assert office.visit("p:care:2027-01-13")["cancelled_by"] == "discharge"


def test_a_last_day_before_the_care_begins_is_rejected():
    office = Office(agency([caregiver("a")]))
    office.send("admission", patient=thrice(first_day="2027-01-13"))
    assert codes(office.send("plan_change", patient=thrice(last_day="2027-01-08"))) == [
        "care_ended"
    ]


def test_an_earlier_first_day_leaves_the_start_that_an_order_was_given():
    office = Office(agency([caregiver("a")]))
    order = need(order="1w4", order_start="2027-01-18")
    office.send("admission", patient=patient("p", order, first_day="2027-01-18"))

    decision = office.send("plan_change", patient=patient("p", order, first_day="2027-01-05"))

    assert codes(decision) == ["starts_later"]
    assert office.due("p", "01-04", "01-18") == ["01-18 09:00 planned a"]


def test_an_earlier_first_day_brings_a_new_need_forward_too():
    office = Office(agency([caregiver("a")]))
    office.send("admission", patient=patient("p", first_day="2027-01-18"))

    both = patient("p", need(), need(days="tue", name="more"), first_day="2027-01-11")
    office.send("plan_change", patient=both)

    assert [line[:5] for line in office.due("p", "01-04", "01-17")] == ["01-11", "01-12"]


def test_a_plan_that_takes_over_at_midnight_gives_that_night_no_second_visit():
    staff = [caregiver("a", "20:00-04:00", EVERY_DAY)]
    office = Office(agency(staff, [fixed("p", "a", "22:00", "thu", window="21:00-02:00")]))

    nightly = patient("p", need("23:50-03:00", EVERY_DAY))
    office.send("plan_change", patient=nightly, from_day="2027-01-08")
    office.send(
        "assign",
        patient="p",
        assignments={"care": at("a", "01:00", EVERY_DAY)},
        first_day="2027-01-08",
    )

    assert office.due("p", "01-07", "01-09") == ["01-07 22:00 planned a", "01-09 01:00 planned a"]


def test_a_discharge_before_the_first_day_books_nothing_beside_an_urgent_visit():
    office = Office(agency([caregiver("a")]))
    office.send("admission", patient=thrice(first_day="2027-01-18"))
    office.send("urgent_visit", patient="p", until=iso("01-04 12:00"))

    office.send("discharge", patient="p", last_day="2027-01-13")
    office.live_until("01-06 06:00")
    assert office.due("p", "01-04", "01-31") == ["01-04 08:00 planned a"]

    office.send("undo_discharge", patient="p")
    assert [line[:5] for line in office.due("p", "01-05", "01-20")] == ["01-18", "01-20"]


def test_a_discharge_dated_to_a_visits_very_start_cancels_it():
    office = office_of()

    office.send("discharge", patient="p", at=iso("01-06 09:00"))

    assert office.due("p", "01-04", "01-31") == ["01-04 09:00 planned a"]


@pytest.mark.parametrize(("kind", "is_due"), [("hold", False), ("resume", True)])
def test_a_visit_in_the_hour_that_the_clocks_skip_counts_as_at_its_end(kind, is_due):
    nights = caregiver("a", "00:00-06:00", EVERY_DAY)
    document = agency([nights], [fixed("p", "a", "02:00", "sun", window="00:00-06:00")])
    office = Office(document, now="03-12 06:00")
    if kind == "resume":
        office.send("hold", patient="p")

    office.send(kind, patient="p", from_=iso("03-14 03:00"))

    assert office.due("p", "03-14") == (["03-14 03:00 planned a"] if is_due else [])


def test_a_cap_below_the_faces_already_seen_stands_as_a_conflict():
    office = office_of(caregiver("a"), caregiver("b"), caregiver("c"))
    office.send("cover_visit", visit="p:care:2027-01-04", caregivers=["b"])
    office.send("cover_visit", visit="p:care:2027-01-06", caregivers=["c"])
    office.live_until("01-07 06:00")

    capped = patient("p", need("08:00-17:00", THRICE), max_caregivers=1)
    decision = office.send("plan_change", patient=capped)

    assert {conflict["code"] for conflict in decision["conflicts"]} == {"continuity"}
    assert [line[:19] for line in office.due("p", "01-08")] == ["01-08 09:00 planned"]
