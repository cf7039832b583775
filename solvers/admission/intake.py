"""Admits a whole intake with the floating search, and the exact methods where they can finish."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from domain.patients import Patient
from solvers.admission.parts import Parts, by_priority, parts
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionRequest
from solvers.admission.result import Admitted, assigned, placements_of
from solvers.admission.sizes import OUTSIZED_SEATS, size_of
from solvers.model.model_size import ModelSize
from solvers.model.nearby import LARGE_STAFF
from solvers.model.problem import Answer, InsertionProblem, Placed
from solvers.search.budget import Budget
from solvers.search.floating.intake import IntakeSearch
from solvers.search.solve import BUILDING_SHARE, SearchParams, solve

FixedStarts = Callable[[AdmissionRequest, SearchParams, Budget], Admitted]
"""Admission by the methods that fix each start as they place it."""

FEW_APPLICANTS = 2
FEW_SEATS = 32
FEW_SEATS_IN_CALLS = 11
"""The same, where the applicants have two seats or more each."""

MOST_SEATS_TO_PROVE = 600
"""In a large agency."""

MOST_SEATS = 3_000
MOST_SLOTS = 4_000_000
MOST_PLACES = 12_000
"""With these three, one part keeps to about half a gigabyte for each mode of transport."""
SETUP_SHARE = 0.25
"""The most of the time that setting one part up may be expected to take."""
LEAST_SETUP_SECONDS = 0.1
# About how long setting up takes.
SECONDS_A_PAIR = 2.5e-6
SECONDS_A_SEAT = 4e-4
SECONDS_A_SLOT = 2e-7
SECONDS_A_PLACE = 1e-4
SECONDS_A_DRIVE = 4e-8

FLOATING_SHARE = 0.95
"""The rest of the time is for those whom only the other methods can place."""


def is_intake(request: AdmissionRequest, params: SearchParams, budget: Budget) -> bool:
    """Whether `auto` has too many applicants for the methods that fix each start.

    Those look only at caregivers nearby, so they also take an agency too large to lay out whole.
    """
    if params.method != "auto" or request.options.weighted:
        return False
    # Referrals with very many seats each are placed sooner a need at a time.
    seats = [sum(need.caregivers_needed for need in one.needs) for one in request.applicants]
    if 2 * sum(count for count in seats if count > OUTSIZED_SEATS) > sum(seats):
        return False
    if not _are_many(request, request.applicants):
        return False
    places = _fixed_places(request)
    return places <= MOST_PLACES and places * SECONDS_A_PLACE <= _setup_seconds(budget)


def admit_intake(
    request: AdmissionRequest, params: SearchParams, budget: Budget, fixed_starts: FixedStarts
) -> Admitted:
    """Too many for one model are placed in parts, by priority, and then nothing is proved."""
    batches = _parts(request, budget)
    if len(batches) == 1:
        return _Intake(request, params, fixed_starts).admit(budget)
    placed: list[Patient] = []
    for done, part in enumerate(batches):
        if done and budget.out_of_time:
            break
        step = request.after(placed, part)
        share = budget.share(1 / (len(batches) - done))
        if is_intake(step, params, budget):
            placed += _Intake(step, params, fixed_starts).admit(share).patients
        else:
            placed += fixed_starts(step, params, share).patients
    return Admitted(placed, sum(map(request.worth, placed)), request.total_worth)


def _are_many(request: AdmissionRequest, applicants: Sequence[Patient]) -> bool:
    if len(applicants) <= FEW_APPLICANTS:
        return False
    seats = sum(need.caregivers_needed for one in applicants for need in request.open_needs(one))
    return seats > (FEW_SEATS_IN_CALLS if seats >= 2 * len(applicants) else FEW_SEATS)


@dataclass(frozen=True, slots=True)
class _Intake:
    request: AdmissionRequest
    params: SearchParams
    fixed_starts: FixedStarts

    def admit(self, budget: Budget) -> Admitted:
        request = self.request
        problem = admission_problem(request.without_forecast())
        if not problem.calendars:
            return Admitted()
        from_a_start = partial(self._search_from, problem)
        search = IntakeSearch(problem, self.params, budget.share(FLOATING_SHARE), from_a_start)
        hopeful = [request.applicants[unit] for unit in search.hopeful_units]
        if len(hopeful) < len(request.applicants) and not _are_many(request, hopeful):
            return self.fixed_starts(request, self.params, budget)

        answer = search.run()
        placed = [
            assigned(request, request.applicants[unit], placements)
            for unit, placements in answer.placed.items()
        ]
        admitted = Admitted(placed, answer.value, answer.bound)
        if answer.value == answer.bound or search.has_tried_fixed_starts or budget.out_of_time:
            return admitted
        return self._with_the_rest(admitted, {patient.id for patient in hopeful}, budget)

    def _search_from(
        self, problem: InsertionProblem, start: Placed, params: SearchParams, budget: Budget
    ) -> Answer | None:
        request = self.request
        size = sum((size_of(request, patient) for patient in request.applicants), ModelSize())
        if len(request.staff) > LARGE_STAFF:
            is_in_reach = size.seats <= MOST_SEATS_TO_PROVE and not request.is_shared
            return self._solve_afresh(budget) if is_in_reach and params.method == "auto" else None
        fits = size.fits(len(request.staff), BUILDING_SHARE * budget.deadline.left)
        if not fits or len(parts(request)) > 1:
            return None
        answer = solve(problem, params, budget, start)
        return answer if answer.was_searched else None

    def _solve_afresh(self, budget: Budget) -> Answer:
        """A large agency has its own way to a proof, in which each need has one share."""
        request = self.request
        admitted = self.fixed_starts(request.without_forecast(), self.params, budget)
        by_id = {patient.id: patient for patient in admitted.patients}
        placed = {
            unit: placements_of(request, applicant, by_id[applicant.id])
            for unit, applicant in enumerate(request.applicants)
            if applicant.id in by_id
        }
        return Answer(placed, admitted.value, admitted.bound)

    def _with_the_rest(self, admitted: Admitted, hopeful: set[str], budget: Budget) -> Admitted:
        """The floating search knows no visit across the joint of two shifts, nor every rota."""
        request = self.request
        rest = [patient for patient in request.applicants if patient.id not in hopeful]
        if not rest:
            return admitted
        one_round = budget.share(1, most_rounds=1)
        more = self.fixed_starts(request.after(admitted.patients, rest), self.params, one_round)
        patients = [*admitted.patients, *more.patients]
        return replace(admitted, patients=patients, value=admitted.value + more.value)


def _fixed_places(request: AdmissionRequest) -> int:
    """About how many the caregivers' routes have: their starts, their ends and their patients."""
    patients_of = request.agency.patients_of
    return sum(2 + len(patients_of.get(caregiver.id, ())) for caregiver in request.staff)


def _setup_seconds(budget: Budget) -> float:
    return max(SETUP_SHARE * budget.deadline.left, LEAST_SETUP_SECONDS)


def _parts(request: AdmissionRequest, budget: Budget) -> Parts:
    """The applicants as they stand, if one model holds them and the time allows for it."""
    most_seconds = _setup_seconds(budget)
    places = _fixed_places(request)
    found: list[list[Patient]] = [[]]
    size = ModelSize()
    for patient in by_priority(request.applicants):
        own = size_of(request, patient)
        size += own
        slots = size.patterns * size.seats // size.pairs
        seconds = size.pairs * SECONDS_A_PAIR + size.seats * SECONDS_A_SEAT + slots * SECONDS_A_SLOT
        seconds += size.seats * (size.seats + 2 * places) * SECONDS_A_DRIVE
        if found[-1] and (size.seats > MOST_SEATS or slots > MOST_SLOTS or seconds > most_seconds):
            found.append([])
            size = own
        found[-1].append(patient)
    return found if len(found) > 1 else [request.applicants]
