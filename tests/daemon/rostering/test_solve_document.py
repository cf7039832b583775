"""A plan document from its file to its result."""

import json
from pathlib import Path

import pytest

from daemon.rostering.solve_document import solve_roster_problem
from domain.documents.json import dump, load
from domain.documents.responses.rosters import RosterResult
from domain.documents.roster_problems import read_roster_problem
from tests.support.rosters import plan, visit, worker

pytestmark = pytest.mark.usefixtures("warm_rostering")

EXAMPLE = Path(__file__).parents[3] / "examples" / "plan.json"


def solved(document):
    return solve_roster_problem(read_roster_problem(document), "auto", 30)


def test_the_example_gives_the_roster_that_the_manual_describes():
    result = solved(json.loads(EXAMPLE.read_text()))
    assert (result.status, result.objective, result.bound) == ("optimal", 110_165, 110_165)
    assert (result.terms["extra_shifts"], result.terms["working_minutes"]) == (1, 165)
    shifts = [(own.caregiver, own.day.day, own.extra, own.reserve) for own in result.shifts]
    assert shifts == [
        ("aide-1", 4, False, False),
        ("aide-1", 5, False, True),
        ("nurse-1", 4, True, False),
    ]
    # The wash before these takes as long whichever of the two makes it.
    assert result.shifts[2].visits[-2:] == ("p2-lift", "p2-dressing")
    (left_out,) = result.uncovered
    assert left_out.id == "p1-supper"
    assert [reason.text for reason in left_out.reasons] == [
        "aide-1, nurse-1: no shift holds the visit inside its window"
    ]


def test_a_result_survives_json_and_keeps_its_nulls():
    result = solved(plan([worker()], [visit("v", "11:00-12:00")]))
    written = dump(result)
    assert load(RosterResult, written) == result
    assert (written["shifts"][0]["from"], written["visits"][0]["end"]) == ("08:00", "12:00")
    assert written["figures"]["share_at_preferred"] is None
    assert "sensitivity" not in written


def test_with_no_roster_the_numbers_are_null_and_the_figures_empty():
    written = dump(solved(plan([worker()], [visit("v")], on_duty=1)))
    assert (written["status"], written["objective"], written["bound"]) == ("infeasible", None, None)
    assert (written["figures"], written["terms"], written["shifts"]) == ({}, {}, [])


def test_a_missing_skill_is_named_last_and_with_the_skills_of_every_seat():
    staff = [worker("a"), worker("b", "13:00-17:00", skills=["x"])]
    wanted = visit("v", caregivers_needed=2, team_skills=[["x"], ["y"]])
    (left_out,) = solved(plan(staff, [wanted])).uncovered
    assert [(reason.code, reason.visit) for reason in left_out.reasons] == [
        ("shift", "v"),
        ("missing_skill", "v"),
    ]
    assert left_out.reasons[1].text == "a: missing a skill (the visit needs x, y)"


def test_with_no_staff_that_is_the_reason():
    (left_out,) = solved(plan([], [visit("v")])).uncovered
    assert [reason.text for reason in left_out.reasons] == ["there is no staff"]
