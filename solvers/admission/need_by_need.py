"""Places a referral that is too large for one model: a need at a time, with a few caregivers.

Each step is posed as a shared problem, which lists no patterns, so its size does not grow with the
ways to choose days. Nothing is proved by a failure.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from domain.caregivers import Caregiver
from domain.needs import Need, regulars_in
from domain.patients import Patient
from domain.wall_time import DAY
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionRequest, StaffToTry
from solvers.admission.result import assigned
from solvers.deadline import Deadline
from solvers.kernels.tables import EXACT
from solvers.model.nearby import NEAREST, by_distance
from solvers.model.problem import InsertionProblem
from solvers.model.shared_instance import SharedInstance
from solvers.model.shared_tables import with_fewer_starts
from solvers.model.start_times import count_days

MOST_ORDERS = 3
"""A need that finds no place goes first in the next attempt. There are so many attempts."""


class PlacedReferral(NamedTuple):
    """The patient with assignments, and what those add to the agency's week."""

    patient: Patient
    added_travel: float
    added_cost: int


def place_need_by_need(
    request: AdmissionRequest, deadline: Deadline, shunned: Collection[str] = ()
) -> PlacedReferral | None:
    """A place for the request's one applicant. The `shunned` caregivers are tried last."""
    placer = _NeedPlacer(request, deadline, shunned)
    needs = sorted(request.open_needs(request.applicants[0]), key=_freedom)
    for _ in range(MOST_ORDERS):
        found = placer.place_all(needs)
        if isinstance(found, PlacedReferral):
            return found
        if found is needs[0]:
            break
        needs = [found, *(need for need in needs if need is not found)]
    return None


def with_one_need(request: AdmissionRequest, need: Need) -> AdmissionRequest:
    """The request for just this need of its one applicant, beside what they keep in any case."""
    needs = _settled_needs(request) | {need.id: need}
    return request.with_applicants([request.applicants[0].with_needs(needs.values())])


def _settled_needs(request: AdmissionRequest) -> dict[str, Need]:
    as_kept = request.without_vacant_assignments(request.applicants[0])
    return {need.id: need for need in as_kept.needs if not need.unplaced}


def _freedom(need: Need) -> tuple[int, int]:
    """The need with the fewest starts goes first, and among equals the one with the most care."""
    starts = sum(max(own.length - need.minutes + 1, 0) * len(own.days) for own in need.windows)
    visits = max(need.days_a_week, 1)
    return starts // visits, -need.minutes * need.caregivers_needed


class _NeedPlacer:
    def __init__(
        self, request: AdmissionRequest, deadline: Deadline, shunned: Collection[str]
    ) -> None:
        self._request = replace(request.without_forecast(), beside_shares=True)
        self._deadline = deadline
        (self._applicant,) = request.applicants
        self._staff = _in_order_of_trying(request)
        self._shunned = shunned

    def place_all(self, needs: Sequence[Need]) -> PlacedReferral | Need:
        """The result, or else the first need that found no place."""
        settled = _settled_needs(self._request)
        team: set[str] = set()
        travel = 0.0
        cost = 0
        for need in needs:
            so_far = self._applicant.with_needs((settled | {need.id: need}).values())
            found = self._place(so_far, need, team)
            if found is None:
                return need
            settled[need.id] = found.patient.need(need.id) or need
            team |= regulars_in(settled[need.id].last_stint)
            travel += found.added_travel
            cost += found.added_cost
        # A need that is not open keeps what it has, as it does in `assigned`.
        placed = {need.id: settled[need.id] for need in needs}
        in_order = (placed.get(need.id, need) for need in self._applicant.needs)
        patient = self._applicant.with_needs(need for need in in_order if need.assignments)
        return PlacedReferral(patient, travel, cost)

    def _place(self, so_far: Patient, need: Need, team: Collection[str]) -> PlacedReferral | None:
        """Try the team so far, and then a few more at a time, beside the best of those before."""
        for_this_need = self._request.with_applicants([so_far])
        hopeful: list[str] = []
        for newcomers in self._groups(need, team):
            if self._deadline.passed:
                return None
            tried = [*hopeful, *newcomers]
            step = replace(for_this_need, to_try=StaffToTry(only=set(tried)))
            problem = admission_problem(step)
            if not len(problem.units[0].tasks[0].slots):
                return None
            if not problem.calendars:
                continue
            instance = SharedInstance(problem)
            instance.place([0])
            if instance.accepted[0] and instance.is_valid:
                patient = assigned(step, so_far, instance.placements()[0])
                travel = problem.cycle.a_week(instance.added_travel())
                return PlacedReferral(patient, travel, instance.added_cost)
            if step.most_regulars(so_far, need) > 1:
                hopeful = _with_most_room(problem)
        return None

    def _groups(self, need: Need, team: Collection[str]) -> Iterator[list[str]]:
        """The ids of those who may fill a seat: the team's, the others' in groups, the shunned."""
        bars = self._request.bars(self._applicant, need)

        def may_go(caregiver: Caregiver) -> bool:
            return not all(bar(caregiver) for bar in bars)

        if known := [own.id for own in self._staff if own.id in team and may_go(own)]:
            yield known
        outside = [own for own in self._staff if own.id not in team]
        for is_shunned in (False, True):
            in_turn = (own for own in outside if (own.id in self._shunned) == is_shunned)
            able = (own.id for own in in_turn if may_go(own))
            while group := list(islice(able, NEAREST)):
                yield group


def _in_order_of_trying(request: AdmissionRequest) -> list[Caregiver]:
    """First those whom the patient knows or favours, and then the nearest."""
    (patient,) = request.applicants
    favoured = {*patient.assigned_caregivers, *patient.preferred_caregivers, *patient.stand_ins}
    favoured.update(key for key, cost in (patient.matching_costs or {}).items() if cost < 0)
    for need in patient.needs:
        favoured |= regulars_in(request.former_of(patient, need))
    staff = by_distance(request.agency.roads, request.staff_for(patient), patient.place)
    return sorted(staff, key=lambda own: own.id not in favoured)


def _with_most_room(problem: InsertionProblem) -> list[str]:
    """For each seat of the problem's one task, those who could make the most of its visits."""
    (unit,) = problem.units
    sample = with_fewer_starts(unit.tasks[0], DAY // problem.cycle.weeks**2)
    instance = SharedInstance(replace(problem, units=[replace(unit, tasks=[sample])]))
    room = count_days(instance.possible_days(0, EXACT).free).sum(axis=0)
    rows: set[int] = set()
    for may_go in instance.tables.may_go.T:
        able = np.flatnonzero((may_go != 0) & (room > 0))
        rows.update(able[np.argsort(-room[able], kind="stable")][:NEAREST].tolist())
    return [problem.calendars[row].caregiver.id for row in sorted(rows)]
