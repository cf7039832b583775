"""Each rule binds the solvers and the checker alike."""

from dataclasses import replace
from typing import get_args

import pytest

from daemon.rostering.solve_document import solve_and_check, solve_roster_problem
from domain.documents.json import BadInput
from domain.documents.roster_problems import read_roster_problem
from domain.reasons import OBSTACLES
from domain.rostering.problem import ALL_RULES
from domain.rostering.rosters import Roster, TimedVisit
from domain.rostering.shifts import shifts_of
from domain.rules.check_roster import RosterChecker
from domain.wall_time import DAY, day_of
from solvers.deadline import Deadline
from solvers.rostering.exact.shift_master import choose_shifts
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.instance import RosterInstance
from solvers.rostering.solve import Method
from tests.support.rosters import hours, plan, visit, worker

pytestmark = pytest.mark.usefixtures("warm_rostering")

ONE, LATER, TOMORROW = visit("v"), visit("w", "11:00-12:00"), visit("w", day=1)
SPLIT = worker("a", "08:00-10:00", "10:00-12:00")
MEAL = {"after_minutes": 60, "minutes": 30, **hours("08:00-09:00")}
BINDING = {
    "daily_hours": plan([worker(max_daily_minutes=239)], [ONE, LATER]),
    "weekly_hours": plan([worker(max_weekly_minutes=119)], [ONE, TOMORROW]),
    "hour_bands": plan([worker(max_total_minutes=479)], [ONE, TOMORROW]),
    "rest": plan([worker(min_rest_minutes=23 * 60 + 1)], [ONE, TOMORROW]),
    "days_in_row": plan([worker(max_days_in_row=1)], [ONE, TOMORROW]),
    "daily_visits": plan([worker(max_visits_a_day=1)], [ONE, LATER]),
    "meal_break": plan([worker(meal_break=MEAL)], [ONE, LATER]),
    "continuity": plan(
        [worker(skills=["x"]), worker("b", skills=["y"])],
        [ONE | {"skills": ["x"]}, LATER | {"skills": ["y"], "patient": "v"}],
        [{"id": "v", "max_caregivers": 1}],
    ),
    "visit_gaps": plan([worker()], [ONE, LATER | {"after": [{"visit": "v", "min_minutes": 121}]}]),
    "day_gaps": plan([worker()], [ONE, TOMORROW | {"after": [{"visit": "v", "min_days": 2}]}]),
    "compatibility": plan([worker()], [ONE, LATER], [{"id": "v", "excluded_caregivers": ["a"]}]),
    "no_back_to_back": plan([SPLIT], [ONE, LATER]),
    "one_shift_a_day": plan([SPLIT], [ONE, LATER]),
}


def test_every_rule_has_its_case():
    assert {*BINDING, "on_duty"} == set(ALL_RULES)


def test_every_rule_that_can_keep_a_caregiver_from_a_visit_has_its_words():
    assert set(ALL_RULES) - set(OBSTACLES) == {"on_duty"}


@pytest.mark.parametrize("rule", BINDING)
def test_a_rule_costs_a_visit_and_is_named(rule):
    strict = read_roster_problem(BINDING[rule] | {"rules": [rule]})
    loose = solve_and_check(replace(strict, rules=()), "cp-sat", Deadline(10)).roster
    assert len(loose.visits) == 2
    assert {fault.code for fault in RosterChecker(strict).check(loose)} == {rule}
    assert len(solve_and_check(strict, "pgreedy", Deadline(0)).roster.visits) == 1
    result = solve_roster_problem(strict, "auto", 10)
    (left_out,) = result.uncovered
    assert result.status == "optimal"
    assert left_out.reasons[0].code == rule


def test_those_on_duty_and_minimum_hours_need_no_visits():
    staff = [worker(name, "00:00-12:00", "12:00-24:00") for name in "ab"]
    document = plan(staff, [ONE], days=1, on_duty=2)
    assert len(solve_roster_problem(read_roster_problem(document), "auto", 10).shifts) == 4
    loose = solve_and_check(
        read_roster_problem(document | {"rules": []}), "auto", Deadline(10)
    ).roster
    assert {fault.code for fault in RosterChecker(read_roster_problem(document)).check(loose)} == {
        "on_duty"
    }
    result = solve_roster_problem(read_roster_problem(document | {"on_duty": 3}), "auto", 10)
    assert (result.status, result.objective) == ("infeasible", None)
    assert [reason.code for reason in result.reasons] == ["on_duty"]
    least = read_roster_problem(plan([worker(min_total_minutes=481)], [ONE]))
    assert len(solve_roster_problem(least, "auto", 10).shifts) == 3
    assert [fault.code for fault in RosterChecker(least).check(Roster((), {}))] == ["too_few_hours"]


FAR = {"travel": {"places": ["base", "far"], "minutes": [[0, 40], [40, 0]]}}
WIDE = "08:00-12:00"
FIXED = {"fixed": {"day": "2027-01-04", "start": "09:00", "caregivers": ["a"]}}


@pytest.mark.parametrize(
    ("code", "visits", "calls", "more"),
    [
        ("missing_skill", [visit("v", skills=["x"])], [(480, "a")], {}),
        ("window", [ONE], [(510, "a")], {}),
        ("slot_grid", [visit("v", WIDE)], [(485, "a")], {}),
        ("team_size", [visit("v", caregivers_needed=2)], [(480, "a")], {}),
        ("shift", [visit("v", "13:00-14:00")], [(780, "a")], {}),
        ("overlap", [ONE, visit("w", WIDE)], [(480, "a"), (510, "a")], {}),
        ("patient_gap", [ONE, visit("w", patient="v")], [(480, "a"), (480, "b")], {}),
        ("moved", [visit("v", WIDE, **FIXED)], [(480, "a")], {}),
        ("shift", [ONE], [(480, "c")], {}),
        ("series", [ONE | {"series": "s"}, LATER | {"series": "s"}], [(480, "a"), (660, "a")], {}),
        (
            "travel",
            [ONE, visit("w", WIDE)],
            [(480, "a"), (570, "a")],
            FAR | {"patients": [{"id": "w", "place": "far"}]},
        ),
    ],
)
def test_rules_that_cannot_be_switched_off(code, visits, calls, more):
    away = {"id": "c", "dated_shifts": [hours(WIDE, 0)], "absences": [hours("08:00-08:30", 0)]}
    found = read_roster_problem(plan([worker(), worker("b"), away], visits, **more))
    shifts = tuple(shift for own in found.caregivers for shift in shifts_of(found, own))
    midnight = day_of(found.first_day) * DAY
    made = {
        v["id"]: TimedVisit(midnight + t, (c,)) for v, (t, c) in zip(visits, calls, strict=True)
    }
    assert {fault.code for fault in RosterChecker(found).check(Roster(shifts, made))} == {code}


@pytest.mark.parametrize(
    ("wanted", "code"),
    [
        (visit("w", skills=["x"]), "missing_skill"),
        (visit("w", "08:00-08:30"), "window"),
        (visit("w", "20:00-21:00"), "shift"),
        (visit("w"), "overlap"),
        (visit("w", "10:00-11:00", caregivers_needed=2), "team_size"),
    ],
)
def test_the_best_partial_plan_names_what_is_left_and_why(wanted, code):
    document = plan([worker()], [ONE, wanted], [{"id": "v", "priority": 2}])
    result = solve_roster_problem(read_roster_problem(document), "auto", 10)
    assert [(v.id, v.reasons[0].code) for v in result.uncovered] == [("w", code)]
    assert [made.id for made in result.visits] == ["v"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"visits": [visit("v", day=9)]}, r"visits\[0\].windows\[0\].day: is outside the plan"),
        ({"visits": [visit("x")]}, 'unknown patient "x"'),
        ({"rules": ["rests"]}, r"rules\[0\]"),
        ({"objective": [{"wages": 1e9}, {"travel_minutes": 1e9}, {"staff_cost": 1e9}]}, "exact"),
    ],
)
def test_a_bad_plan_is_refused_by_its_field(change, message):
    with pytest.raises(BadInput, match=message):
        read_roster_problem(plan([worker()], [ONE]) | change)


@pytest.mark.parametrize("method", ["auto", "cp-sat", "milp"])
def test_a_night_shift_from_the_eve_of_the_plan_counts(method):
    night = {"id": "a", "shifts": [{"days": ["sun", "mon"], **hours("18:00-06:00")}]}
    document = plan([night, worker("b", "06:00-18:00")], [visit("v", "02:00-03:00")], days=1)
    for on_duty in (0, 1):
        result = solve_roster_problem(
            read_roster_problem(document | {"on_duty": on_duty}), method, 10
        )
        assert (result.status, result.visits[0].caregivers) == ("optimal", ("a",))


@pytest.mark.parametrize(
    ("visits", "code"),
    [
        ([ONE | FIXED, LATER | FIXED], "overlap"),
        ([ONE | FIXED | {"skills": ["x"]}], "missing_skill"),
    ],
)
def test_fixed_visits_that_cannot_be_kept_are_named(visits, code):
    result = solve_roster_problem(
        read_roster_problem(plan([worker()], visits, work_time="whole_shift")), "auto", 10
    )
    assert (result.status, [r.code for r in result.reasons]) == ("infeasible", [code])


def test_an_unknown_drive_and_a_cap_below_the_team_are_named():
    travel = {"places": ["base", "far"], "minutes": [[0, None], [5, 0]]}
    patients = [{"id": "v", "place": "far"}, {"id": "w", "max_caregivers": 1}]
    visits = [ONE, LATER | {"caregivers_needed": 2}]
    document = plan([worker(), worker("b")], visits, patients, travel=travel)
    left_out = solve_roster_problem(read_roster_problem(document), "auto", 10).uncovered
    assert [own.reasons[0].code for own in left_out] == ["no_road", "continuity"]


@pytest.mark.parametrize(
    ("code", "staff", "wanted"),
    [
        ("travel", [worker()], [visit("far", "09:00-10:00")]),
        ("patient_gap", [worker(), worker("b")], [visit("w", patient="v")]),
        (
            "series",
            [worker()],
            [visit("w", "10:00-11:00", series="s"), visit("x", "11:00-12:00", 1, series="s")],
        ),
    ],
)
def test_obstacles_that_no_rule_switches_off_are_named(code, staff, wanted):
    held = ONE | {"fixed": {"day": "2027-01-04", "start": "08:00", "caregivers": ["a"]}}
    document = plan(staff, [held, *wanted], [{"id": "far", "place": "far"}], **FAR)
    left_out = solve_roster_problem(read_roster_problem(document), "auto", 10).uncovered
    assert left_out[0].reasons[0].code == code


def test_a_preferred_start_with_no_window_is_bad_input():
    with pytest.raises(BadInput, match="windows: is required"):
        read_roster_problem(plan([worker()], [ONE | {"windows": [], "preferred_start": "08:00"}]))


@pytest.mark.parametrize("method", get_args(Method))
def test_with_no_time_at_all_nothing_is_claimed(method):
    found = read_roster_problem(
        plan([worker(), worker("b")], [ONE, LATER], work_time="whole_shift")
    )
    _, value, bound, _ = solve_and_check(found, method, Deadline(0))
    assert bound <= solve_and_check(found, "cp-sat", Deadline(10)).value <= value


def test_the_master_puts_on_duty_someone_who_may_make_the_visit():
    staff = [
        worker(name, "00:00-24:00", hourly_cost=cost)
        for name, cost in zip("abc", (1, 2, 3), strict=True)
    ]
    wanted, barred = visit("v", caregivers_needed=2), {"id": "v", "excluded_caregivers": ["a"]}
    document = plan(staff, [wanted], [barred], days=1, work_time="whole_shift", on_duty=2)
    instance = RosterInstance(read_roster_problem(document | {"objective": [{"wages": 1}]}))
    chosen = choose_shifts(Incumbent(instance, Deadline(10), 0), 1)
    assert {instance.dated_shifts[s].caregiver for s in chosen} == {"b", "c"}
