"""Dated visits follow a rota's shares through its cycle, clock changes and the turn of the year."""

import json
from collections import Counter
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from domain.wall_time import WEEKDAYS
from tests.support.build import (
    EVERY_DAY,
    SHARED,
    agency,
    at,
    caregiver,
    need,
    needs_shared,
    patient,
)
from tests.support.office import Office


def promised(document, day):
    """What the document's shares say of a day, by date arithmetic alone."""
    cycle = document.get("cycle", {"weeks": 1, "first_day": "2001-01-01"})
    week = (day - date.fromisoformat(cycle["first_day"])).days // 7 % cycle["weeks"] + 1
    zone = ZoneInfo(document["timezone"])
    found = Counter()
    for person in document["patients"]:
        for own in person["needs"]:
            for share in own.get("shares") or [own["assignment"]]:
                if WEEKDAYS[day.weekday()] in share["days"] and week in share.get("weeks", [week]):
                    start = datetime.combine(day, time.fromisoformat(share["start"]), zone)
                    team = tuple(share["caregivers"])
                    found[person["id"], own["id"], team, start.isoformat(), "planned"] += 1
    return found


def dated(office, day):
    visits = (office.visit(own.id) for own in office.state.visits.values() if own.date == day)
    return Counter(
        (own["patient"], own["need"], tuple(own["caregivers"]), own["start"], own["status"])
        for own in visits
    )


def opened(document, day):
    return Office(document, datetime.combine(day, time(), ZoneInfo(document["timezone"])))


def follow(document, first_day, weeks):
    """Live through these weeks, and compare each as it begins."""
    office = opened(document, first_day)
    for week in range(weeks):
        office.go_to(office.now + timedelta(weeks=bool(week)))
        for day in (first_day + timedelta(weeks=week, days=days) for days in range(7)):
            assert dated(office, day) == promised(document, day), day
        assert office.conflicts() == []
    assert office.violations() == []
    assert office.waiting() == []


@needs_shared
@pytest.mark.long
@pytest.mark.parametrize("name", ["day-24-rota", "fortnight-8-rota", "fortnight-24-rota"])
@pytest.mark.parametrize(
    "first_day",
    [date(2026, 12, 14), date(2027, 3, 8)],
    ids=["over a year of 53 weeks, from before the cycle's first day", "over a clock change"],
)
def test_the_reference_rotas(name, first_day):
    follow(json.loads((SHARED / "cases" / "daily" / f"{name}.json").read_text()), first_day, 5)


def eight_week_rota():
    """Its weeks begin on a Sunday. A nurse comes in the last, and weekends go by turns."""
    shares = [
        at("a", "08:00", "mon tue wed thu fri"),
        at("a", "08:00", "sun sat", weeks=[1, 2, 3]),
        at("b", "08:30", "sun sat", weeks=[4, 5, 6, 7, 8]),
    ]
    daily = need("08:00-10:00", EVERY_DAY, 30, "morning", max_regulars=2, shares=shares)
    review = need(days="sun", every_weeks=8, assignment=at("b", "11:00", "sun", weeks=[8]))
    staff = [caregiver(name, days=EVERY_DAY) for name in "ab"]
    cycle = {"weeks": 8, "first_day": "2027-01-17"}
    return agency(staff, [patient("p", daily, review)], cycle=cycle)


def test_an_eight_week_cycle_from_a_sunday_over_a_new_year_and_a_clock_change():
    follow(eight_week_rota(), date(2026, 12, 6), weeks=17)


@pytest.mark.parametrize("today", [date(2027, 1, 16), date(2027, 1, 17), date(2027, 1, 18)])
def test_the_horizon_covers_a_cycle(today):
    document = eight_week_rota()
    office = opened(document, today)
    for day in (today + timedelta(days=days) for days in range(8 * 7)):
        assert dated(office, day) == promised(document, day), day
    assert office.due("p", "03-07") == ["03-07 08:30 planned b", "03-07 11:00 planned b"]
