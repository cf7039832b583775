"""Cycles, transport, paid hours, matching, links and joined shifts in a plan document."""

import pytest

from daemon.rostering.solve_document import solve_and_check, solve_roster_problem
from domain.documents.json import BadInput, dump
from domain.documents.roster_problems import read_roster_problem
from domain.rules.check_roster import RosterChecker
from solvers.deadline import Deadline
from solvers.rostering.solve import Unsuitable
from tests.support.rosters import hours, plan, visit, worker

pytestmark = pytest.mark.usefixtures("warm_rostering")

FORTNIGHT = {"weeks": 2, "first_day": "2027-01-04"}
PLACES = [{"id": "v", "place": "p"}, {"id": "w", "place": "q"}]


def times(minutes):
    places = ["base", "p", "q"]
    return {"places": places, "minutes": [[minutes * (a != b) for a in places] for b in places]}


def regular(*shifts, name="a", **more):
    return {"id": name, "dated_shifts": [hours(text, 0) for text in shifts], **more}


def solved(document, method="auto"):
    seconds = 0.01 if method == "pgreedy" else 20
    return dump(solve_roster_problem(read_roster_problem(document), method, seconds))


def made(result):
    return [(own["id"], own["start"], *own["caregivers"]) for own in result["visits"]]


def why_not(result):
    return [own["reasons"][0]["code"] for own in result["uncovered"]]


def test_shifts_and_candidates_hold_in_their_weeks_of_the_cycle():
    mondays = {"days": ["mon"], **hours("08:00-12:00")}
    staff = [
        {"id": "a", "shifts": [mondays | {"weeks": [1]}]},
        {"id": "b", "candidate_shifts": [mondays | {"weeks": [2]}]},
    ]
    visits = [visit("v"), visit("w", day=7), visit("x", day=14)]
    result = solved(plan(staff, visits, days=15, cycle=FORTNIGHT))
    assert [own["caregivers"] for own in result["visits"]] == [["a"], ["b"], ["a"]]


def test_the_weeks_of_a_plan_begin_as_those_of_its_cycle_do():
    document = plan([worker()], [visit("v")], cycle={"weeks": 2, "first_day": "2027-01-05"})
    assert read_roster_problem(document).week_starts == 1


@pytest.mark.parametrize("method", ["auto", "pgreedy"])
def test_each_mode_has_its_own_times_with_parking_and_getting_in(method):
    travel = times(5) | {"parking_minutes": 3, "access_minutes": {"p": 2}}
    travel["modes"] = {"foot": times(20)}
    staff = [worker("a", skills=["x"]), worker("b", skills=["y"], transport="foot")]
    visits = [
        visit("v", "09:00-10:00", skills=["x"]),
        visit("w", "10:00-11:00", skills=["y"], patient="v"),
    ]
    result = solved(plan(staff, visits, PLACES, travel=travel), method)
    assert [shift["travel_minutes"] for shift in result["shifts"]] == [
        5 + 3 + 2 + 5 + 3,
        20 + 2 + 20,
    ]


@pytest.mark.parametrize("method", ["auto", "pgreedy", "milp"])
@pytest.mark.parametrize(("drive", "left_out"), [(30, []), (31, ["travel"])])
def test_with_no_commute_there_is_still_the_way_between_near_shifts(method, drive, left_out):
    staff = [regular("08:00-09:00", "09:30-10:30", commute_in_shift=False)]
    visits = [visit("v"), visit("w", "09:30-10:30")]
    result = solved(plan(staff, visits, PLACES, travel=times(drive)), method)
    assert (why_not(result), result["terms"]["travel_minutes"]) == (left_out, 0)


def test_between_shifts_that_are_six_hours_apart_no_way_need_be_known():
    travel = {"places": ["base", "p", "q"], "minutes": [[None] * 3] * 3}
    staff = [regular("08:00-09:00", "15:00-16:00", commute_in_shift=False)]
    document = plan(staff, [visit("v"), visit("w", "15:00-16:00")], PLACES, travel=travel)
    assert why_not(solved(document)) == []


@pytest.mark.parametrize("method", ["auto", "pgreedy"])
@pytest.mark.parametrize(
    ("first", "left_out"), [("08:00-09:00", []), ("08:00-11:00", ["daily_hours"])]
)
def test_an_unpaid_gap_lies_only_between_shifts_that_do_not_join(method, first, left_out):
    staff = [regular(first, "11:00-12:00", paid_between_shifts=False, max_daily_minutes=120)]
    assert why_not(solved(plan(staff, [visit("v"), visit("w", "11:00-12:00")]), method)) == left_out


@pytest.mark.parametrize(
    ("wanted", "patient", "code"),
    [
        ({"one_of_skills": ["RN", "LPN"]}, {}, "missing_skill"),
        ({}, {"required_traits": [["Polish", "Czech"]]}, "requirement"),
        ({}, {"excluded_traits": ["dog allergy"]}, "requirement"),
    ],
)
def test_a_caregiver_who_does_not_match_is_not_sent(wanted, patient, code):
    unsuited = worker("a", traits=["dog allergy"])
    suited = worker("b", skills=["LPN"], traits=["Czech"])
    document = plan([unsuited], [visit("v", **wanted)], [{"id": "v", **patient}])
    assert why_not(solved(document)) == [code]
    assert made(solved(document | {"caregivers": [unsuited, suited]})) == [("v", "08:00", "b")]
    loose = solve_and_check(
        read_roster_problem(plan([unsuited], [visit("v")])), "auto", Deadline(9)
    )
    violations = RosterChecker(read_roster_problem(document)).check(loose.roster)
    assert [violation.code for violation in violations] == [code]


@pytest.mark.parametrize("method", ["auto", "pgreedy"])
def test_a_visit_follows_another_by_at_most_so_long(method):
    def with_link(window):
        after = [{"visit": "v", "max_minutes": 30}]
        visits = [visit("v", "09:00-10:00"), visit("w", window, after=after)]
        return solved(plan([worker()], visits, [{"id": "v", "priority": 2}]), method)

    assert made(with_link("10:30-12:00")) == [("v", "09:00", "a"), ("w", "10:30", "a")]
    assert why_not(with_link("11:00-12:00")) == why_not(with_link("08:00-09:00")) == ["visit_gaps"]


@pytest.mark.parametrize(("regulars", "covered"), [(2, 0), (3, 3)])
def test_a_series_is_shared_among_no_more_than_its_regulars(regulars, covered):
    staff = [{"id": "abc"[day], "dated_shifts": [hours("08:00-12:00", day)]} for day in range(3)]

    def shared_by(most):
        visits = [visit(f"v{day}", day=day, series="s", max_regulars=most) for day in range(3)]
        return read_roster_problem(plan(staff, visits))

    assert len(solve_roster_problem(shared_by(regulars), "auto", 20).visits) == covered
    by_three = solve_and_check(shared_by(3), "cp-sat", Deadline(20)).roster
    assert bool(RosterChecker(shared_by(regulars)).check(by_three)) == (not covered)


@pytest.mark.parametrize("method", ["auto", "lbbd"])
def test_a_visit_of_a_whole_day_fills_a_shift_of_24_hours(method):
    live_in = visit("v", "08:00-08:00", minutes=1440)
    result = solved(plan([worker("a", "08:00-08:00")], [live_in], work_time="whole_shift"), method)
    assert [(own["from"], own["to"], own["working_minutes"]) for own in result["shifts"]] == [
        ("08:00", "08:00", 1440)
    ]


ACROSS = visit("v", "11:30-12:30")


@pytest.mark.parametrize("method", ["auto", "pgreedy", "milp"])
def test_from_a_visit_across_two_shifts_the_round_goes_straight_on(method):
    staff = [regular("08:00-12:00", "12:00-16:00")]
    document = plan(staff, [ACROSS, visit("w", "13:00-14:00")], PLACES, travel=times(30))
    result = solved(document, method)
    assert [(own["visits"], own["travel_minutes"]) for own in result["shifts"]] == [
        (["v"], 30),
        (["w"], 60),
    ]
    assert len(solved(document | {"travel": times(31)}, method)["visits"]) == 1


@pytest.mark.parametrize("method", ["auto", "lbbd", "alr"])
def test_a_visit_across_two_candidates_takes_both(method):
    staff = [worker("a", "08:00-12:00", "12:00-16:00")]
    result = solved(plan(staff, [ACROSS], days=1, work_time="whole_shift"), method)
    assert (result["status"], [own["visits"] for own in result["shifts"]]) == (
        "optimal",
        [["v"], []],
    )


def test_the_greedy_method_refuses_that_and_names_one_that_takes_it():
    with pytest.raises(Unsuitable, match=r"last into a candidate shift.*`auto`"):
        solved(plan([worker("a", "08:00-12:00", "12:00-16:00")], [ACROSS]), "pgreedy")


def test_a_shift_into_which_a_visit_lasts_is_not_in_reserve():
    result = solved(plan([regular("08:00-12:00", "12:00-16:00")], [ACROSS]))
    assert (result["figures"]["reserve_shifts"], result["terms"]["reserve_used"]) == (0, 2)


@pytest.mark.parametrize(
    ("caregiver", "rules", "code"),
    [
        (regular("08:00-12:00", "12:01-16:00"), [], "shift"),
        (regular("08:00-11:45", "11:45-12:15", "12:15-16:00"), [], "shift"),
        (worker("a", "08:00-12:00", "12:00-16:00"), ["no_back_to_back"], "no_back_to_back"),
    ],
    ids=["a minute apart", "three shifts", "not both"],
)
def test_what_keeps_a_visit_from_crossing_is_named(caregiver, rules, code):
    assert why_not(solved(plan([caregiver], [ACROSS], rules=rules))) == [code]


def test_contracted_hours_come_before_shorter_work_unless_the_objective_says_otherwise():
    staff = [
        regular("07:00-12:00", name="spare"),
        regular("07:00-12:00", name="paid", contracted_minutes=600, door_to_door=True),
    ]
    document = plan(staff, [visit("v")], PLACES, travel=times(10))
    assert made(solved(document)) == [("v", "08:00", "paid")]
    by_work = solved(document | {"objective": [{"working_minutes": 1}]})
    assert (made(by_work), by_work["objective"]) == ([("v", "08:00", "spare")], 60.06)
    assert made(solved(document | {"objective": [{"travel_minutes": 1}]})) == [
        ("v", "08:00", "paid")
    ]


def test_a_contract_is_for_each_week():
    staff = [worker(contracted_minutes=40)]
    document = plan(staff, [visit("v"), visit("w", day=1)])
    assert solved(document)["terms"]["minutes_beyond_contract"] == 80
    assert solved(document | {"week_starts": "tue"})["terms"]["minutes_beyond_contract"] == 40
    assert "minutes_beyond_contract" not in solved(plan([worker()], [visit("v")]))["terms"]


def test_contracts_break_ties_in_an_objective_that_leaves_them_few_digits():
    staff = [worker("spare"), worker("paid", contracted_minutes=600)]
    objective = [{"travel_minutes": 1e6}, {"working_minutes": 1e2}]
    result = solved(plan(staff, [visit("v")], days=1, objective=objective))
    assert made(result) == [("v", "08:00", "paid")]


def in_weeks(*weeks, **more):
    return [{"id": "a", "candidate_shifts": [hours("08:00-12:00") | {"weeks": weeks, **more}]}]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"caregivers": in_weeks(2)}, r"candidate_shifts\[0\].weeks: there is no week 2"),
        ({"caregivers": in_weeks(1, day="2027-01-04")}, "day: cannot stand beside `weeks`"),
        ({"cycle": FORTNIGHT, "week_starts": "sun"}, "cycle.first_day: must be a sun"),
        (
            {"caregivers": [worker(transport="bus")], "travel": times(5)},
            'transport: unknown mode "bus"',
        ),
        ({"travel": times(5) | {"access_minutes": {"x": 1}}}, 'unknown place "x"'),
        ({"visits": [visit("v", max_regulars=2)]}, "max_regulars: is for the visits of a `series`"),
        (
            {"visits": [visit("v", series="s", max_regulars=2), visit("w", series="s")]},
            "max_regulars: must be the same",
        ),
        (
            {
                "visits": [
                    visit("w"),
                    visit("v", after=[{"visit": "w", "min_minutes": 9, "max_minutes": 8}]),
                ]
            },
            "`max_minutes` less than `min_minutes`",
        ),
    ],
)
def test_bad_input_is_refused_by_its_field(change, message):
    with pytest.raises(BadInput, match=message):
        read_roster_problem(plan([worker()], [visit("v"), visit("w")]) | change)
