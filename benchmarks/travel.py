"""How far `auto`'s travel is from the least: `python -m benchmarks.travel [FILE or FOLDER]...`.

The least comes from every set of patients that a caregiver could take, each at its best times,
and an exact choice among those sets.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from benchmarks.admission import cases
from benchmarks.results import print_header, print_machine, print_row
from domain.agency import Agency
from homeround.warming import warm
from simulation.generators.agencies import generate_agency
from simulation.generators.profiles import PRESETS
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionOptions, admission_request_of
from solvers.deadline import Deadline
from solvers.kernels.branching import branch
from solvers.model.instance import Instance
from solvers.search.branch_and_bound import stack_of
from solvers.search.budget import Budget
from solvers.search.incumbent import Incumbent
from solvers.search.solve import SearchParams, search

NO_LIMIT = 1 << 60
EFFORTS = (1, 30)
SEARCH_SECONDS = 60


class _JobSet(NamedTuple):
    """Jobs that one caregiver can work together, and the least travel that they add."""

    caregiver: int
    jobs: tuple[int, ...]
    cost: int


def least_travel(instance: Instance, value: int, deadline: Deadline) -> int | None:
    """None where time runs out, a patient has several seats, or a detour can save time."""
    model = instance.model
    if model.jobs["bridges"].any() or len(model.jobs) > len(model.units):
        return None
    caregivers = range(len(model.caregivers))
    with deadline.halting(instance.halt):
        sets = [one for row in caregivers for one in _larger_sets(instance, row, (), deadline)]

    cp_sat = cp_model.CpModel()
    use = {one: cp_sat.new_bool_var("") for one in sets}
    for caregiver in caregivers:
        cp_sat.add_at_most_one(use[one] for one in sets if one.caregiver == caregiver)
    for job in range(len(model.jobs)):
        cp_sat.add_at_most_one(use[one] for one in sets if job in one.jobs)
    cp_sat.add(sum(int(instance.weights[[*one.jobs]].sum()) * use[one] for one in sets) >= value)
    cp_sat.minimize(sum(one.cost * use[one] for one in sets))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = deadline.left
    proved = not deadline.passed and solver.solve(cp_sat) == cp_model.OPTIMAL
    return round(solver.objective_value) if proved else None


def _larger_sets(
    instance: Instance, caregiver: int, jobs: tuple[int, ...], deadline: Deadline
) -> Iterator[_JobSet]:
    """Every set that the caregiver can work which adds later jobs to `jobs`."""
    if deadline.passed:
        return
    model = instance.model
    # In this copy, each job ranks only the patterns of this caregiver.
    own = model._replace(jobs=model.jobs.copy(), ranked=np.arange(len(model.patterns)))
    own.jobs["first_ranked"], own.jobs["past_ranked"] = model.spans[caregiver].T
    for job in range(max(jobs, default=-1) + 1, len(model.jobs)):
        more = (*jobs, job)
        stack = stack_of(model, np.array(more), np.ones(len(model.units), np.int64))
        schedule = instance.new_schedule()
        placed, cost, _ = branch(
            own, schedule, stack, len(more), len(jobs), -NO_LIMIT, NO_LIMIT, NO_LIMIT
        )
        if placed == len(more):
            yield _JobSet(caregiver, more, cost)
            yield from _larger_sets(instance, caregiver, more, deadline)


def _compare(name: str, agency: Agency, seconds: float) -> None:
    added_minutes = []
    for effort in EFFORTS:
        request = admission_request_of(agency, AdmissionOptions(travel_effort=effort))
        instance = Instance(admission_problem(request))
        best = Incumbent(instance, instance.weights, Budget(Deadline(SEARCH_SECONDS)))
        chosen = search(best, SearchParams())
        added_minutes.append(instance.added_cost(chosen))
    value = instance.value(chosen, instance.weights)
    least = least_travel(instance, value, Deadline(seconds))
    cells = [f"{added} (+{added / least - 1:.1%})" if least else added for added in added_minutes]
    print_row(name, value, "unknown" if least is None else least, *cells)


def _generated_cases() -> dict[str, Agency]:
    return {
        f"generated-{new}-{seed}": generate_agency(
            PRESETS["hospice"], caregivers=5, patients=12, new=new, seed=seed
        )
        for new in (6, 8, 10, 14)
        for seed in range(3)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--time-limit", type=float, default=10.0)
    options = parser.parse_args()
    warm()
    print_machine()
    efforts = (f"Effort {effort}" for effort in EFFORTS)
    print_header("Case", "Accepted", "Least added minutes", *efforts)
    agencies = cases(options.paths) if options.paths else _generated_cases()
    for name, agency in agencies.items():
        _compare(name, agency, options.time_limit)


if __name__ == "__main__":
    main()
