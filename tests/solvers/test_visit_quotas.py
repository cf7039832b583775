"""Where `max_visits_a_day` binds, the masters prove it by counting, and cut off nothing valid."""

from dataclasses import replace
from itertools import combinations

import pytest

from daemon.policy import Policy
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover_request import cover_request
from domain.documents.json import read_agency
from solvers.admission.pose import admission_problem
from solvers.admission.request import admission_request_of
from solvers.cover.solve import cover
from solvers.deadline import Deadline
from solvers.kernels.feasibility import DAILY_VISITS
from solvers.model.instance import Instance
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams, solve
from solvers.search.visit_quotas import visit_quotas
from tests.support.build import EVERY_DAY, agency, caregiver, fixed, need, patient
from tests.support.office import Office

SAFETY_NET_SECONDS = 300


def the_daemons_budget():
    return Budget(Deadline(SAFETY_NET_SECONDS), rounds=3)


def two_with_room_for_three():
    return [caregiver(name, max_visits_a_day=3) for name in "ab"]


def problem_of(staff, patients):
    return admission_problem(admission_request_of(read_agency(agency(staff, patients))))


def crowded_admission():
    applicants = [patient(f"p{n}", need("08:00-17:00", minutes=30)) for n in range(12)]
    return problem_of(two_with_room_for_three(), applicants)


def crowded_cover():
    patients = [fixed(f"p{n}", "ill", f"{8 + n:02}:00", minutes=30) for n in range(9)]
    office = Office(agency([caregiver("ill"), *two_with_room_for_three()], patients))
    state = office.state
    lost = [replace(state.visits_of(one["id"])[0], team=(None,)) for one in patients]
    for visit in lost:
        state.put("visit", visit.id, visit)
    context = DecisionContext(state, Policy(), office.now, office.now)
    return cover_request(context, lost, first_day=lost[0].day, only=["a", "b"])


@pytest.mark.parametrize("method", ["auto", "lbbd", "assignment-lbbd", "branch-and-check"])
def test_admission_is_proved_within_the_work_budget(method):
    answer = solve(crowded_admission(), SearchParams(method=method), the_daemons_budget())
    assert len(answer.placed) == 6
    assert answer.bound == answer.value


def test_cover_is_proved_within_the_work_budget():
    covered = cover(crowded_cover(), SearchParams(), the_daemons_budget())
    assert len(covered.visits) == covered.bound == 6


def hour_long(name, start, day="mon"):
    return patient(name, need(f"{start:02}:00-{start + 1:02}:00", day))


DAYTIME = [hour_long("p", 12), hour_long("q", 13), hour_long("r", 14), hour_long("s", 14, "tue")]
THREE_FIXED = [fixed(f"f{hour}", "a", f"{hour:02}:00") for hour in (8, 9, 10)]
SUNDAY_NIGHT = [hour_long("p", 22, "sun"), hour_long("q", 1), hour_long("r", 3), hour_long("s", 22)]
LATER = fixed("later", "a", "08:00")
LATER["needs"][0]["assignment"]["first_day"] = "2027-02-01"
CASES = {
    "no fixed visits": ("08:00-17:00", DAYTIME),
    "a fixed visit": ("08:00-17:00", [*DAYTIME, THREE_FIXED[0]]),
    "a fixed visit in a later week": ("08:00-17:00", [*DAYTIME, LATER, THREE_FIXED[1]]),
    "over the limit already": ("08:00-17:00", [*DAYTIME, *THREE_FIXED]),
    "a night that ends the week": ("21:00-06:00", SUNDAY_NIGHT),
}


@pytest.mark.parametrize("case", CASES)
def test_the_quotas_rule_out_just_the_weeks_that_break_the_limit(case):
    hours, patients = CASES[case]
    instance = Instance(
        problem_of([caregiver("a", hours, EVERY_DAY, max_visits_a_day=2)], patients)
    )
    quotas = list(visit_quotas(instance.model, 0))
    patterns = range(len(instance.model.patterns))
    assert patterns
    for size in range(1, len(patterns) + 1):
        for week in combinations(patterns, size):
            over = any(len(set(week) & set(quota.patterns)) > quota.room for quota in quotas)
            assert over == (instance.week_cost(list(week)) == -DAILY_VISITS), week
