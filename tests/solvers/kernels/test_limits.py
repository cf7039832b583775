"""A caregiver's limits reach the kernels' tables from their one declaration."""

from dataclasses import replace

import pytest

from domain.caregivers import LIMITS
from domain.documents.json import read_agency
from solvers.admission.pose import admission_problem
from solvers.admission.request import admission_request_of
from solvers.arrays import HUGE
from solvers.kernels.tables import FITS, LIMIT_COLUMNS, LIMIT_FAULTS, TRAVEL
from solvers.model.instance import Instance
from tests.support.build import agency, caregiver, patient


def row_with(**limits):
    found = read_agency(agency([caregiver("a")], [patient("p")]))
    found = replace(found, caregivers=(replace(found.caregivers[0], **limits),))
    return Instance(admission_problem(admission_request_of(found))).model.caregivers[0]


@pytest.mark.parametrize("field", [field for field in LIMITS if field != "meal_break"])
def test_a_limit_that_is_a_number_is_a_column(field):
    assert row_with(**{field: 3})[field] == 3
    assert row_with()[field] == LIMIT_COLUMNS[field]


def test_an_absent_limit_binds_nothing():
    assert row_with()["max_daily_minutes"] == HUGE
    assert row_with()["min_rest_minutes"] == 0


def test_the_faults_keep_the_order_that_decides_which_reason_is_given():
    furthest_first = [
        "max_daily_minutes",
        "meal_break",
        "min_rest_minutes",
        "max_days_in_row",
        "max_weekly_minutes",
    ]
    assert sorted(furthest_first, key=LIMIT_FAULTS.get) == furthest_first
    assert sorted(LIMIT_FAULTS.values()) == list(range(TRAVEL + 1, FITS))
