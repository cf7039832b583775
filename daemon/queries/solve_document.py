"""Solves an agency document by itself, with no calendar: what `homeround solve` prints."""

import time
from dataclasses import dataclass, replace

from daemon.errors import BrokenRule
from domain.agency import Agency, Retiming
from domain.documents.faults import Fault
from domain.documents.responses.placements import (
    RefusedPatient,
    SolveResult,
    describe_booking,
    describe_move,
)
from domain.patients import Patient
from domain.rules.check_standing import check_addition, check_agency, weekly_travel
from domain.standing_week import bookings, moves
from domain.violations import Violation
from solvers.admission.explain import explain_refusals
from solvers.admission.request import AdmissionOptions, AdmissionRequest, admission_request_of
from solvers.admission.result import Admitted
from solvers.admission.retiming import admit_with_retiming
from solvers.admission.solve import admit
from solvers.deadline import Deadline
from solvers.search.budget import Budget
from solvers.search.shared.methods import TAKE_SHARES
from solvers.search.solve import Method, SearchParams

SEARCH_SHARE = 0.95
"""The rest of the time limit is for checking the result and explaining refusals."""
LEAST_SECONDS = 0.5
"""For a second search, where the first was misled by terms that change."""
EXPLAINING_GRACE_SECONDS = 0.5
"""Explaining refusals may go on for this long after the time limit."""
CHECKS_AFTER_SEARCH = 6
"""A large agency needs more: about this many times what checking it once takes."""


@dataclass(frozen=True, slots=True, kw_only=True)
class SolveOptions:
    """The options of `homeround solve`. `time_limit` is in seconds."""

    method: Method = "auto"
    time_limit: float = 60.0
    seed: int = 0
    retiming: Retiming | None = None
    weighted: bool = False
    travel_effort: int = 1


def unsuitable_option(agency: Agency, options: SolveOptions) -> Fault | None:
    """The option that cannot take the agency's cycle or its shared needs, if there is one."""
    if options.method in TAKE_SHARES and not options.weighted:
        return None
    has_shares = any(need.shares for patient in agency.patients for need in patient.needs)
    if not (admission_request_of(agency).is_shared or (options.retiming and has_shares)):
        return None
    cause = "takes neither a cycle of several weeks nor needs that are shared"
    if options.weighted:
        return Fault("objective", f"weighted {cause}")
    return Fault("method", f"{options.method} {cause}: use auto, lbbd or lns")


def solve_agency(agency: Agency, options: SolveOptions) -> SolveResult:
    """Place the patients who have no assignment.

    Raises `BrokenRule` where the checker rejects the result.
    """
    began = time.perf_counter()
    conflicts = check_agency(agency)
    seconds = _search_seconds(options.time_limit, time.perf_counter() - began)
    request = admission_request_of(
        agency, AdmissionOptions(weighted=options.weighted, travel_effort=options.travel_effort)
    )
    terms_change = any(caregiver.pending_changes for caregiver in agency.caregivers)
    search = _search_as_terms_change if terms_change else _checked_search
    admitted = search(agency, request, options, Deadline(seconds))
    solved = _with_patients(agency, [*admitted.patients, *admitted.moved])

    accepted = {patient.id for patient in admitted.patients}
    staffed = [booking for booking in bookings(solved.patients) if booking.assignment.staffed]
    retimed = [
        move for new in admitted.moved for move in moves(request.agency.patients[new.id], new)
    ]
    all_priorities = sum(patient.priority for patient in request.applicants)
    travel_minutes = weekly_travel(solved)
    explaining = _explaining_deadline(options.time_limit, time.perf_counter() - began)
    return SolveResult(
        status="optimal" if admitted.value == admitted.bound else "feasible",
        accepted=tuple(patient.id for patient in agency.patients if patient.id in accepted),
        bound=all_priorities if options.weighted else admitted.bound,
        objective=admitted.value if options.weighted else None,
        objective_bound=admitted.bound if options.weighted else None,
        travel_minutes=travel_minutes,
        assignments=tuple(map(describe_booking, staffed)),
        moved=tuple(map(describe_move, retimed)),
        refused=_refused(request, admitted, explaining),
        conflicts=_still_standing(conflicts, accepted),
        solve_seconds=round(time.perf_counter() - began, 4),
    )


def _search_seconds(time_limit: float, seconds_a_check: float) -> float:
    left = time_limit * SEARCH_SHARE - CHECKS_AFTER_SEARCH * seconds_a_check
    return max(left, time_limit / 2)


def _explaining_deadline(time_limit: float, seconds_spent: float) -> Deadline:
    return Deadline(time_limit + EXPLAINING_GRACE_SECONDS - seconds_spent)


def _search_as_terms_change(
    agency: Agency, request: AdmissionRequest, options: SolveOptions, deadline: Deadline
) -> Admitted:
    """Solvers see only the strictest of a caregiver's terms, so their bound is no proof."""
    try:
        admitted = _checked_search(agency, request, options, deadline)
    except BrokenRule:
        once_more = Deadline(max(deadline.left, LEAST_SECONDS))
        admitted = _checked_search(agency, request.with_steady_staff(), options, once_more)
    return replace(admitted, bound=request.total_worth)


def _checked_search(
    agency: Agency, request: AdmissionRequest, options: SolveOptions, deadline: Deadline
) -> Admitted:
    admitted = _search(request, options, deadline)
    solved = _with_patients(agency, [*admitted.patients, *admitted.moved])
    if violations := check_addition(agency, solved, options.retiming):
        raise BrokenRule(violations)
    return admitted


def _search(request: AdmissionRequest, options: SolveOptions, deadline: Deadline) -> Admitted:
    params = SearchParams(method=options.method, seed=options.seed)
    budget = Budget(deadline)
    if options.retiming:
        limit = options.retiming.limit_minutes
        return admit_with_retiming(request, limit, params, budget)
    return admit(request, params, budget)


def _with_patients(agency: Agency, changed: list[Patient]) -> Agency:
    by_id = {patient.id: patient for patient in changed}
    patients = tuple(by_id.get(patient.id, patient) for patient in agency.patients)
    return replace(agency, patients=patients)


def _refused(
    request: AdmissionRequest, admitted: Admitted, deadline: Deadline
) -> tuple[RefusedPatient, ...]:
    accepted = {patient.id for patient in admitted.patients}
    refused = [patient for patient in request.applicants if patient.id not in accepted]
    left_out = request.after([*admitted.patients, *admitted.moved], refused)
    ruled_out = admitted.value == admitted.bound and not request.options.weighted
    reasons = explain_refusals(left_out, deadline, ruled_out)
    return tuple(
        RefusedPatient(patient=patient.id, reasons=reasons[patient.id]) for patient in refused
    )


def _still_standing(conflicts: list[Violation], accepted: set[str]) -> tuple[Violation, ...]:
    """A patient who had only some needs met has them all met once accepted."""
    return tuple(
        conflict
        for conflict in conflicts
        if conflict.code != "unmet_need" or conflict.patient not in accepted
    )
