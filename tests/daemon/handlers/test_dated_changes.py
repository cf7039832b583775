"""Changes of a plan or of a caregiver's terms that hold from a later day."""

import pytest

from daemon.queries.preview import preview
from domain.documents.json import read_event
from tests.support.build import WORKDAYS, agency, at, caregiver, fixed, need, patient
from tests.support.office import Office, codes, iso

THRICE = "mon wed fri"


def office_of(*caregivers):
    return Office(agency(caregivers or [caregiver("a")], [fixed("p", "a", "09:00", THRICE)]))


def days_due(office, first, last):
    return [line[:5] for line in office.due("p", first, last)]


def tuesdays_from(office, from_day):
    plan = patient("p", need("08:00-17:00", "tue"))
    return office.send("plan_change", patient=plan, from_day=from_day)


def test_a_plan_takes_over_on_its_day():
    office = office_of()

    tuesdays_from(office, "2027-01-18")

    assert days_due(office, "01-11", "01-31") == ["01-11", "01-13", "01-15", "01-19", "01-26"]
    (pending,) = office.document()["patients"][0]["pending_changes"]
    assert (pending["id"], pending["from_day"]) == ("e1", "2027-01-18")

    office.live_until("01-19 06:00")
    record = office.document()["patients"][0]
    assert "pending_changes" not in record
    assert record["needs"][0]["per_week"] == 1


def test_a_plan_dated_beyond_the_horizon_takes_over_too():
    office = office_of()

    tuesdays_from(office, "2027-03-08")
    office.live_until("03-01 06:00")

    assert days_due(office, "03-01", "03-14") == ["03-01", "03-03", "03-05", "03-09"]


def test_a_pending_plan_survives_an_export():
    office = office_of()
    tuesdays_from(office, "2027-01-18")

    reopened = Office(office.document())

    assert reopened.due("p", "01-04", "01-31") == office.due("p", "01-04", "01-31")


def test_a_withdrawn_plan_leaves_the_visits_as_they_were():
    office = office_of()
    before = office.due("p", "01-04", "02-07")
    change = tuesdays_from(office, "2027-01-18")["event"]

    office.send("withdraw_change", change=change)

    assert office.due("p", "01-04", "02-07") == before
    assert codes(office.send("withdraw_change", change=change)) == ["nothing_to_undo"]


def test_a_change_at_once_mentions_the_one_that_is_still_to_come():
    office = office_of()
    tuesdays_from(office, "2027-01-18")

    decision = office.send("plan_change", patient=patient("p", need("08:00-17:00", "mon wed")))

    assert "change_pending" in codes(decision)
    assert days_due(office, "01-11", "01-24") == ["01-11", "01-13", "01-19"]


def test_an_order_that_starts_later_leaves_the_visits_before_it():
    office = office_of()
    order = need("08:00-17:00", WORKDAYS, order="2w1, 1w1", order_start="2027-01-18")

    office.send("plan_change", patient=patient("p", order))

    weeks = [("01-11", "01-17"), ("01-18", "01-24"), ("01-25", "01-31"), ("02-01", "02-07")]
    assert [len(office.due("p", *week)) for week in weeks] == [3, 2, 1, 0]


def certificate_expires(office):
    return office.send(
        "caregiver_change", caregiver=caregiver("a", skills=[]), from_day="2027-01-13"
    )


def test_a_certificate_that_expires_moves_the_patient_on_that_day():
    office = office_of(caregiver("a"), caregiver("b"))

    certificate_expires(office)

    assert office.due("p", "01-11", "01-13") == ["01-11 09:00 planned a", "01-13 09:00 planned b"]
    assert office.violations() == []


def test_a_renewed_certificate_gives_the_patient_back():
    office = office_of(caregiver("a"), caregiver("b"))
    before = office.due("p", "01-04", "02-07")

    office.send("withdraw_change", change=certificate_expires(office)["event"])

    assert office.due("p", "01-04", "02-07") == before


def test_nobody_is_admitted_or_assigned_across_a_certificates_end():
    office = office_of()
    certificate_expires(office)

    refused = office.send("admission", patient=patient("q", need(days="tue")))
    forced = office.send("assign", patient="q", assignments={"care": at("a", "09:00", "tue")})

    assert (refused["outcome"], codes(refused)) == ("waitlisted", ["missing_skill"])
    assert (forced["outcome"], codes(forced)) == ("rejected", ["missing_skill"])


def test_hours_that_begin_later_admit_a_patient_from_then():
    office = Office(agency([caregiver("a", days="mon")]))
    office.send("admission", patient=patient("p", need(days="tue")))

    decision = office.send("caregiver_change", caregiver=caregiver("a"), from_day="2027-01-18")

    assert decision["admitted"] == ["p"]
    assert days_due(office, "01-04", "01-24") == ["01-19"]


def test_a_plan_dated_before_the_care_begins_applies_at_once_and_starts_nothing_sooner():
    office = Office(agency([caregiver("a")]))
    office.send("admission", patient=patient("p", need(days=THRICE)), first_day="2027-01-18")

    decision = tuesdays_from(office, "2027-01-13")

    assert codes(decision) == ["applies_at_once"]
    assert days_due(office, "01-04", "01-24") == ["01-19"]


def test_care_that_is_put_off_beyond_a_pending_plan_begins_under_that_plan():
    office = Office(agency([caregiver("a")]))
    office.send("admission", patient=patient("p", need(days=THRICE)), first_day="2027-01-06")
    tuesdays_from(office, "2027-01-11")

    office.send("plan_change", patient=patient("p", need(days=THRICE), first_day="2027-01-18"))

    assert days_due(office, "01-04", "01-24") == ["01-19"]


def booked_from_the_18th():
    office = Office(agency([caregiver("a")]))
    office.send("admission", patient=patient("p", need(days=THRICE)), first_day="2027-01-18")
    return office


@pytest.mark.parametrize("frequency", [{}, {"order": "3w9"}])
def test_care_that_is_brought_forward_and_ends_before_its_old_start_has_its_visits(frequency):
    office = booked_from_the_18th()
    care = need(days=THRICE, **frequency)
    office.send("plan_change", patient=patient("p", care))

    sooner = patient("p", care, first_day="2027-01-11", last_day="2027-01-14")
    office.send("plan_change", patient=sooner)
    assert days_due(office, "01-04", "01-31") == ["01-11", "01-13"]

    office.send("plan_change", patient=patient("p", care), open_ended=True)
    assert days_due(office, "01-04", "01-18") == ["01-11", "01-13", "01-15", "01-18"]


def test_care_that_is_brought_forward_begins_no_sooner_than_its_order():
    office = booked_from_the_18th()
    order = need(days=THRICE, order="3w9", order_start="2027-01-13")

    decision = office.send("plan_change", patient=patient("p", order, first_day="2027-01-06"))

    assert "starts_later" in codes(decision)
    assert office.assignment("p")["first_day"] == "2027-01-13"
    assert days_due(office, "01-04", "01-17") == ["01-13", "01-15"]


def test_a_plan_from_midweek_adds_no_visit_to_a_week_that_arrangements_fill():
    twice = need("08:00-17:00", WORKDAYS, per_week=2)
    placed = patient("p", twice | {"assignment": at("a", "09:00", "thu fri")})
    office = Office(agency([caregiver("a")], [placed]))
    for day in ("01-14", "01-15"):
        office.send("move_visit", visit=f"p:care:2027-{day}", start=iso(f"{day} 11:00"))
    office.send("assign", patient="p", assignments={"care": at("a", "09:00", "mon tue")})

    office.send("plan_change", patient=patient("p", twice), from_day="2027-01-13")

    assert days_due(office, "01-11", "01-17") == ["01-14", "01-15"]


def test_a_need_that_gets_an_earlier_place_is_owed_from_then():
    office = Office(agency([caregiver("a")]))
    later = need(days="tue", order="1w9", order_start="2027-01-18")
    other = need("13:00-15:00", "thu", name="other")
    office.send("admission", patient=patient("p", later, other), first_day="2027-01-18")
    office.send("plan_change", patient=patient("p", later, other, first_day="2027-01-06"))
    office.send("plan_change", patient=patient("p", need(days="fri")))
    assert days_due(office, "01-04", "01-17") == ["01-08", "01-15"]

    office.send("plan_change", patient=patient("p", need(days="wed")))

    assert days_due(office, "01-04", "01-17") == ["01-06", "01-13"]


def test_a_new_order_in_a_record_that_had_tapered_gets_all_of_its_days():
    office = Office(agency([caregiver("a")]))
    office.send("admission", patient=patient("p", need(days=WORKDAYS, order="3w1, 1w4")))
    office.live_until("01-13 07:00")
    (tapered,) = office.document()["patients"][0]["needs"]
    del tapered["assignment"]

    renewed = tapered | {"order": "3w8", "order_start": "2027-01-18"}
    office.send("plan_change", patient=patient("p", renewed))

    assert tapered["per_week"] == 1
    assert [line[12:] for line in office.due("p", "01-18", "01-24")] == ["planned a"] * 3


@pytest.mark.parametrize(
    "fields",
    [
        {"type": "hold", "patient": "p", "from": iso("02-15 00:00")},
        {"type": "discharge", "patient": "p", "last_day": "2027-02-15"},
    ],
)
def test_the_preview_of_an_event_beyond_the_horizon_says_why_it_lists_no_visits(fields):
    office = office_of()

    decision = preview(office.state, read_event({"id": "e", **fields}), office.now, office.policy)

    assert [reason.code for reason in decision.reasons] == ["beyond_horizon"]
