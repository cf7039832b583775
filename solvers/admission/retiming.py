"""Admission where existing patients keep caregiver and days, but may change their time of day.

After Heching, Hooker and Kimura. Admit the most first, then move the fewest, by the least.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from domain.cycles import Cycle
from domain.needs import Need, Stint, beginning_on, regulars_in
from domain.patients import Patient
from domain.wall_time import day_of
from solvers.admission.large_agency import shortlist
from solvers.admission.parts import MOST_SETUP_WORK, by_priority
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionRequest, StaffToTry
from solvers.admission.result import Admitted, assigned
from solvers.admission.shared_slots import days_at, settled_sharing
from solvers.admission.sizes import size_of_all
from solvers.admission.slots import allowed_minutes
from solvers.admission.solve import admit
from solvers.arrays import HUGE
from solvers.building import NotBuilt
from solvers.model.changing_terms import has_one_routine
from solvers.model.problem import Answer, Placement, Task, Unit
from solvers.model.start_times import day_mask, days_from_start, times_of_day
from solvers.search.budget import Budget
from solvers.search.keep_placed import Rearranged, Start, rearrange, slots_around
from solvers.search.solve import SearchParams

WITHOUT_MOVES_SHARE = 0.2
"""Of the time, for finding who fits as things stand."""
NEAREST_RETIMED = 6
"""How many caregivers are tried for an applicant, where applicants are taken one by one."""
ROUNDS_ONE_BY_ONE = 2


class _Movable(NamedTuple):
    """An existing patient, and those of their needs that may change their time."""

    patient: Patient
    needs: list[Need]

    def loosened(self) -> Patient:
        """The patient without the assignments of these needs."""
        needs = (need.assigned(()) if need in self.needs else need for need in self.patient.needs)
        return replace(self.patient, needs=tuple(needs))


def admit_with_retiming(
    request: AdmissionRequest, limit_minutes: int | None, params: SearchParams, budget: Budget
) -> Admitted:
    """Like `admit`, but visits may move by up to `limit_minutes` where that admits more."""
    applicants = [patient for patient in request.applicants if request.open_needs(patient)]
    # A colleague who shares a visit that moves has to be in view, even if no applicant may have
    # them. So whom to try is said for each applicant, and not for the request.
    shortlists = {
        patient.id: [caregiver.id for caregiver in request.staff_for(patient)]
        for patient in applicants
    }
    request = replace(request, applicants=applicants, to_try=StaffToTry(shortlists=shortlists))
    without_moves = admit(request, params, budget.share(WITHOUT_MOVES_SHARE))
    if without_moves.value == request.total_worth:
        return without_moves
    retimer = _Retimer(limit_minutes, params)
    jointly = retimer.jointly(request, without_moves, budget)
    return jointly or retimer.one_by_one(request, without_moves, budget)


@dataclass(frozen=True, slots=True)
class _Retimer:
    limit_minutes: int | None
    params: SearchParams

    def jointly(
        self, request: AdmissionRequest, without_moves: Admitted, budget: Budget
    ) -> Admitted | None:
        """All the applicants and all who may move, in one model. None where that is too large."""
        if not size_of_all(request).fits(len(request.staff), budget.deadline.left):
            return None
        open_staff = _open_staff(request)
        movables = [
            _Movable(patient, needs)
            for patient in request.agency.patients.values()
            if (needs := _movable_needs(request, patient, open_staff))
        ]
        unit_count = len(request.applicants) + len(movables)
        if len(open_staff) * unit_count**3 > MOST_SETUP_WORK:
            return None
        while movables:
            try:
                result = self._rearrange(request, movables, without_moves.patients, budget)
            except NotBuilt:
                return None
            if not result.in_breach:
                return _admitted(request, movables, result.answer)
            # A week that breaks a rule already is left exactly as it is.
            by_unit = _by_unit(request, movables)
            movables = [by_unit[unit] for unit in by_unit if unit not in result.in_breach]
        return without_moves

    def one_by_one(
        self, request: AdmissionRequest, without_moves: Admitted, budget: Budget
    ) -> Admitted:
        """Each applicant who is left out, with the nearest caregivers. This proves nothing."""
        placed = {patient.id: patient for patient in without_moves.patients}
        moved: dict[str, Patient] = {}
        value = without_moves.value
        left_out = [patient for patient in request.applicants if patient.id not in placed]
        for done, patient in enumerate(by_priority(left_out)):
            if budget.out_of_time:
                break
            # Nobody is moved twice, which could take them past the limit.
            pinned = [replace(other, pinned=True) for other in (placed | moved).values()]
            nearest = {patient.id: shortlist(request, patient, NEAREST_RETIMED)}
            step = request.after(pinned, [patient]).with_shortlists(nearest)
            share = budget.share(1 / (len(left_out) - done), ROUNDS_ONE_BY_ONE)
            if found := self.jointly(step, Admitted(), share):
                placed |= {other.id: other for other in found.patients}
                moved |= {other.id: other for other in found.moved}
                value += found.value
        return Admitted(list(placed.values()), value, request.total_worth, list(moved.values()))

    def _rearrange(
        self,
        request: AdmissionRequest,
        movables: list[_Movable],
        accepted: Sequence[Patient],
        budget: Budget,
    ) -> Rearranged:
        """Take the movable needs out of the fixed weeks, and pose them as units that must stay."""
        cycle = request.agency.settings.rota
        loosened = request.after([movable.loosened() for movable in movables], request.applicants)
        has_shares = any(len(need.last_stint) > 1 for own in movables for need in own.needs)
        loosened = replace(loosened, beside_shares=has_shares)
        more = [self._unit(loosened, movable) for movable in movables]
        as_they_stand = {
            unit: _placements([need.last_stint for need in movable.needs], cycle)
            for unit, movable in _by_unit(request, movables).items()
        }
        start = Start(_placements_of(request, accepted) | as_they_stand, set(as_they_stand))
        return rearrange(admission_problem(loosened, more), start, self.params, budget)

    def _unit(self, loosened: AdmissionRequest, movable: _Movable) -> Unit:
        patient = loosened.agency.patients[movable.patient.id]
        return Unit(
            patient_id=patient.id,
            place=patient.place,
            weight=0,
            tasks=[self._task(loosened, patient, need) for need in movable.needs],
            min_gap=patient.min_gap_minutes,
            familiar=frozenset(movable.patient.assigned_caregivers),
        )

    def _task(self, loosened: AdmissionRequest, patient: Patient, need: Need) -> Task:
        """The need's present teams and days, at any start that suits the loosened patient."""
        settings = loosened.agency.settings
        current = _placements([need.last_stint], settings.rota)
        days = tuple(sorted({day for placement in current for day in placement.days}))
        last_day = need.assignments[-1].last_day
        allowed = allowed_minutes(loosened, patient, patient.need(need.id) or need)
        starts = times_of_day(settings.slot_minutes)
        starts = starts[day_mask(days) & ~days_at(allowed, starts) == 0]
        if loosened.is_shared:  # across midnight it would be another night, perhaps of another week
            starts = starts[(starts < need.night_ends) == (current[0].start < need.night_ends)]
        slots = slots_around(current[0]._replace(days=days), starts, self.limit_minutes)
        seats = zip(*(placement.team for placement in current), strict=True)
        return Task(
            need_id=need.id,
            minutes=need.minutes,
            slots=slots,
            sharing=settled_sharing(current, len(slots), settings.rota)
            if loosened.is_shared
            else None,
            seats=[dict.fromkeys(members, 0) for members in seats],
            last_day=day_of(last_day) if last_day else HUGE,
            after=need.after,
            night_ends=need.night_ends,
        )


def _open_staff(request: AdmissionRequest) -> set[str]:
    """The caregivers who could take a seat of some applicant, if they had the time."""
    return {
        caregiver.id
        for patient in request.applicants
        for need in request.open_needs(patient)
        for bar in request.bars(patient, need)
        for caregiver in request.staff_for(patient)
        if not bar(caregiver)
    }


def _movable_needs(request: AdmissionRequest, patient: Patient, open_staff: set[str]) -> list[Need]:
    """The needs that are under way with one of `open_staff`, and have no change ahead."""
    if patient.pinned or patient.unplaced or patient.pending_changes:
        return []

    def has_steady_terms(caregiver_id: str) -> bool:
        caregiver = request.agency.caregivers[caregiver_id]
        return caregiver_id in open_staff or has_one_routine(caregiver, request.since, date.max)

    return [
        need
        for need in patient.needs
        if need.assignments[-1].holds_on(request.since)
        and open_staff.intersection(regulars_in(need.last_stint))
        and _is_regular(need, request.agency.settings.rota)
        and all(map(has_steady_terms, regulars_in(need.last_stint)))
    ]


def _by_unit(request: AdmissionRequest, movables: list[_Movable]) -> dict[int, _Movable]:
    """In the problem, the movable patients' units follow the applicants'."""
    return dict(enumerate(movables, len(request.applicants)))


def _is_regular(need: Need, cycle: Cycle) -> bool:
    """Its shares have one time of day, full teams, and no day in common."""
    stint = need.last_stint
    days = [day for share in stint for day in cycle.days_of(share)]
    alike = len({(share.start, len(share.caregivers)) for share in stint}) == 1
    return alike and len(days) == len(set(days))


def _placements(stints: Sequence[Stint], cycle: Cycle) -> list[Placement]:
    """For a unit with one task for each of `stints`."""
    return [
        Placement(
            team=tuple(filter(None, share.caregivers)),
            days=days_from_start(share, cycle),
            start=share.start,
            task=task,
        )
        for task, stint in enumerate(stints)
        for share in stint
    ]


def _placements_of(
    request: AdmissionRequest, accepted: Sequence[Patient]
) -> dict[int, list[Placement]]:
    """Where the accepted applicants' open needs have been placed, by unit."""
    accepted_by_id = {patient.id: patient for patient in accepted}
    found = {}
    for unit, applicant in enumerate(request.applicants):
        if placed := accepted_by_id.get(applicant.id):
            new_shares = [
                (placed.need(need.id) or need).last_stint[len(request.kept_shares(need)) :]
                for need in request.open_needs(applicant)
            ]
            found[unit] = _placements(new_shares, request.agency.settings.rota)
    return found


def _admitted(request: AdmissionRequest, movables: list[_Movable], answer: Answer) -> Admitted:
    placed = [
        assigned(request, applicant, answer.placed[unit])
        for unit, applicant in enumerate(request.applicants)
        if unit in answer.placed
    ]
    moved = []
    for unit, movable in _by_unit(request, movables).items():
        retimed = _retimed(request, movable, answer.placed[unit])
        if retimed != movable.patient:
            moved.append(retimed)
    return Admitted(placed, answer.value, answer.bound, moved)


def _retimed(
    request: AdmissionRequest, movable: _Movable, placements: Sequence[Placement]
) -> Patient:
    """The patient with a new assignment, from the first day, for each need whose start changed."""
    patient = movable.patient
    starts = {placement.task: placement.start for placement in placements}
    for task, need in enumerate(movable.needs):
        final = need.last_stint
        if starts[task] != final[0].start:
            moved = tuple(replace(share, start=starts[task]) for share in final)
            first_day = request.first_day or final[0].first_day
            patient = patient.with_need(need.reassigned(beginning_on(moved, first_day)))
    return patient
