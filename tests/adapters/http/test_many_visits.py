"""The shortcuts for large answers write exactly what the plain way does."""

from dataclasses import replace
from datetime import date
from zoneinfo import ZoneInfo

import pytest

from domain.documents.json import dump
from domain.documents.responses.lists import ListedVisit
from domain.documents.responses.many_visits import visit_fields
from domain.documents.responses.visits import describe_visit
from domain.reasons import Reason
from domain.visits import Visit
from domain.wall_time import DAY, day_of

CLOCKS_GO_BACK = day_of(date(2027, 11, 7)) * DAY
ROUTINE = Visit(
    id="v",
    patient="p",
    need="care",
    place="home",
    minutes=60,
    start=CLOCKS_GO_BACK + 90,
    team=("a",),
    usual_start=CLOCKS_GO_BACK + 90,
    usual_team=("a",),
)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"team": ("b",)},
        {"team": (None,), "reasons": (Reason(code="absent", text="a is absent"),)},
        {"start": CLOCKS_GO_BACK + 600},
        {"cancelled": "hold"},
        {"window": (0, 1)},
    ],
    ids=["routine", "covered", "uncovered", "moved", "cancelled", "urgent"],
)
def test_a_listed_visit_is_written_like_any_other(changes):
    visit = replace(ROUTINE, **changes)
    # In New York it begins and ends at 01:30, and begins at the instant when it ends in Halifax.
    for zone in map(ZoneInfo, ("America/New_York", "America/Halifax", "UTC")):
        assert dump(ListedVisit(**visit_fields(visit, zone))) == dump(describe_visit(visit, zone))
