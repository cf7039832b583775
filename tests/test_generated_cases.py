"""Generated cases of the reference cases' size, whose optima are pinned. They need no ../shared.

The cases come from `tests/support/hospices.py`, which also judges each result. The optima were
proved with the code of commit 3436410, each by `auto` and by a second exact method:

- Without retiming, by the CP-SAT model of `benchmarks/pattern_model.py`. It bounded `fewer-22`
  at 19 without finding 19, and `lbbd` proved that one.
- With retiming, by `assignment-lbbd`.

The best cover for a sick call is found in the test itself, by trying every stand-in and start.
"""

import hashlib
import json
from functools import cache
from itertools import product

import pytest

from domain.agency import Retiming
from domain.documents.json import read_agency
from tests.support.build import solved
from tests.support.hospices import generate_hospice
from tests.support.office import Office

MOST_ADMITTED = {
    "classic-08": 2,
    "classic-10": 4,
    "classic-12": 9,
    "classic-14": 9,
    "classic-16": 13,
    "classic-18": 10,
    "classic-20": 10,
    "classic-22": 16,
    "classic-24": 21,
    "classic-26": 21,
    "narrow-08": 4,
    "narrow-14": 8,
    "narrow-20": 18,
    "narrow-26": 15,
    "fewer-10": 5,
    "fewer-14": 11,
    "fewer-18": 14,
    "fewer-22": 19,
    "detours-08": 1,
    "detours-14": 6,
    "detours-20": 12,
    "detours-26": 19,
}
"""By case, which is named for its kind and its number of new patients."""

MOST_ADMITTED_WITH_RETIMING = {"classic-08": 4, "narrow-14": 10, "detours-08": 5, "fewer-10": 9}

MONDAYS = {("classic", 3): (49, 38), ("narrow", 3): (50, 40), ("detours", 1): (47, 45)}
"""By kind and seed: the visits that the 20 Monday sick calls lose, and the most to be covered."""

TIME_LIMIT = 300


@cache
def hospice_of(case):
    kind, _, new = case.partition("-")
    return generate_hospice(kind, int(new), seed=0)


def solve(case, method="auto", **options):
    """The result, once its weeks have been judged."""
    before = hospice_of(case)
    result = solved(read_agency(before.document()), method, time_limit=TIME_LIMIT, **options)
    after = before.with_assignments(result["assignments"])
    assert all(after.can_work(aide, week) for aide, week in after.weeks.items())

    old_places = before.places()
    assert len(result["assignments"]) == len(old_places) + len(result["accepted"])
    assert after.places().keys() == {*old_places, *result["accepted"]}
    moved = {move["patient"] for move in result["moved"]}
    for patient_id, (aide, booking) in after.places().items():
        assert booking.start in booking.patient.starts()
        assert booking.days in booking.patient.day_sets()
        if patient_id in old_places:
            old_aide, old_booking = old_places[patient_id]
            assert (aide, booking.days) == (old_aide, old_booking.days)
            assert (booking.start != old_booking.start) == (patient_id in moved)
        else:
            assert aide.accepts_new
    assert bool(moved) == ("retiming" in options)
    return result


def test_the_generator_gives_the_cases_whose_optima_are_pinned():
    documents = json.dumps([hospice_of(case).document() for case in MOST_ADMITTED])
    assert hashlib.sha256(documents.encode()).hexdigest()[:16] == "f8ca80e11b4174c0"


def exact_runs():
    """`auto` on every case, and each other exact method on a small and a large one of each kind."""
    yield from (("auto", case) for case in MOST_ADMITTED)
    small = ("classic-14", "narrow-14", "fewer-10", "detours-14")
    large = ("classic-22", "narrow-20", "fewer-18", "detours-20")
    yield from product(("lbbd", "assignment-lbbd", "branch-and-check"), (*small, *large))
    for case in ("classic-26", "narrow-26", "fewer-22", "detours-26"):
        yield pytest.param("lbbd", case, marks=pytest.mark.long)


@pytest.mark.parametrize(("method", "case"), list(exact_runs()))
def test_an_exact_method_proves_the_optimum(method, case):
    result = solve(case, method)
    assert len(result["accepted"]) == result["bound"] == MOST_ADMITTED[case]
    assert result["status"] == "optimal"
    assert result["refused"]


@pytest.mark.parametrize("case", ["classic-16", "detours-20"])
def test_lns_finds_the_optimum(case):
    result = solve(case, "lns")
    assert len(result["accepted"]) == MOST_ADMITTED[case] <= result["bound"]


@pytest.mark.parametrize("case", MOST_ADMITTED_WITH_RETIMING)
def test_retiming_admits_more_and_proves_it(case):
    result = solve(case, retiming=Retiming())
    assert len(result["accepted"]) == MOST_ADMITTED_WITH_RETIMING[case] > MOST_ADMITTED[case]
    assert result["status"] == "optimal"


def test_the_same_seed_gives_the_same_schedule():
    first, second = (solve("classic-24", seed=3)["assignments"] for _ in range(2))
    assert first == second


@pytest.mark.parametrize(("kind", "seed"), MONDAYS)
def test_each_monday_sick_call_covers_as_many_as_can_be(kind, seed):
    hospice = generate_hospice(kind, 0, seed)
    all_lost = 0
    all_covered = 0
    for aide in hospice.aides:
        office = Office(hospice.document(), now="01-04 00:00")
        changes = office.sick(aide.id, "01-04 00:00", "01-05 00:00")["changes"]
        covered = [own["visit"] for own in changes if own["change"] == "covered"]
        on_monday = [visit for visit in covered if visit["start"].startswith("2027-01-04")]
        assert len(on_monday) == hospice.most_covered_on_monday(aide), aide.id
        assert office.violations() == []
        all_lost += len(changes)
        all_covered += len(on_monday)
    assert (all_lost, all_covered) == MONDAYS[kind, seed]
