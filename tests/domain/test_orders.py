"""Orders as they are written, and as they fall on the calendar."""

from datetime import date

import pytest

from domain.documents.json import load
from domain.needs import Need
from domain.orders import Length, OrderPart, read_order
from domain.standing_week import need_ends
from domain.timetables import timetable_of
from domain.wall_time import date_of, day_of, week_start
from tests.support.build import EVERY_DAY, need

SPELLINGS = {
    "2w4": [
        "2x/wk x 4 wks", "2 x/week for 4 weeks", "2X/WK X4", "2 times a week for 4 weeks", "2wk4",
        "twice weekly x 4 wks", "2 visits per week, for 28 days", "2\N{MULTIPLICATION SIGN}/w x 4",
        "1-2w4", "1 to 2x/wk x 4 wks", "2w1, 2w3", "2w x 4", "2 days a week for 4 weeks",
    ],
    "3w4, 2w2": ["3w4 2w2", "3x/wk x 4 wks, then 2x/wk x 2 wks", " 3 W 4 ;2wk2"],
    "1w12, 3w2": ["1w12 3w2"],
    "1m2": ["1x/mo x 2 mos", "monthly x 2", "once a month for 2 months", "1MO2"],
    "QOW": ["every other week", "q2w", "every 2 weeks", "q.o.w."],
    "1d3": ["daily x 3 days", "QD x 3", "1x/day for 3 days", "1DA3"],
    "BID": ["b.i.d.", "2x/day", "twice daily"],
    "2w4 + 2 PRN": ["2w4+2prn", "2w4, 2 PRN visits", "2w4 and PRN x 2", "2w4 + 1-2 PRN"],
}  # fmt: skip


@pytest.mark.parametrize("order", SPELLINGS)
def test_each_spelling_is_the_same_order(order):
    assert {read_order(spelling) for spelling in SPELLINGS[order]} == {read_order(order)}


def test_an_order_has_parts_and_an_allowance():
    order = read_order("TID x 2 wks, 2w4, QOW + 3 PRN")
    assert order.parts == (
        OrderPart(3, "day", Length(2, "week")),
        OrderPart(2, "week", Length(4, "week")),
        OrderPart(1, "week", every=2),
    )
    assert (order.prn, order.calls_a_day) == (3, 3)


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        ("", "must read like"),
        ("3x4", "must read like"),
        ("2 weeks", "must read like"),
        ("2w4,", "must read like"),
        ("2w0", "must read like"),
        ("\N{ARABIC-INDIC DIGIT TWO}w4", "must read like"),
        ("biweekly x 4 wks", "read in several ways"),
        ("QOW x 4", "visits or weeks"),
        ("2-1w4", "lower figure"),
        ("8w2", "7 visits a week at most"),
        ("0w4", "at least one visit"),
        ("1w105", "at most 104 weeks"),
        ("daily, 2w4", "a length for each part"),
        ("2x/wk x 10 days", "in weeks"),
        ("1x/mo x 6 wks", "in months"),
        ("2w4, 1d3", "only first"),
        ("2w4 + PRN", "with a number"),
        ("2 PRN", "with a number"),
    ],
)
def test_unreadable_or_ambiguous_text_is_told_why(order, cause):
    with pytest.raises(ValueError, match=cause):
        read_order(order)


def ordered(order, start, days=EVERY_DAY):
    return load(Need, need(days=days, order=order, order_start=str(start)))


@pytest.mark.parametrize(
    ("order", "start", "weeks", "ends"),
    [
        ("3w2, 0w1, 1w1", "01-08", "3 3 0 1 0 0 0 0 0 0", "01-31"),
        ("2x/wk", "01-08", "2 2 2 2 2 2 2 2 2 2", None),
        ("QOW x 6 wks", "01-04", "1 0 1 0 1 0 0 0 0 0", "02-14"),
        ("QOW x 6 wks", "01-08", "0 1 0 1 0 1 0 0 0 0", "02-21"),
        ("2w1, QOW", "01-08", "2 1 0 1 0 1 0 1 0 1", None),
        ("1m2", "01-08", "0 1 0 0 0 1 0 0 0 0", "03-07"),
        ("2m2", "01-04", "1 0 1 0 0 1 0 1 0 0", "03-07"),
        ("1d3", "01-09", "2 1 0 0 0 0 0 0 0 0", "01-11"),
        ("1d3, 2w2", "01-09", "2 1 2 2 0 0 0 0 0 0", "01-31"),
        ("1w1, daily x 2 wks", "01-06", "1 7 7 0 0 0 0 0 0 0", "01-24"),
        ("1x/wk x 1 month", "01-04", "1 1 1 1 1 0 0 0 0 0", "02-07"),
    ],
)
def test_the_visits_of_each_week(order, start, weeks, ends):
    own = ordered(order, f"2027-{start}")
    first = day_of(date(2027, 1, 4))
    found = [timetable_of(own, None, 0).visits_in(week) for week in range(first, first + 70, 7)]
    assert found == list(map(int, weeks.split()))
    assert need_ends(own, None, 0) == (ends and date.fromisoformat(f"2027-{ends}"))


@pytest.mark.parametrize("visits", [1, 2, 3, 5, 9])
def test_a_monthly_order_has_all_its_visits_from_any_start(visits):
    for start in range(day_of(date(2027, 1, 25)), day_of(date(2027, 2, 2))):
        for first_weekday in (0, 6):
            own = ordered(f"{visits}m14", date_of(start))
            timetable = timetable_of(own, None, first_weekday)
            weeks = range(week_start(start, first_weekday), start + 450, 7)
            counts = {week: timetable.visits_in(week) for week in weeks}
            assert sum(counts.values()) == 14 * visits
            assert max(counts.values()) <= own.days_a_week
            assert min(week for week in weeks if counts[week]) in range(start, start + 7)
