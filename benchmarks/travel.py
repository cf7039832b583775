"""How far `auto`'s travel is from the least: `python -m benchmarks.travel [FILE or FOLDER]...`.

The least comes from every set of patients that a caregiver could take, each at its best times,
and an exact choice among those sets.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from ortools.sat.python import cp_model

from benchmarks.admission import cases
from benchmarks.results import print_header, print_machine, print_row
from simulation.generators.agencies import generate_agency
from simulation.generators.profiles import PRESETS
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionOptions, admission_request_of
from solvers.deadline import Deadline
from solvers.kernels.branching import branch
from solvers.model.instance import Instance
from solvers.search.budget import Budget
from solvers.search.incumbent import Incumbent, stack_of
from solvers.search.solve import search
from solvers.warm_up import warm_up

ALL = 1 << 60
EFFORTS = (1, 30)


def least_travel(instance: Instance, value: int, deadline: Deadline) -> int | None:
    """None where time runs out, a patient has several seats, or a detour can save time."""
    m, model = instance.model, cp_model.CpModel()
    if m.jobs["bridges"].any() or len(m.jobs) > len(m.units):
        return None
    with deadline.halting(instance.halt):
        weeks = [
            (c, jobs, cost, model.new_bool_var(""))
            for c in range(len(m.carers))
            for jobs, cost in _weeks(instance, c, (), deadline)
        ]
    for c in range(len(m.carers)):
        model.add_at_most_one(use for carer, _, _, use in weeks if carer == c)
    for job in range(len(m.jobs)):
        model.add_at_most_one(use for _, jobs, _, use in weeks if job in jobs)
    model.add(sum(int(instance.weights[[*jobs]].sum()) * use for _, jobs, _, use in weeks) >= value)
    model.minimize(sum(cost * use for _, _, cost, use in weeks))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = deadline.left
    proven = not deadline.passed and solver.solve(model) == cp_model.OPTIMAL
    return round(solver.objective_value) if proven else None


def _weeks(
    instance: Instance, c: int, jobs: tuple[int, ...], deadline: Deadline
) -> Iterator[tuple[tuple[int, ...], int]]:
    """Every larger set of jobs that the caregiver can work, with the least that it adds."""
    m = instance.model
    own = m._replace(jobs=m.jobs.copy(), ranked=np.arange(len(m.patterns)))
    own.jobs["first_ranked"], own.jobs["past_ranked"] = m.spans[c].T
    for job in range(jobs[-1] + 1 if jobs else 0, 0 if deadline.passed else len(m.jobs)):
        more = (*jobs, job)
        stack = stack_of(m, np.array(more), np.ones(len(m.units), np.int64))
        count, cost, _ = branch(
            own, instance.new_plan(), stack, len(more), len(jobs), -ALL, ALL, ALL
        )
        if count == len(more):
            yield more, cost
            yield from _weeks(instance, c, more, deadline)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--time-limit", type=float, default=10.0)
    options = parser.parse_args()
    warm_up()
    print_machine()
    print_header("Case", "Accepted", "Least added minutes", *(f"Effort {n}" for n in EFFORTS))
    agencies = cases(options.paths) if options.paths else {}
    for name, agency in (
        agencies
        or {
            f"generated-{new}-{seed}": generate_agency(PRESETS["hospice"], 5, 12, new, seed)
            for new in (6, 8, 10, 14)
            for seed in range(3)
        }
    ).items():
        found = []
        for effort in EFFORTS:
            instance = Instance(
                admission_problem(
                    admission_request_of(agency, AdmissionOptions(travel_effort=effort))
                )
            )
            chosen = search(Incumbent(instance, instance.weights, Budget(Deadline(60))))
            found.append(int(instance.plan_of(chosen).cost.sum() - instance.base_cost.sum()))
        value = instance.value(chosen, instance.weights)
        least = least_travel(instance, value, Deadline(options.time_limit))
        cells = [f"{added} (+{added / least - 1:.1%})" if least else added for added in found]
        print_row(name, value, "unknown" if least is None else least, *cells)


if __name__ == "__main__":
    main()
