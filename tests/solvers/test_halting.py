"""A search is watched by a timer, unless it is certain to be over at once."""

import pytest

from domain.documents.json import read_agency
from solvers.deadline import Deadline
from tests.support.build import agency, caregiver, need, patient, solved


@pytest.mark.parametrize(
    ("applicants", "method", "watched"), [(1, "auto", False), (1, "lns", True), (4, "auto", True)]
)
def test_only_a_tiny_problem_that_is_settled_outright_has_no_timer(
    monkeypatch, applicants, method, watched
):
    real = Deadline.halting
    timers = []

    def noted(deadline, flags):
        timers.append(deadline)
        return real(deadline, flags)

    monkeypatch.setattr(Deadline, "halting", noted)
    patients = [patient(f"p{number}", need("08:00-17:00")) for number in range(applicants)]
    result = solved(read_agency(agency([caregiver("A")], patients)), method)
    assert len(result["accepted"]) == applicants
    assert bool(timers) == watched
