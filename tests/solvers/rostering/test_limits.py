"""A caregiver's limit is either kept or refused by each method, and never ignored."""

from dataclasses import replace
from typing import get_args

import pytest

from domain.caregivers import LIMITS
from domain.documents.roster_problems import read_roster_problem
from solvers.deadline import Deadline
from solvers.rostering.exact import labour_rules
from solvers.rostering.heuristics import tables
from solvers.rostering.heuristics.kernels import routes
from solvers.rostering.instance import RosterInstance
from solvers.rostering.solve import Method, Unsuitable, enforced_limits, solve
from tests.support.rosters import plan, visit, worker

pytestmark = pytest.mark.usefixtures("warm_rostering")

METHODS = get_args(Method)


def problem_with(**limits):
    staff = [worker("a"), worker("b", **limits)]
    return read_roster_problem(plan(staff, [visit("v")], work_time="whole_shift"))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_every_limit(method):
    assert enforced_limits(method) == set(LIMITS)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("family", "unaffected"),
    [(labour_rules, ["pgreedy"]), (routes, ["cp-sat", "milp"])],
    ids=["exact", "heuristics"],
)
def test_a_limit_that_a_family_lacks_is_refused_by_the_methods_that_use_it(
    monkeypatch, method, family, unaffected
):
    monkeypatch.setattr(family, "ENFORCED_LIMITS", family.ENFORCED_LIMITS - {"max_days_in_row"})
    limited = problem_with(max_days_in_row=2)
    if method in unaffected:
        solve(limited, method, Deadline(0))
    else:
        with pytest.raises(Unsuitable, match=r'`max_days_in_row`.*"b".*days_in_row out of `rules`'):
            solve(limited, method, Deadline(0))


def test_a_limit_that_is_not_set_or_is_switched_off_is_not_refused(monkeypatch):
    monkeypatch.setattr(labour_rules, "ENFORCED_LIMITS", frozenset())
    switched_off = replace(problem_with(max_days_in_row=2), rules=("rest",))
    for problem in (problem_with(), switched_off):
        assert list(solve(problem, "cp-sat", Deadline(30)).roster.visits) == ["v"]


def test_the_kernels_judge_each_visit_under_a_limit_that_is_not_only_about_times(monkeypatch):
    instance = RosterInstance(problem_with(max_days_in_row=2))

    def column(name):
        return tables.KernelArrays(instance, (), 0).tables.caregivers[name].tolist()

    assert column("max_days_in_row")[1] == 2
    assert column("judge_each_visit") == [False, False]
    monkeypatch.setattr(tables, "LIMITS_ON_TIMES", frozenset())
    assert column("judge_each_visit") == [False, True]
