"""The different places that could be offered to one referral."""

from typing import NamedTuple

import numpy as np

from domain.patients import Patient
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionRequest
from solvers.admission.result import assigned
from solvers.arrays import Array
from solvers.model.instance import Instance
from solvers.search.budget import Budget
from solvers.search.incumbent import Incumbent
from solvers.search.solve import SearchParams, search

SIMILAR_MINUTES = 90
"""With the same caregiver, a start this close is the same offer on any days."""

# Surcharges that steer the search away from what has been offered already.
SEEN_CAREGIVER = 1 << 30
SEEN_OFFER = 1 << 40


class Option(NamedTuple):
    """The patient with assignments, and the weekly driving that they would add."""

    patient: Patient
    added_travel: float


class _Found(NamedTuple):
    option: Option
    cost: int


def find_options(request: AdmissionRequest, count: int, budget: Budget) -> list[Option]:
    """Up to `count` places for the request's one applicant, the best first.

    They are the cheapest with each of several caregivers, and then at other times of day.
    """
    problem = admission_problem(request)
    if not problem.calendars or not problem.units[0].tasks:
        return []
    instance = Instance(problem)
    if not instance.weights.any():
        return []
    patterns = instance.model.patterns
    surcharges = np.zeros(len(patterns), np.int64)
    found: list[_Found] = []
    with budget.deadline.halting(instance.halt):
        while len(found) < count and not (found and budget.out_of_time):
            chosen = search(Incumbent(instance, instance.weights, budget), SearchParams())
            if not instance.accepted(chosen)[0] or (surcharges[chosen] >= SEEN_OFFER).all():
                break
            cost = instance.added_cost(chosen)
            option = Option(
                patient=assigned(request, request.applicants[0], instance.placements(chosen)[0]),
                added_travel=instance.added_travel(chosen),
            )
            found.append(_Found(option, cost - int(surcharges[chosen].sum())))
            extra = _surcharges_for_resembling(instance, chosen)
            surcharges += extra
            patterns["penalty"] += extra
            patterns["alone"] += extra
    return [one.option for one in sorted(found, key=lambda one: one.cost)]


def _surcharges_for_resembling(instance: Instance, chosen: Array) -> Array:
    patterns = instance.model.patterns
    visit_of_job = instance.model.jobs["visit"]
    surcharges = np.zeros(len(patterns), np.int64)
    for offered in patterns[chosen]:
        same_visit = visit_of_job[patterns["job"]] == visit_of_job[offered["job"]]
        same_caregiver = same_visit & (patterns["caregiver"] == offered["caregiver"])
        similar_time = np.abs(patterns["start"] - offered["start"]) < SIMILAR_MINUTES
        surcharges[same_caregiver] += SEEN_CAREGIVER
        surcharges[same_caregiver & similar_time] += SEEN_OFFER
    return surcharges
