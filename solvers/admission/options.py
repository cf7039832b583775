"""The different places that could be offered to one referral."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from domain.patients import Patient
from solvers.admission.need_by_need import place_need_by_need
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionRequest
from solvers.admission.result import assigned
from solvers.admission.sizes import is_outsized, size_of
from solvers.arrays import Array
from solvers.building import NotBuilt
from solvers.model.instance import Instance
from solvers.model.model_size import ModelSize
from solvers.model.pattern_table import caregiver_patterns
from solvers.model.problem import InsertionProblem, Placement, Task
from solvers.model.shared_instance import SharedInstance
from solvers.search.budget import Budget
from solvers.search.incumbent import Incumbent
from solvers.search.solve import BUILDING_SHARE, SearchParams, search, solve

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
    (patient,) = request.applicants
    if not request.open_needs(patient):
        return []
    size = size_of(request, patient)
    outsized = is_outsized(request, patient, size)
    found = _need_by_need(request, count, budget) if outsized else []
    if not found:
        try:
            found = _in_one_model(request, size, count, budget)
        except NotBuilt:
            found = [] if outsized else _need_by_need(request, count, budget)
    return [one.option for one in sorted(found, key=lambda one: one.cost)]


def _need_by_need(request: AdmissionRequest, count: int, budget: Budget) -> list[_Found]:
    """Each search tries the caregivers offered so far last. It ends once it finds no others."""
    found: list[_Found] = []
    offered: set[str] = set()
    while len(found) < count:
        placed = place_need_by_need(request, budget.deadline, shunned=offered)
        if placed is None or placed.patient.assigned_caregivers <= offered:
            break
        found.append(_Found(Option(placed.patient, placed.added_travel), placed.added_cost))
        offered |= placed.patient.assigned_caregivers
    return found


def _in_one_model(
    request: AdmissionRequest, size: ModelSize, count: int, budget: Budget
) -> list[_Found]:
    """Raises `NotBuilt`."""
    if not size.fits(len(request.staff), BUILDING_SHARE * budget.deadline.left):
        raise NotBuilt
    problem = admission_problem(request)
    if not problem.calendars:
        return []
    find = _with_shares if problem.is_shared else _with_patterns
    return find(request, problem, count, budget)


def _with_patterns(
    request: AdmissionRequest, problem: InsertionProblem, count: int, budget: Budget
) -> list[_Found]:
    instance = Instance(problem, deadline=budget.deadline.share(BUILDING_SHARE))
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
    return found


def _surcharges_for_resembling(instance: Instance, chosen: Array) -> Array:
    patterns = instance.model.patterns
    model = instance.model
    surcharges = np.zeros(len(patterns), np.int64)
    for offered in patterns[chosen]:
        same_visit = np.flatnonzero(model.jobs["visit"] == model.jobs["visit"][offered["job"]])
        for job in same_visit.tolist():
            own = caregiver_patterns(model, offered["caregiver"], job)
            similar_time = np.abs(patterns["start"][own] - offered["start"]) < SIMILAR_MINUTES
            surcharges[own] += SEEN_CAREGIVER + SEEN_OFFER * similar_time
    return surcharges


def _with_shares(
    request: AdmissionRequest, problem: InsertionProblem, count: int, budget: Budget
) -> list[_Found]:
    """Each search shuns the caregivers offered so far; once that finds nothing new, the times."""
    unsteered = SharedInstance(problem)
    found: list[_Found] = []
    offered: list[Sequence[Placement]] = []
    shuns_times = False
    while len(found) < count and not (found and budget.out_of_time):
        (unit,) = problem.units
        tasks = [
            _steered(
                task, [own for offer in offered for own in offer if own.task == index], shuns_times
            )
            for index, task in enumerate(unit.tasks)
        ]
        steered = replace(problem, units=[replace(unit, tasks=tasks)])
        placed = solve(steered, SearchParams(), budget).placed
        if placed and not any(_resembles(placed[0], offer) for offer in offered):
            unsteered.load(placed)
            patient = assigned(request, request.applicants[0], placed[0])
            option = Option(patient, problem.cycle.a_week(unsteered.added_travel()))
            found.append(_Found(option, unsteered.added_cost))
            offered.append(placed[0])
        elif shuns_times or not placed:
            break
        else:
            shuns_times = True
    return found


def _steered(task: Task, offered: Sequence[Placement], shuns_times: bool) -> Task:
    if shuns_times:
        slots = task.slots.copy()
        for start in {placement.start for placement in offered}:
            slots["penalty"] += SEEN_OFFER * (np.abs(slots["start"] - start) < SIMILAR_MINUTES)
        return replace(task, slots=slots)
    seen = {member for placement in offered for member in placement.team}
    seats = [
        {key: penalty + SEEN_CAREGIVER * (key in seen) for key, penalty in seat.items()}
        for seat in task.seats
    ]
    return replace(task, seats=seats)


def _resembles(offer: Sequence[Placement], other: Sequence[Placement]) -> bool:
    """Each of its teams has that need in the other offer too, at much the same time."""
    return all(
        any(
            (own.task, set(own.team)) == (rival.task, set(rival.team))
            and abs(own.start - rival.start) < SIMILAR_MINUTES
            for rival in other
        )
        for own in offer
    )
