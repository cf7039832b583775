"""Quotes: options, reasons and the smallest change."""

from tests.support.build import WORKDAYS, agency, at, caregiver, fixed, need, patient
from tests.support.office import Office, codes


def test_options_really_differ_come_best_first_and_change_nothing():
    staff = [caregiver("far", start="far"), caregiver("near")]
    office = Office(agency(staff, legs={"far>base": 20}))
    before = office.state.records()
    options = office.quote(patient("p", need("09:00-12:00")))["options"]
    assert [(o["caregivers"], o["added_travel_minutes"]) for o in options] == [
        (["near"], 0)
    ] * 2 + [(["far"], 20)] * 2
    assert {o["start"] for o in options} == {"09:00", "10:30"}
    assert office.state.records() == before


def test_an_option_can_be_booked_as_it_was_quoted():
    office = Office(agency([caregiver("a"), caregiver("b")]))
    referral = patient("p", need(), need(name="bath", days="tue"))
    option = office.quote(referral)["options"][-1]
    chosen = {
        a["need"]: at(a["caregivers"][0], a["start"], a["days"][0]) for a in option["assignments"]
    }
    assert office.send("admission", patient=referral, assignments=chosen)["outcome"] == "accepted"
    assert office.assignment("p", need=1)["start"] == chosen["bath"]["start"]
    again = office.send("admission", patient=referral | {"id": "q"}, assignments=chosen)
    assert (again["outcome"], set(codes(again))) == ("rejected", {"overlap"})


def test_the_only_wound_nurse_is_full():
    staff = [caregiver("nurse", skills=["aide", "wound"]), caregiver("a"), caregiver("b")]
    office = Office(agency(staff, [fixed("old", "nurse", "08:00", WORKDAYS, minutes=540)]))
    referral = patient("p", need(skills=["wound"]))
    for answer in (office.quote(referral), office.send("admission", patient=referral)):
        assert [(r["code"], r["caregivers"]) for r in answer["reasons"]] == [
            ("no_gap", ["nurse"]),
            ("missing_skill", ["a", "b"]),
        ]


def test_the_smallest_change_works_and_nothing_less_does():
    office = Office(agency([caregiver("a")], [fixed("old", "a", "08:00", minutes=390)]))
    answer = office.quote(patient("p", need("13:00-15:00")))
    assert answer["options"] == []
    best = answer["suggestions"][0]
    assert (best["text"], best["option"]["start"]) == ("yes, if the window ended at 15:30", "14:30")
    assert office.quote(patient("p", need("13:00-15:30")))["options"]
    assert not office.quote(patient("p", need("13:00-15:29")))["options"]


def test_a_change_may_be_the_caregivers():
    office = Office(
        agency([caregiver("a", max_weekly_minutes=100)], [fixed("old", "a", "09:00", "fri")])
    )
    texts = [s["text"] for s in office.quote(patient("p"))["suggestions"]]
    assert texts == [
        "yes, if a could work 20 minutes more a week",
        "yes, if the visit took 40 minutes",
    ]
