"""Every method against all the rosters of a tiny problem."""

import math

import pytest

from daemon.rostering.solve_document import solve_and_check
from domain.documents.roster_problems import read_roster_problem
from domain.rules.check_roster import RosterChecker
from solvers.deadline import Deadline
from solvers.rostering.exact.repair import Repairer
from solvers.rostering.exact.shift_master import ShiftMaster
from solvers.rostering.heuristics.lns import Annealer
from solvers.rostering.heuristics.pgreedy import suits_greedy
from solvers.rostering.heuristics.tables import needs_exact_crossing
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.instance import RosterInstance
from solvers.rostering.solve import ALL_INEQUALITIES
from tests.support.rosters import (
    busy_daily_plan,
    least_value,
    plan,
    tiny_daily_plan,
    tiny_plan,
    visit,
    worker,
)

pytestmark = pytest.mark.usefixtures("warm_rostering")

PROBLEMS_A_BLOCK = 12
QUICK_BLOCKS = range(2)
LONG_BLOCKS = range(2, 40)


def compare_with_brute_force(seed, make_plan=tiny_plan):
    """Returns the optimum, which is infinite where there is no roster."""
    slotted = seed % 3 == 0
    problem = read_roster_problem(make_plan(seed, slotted))
    instance = RosterInstance(problem)
    least = least_value(problem)
    methods = ["auto", "cp-sat", "milp", "lbbd"]
    if slotted:
        methods.append("alr")
    if suits_greedy(instance):
        methods.append("flow-ilp")
    if suits_greedy(instance) and not needs_exact_crossing(instance):
        assert solve_and_check(problem, "pgreedy", Deadline(0), seed).value >= least, seed
    for method in methods:
        inequalities = ALL_INEQUALITIES[: seed % 4]
        _, value, bound, _ = solve_and_check(problem, method, Deadline(20), seed, inequalities)
        assert value == least >= bound, (seed, method)
        # HiGHS works in floating point, and its bound is lowered a little for that.
        on_highs = method in ("milp", "flow-ilp")
        assert bound == least or (on_highs and bound > least * (1 - 1e-8)), (seed, method)
    master = ShiftMaster(instance, everyone=False, deadline=Deadline(20))
    assert master.model.by_highs(Deadline(20)).bound <= least, seed
    return least


@pytest.mark.parametrize(
    "block",
    [*QUICK_BLOCKS, *(pytest.param(block, marks=pytest.mark.long) for block in LONG_BLOCKS)],
)
def test_exact_methods_prove_the_optimum_and_no_bound_passes_it(block):
    seeds = range(PROBLEMS_A_BLOCK * block, PROBLEMS_A_BLOCK * (block + 1))
    optima = [compare_with_brute_force(seed) for seed in seeds]
    assert sum(optimum < math.inf for optimum in optima) >= PROBLEMS_A_BLOCK / 2


@pytest.mark.parametrize(
    "block", [0, *(pytest.param(block, marks=pytest.mark.long) for block in range(1, 9))]
)
def test_they_do_so_for_daily_care_too(block):
    seeds = range(PROBLEMS_A_BLOCK * block, PROBLEMS_A_BLOCK * (block + 1))
    optima = [compare_with_brute_force(seed, tiny_daily_plan) for seed in seeds]
    assert sum(optimum < math.inf for optimum in optima) >= PROBLEMS_A_BLOCK / 2


@pytest.mark.long
@pytest.mark.parametrize("seed", range(10, 35))
def test_annealing_and_repairs_keep_the_rules_of_daily_care_between_them(seed):
    problem = read_roster_problem(busy_daily_plan(seed))
    instance = RosterInstance(problem)
    best = Incumbent(instance, Deadline(20), seed)
    annealer = Annealer(best)
    repairer = Repairer(best)
    for _ in range(2):
        annealer.improve(Deadline(0.02))
        assert RosterChecker(problem).check(instance.roster(best.solution)) == []
        repairer.repair(Deadline(0.2))
        assert RosterChecker(problem).check(instance.roster(best.solution)) == []
        annealer.take_up()


@pytest.mark.parametrize("method", ["auto", "cp-sat", "milp"])
def test_the_weekly_hours_start_anew_with_the_next_week(method):
    def two_days(week_starts):
        staff = [worker(max_weekly_minutes=60)]
        visits = [visit("monday"), visit("tuesday", day=1)]
        return read_roster_problem(plan(staff, visits, days=2, week_starts=week_starts))

    in_two_weeks = two_days("tue")
    found = solve_and_check(in_two_weeks, method, Deadline(20), 0)
    assert found.value == least_value(in_two_weeks) < least_value(two_days("mon"))
