"""Solves applicants in parts where they are too many for one model, to bound time and memory."""

from collections.abc import Sequence
from dataclasses import dataclass

from domain.patients import Patient
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionRequest
from solvers.admission.result import Admitted, assigned
from solvers.model.start_times import weekly_slots
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams, solve

MOST_SETUP_WORK = 2e9
MOST_PATTERNS = 10_000_000
MOST_LEGS = 4e7

Parts = Sequence[Sequence[Patient]]


def admit_in_parts(
    request: AdmissionRequest, batches: Parts, params: SearchParams, budget: Budget
) -> Admitted:
    """Solve each part around those before it. With more than one part, nothing is proved."""
    placed: list[Patient] = []
    value = 0
    bound = request.total_worth
    is_whole = len(batches) == 1
    for done, part in enumerate(batches):
        if done and budget.out_of_time:
            break
        step = request if is_whole else request.after(placed, part)
        share = budget.share(1 / (len(batches) - done))
        answer = solve(admission_problem(step), params, share)
        for index, placements in answer.placed.items():
            placed.append(assigned(step, part[index], placements))
        value += answer.value
        if is_whole:
            bound = answer.bound
    return Admitted(placed, value, bound)


def parts(request: AdmissionRequest, most_work: float = MOST_SETUP_WORK) -> Parts:
    """The applicants as they stand, if one model holds them; else in parts, by priority."""
    if len(request.applicants) == 1:
        return [request.applicants]
    found: list[list[Patient]] = [[]]
    size = _Size()
    for patient in by_priority(request.applicants):
        own = _size_of(request, patient)
        size += own
        if found[-1] and size.is_too_large(len(request.staff), most_work):
            found.append([])
            size = own
        found[-1].append(patient)
    return found if len(found) > 1 else [request.applicants]


def by_priority(patients: Sequence[Patient]) -> list[Patient]:
    """The highest first, and equals in the order in which they stand."""
    return sorted(patients, key=lambda patient: -patient.priority)


@dataclass(frozen=True, slots=True)
class _Size:
    """How large a model can become. `pairs` are those of a seat and a caregiver to try for it."""

    seats: int = 0
    pairs: int = 0
    patterns: int = 0

    def __add__(self, other: "_Size") -> "_Size":
        return _Size(
            seats=self.seats + other.seats,
            pairs=self.pairs + other.pairs,
            patterns=self.patterns + other.patterns,
        )

    def is_too_large(self, staff_count: int, most_work: float) -> bool:
        legs_a_caregiver = self.seats**2
        setup_work = self.pairs * legs_a_caregiver  # each pair is tried as a stop on each leg
        legs = min(self.pairs, staff_count) * legs_a_caregiver
        return setup_work > most_work or self.patterns > MOST_PATTERNS or legs > MOST_LEGS


def _size_of(request: AdmissionRequest, patient: Patient) -> _Size:
    grid = request.agency.settings.slot_minutes
    staff_count = max(len(request.staff_for(patient)), 1)
    seats = sum(need.caregivers_needed for need in patient.needs)
    slots = sum(need.caregivers_needed * len(weekly_slots(need, grid)) for need in patient.needs)
    return _Size(seats=seats, pairs=staff_count * seats, patterns=staff_count * slots)
