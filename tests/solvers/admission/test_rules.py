"""Small cases with known answers, which every method must give."""

import pytest

from daemon.errors import BrokenRule
from daemon.queries import solve_document
from domain.documents.json import read_agency
from solvers.admission import parts
from solvers.admission.result import Admitted
from solvers.search import methods
from tests.support.build import (
    EVERY_DAY,
    agency,
    at,
    caregiver,
    fixed,
    need,
    patient,
    period,
    solved,
)

LUNCH = {"after_minutes": 300, "minutes": 30, "from": "12:00", "to": "13:00"}


@pytest.fixture(params=["auto", "lbbd", "lns"])
def solve(request, monkeypatch):
    monkeypatch.setattr(methods, "LNS", methods.LnsParams(rounds_without_gain=1))

    def run(*args, **more):
        result = solved(read_agency(agency(*args, **more)), request.param)
        result["at"] = {
            (a["patient"], a["need"]): (*sorted(a["caregivers"]), a["start"])
            for a in result["assignments"]
        }
        result["why"] = [
            reason["code"] for refusal in result["refused"] for reason in refusal["reasons"]
        ]
        return result

    return run


def test_a_visit_for_two_starts_when_both_are_free(solve):
    result = solve(
        [caregiver("A", "09:00-11:00"), caregiver("B", "10:00-12:00")],
        [patient("p", need(caregivers_needed=2))],
    )
    assert result["at"] == {("p", "care"): ("A", "B", "10:00")}


def test_a_team_has_each_seats_skills_and_is_all_or_nothing(solve):
    team = need(caregivers_needed=2, team_skills=[[], ["nurse"]])
    staff = [caregiver("n", "09:00-10:00", skills=["aide", "nurse"]), caregiver("a", "09:00-10:00")]
    assert solve(staff, [patient("p", team)])["assignments"][0]["caregivers"] == ["a", "n"]
    assert solve([staff[0], caregiver("a", "10:00-12:00")], [patient("p", team)])["why"] == [
        "no_team"
    ]


def test_asymmetric_travel_allows_one_order_only(solve):
    def visit(name):
        return patient(name, need("09:00-11:15"), place=name.upper())

    result = solve([caregiver("a")], [visit("q"), visit("p")], {"P>Q": 10, "Q>P": 30})
    assert result["at"] == {("p", "care"): ("a", "09:00"), ("q", "care"): ("a", "10:10")}


def test_a_new_visit_fits_before_a_fixed_one_and_nothing_moves(solve):
    result = solve(
        [caregiver("a")], [fixed("old", "a", "11:00"), patient("new", need("09:00-10:00"))]
    )
    assert result["at"] == {("old", "care"): ("a", "11:00"), ("new", "care"): ("a", "09:00")}


def test_two_visits_that_only_work_together_are_both_taken(solve):
    out, back = (
        patient("p", need("09:00-10:00"), place="P"),
        patient("q", need("10:00-11:00"), place="Q"),
    )
    legs = {"P>base": 300, "base>Q": 300}
    assert solve([caregiver("a", "09:00-11:00")], [out, back], legs)["accepted"] == ["p", "q"]
    assert solve([caregiver("a", "09:00-11:00")], [out], legs)["accepted"] == []


def test_a_short_day_is_not_stretched_for_lunch_and_a_full_day_keeps_its_break(solve):
    short = caregiver("a", meal_break=LUNCH, max_daily_minutes=120)
    assert solve([short], [patient("p", need("08:00-10:00", minutes=120))])["accepted"] == ["p"]
    morning = fixed("am", "a", "08:00", minutes=240)
    afternoon = patient("pm", need("12:00-16:30", minutes=240))
    assert solve([caregiver("a", meal_break=LUNCH)], [morning, afternoon])["at"]["pm", "care"] == (
        "a",
        "12:30",
    )
    no_room = patient("pm", need("12:00-16:20", minutes=240))
    assert solve([caregiver("a", meal_break=LUNCH)], [morning, no_room])["why"] == ["meal_break"]


def test_needs_keep_their_gap_and_come_all_or_not_at_all(solve):
    needs = need("09:00-11:00"), need("09:00-12:00", name="bath")
    staff = [caregiver("a"), caregiver("b")]
    starts = [
        start
        for *_, start in solve(staff, [patient("p", *needs, min_gap_minutes=60)])["at"].values()
    ]
    assert starts == ["09:00", "11:00"]
    refused = solve(staff, [patient("p", *needs, min_gap_minutes=61)])
    assert (refused["assignments"], refused["why"]) == ([], ["needs_clash"])


def test_a_split_shift_is_two_routes(solve):
    split = caregiver("a", shifts=[period("07:00-09:00"), period("17:00-19:00")])
    visits = [
        patient(name, need(window))
        for name, window in (("am", "06:00-10:00"), ("noon", "10:00-16:00"), ("pm", "16:00-20:00"))
    ]
    result = solve([split], visits)
    assert (result["accepted"], result["why"]) == (["am", "pm"], ["outside_shift"])


def test_one_start_has_to_suit_windows_that_differ_by_day(solve):
    windows = [period("09:00-11:00", "sat"), period("10:00-12:00", "sun")]
    result = solve(
        [caregiver("a", days=EVERY_DAY)], [patient("p", need(days="sat sun", windows=windows))]
    )
    assert result["at"]["p", "care"] == ("a", "10:00")


@pytest.mark.parametrize(
    ("limits", "why"),
    [
        ({}, []),
        ({"max_days_in_row": 1}, ["days_in_row"]),
        ({"min_rest_minutes": 1020}, []),
        ({"min_rest_minutes": 1021}, ["rest"]),
        ({"max_daily_minutes": 79}, []),
        ({"max_daily_minutes": 79, "door_to_door": True}, ["daily_hours"]),
        ({"max_weekly_minutes": 139, "door_to_door": True}, ["weekly_hours"]),
        ({"accepts_new": False}, ["not_accepting"]),
    ],
)
def test_limits_reach_across_the_end_of_the_week(solve, limits, why):
    patients = [fixed("old", "a", "15:00", "sun"), patient("p", need("09:00-10:00"), place="P")]
    assert solve([caregiver("a", days=EVERY_DAY, **limits)], patients, {"base>P": 20})["why"] == why


def test_preferences_choose_among_equals_and_exclusions_are_absolute(solve):
    staff, legs = [caregiver("near"), caregiver("far", start="far")], {"far>base": 30}
    liked = patient("p", need(preferred_start="10:20"), preferred_caregivers=["far"])
    assert solve(staff, [liked], legs)["at"]["p", "care"] == ("far", "10:20")
    assert solve(staff, [patient("p", excluded_caregivers=["near", "far"])], legs)["why"] == [
        "excluded"
    ]


def test_the_rest_of_a_partly_assigned_patient_is_placed_around_what_is_fixed(solve):
    needs = need(assignment=at("a", "09:00")), need("09:00-11:00", name="bath")
    result = solve([caregiver("b"), caregiver("a")], [patient("p", *needs, max_caregivers=1)])
    assert result["at"] == {("p", "care"): ("a", "09:00"), ("p", "bath"): ("a", "10:00")}


def test_nothing_to_do_and_nobody_to_do_it(solve):
    assert solve([caregiver("a")])["status"] == "optimal"
    assert solve([], [patient("p")])["why"] == ["no_caregivers"]
    assert solve([caregiver("a", shifts=[])], [patient("p")])["why"] == ["outside_shift"]
    assert solve([caregiver("a")], [patient("p", need(per_week=2))])["why"] == ["no_slot"]


def test_applicants_solved_in_parts_get_no_proof(monkeypatch):
    monkeypatch.setattr(parts, "MOST_PATTERNS", 1)
    result = solved(
        read_agency(agency([caregiver("a", "09:00-11:00")], [patient(n) for n in "pqr"]))
    )
    assert (result["status"], result["bound"]) == ("feasible", 3)
    assert 1 <= len(result["accepted"]) <= 2


def test_a_schedule_that_fails_the_checker_is_withheld(monkeypatch):
    document = agency([caregiver("a")], [fixed("old", "a", "09:00"), patient("p")])
    wrong = read_agency(agency([caregiver("a")], [patient("p", need(assignment=at("a", "09:30")))]))
    monkeypatch.setattr(solve_document, "admit", lambda *_: Admitted(list(wrong.patients), 1, 1))
    with pytest.raises(BrokenRule, match="overlaps"):
        solved(read_agency(document))


@pytest.mark.parametrize(
    ("needs", "more", "why"),
    [
        ([{}, {}], {"min_gap_minutes": 600}, "needs_clash"),
        ([{}, {"skills": ["nurse"]}], {"max_caregivers": 1}, "needs_clash"),
        ([{}, {"caregivers_needed": 2}], {}, "no_team"),
    ],
)
def test_needs_that_can_never_go_together_are_proved_so(solve, needs, more, why):
    wide = [
        need("08:00-17:00", "mon tue wed thu fri", name=str(n), per_week=3, **own)
        for n, own in enumerate(needs)
    ]
    result = solve(
        [caregiver("a"), caregiver("n", skills=["nurse"])],
        [patient("p", *wide, **more)],
        slot_minutes=5,
    )
    assert (result["status"], result["why"]) == ("optimal", [why])
