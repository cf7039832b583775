"""Every method against all rosters of a tiny plan."""

import math

import pytest

from daemon.rostering.solve_document import solve_and_check
from domain.documents.roster_problems import read_roster_problem
from solvers.deadline import Deadline
from solvers.rostering.exact.shift_master import Totals
from solvers.rostering.instance import RosterInstance
from solvers.rostering.solve import Unsuitable
from tests.support.rosters import least_value, tiny_plan

pytestmark = pytest.mark.usefixtures("warm_rostering")


def compare(seed):
    slotted = seed % 3 == 0
    plan = read_roster_problem(tiny_plan(seed, slotted))
    least = least_value(plan)
    for method in ("auto", "cp-sat", "milp", "flow-ilp", *(("lbbd", "alr") if slotted else ())):
        try:
            _, value, bound = solve_and_check(
                plan, method, Deadline(20), seed, [1, 2, 3][: seed % 4]
            )
        except Unsuitable:
            assert method == "flow-ilp"
        else:
            assert value == least >= bound, method
            # HiGHS works in floating point, and its bound is lowered a little for that.
            assert bound == least or (method in ("milp", "flow-ilp") and bound > least * (1 - 1e-8))
    assert Totals(RosterInstance(plan), everyone=False).model.by_highs(Deadline(20)).bound <= least
    return least


@pytest.mark.parametrize("block", range(2))
def test_exact_methods_prove_the_optimum_and_no_bound_passes_it(block):
    found = [compare(seed) for seed in range(12 * block, 12 * block + 12)]
    assert sum(value < math.inf for value in found) > 6
