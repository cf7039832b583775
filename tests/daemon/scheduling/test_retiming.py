"""An agency that lets visits change their time of day."""

import pytest

from tests.support.build import agency, caregiver, fixed, need, patient
from tests.support.office import Office, codes, iso

NEW = patient("new", need("09:00-10:00"))


def one_caregiver(retiming, **more):
    staff, old = [caregiver("a", "09:00-13:00")], fixed("old", "a", "09:40", **more)
    return Office(agency(staff, [old], **({} if retiming is None else {"retiming": retiming})))


def test_an_admission_moves_a_visit_only_after_the_notice():
    office = one_caregiver({"notice_days": 8})
    decision = office.send("admission", patient=NEW)
    assert (decision["outcome"], codes(decision)) == ("accepted", ["retimed", "starts_later"])
    assert decision["reasons"][0]["text"] == "old moves from 09:40 to 10:00, on 2027-01-12"
    assert office.lines("old")[1:3] == ["01-11 09:40 planned a", "01-18 10:00 planned a"]
    assert office.lines("new")[0] == "01-18 09:00 planned a"
    assert office.violations() == office.conflicts() == []


@pytest.mark.parametrize(
    ("retiming", "more"),
    [(None, {}), ({"admissions": False}, {}), ({"limit_minutes": 19}, {}), ({}, {"pinned": True})],
)
def test_nobody_moves_without_leave(retiming, more):
    office = one_caregiver(retiming, **more)
    assert office.send("admission", patient=NEW)["outcome"] == "waitlisted"
    assert office.assignment("old")["start"] == "09:40"


def test_switching_it_on_serves_the_waiting_list():
    office = one_caregiver(None)
    office.send("admission", patient=NEW)
    assert office.send("retiming_change", retiming={})["admitted"] == ["new"]
    assert office.document()["retiming"]["notice_days"] == 7
    office.send("retiming_change")
    assert "retiming" not in office.document()


def test_a_quote_says_who_would_move_and_moves_nobody():
    office = one_caregiver({})
    (option,) = office.quote(NEW)["options"]
    move = {"from": "09:40", "to": "10:00", "minutes": 20, "first_day": "2027-01-11"}
    assert option["moved"] == [{"patient": "old", "need": "care", **move}]
    assert (option["start"], office.assignment("old")["start"]) == ("09:00", "09:40")
    assert "last_day" not in office.assignment("old")


def two_caregivers(retiming, **more):
    patients = [
        fixed("lost", "a", "09:00", window="09:00-10:00"),
        fixed("other", "b", "09:30", window="09:00-12:00", **more),
    ]
    return Office(agency([caregiver("a"), caregiver("b")], patients, retiming=retiming))


@pytest.mark.parametrize("meanwhile", [{"retiming": {}}, {}])
def test_cover_moves_a_colleagues_visit_for_that_day_and_back_again(meanwhile):
    office = two_caregivers({})
    decision = office.sick("a", "01-04 06:00", "01-05 00:00")
    assert [change["change"] for change in decision["changes"]] == ["covered", "moved"]
    assert office.lines("other")[:2] == ["01-04 10:00 planned b", "01-11 09:30 planned b"]
    office.send("retiming_change", **meanwhile)
    office.send("back_early", caregiver="a", from_=iso("01-04 06:00"))
    assert office.lines("lost")[0] == "01-04 09:00 planned a"
    assert office.lines("other")[0] == "01-04 09:30 planned b"


@pytest.mark.parametrize(
    ("retiming", "more"),
    [
        ({"cover": False}, {}),
        ({"limit_minutes": 29}, {}),
        ({"cover_notice_minutes": 210}, {}),
        ({}, {"pinned": True}),
    ],
)
def test_cover_moves_nobody_without_leave(retiming, more):
    office = two_caregivers(retiming, **more)
    office.sick("a", "01-04 06:00", "01-05 00:00")
    assert office.lines("lost")[0] == "01-04 09:00 uncovered"
    assert office.lines("other")[0] == "01-04 09:30 planned b"
