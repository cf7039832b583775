"""What retimed cover and chains may do to one visit."""

from dataclasses import replace

import pytest

from domain.agency import Retiming
from domain.documents.json import load
from domain.patients import Patient
from domain.rules.retiming import changed_as_cover_may
from domain.visits import Arrangement, Visit
from domain.wall_time import DAY
from tests.support.build import patient

NINE = 740_000 * DAY + 9 * 60
NOW = NINE - 120
PATIENT = load(Patient, patient("p"))
VISIT = Visit(
    id="v",
    patient="p",
    need="care",
    place="base",
    minutes=60,
    start=NINE,
    team=("a",),
    usual_start=NINE,
    usual_team=("a",),
)
CHAINS = Retiming(reassign=True)
HANDED_ON = {"team": ("b",)}
LATER = {"start": NINE + 30}
UNCOVERED = {"team": (None,)}


def faults(rule, was, change, pinned=False):
    before = replace(VISIT, **was)
    owner = replace(PATIENT, pinned=pinned)
    return list(changed_as_cover_may(owner, before, replace(before, **change), rule, NOW))


@pytest.mark.parametrize(
    ("rule", "was", "change"),
    [
        (Retiming(limit_minutes=30), {}, LATER),
        (CHAINS, {}, HANDED_ON | LATER),
        (replace(CHAINS, limit_minutes=0), {}, HANDED_ON),
        (replace(CHAINS, limit_minutes=0), LATER, HANDED_ON),
        (replace(CHAINS, cover_notice_minutes=119), {}, HANDED_ON),
        (Retiming(limit_minutes=0, cover_notice_minutes=600), UNCOVERED, HANDED_ON | LATER),
        (Retiming(cover_notice_minutes=600), {"team": ("a", None)}, {"team": ("a", "b")}),
    ],
)
def test_a_change_within_the_rule_passes(rule, was, change):
    assert faults(rule, was, change) == []


@pytest.mark.parametrize(
    ("rule", "was", "change", "words"),
    [
        (Retiming(), {}, HANDED_ON, "may not change hands"),
        (Retiming(limit_minutes=29), {}, LATER, "may not be moved"),
        (replace(CHAINS, cover=False), {}, LATER, "may not be moved"),
        (CHAINS, {}, {"start": NINE + DAY}, "may not be moved"),
        (CHAINS, {}, {"start": NINE - 60}, "notice"),
        (replace(CHAINS, cover_notice_minutes=120), {}, HANDED_ON, "notice"),
        (CHAINS, {}, UNCOVERED, "may not lose a caregiver"),
        (CHAINS, {}, {"minutes": 30}, "only its time and its caregivers"),
        (CHAINS, {"arranged": Arrangement(minutes=60)}, HANDED_ON, "arranged"),
        (CHAINS, {"window": (NINE, NINE + 600)}, HANDED_ON, "urgent"),
        (CHAINS, UNCOVERED | {"arranged": Arrangement(start=NINE)}, LATER, "may not be moved"),
    ],
)
def test_any_other_change_is_named(rule, was, change, words):
    (violation,) = faults(rule, was, change)
    assert words in violation.text


def test_a_pinned_visit_may_only_have_its_open_seats_filled():
    assert faults(CHAINS, UNCOVERED, HANDED_ON, pinned=True) == []
    assert faults(CHAINS, UNCOVERED, HANDED_ON | LATER, pinned=True)
    assert faults(CHAINS, {}, HANDED_ON, pinned=True)
