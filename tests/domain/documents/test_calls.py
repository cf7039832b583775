"""An order of several calls a day is read as one need for each call."""

import pytest

from domain.documents.json import BadInput, dump, read_agency, read_event, read_referral
from tests.support.build import EVERY_DAY, WORKDAYS, agency, at, caregiver, need, patient, period


def read(*needs, **more):
    document = agency([caregiver("a")], [patient("p", *needs)], **more)
    once = read_agency(document)
    assert read_agency(dump(once)) == once
    return dump(once)["patients"][0]["needs"]


def calls(order, *windows, **more):
    return need(minutes=30, order=order, **more) | {"windows": list(windows)}


def test_each_call_takes_its_own_window_of_the_day():
    evening = period("17:00-19:00", EVERY_DAY)
    early = period("07:00-09:00", WORKDAYS)
    late = period("09:00-10:00", "sat sun")
    first, other, second = read(
        calls("BID", evening, early, late, preferred_start="18:00"), need(name="bath")
    )
    assert [first["id"], other["id"], second["id"]] == ["care", "bath", "care-2"]
    assert (first["windows"], second["windows"]) == ([early, late], [evening])
    assert (first.get("preferred_start"), second["preferred_start"]) == (None, "18:00")
    assert "after" not in second


def test_a_window_may_be_the_first_on_one_day_and_the_second_on_another():
    windows = [period("07:00-08:00", "mon"), period("12:00-13:00", "mon tue")]
    first, second = read(calls("BID", *windows, period("18:00-19:00", "tue")))
    assert first["windows"] == [period("07:00-08:00", "mon"), period("12:00-13:00", "tue")]
    assert second["windows"] == [period("12:00-13:00", "mon"), period("18:00-19:00", "tue")]


def test_windows_of_different_weeks_are_not_two_calls_of_one_day():
    mornings = [period("07:00-08:00") | {"weeks": [1]}, period("09:00-10:00") | {"weeks": [2]}]
    cycle = {"weeks": 2, "first_day": "2027-01-04"}
    first, second = read(calls("BID", *mornings, period("18:00-19:00")), cycle=cycle)
    assert (first["windows"], second["windows"]) == (mornings, [period("18:00-19:00")])


@pytest.mark.parametrize(
    ("order", "hours", "gaps"),
    [
        ("BID", ["08:00-20:00"], [240]),
        ("QID", ["08:00-20:00"], [120, 120, 120]),
        ("2d3", ["09:00-12:00"], [60]),
        ("TID", ["07:00-09:00", "17:00-19:00"], [40, 40]),
    ],
)
def test_calls_that_share_windows_are_kept_apart_by_links(order, hours, gaps):
    found = read(calls(order, *map(period, hours)))
    links = [{"need": own["id"], "min_minutes": gap} for own, gap in zip(found, gaps, strict=False)]
    assert [own.get("after") for own in found] == [None, *links]


def test_events_and_quotes_are_split_too():
    given = patient("p", calls("TID", period("08:00-20:00")))
    event = read_event({"id": "e", "type": "plan_change", "patient": given})
    assert [own.id for own in event.patient.needs] == ["care", "care-2", "care-3"]
    assert read_event(dump(event)) == event
    assert read_referral({"patient": given}).patient == event.patient


def test_another_need_may_follow_a_later_call():
    follower = need("08:00-20:00", name="pills", after={"need": "care-2"})
    assert read(calls("BID", period("08:00-20:00")), follower)[1]["after"]["need"] == "care-2"


DAY_LONG = period("08:00-20:00")
OF_TWO = {"need": "care", "number": 1, "out_of": 2}


@pytest.mark.parametrize(
    ("needs", "fault"),
    [
        ([calls("QID", period("08:00-09:00"))], "windows: must hold the order's 4 calls"),
        ([calls("BID", DAY_LONG), need(name="care-2")], 'order: needs the id "care-2"'),
        ([calls("BID", DAY_LONG, assignment=at("a", "09:00"))], "order: has 2 calls a day"),
        ([calls("TID", DAY_LONG, call=OF_TWO)], "call: belongs to another `order`"),
        ([calls("BID", DAY_LONG, name="x" * 200)], "id: is too long"),
        ([calls("1d3, 2w4", DAY_LONG, min_rest_days=1)], "min_rest_days: cannot stand beside"),
        ([calls("QID", DAY_LONG, name=f"n{n}") for n in range(26)], "needs: may hold at most 100"),
    ],
)
def test_an_order_that_cannot_be_split_is_told_why(needs, fault):
    with pytest.raises(BadInput, match=fault):
        read(*needs)
