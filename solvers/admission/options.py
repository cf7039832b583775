"""What could be offered to one referral: different options, or the least change that would work."""

from typing import NamedTuple

import numpy as np

from domain.agency import Patient
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionRequest
from solvers.admission.result import assigned
from solvers.model.instance import Instance
from solvers.search.budget import Budget
from solvers.search.incumbent import Incumbent
from solvers.search.solve import search

SIMILAR_MINUTES = 90
"""With the same caregiver, a start this close is the same offer on any days."""
SEEN_CAREGIVER, SEEN_OFFER = 1 << 30, 1 << 40


class Option(NamedTuple):
    """The patient with assignments, and the weekly driving that they would add."""

    patient: Patient
    added_travel: int


def find_options(intake: AdmissionRequest, count: int, budget: Budget) -> list[Option]:
    """The cheapest option with each of several caregivers, then with them at other times of day."""
    problem = admission_problem(intake)
    if not problem.calendars or not problem.requests[0].tasks:
        return []
    instance = Instance(problem)
    patterns, visits = instance.model.patterns, instance.model.jobs["visit"]
    surcharge, found = np.zeros(len(patterns), np.int64), list[tuple[int, Option]]()
    with budget.deadline.halting(instance.halt):
        while len(found) < count and instance.weights.any() and not (found and budget.out_of_time):
            chosen = search(Incumbent(instance, instance.weights, budget))
            if chosen[0] < 0 or (surcharge[chosen] >= SEEN_OFFER).all():
                break
            cost = int(instance.plan_of(chosen).cost.sum() - instance.base_cost.sum())
            placed = assigned(intake, intake.applicants[0], instance.placements(chosen)[0])
            travel = cost - int(patterns["penalty"][chosen].sum())
            found.append((cost - int(surcharge[chosen].sum()), Option(placed, travel)))
            for taken in patterns[chosen].copy():
                same = (visits[patterns["job"]] == visits[taken["job"]]) & (
                    patterns["carer"] == taken["carer"]
                )
                near = np.abs(patterns["start"] - taken["start"]) < SIMILAR_MINUTES
                extra = same * (SEEN_CAREGIVER + SEEN_OFFER * near)
                for column in (surcharge, patterns["penalty"], patterns["alone"]):
                    column += extra
    return [option for _, option in sorted(found, key=lambda pair: pair[0])]
