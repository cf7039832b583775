"""Every method against an oracle that tries everything."""

from dataclasses import replace

import pytest

from domain.documents.json import read_agency
from domain.rules.check_standing import check_addition
from solvers.admission.pose import admission_problem
from solvers.admission.request import admission_request_of
from solvers.admission.result import assigned
from solvers.admission.solve import admit
from solvers.deadline import Deadline
from solvers.model.instance import Instance
from solvers.search import solve
from solvers.search.budget import Budget
from solvers.search.column_generation import Columns
from solvers.search.incumbent import Incumbent
from solvers.search.solve import SearchParams
from solvers.search.week_pool import Pool
from tests.support.brute_force import admission_outcomes
from tests.support.build import solved
from tests.support.tiny import tiny_agency

BLOCK = 30


def compare(seed, rich):
    """Returns whether the case was small enough to be compared."""
    agency = read_agency(tiny_agency(seed, rich))
    if (outcomes := admission_outcomes(agency, most=8_000)) is None:
        return False
    intake = admission_request_of(agency)
    priority = {p.id: p.priority for p in intake.applicants}
    optimum = max(sum(map(priority.get, accepted)) for accepted in outcomes)
    best_sets = [accepted for accepted in outcomes if sum(map(priority.get, accepted)) == optimum]
    dated = any(
        a.first_day or a.last_day for p in agency.patients for n in p.needs for a in n.assignments
    )

    for method in ("auto", "lbbd", "lns", "assignment-lbbd", "branch-and-check"):
        result = solved(agency, method, time_limit=20, seed=seed)
        assert frozenset(result["accepted"]) in best_sets, (seed, method)
        assert result["bound"] >= optimum, (seed, method)
        assert method == "lns" or result["status"] == "optimal", (seed, method)
        assert all(refusal["reasons"] for refusal in result["refused"]), (seed, method)
        if method == "auto" and not dated:
            assert result["travel_minutes"] == min(outcomes[s] for s in best_sets), seed

    in_turn = max(best_sets, key=lambda accepted: [name in accepted for name in priority])
    for method in ("auto", "lbbd"):
        placed = admit(
            intake, SearchParams(method=method, ties_in_order=True), Budget(Deadline(20))
        ).patients
        assert {patient.id for patient in placed} == in_turn, (seed, method)

    # Problems this small never get past the first stage of `auto`, so run the later ones alone.
    problem = admission_problem(intake)
    if problem.calendars and (instance := Instance(problem, seed)).weights.any():
        alone = Incumbent(instance, instance.weights, Budget(Deadline(20)))
        Columns(alone, Pool(instance)).tighten(10**7)
        assert alone.bound >= optimum, seed
        solve.auto(best := Incumbent(instance, instance.weights, Budget(Deadline(20))))
        assert best.value == best.bound == optimum, seed
        new = [
            assigned(intake, intake.applicants[u], p)
            for u, p in instance.placements(best.chosen).items()
        ]
        patients = tuple(intake.after(new, []).agency.patients.values())
        assert check_addition(agency, replace(agency, patients=patients)) == [], seed
    return True


@pytest.mark.parametrize("block", range(1, 4))
@pytest.mark.parametrize("rich", [False, True], ids=["classic rules", "all rules"])
def test_methods_agree_with_brute_force(rich, block, monkeypatch):
    monkeypatch.setattr(solve, "PARTITIONS_WITHOUT_GAIN", 2)
    compared = sum(compare(seed, rich) for seed in range(block * BLOCK, (block + 1) * BLOCK))
    assert compared >= BLOCK * 2 // 3
