"""Runs the admission solvers, and holds what they find up to the rule checker."""

from collections.abc import Iterator

from daemon.errors import BrokenRule
from daemon.scheduling.context import DecisionContext, Solved
from daemon.scheduling.guards import new_standing_violations
from domain.agency import Retiming
from domain.patients import Patient
from domain.rules.new_places import NewPlace
from domain.rules.retiming import only_retimed
from domain.state import State
from domain.violations import Violation
from solvers.admission.request import AdmissionRequest
from solvers.admission.result import Admitted
from solvers.admission.retiming import admit_with_retiming
from solvers.admission.solve import admit
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams


def solve_admission(context: DecisionContext, request: AdmissionRequest) -> Admitted:
    """The applicants who fit with nobody moved. Nothing is booked yet."""
    policy = context.policy

    def attempt(greedy: bool, budget: Budget) -> Solved[Admitted]:
        method = "greedy" if greedy else policy.method
        params = SearchParams(method=method, seed=policy.seed, ties_in_order=True)
        admitted = admit(request.with_steady_staff() if greedy else request, params, budget)
        verify_admission(context.state, request, admitted)
        return Solved(admitted, gap=admitted.bound - admitted.value)

    return context.solve("admission", attempt)


def solve_with_retiming(context: DecisionContext, request: AdmissionRequest) -> Admitted:
    """The applicants who fit if others change their time of day. Nothing is booked yet."""
    rule = context.state.settings.retiming or Retiming()
    params = SearchParams(seed=context.policy.seed, ties_in_order=True)

    def attempt(greedy: bool, budget: Budget) -> Solved[Admitted]:
        if greedy:
            return Solved(Admitted(), gap=0)
        plain = request.without_forecast()
        admitted = admit_with_retiming(plain, rule.limit_minutes, params, budget)
        verify_admission(context.state, request, admitted)
        return Solved(admitted, gap=admitted.bound - admitted.value)

    return context.solve("admission", attempt)


def verify_admission(state: State, request: AdmissionRequest, admitted: Admitted) -> None:
    """Raises `BrokenRule` unless the new and the moved assignments keep every rule."""
    applicants = {patient.id: patient for patient in request.applicants}
    before = [request.without_vacant_assignments(applicants[p.id]) for p in admitted.patients]
    before += [request.agency.patients[patient.id] for patient in admitted.moved]
    after = [*admitted.patients, *admitted.moved]
    violations = new_standing_violations(state, before, after, request.since)
    for placed in admitted.patients:
        violations += _as_new_assignments(request, applicants[placed.id], placed)
    settings = state.settings
    for moved in admitted.moved:
        was = request.agency.patients[moved.id]
        violations += only_retimed(
            was, moved, settings.retiming, settings.slot_minutes, request.first_day
        )
    if violations:
        raise BrokenRule(violations)


def _as_new_assignments(
    request: AdmissionRequest, applicant: Patient, placed: Patient
) -> Iterator[Violation]:
    """A patient who is placed again may keep a time off the grid, and caregivers whom they had."""
    for open_need in request.open_needs(applicant):
        need = placed.need(open_need.id)
        if need is None or not need.assignments:
            continue
        former = request.former.get((placed.id, need.id), ())
        new_place = NewPlace(applicant, open_need, need.last_stint, former)
        yield from new_place.by_a_solver(request.agency.settings, request.agency.caregivers)
