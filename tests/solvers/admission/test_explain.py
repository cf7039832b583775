"""A refusal names a cause only where there is one, and keeps its deadline."""

import math
import threading
from unittest.mock import Mock

import numpy as np
import pytest

from daemon.queries import solve_document
from domain.documents.json import read_agency
from solvers.admission import explain
from solvers.admission.explain import explain_refusals
from solvers.admission.request import admission_request_of
from solvers.admission.result import Admitted
from solvers.deadline import Deadline
from tests.support.build import EVERY_DAY, agency, caregiver, fixed, need, patient, solved
from tests.support.daemons import until

MORNING = need("09:00-10:00", name="morning")
NOON = need("12:00-13:00", name="noon")


def explained(staff, patients, deadline=None, ruled_out=False, **more):
    request = admission_request_of(read_agency(agency(staff, patients, **more)))
    return explain_refusals(request, deadline, ruled_out)


def codes_in(refusals):
    return {name: [reason.code for reason in own] for name, own in refusals.items()}


@pytest.mark.parametrize("ruled_out", [False, True])
@pytest.mark.parametrize(
    "needs",
    [
        [MORNING],
        [MORNING, NOON],
        [need(caregivers_needed=2)],
        [need(days=EVERY_DAY, max_regulars=2), NOON],
    ],
)
def test_somebody_who_would_fit_was_not_reached(needs, ruled_out):
    staff = [caregiver(name, days=EVERY_DAY) for name in "ab"]
    refusals = explained(staff, [patient("p", *needs)], ruled_out=ruled_out)
    assert codes_in(refusals) == {"p": ["not_reached"]}


def test_room_beyond_the_nearest_caregivers_counts():
    near = [caregiver(f"c{number}", "14:00-17:00") for number in range(70)]
    patients = [patient("p", MORNING), patient("q", need("06:00-07:00"))]
    refusals = explained([*near, caregiver("far", start="far")], patients, legs={"far>base": 30})
    assert codes_in(refusals) == {"p": ["not_reached"], "q": ["outside_shift", "further_away"]}


def test_solve_gives_no_cause_to_those_whom_its_search_left_out(monkeypatch):
    monkeypatch.setattr(solve_document, "admit", lambda *_: Admitted(bound=2))
    patients = [patient("p", MORNING, NOON), patient("q", MORNING, MORNING | {"id": "too"})]
    result = solved(read_agency(agency([caregiver("a"), caregiver("b")], patients)))
    told = [refused["reasons"][0]["code"] for refused in result["refused"]]
    assert told == ["not_reached", "needs_clash"]


@pytest.mark.parametrize(("ruled_out", "code"), [(False, "not_reached"), (True, "not_explained")])
def test_without_time_nothing_is_built_and_nothing_is_claimed(monkeypatch, ruled_out, code):
    monkeypatch.setattr(explain, "admission_problem", Mock(side_effect=AssertionError))
    patients = [fixed("old", "a", "09:00"), patient("p", MORNING)]
    assert codes_in(explained([caregiver("a")], patients, Deadline(0), ruled_out)) == {"p": [code]}


def test_a_long_list_is_explained_in_small_models_until_the_time_is_up(monkeypatch):
    called_off = threading.Event()
    real = explain.admission_problem
    sizes = []

    def posing(request):
        sizes.append(len(request.applicants))
        if len(sizes) == 3:
            called_off.set()
        return real(request)

    monkeypatch.setattr(explain, "admission_problem", posing)
    patients = [patient(f"p{number}", need("06:00-07:00")) for number in range(200)]
    refusals = explained([caregiver("a")], patients, Deadline(math.inf, called_off), True)
    assert sizes == [32] * 3
    assert list(codes_in(refusals).values()) == [["outside_shift"]] * 64 + [["not_explained"]] * 136


@pytest.mark.parametrize(
    ("staff", "needs", "more", "named"),
    [
        (
            [caregiver("a", "08:00-11:00"), caregiver("b", "11:00-14:00")],
            [MORNING, NOON],
            {"max_caregivers": 1},
            "`max_caregivers`",
        ),
        ([caregiver("a")], [MORNING, NOON], {"min_gap_minutes": 200}, "`min_gap_minutes`"),
        (
            [caregiver("a")],
            [MORNING, NOON | {"after": {"need": "morning", "min_minutes": 200}}],
            {"min_gap_minutes": 10},
            "the link noon after morning",
        ),
        (
            [caregiver("a", max_daily_minutes=120, max_weekly_minutes=2000)],
            [MORNING, NOON],
            {"max_caregivers": 1},
            "`max_daily_minutes`",
        ),
        ([caregiver("a", max_visits_a_day=1)], [MORNING, NOON], {}, "`max_visits_a_day`"),
    ],
)
def test_a_clash_of_needs_names_the_rule_that_causes_it(staff, needs, more, named):
    (reason,) = explained(staff, [patient("p", *needs, **more)])["p"]
    assert (reason.code, named in reason.text) == ("needs_clash", True), reason.text


def test_calling_a_search_off_halts_its_kernels():
    called_off = threading.Event()
    deadline = Deadline(math.inf, called_off).share(0.5, at_least=60)
    flags = np.zeros(2, np.int64)
    with deadline.halting(flags):
        assert not deadline.passed
        called_off.set()
        until(flags.all)
    assert (deadline.passed, flags.any()) == (True, False)
