"""Daily care at its edges: clock changes, the dates of an order, and shares placed again."""

from datetime import UTC, datetime
from itertools import pairwise

import pytest

from domain.documents.json import BadInput, read_agency
from domain.documents.responses.many_visits import visit_fields
from domain.orders import read_order
from tests.support.office import Office, codes

WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
THURSDAY = datetime(2027, 3, 25, 12, tzinfo=UTC)


def hours(days=WEEK, opens="08:00", closes="12:00"):
    return [{"days": days, "from": opens, "to": closes}]


def carer(name, *shift, **more):
    return {"id": name, "start": "o", "shifts": hours(*shift), "commute_in_shift": False, **more}


def patient(windows=None, **need):
    needs = [{"id": "n", "minutes": 30, "windows": windows or hours(), **need}]
    return {"id": "p", "place": "p", "needs": needs}


def agency(caregivers, patients=(), **more):
    travel = {"coordinates": {"o": [53.9, -1.8], "p": [53.91, -1.8]}, "speed_kmh": 25}
    people = {"caregivers": caregivers, "patients": list(patients)}
    return {"id": "x", "timezone": "Europe/London", "travel": travel, **people, **more}


@pytest.mark.parametrize("now", [THURSDAY, datetime(2027, 10, 28, 12, tzinfo=UTC)])
def test_a_whole_day_ends_when_the_next_begins_across_a_clock_change(now):
    all_day = (WEEK, "08:00", "08:00")
    live_in = patient(hours(*all_day), minutes=1440, per_week=7)
    office = Office(agency([carer("a", *all_day)], [live_in]), now)
    visits = office.visits("p")
    assert len({visit["start"][-6:] for visit in visits}) == 2
    assert all(one["end"] == following["start"] for one, following in pairwise(visits))
    in_bulk = [visit_fields(own, office.state.zone) for own in office.state.visits_of("p")]
    assert {own["end"].hour for own in in_bulk} == {8}
    assert office.conflicts() == []


@pytest.mark.parametrize("window", [("08:00", "12:00"), ("22:00", "03:00")])
def test_a_holiday_moves_no_visit_out_of_its_order(window):
    ordered = patient(hours(WEEK, *window), order="1d3", order_start="2027-03-30")
    document = agency([carer("a", WEEK, *window)], [ordered], holidays=["2027-03-31"])
    visits = Office(document, THURSDAY).visits("p")
    assert [visit["status"] for visit in visits] == ["planned", "uncovered", "planned"]


def test_a_holiday_moves_a_weekly_visit_to_after_the_start_of_its_order():
    ordered = patient(hours(["tue", "wed", "sun"]), order="1w2", order_start="2027-03-31")
    ordered["needs"][0]["assignment"] = {"caregivers": ["a"], "days": ["wed"], "start": "08:00"}
    office = Office(agency([carer("a")], [ordered], holidays=["2027-03-31"]), THURSDAY)
    assert office.lines("p")[0] == "04-04 08:00 planned a"


@pytest.mark.parametrize(
    ("days", "cause"), [(["mon"], "has a window left"), (WEEK, "has a visit of this need already")]
)
def test_a_visit_that_stays_on_a_holiday_is_told_the_true_cause(days, cause):
    visited = patient(hours(days), per_week=len(days))
    office = Office(agency([carer("a")], [visited], holidays=["2027-03-29"]), THURSDAY)
    visit = office.visit("p:n:2027-03-29")
    assert codes(visit) == ["holiday", "no_slot"]
    assert cause in visit["reasons"][1]["text"]


@pytest.mark.parametrize("weeks", [1, 2])
def test_an_order_with_fixed_days_begins_on_the_first_day_that_fits(weeks):
    document = agency([carer("a", WEEK[:3])])
    if weeks > 1:
        document["cycle"] = {"weeks": weeks, "first_day": "2027-03-22"}
    office = Office(document, THURSDAY)
    referred = patient(hours(WEEK[:5]), order="1d3")
    assert office.quote(referred)["options"][0]["days"] == WEEK[:3]
    assert office.send("admission", patient=referred)["outcome"] == "accepted"
    assert [line[:5] for line in office.lines("p")] == ["03-29", "03-30", "03-31"]


@pytest.mark.parametrize(("opens", "expected"), [("08:00", []), ("10:00", [("p", "n")])])
def test_a_share_that_is_placed_at_another_time_is_reported(opens, expected):
    shares = [
        {"caregivers": ["a"], "days": WEEK[:3], "start": "08:00"},
        {"caregivers": ["b"], "days": WEEK[3:], "start": "08:00"},
    ]
    successor = carer("c", WEEK[3:], opens, opens[:3] + "30")
    staff = [carer("a", WEEK[:3]), carer("b", WEEK[3:]), successor]
    office = Office(agency(staff, [patient(per_week=7, shares=shares)], max_regulars=2), THURSDAY)
    decision = office.send("resignation", caregiver="b", last_day="2027-03-28")
    assert office.due("p", "04-01") == [f"04-01 {opens} planned c"]
    retimed = [reason for reason in decision["reasons"] if reason["code"] == "retimed"]
    assert [(reason["patient"], reason["need"]) for reason in retimed] == expected
    assert all("from 08:00 to 10:00 on thu, fri, sat, sun" in own["text"] for own in retimed)


@pytest.mark.parametrize(
    ("wish", "outcome"),
    [
        ({"excluded_traits": ["SMOKER"]}, "waitlisted"),
        ({"required_traits": [["smoker"]]}, "accepted"),
    ],
)
def test_traits_are_compared_without_regard_to_case(wish, outcome):
    office = Office(agency([carer("a", traits=["Smoker"])]), THURSDAY)
    assert office.send("admission", patient=patient(per_week=1) | wish)["outcome"] == outcome


@pytest.mark.parametrize(
    ("document", "advice"),
    [
        (agency([], [patient(per_week=7) | {"max_regulars": 2}]), "on a need, or on the agency"),
        (agency([], [patient(per_week=14)]), '"BID"'),
        (agency([carer("a", transport="walk")]), "the modes are car, .*foot"),
    ],
)
def test_a_likely_slip_is_told_what_to_write(document, advice):
    with pytest.raises(BadInput, match=advice):
        read_agency(document)


@pytest.mark.parametrize(
    ("british", "american"), [("BD", "BID"), ("t.d.s.", "TID"), ("QDS", "QID")]
)
def test_british_abbreviations_are_read(british, american):
    assert read_order(f"{british} x 3 days") == read_order(f"{american} x 3 days")
