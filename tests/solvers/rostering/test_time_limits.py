"""Building a model counts as time. These tests count work or readings of the clock, not seconds."""

import math
from itertools import combinations

import pytest

from daemon.rostering import solve_document
from daemon.rostering.explain import explain_uncovered
from daemon.rostering.solve_document import solve_and_check, solve_roster_problem
from domain.documents.roster_problems import read_roster_problem
from domain.rostering.rosters import Roster
from domain.rules.check_roster import RosterChecker
from solvers.building import NotBuilt
from solvers.deadline import Deadline
from solvers.rostering import auto, links, seat_options, solve
from solvers.rostering.exact import linear
from solvers.rostering.exact.base_model import SearchScope
from solvers.rostering.exact.flow_model import FlowModel
from solvers.rostering.exact.linear import LinearModel
from solvers.rostering.first_roster import construct, regular_shifts_break_a_rule
from solvers.rostering.heuristics import tables
from solvers.rostering.heuristics.tables import KernelArrays
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.instance import RosterInstance
from solvers.rostering.numbered import NOWHERE
from tests.support.deadlines import Countdown
from tests.support.rosters import hours, plan, tiny_plan, visit, worker

NO_LIMIT = Deadline(math.inf)


def busy_day(caregivers=4, visits=40):
    staff = [worker(f"c{number}", "06:00-22:00") for number in range(caregivers)]
    return read_roster_problem(plan(staff, [visit(f"v{n}", "06:00-22:00") for n in range(visits)]))


def constructed(problem):
    """The quick roster, once the checker has passed it."""
    if regular_shifts_break_a_rule(problem, NO_LIMIT):
        return None
    best = Incumbent(RosterInstance(problem), NO_LIMIT, seed=0)
    construct(best)
    if best.solution is None:
        return None
    roster = best.instance.roster(best.solution)
    assert RosterChecker(problem).check(roster) == []
    return roster


def test_options_and_links_are_those_that_trying_each_pair_gives():
    for seed in range(40):
        instance = RosterInstance(read_roster_problem(tiny_plan(seed)))
        problem = instance.problem
        for seat, row in enumerate(instance.visit_of):
            in_time = [at for at in range(len(instance.shifts)) if instance.starts_in(row, at)]
            given = problem.visits[row]
            patient = problem.patients[instance.visits[row].patient]
            assert set(instance.options[seat]) <= set(in_time)
            if not (
                given.fixed or given.skills or given.team_skills or patient.excluded_caregivers
            ):
                assert instance.options[seat] == in_time


def test_only_visits_of_one_patient_that_could_meet_are_linked():
    windows = {"a": ["08:00-10:00"], "b": ["10:00-11:00"], "c": ["06:00-07:00", "10:30-12:00"]}
    visits = [
        visit(name, patient="p", windows=[hours(text, 0) for text in own])
        for name, own in windows.items()
    ]

    def linked(gap):
        document = plan([worker()], visits, [{"id": "p", "min_gap_minutes": gap}])
        return [link[:2] for link in RosterInstance(read_roster_problem(document)).links]

    assert linked(0) == [(1, 2)]
    assert linked(30) == [(0, 1), (1, 2)]
    assert linked(31) == list(combinations(range(3), 2))


def test_a_problem_that_cannot_be_laid_out_gives_no_roster_and_no_proof(monkeypatch):
    monkeypatch.setattr(links, "MOST_LINKS", 2)
    visits = [visit(f"v{number}", "08:00-12:00", patient="p") for number in range(3)]
    result = solve_roster_problem(read_roster_problem(plan([worker()], visits)), "auto", 10)
    assert (result.status, result.reasons[0].code) == ("unknown", "time_limit")


def test_laying_a_problem_out_stops_when_the_time_is_up():
    deadline = Countdown(readings=50)
    with pytest.raises(NotBuilt):
        RosterInstance(busy_day(), deadline=deadline)
    assert deadline.read == 51


def test_too_many_options_are_cut_down_and_then_nothing_is_proved(monkeypatch):
    problem = busy_day(caregivers=6, visits=3)
    monkeypatch.setattr(seat_options, "MOST_OPTIONS", 6)
    instance = RosterInstance(problem)
    assert instance.seat_options.counts.tolist() == [2, 2, 2]
    found = solve_and_check(problem, "cp-sat", NO_LIMIT)
    assert (len(found.roster.visits), found.bound) == (3, 0)


def test_a_seat_whose_options_are_cut_down_keeps_the_one_caregiver_who_is_on_shift(monkeypatch):
    monkeypatch.setattr(seat_options, "MOST_OPTIONS", 2)
    for late in range(8):
        staff = [worker(f"c{n}", "18:00-22:00" if n == late else "08:00-12:00") for n in range(8)]
        instance = RosterInstance(read_roster_problem(plan(staff, [visit("v", "19:00-20:00")])))
        assert instance.options == [[3 * late]]
        assert instance.seat_options.is_complete


@pytest.fixture
def variables(monkeypatch):
    """One entry for each variable that any model is asked for."""
    real = LinearModel.number
    made = []

    def counted(*given, **named):
        made.append(1)
        return real(*given, **named)

    monkeypatch.setattr(LinearModel, "number", counted)
    return made


def test_a_large_model_is_given_up_when_the_time_is_up(variables):
    instance = RosterInstance(busy_day(caregivers=10, visits=100))  # it has 100,000 arcs
    with pytest.raises(NotBuilt):
        FlowModel(instance, SearchScope(), Countdown(readings=3))
    assert len(variables) < linear.SMALL_SIZE


def test_a_model_is_given_up_at_the_size_that_memory_allows(variables, monkeypatch):
    monkeypatch.setattr(linear, "LARGEST_SIZE", 10_000)
    with pytest.raises(NotBuilt):
        FlowModel(RosterInstance(busy_day(10, 100)), SearchScope(), NO_LIMIT)
    assert len(variables) < linear.SMALL_SIZE


@pytest.mark.parametrize("solver", [LinearModel.by_cp_sat, LinearModel.by_highs])
def test_a_large_model_is_not_handed_to_a_solver_with_too_little_time(solver):
    model = FlowModel(RosterInstance(busy_day()), SearchScope(), NO_LIMIT).model
    with pytest.raises(NotBuilt):
        solver(model, Countdown(readings=100, seconds=0.001))


@pytest.mark.parametrize("method", ["cp-sat", "milp"])
def test_a_quick_roster_stands_in_for_an_exact_method_and_says_so(monkeypatch, method):
    monkeypatch.setattr(linear, "LARGEST_SIZE", 0)
    result = solve_document.solve_roster_problem(busy_day(), method, 10)
    assert (len(result.visits), result.status) == (40, "feasible")
    assert [reason.code for reason in result.reasons] == ["time_limit"]
    assert solve.solve(busy_day(), method, NO_LIMIT).roster is None


def test_the_first_routes_are_made_in_batches_with_the_highest_priorities_first(monkeypatch):
    monkeypatch.setattr(tables, "WORK_A_BATCH", 1)
    visits = [visit(name, "08:00-12:00") for name in "abcd"]
    document = plan([worker()], visits, [{"id": "c", "priority": 5}])
    arrays = KernelArrays(RosterInstance(read_roster_problem(document)), (), seed=0)
    arrays.insert_the_rest(Countdown(readings=0))
    assert (arrays.routes.start != NOWHERE).tolist() == [False, False, True, False]
    arrays.insert_the_rest(NO_LIMIT)
    assert (arrays.routes.start != NOWHERE).all()


@pytest.mark.parametrize("work_time", ["visits", "whole_shift"])
def test_shifts_on_duty_are_found_without_the_master(monkeypatch, work_time):
    monkeypatch.setattr(auto, "choose_shifts", lambda *_: None)
    staff = [worker(name, "00:00-12:00", "12:00-24:00", max_daily_minutes=720) for name in "abc"]
    document = plan(staff, [visit("v")], on_duty=1, work_time=work_time)
    best = Incumbent(RosterInstance(read_roster_problem(document)), NO_LIMIT, seed=0)
    auto._first_roster(best)
    roster = best.instance.roster(best.solution)
    assert list(roster.visits) == ["v"]
    assert RosterChecker(best.instance.problem).check(roster) == []


def daily(name, window="08:00-12:00", **more):
    return [
        visit(f"{name}{day}", window, day, patient=name, series=name, **more) for day in range(3)
    ]


def test_the_quick_roster_places_series():
    """The cheaper caregiver is away on the last day, so the first team that is tried fails."""
    away = worker("a", cost=1, absences=[hours("08:00-12:00", 2)])
    visits = [*daily("p"), *daily("q", "09:00-11:00", caregivers_needed=2), visit("single")]
    document = plan([away, worker("b"), worker("c")], visits, objective=[{"staff_cost": 1}])
    assert len(constructed(read_roster_problem(document)).visits) == 7


@pytest.mark.parametrize(("regulars", "covered"), [(1, 0), (2, 3)])
def test_the_quick_roster_shares_a_series_only_as_far_as_it_may(regulars, covered):
    staff = [worker(name, absences=[hours("08:00-12:00", day)]) for day, name in enumerate("ab")]
    document = plan(staff, daily("p", max_regulars=regulars))
    assert len(constructed(read_roster_problem(document)).visits) == covered


def test_the_quick_roster_of_a_random_plan_keeps_every_rule():
    rosters = [constructed(read_roster_problem(tiny_plan(seed))) for seed in range(60)]
    assert sum(bool(roster and roster.visits) for roster in rosters) >= 20


def test_visits_that_there_is_no_time_to_explain_are_given_no_cause():
    reasons = explain_uncovered(busy_day(), Roster((), {}), Countdown(readings=0))
    assert {(own.code, own.caregivers) for (own,) in reasons.values()} == {("time_limit", None)}
