"""Admission where existing patients keep caregiver and days, but may change their time of day.

After Heching, Hooker and Kimura. Admit the most first, then move the fewest, by the least.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from domain.agency import Need, Patient
from domain.wall_time import day_of
from solvers.admission.large_agency import shortlist
from solvers.admission.parts import MOST_SETUP_WORK
from solvers.admission.pose import admission_problem, open_slots
from solvers.admission.request import AdmissionRequest, StaffToTry
from solvers.admission.result import Admitted, assigned
from solvers.admission.solve import admit
from solvers.arrays import HUGE
from solvers.model.problem import Answer, Placement, Request, Task
from solvers.search.budget import Budget
from solvers.search.keep_placed import Rearranged, rearrange, slots_around
from solvers.search.solve import SearchParams

NEAREST_RETIMED = 6


def admit_with_retiming(
    intake: AdmissionRequest,
    limit_minutes: int | None,
    params: SearchParams,
    budget: Budget,
) -> Admitted:
    """Nobody moves unless that admits more. `limit` is in minutes from the present start."""
    applicants = [patient for patient in intake.applicants if intake.open_needs(patient)]
    # A colleague who shares a visit that moves has to be in view, asked or not.
    lists = {p.id: [caregiver.id for caregiver in intake.staff_for(p)] for p in applicants}
    intake = replace(intake, applicants=applicants, to_try=StaffToTry(shortlists=lists))
    run = _Run(limit_minutes, params)
    as_it_stands = admit(intake, params, budget.share(0.2))
    if as_it_stands.value == sum(map(intake.worth, applicants)):
        return as_it_stands
    return run.jointly(intake, as_it_stands, budget) or run.one_by_one(intake, as_it_stands, budget)


@dataclass(frozen=True, slots=True)
class _Run:
    limit: int | None
    params: SearchParams

    def jointly(
        self, intake: AdmissionRequest, as_it_stands: Admitted, budget: Budget
    ) -> Admitted | None:
        """None where that would be too large."""
        open_staff = {
            caregiver.id
            for patient in intake.applicants
            for need in intake.open_needs(patient)
            for barred in intake.bars(patient, need)
            for caregiver in intake.staff_for(patient)
            if not barred(caregiver)
        }
        movable = {
            p.id: needs
            for p in intake.agency.patients.values()
            if (needs := _movable(intake, p, open_staff))
        }
        if len(open_staff) * (len(movable) + len(intake.applicants)) ** 3 > MOST_SETUP_WORK:
            return None
        while movable:
            answer = self._solve(intake, movable, as_it_stands.patients, budget)
            if not answer.in_breach:
                return _admitted(intake, movable, answer.answer)
            # A week that breaks a rule already is left exactly as it is.
            movable = {
                name: needs
                for at, (name, needs) in enumerate(movable.items(), len(intake.applicants))
                if at not in answer.in_breach
            }
        return as_it_stands

    def one_by_one(
        self, intake: AdmissionRequest, as_it_stands: Admitted, budget: Budget
    ) -> Admitted:
        """Each who is left out, with the nearest caregivers. This proves nothing."""
        placed, moved = {p.id: p for p in as_it_stands.patients}, dict[str, Patient]()
        left, value = [p for p in intake.applicants if p.id not in placed], as_it_stands.value
        for done, patient in enumerate(sorted(left, key=lambda patient: -patient.priority)):
            if budget.out_of_time:
                break
            # Nobody is moved twice, which could take them past the limit.
            held = [replace(p, pinned=True) for p in (placed | moved).values()]
            near = {patient.id: shortlist(intake, patient, NEAREST_RETIMED)}
            step = intake.after(held, [patient]).with_shortlists(near)
            share = budget.share(1 / (len(left) - done), most_rounds=2)
            if found := self.jointly(step, Admitted([], 0, 0), share):
                placed |= {p.id: p for p in found.patients}
                moved, value = moved | {p.id: p for p in found.moved}, value + found.value
        everyone = sum(map(intake.worth, intake.applicants))
        return Admitted([*placed.values()], value, everyone, [*moved.values()])

    def _solve(
        self,
        intake: AdmissionRequest,
        movable: dict[str, list[Need]],
        accepted: Sequence[Patient],
        budget: Budget,
    ) -> Rearranged:
        loose = {
            name: _without(intake.agency.patients[name], needs) for name, needs in movable.items()
        }
        base = intake.after(loose.values(), intake.applicants)
        extra = [_request(base, loose[name], needs, self.limit) for name, needs in movable.items()]
        start = {
            at: [_placement(placed.need(need.id) or need) for need in intake.open_needs(patient)]
            for at, patient in enumerate(intake.applicants)
            for placed in accepted
            if placed.id == patient.id
        }
        required = {
            at: list(map(_placement, needs))
            for at, needs in enumerate(movable.values(), len(intake.applicants))
        }
        problem = admission_problem(base, extra)
        return rearrange(problem, set(required), start | required, self.params, budget)


def _movable(intake: AdmissionRequest, patient: Patient, open_staff: set[str]) -> list[Need]:
    """Needs under way with caregivers who could take an applicant, with no change ahead."""
    if patient.pinned or patient.unplaced:
        return []
    return [
        need
        for need in patient.needs
        if need.assignments[-1].holds_on(intake.since)
        and open_staff.intersection(need.assignments[-1].caregivers)
    ]


def _without(patient: Patient, needs: list[Need]) -> Patient:
    return replace(patient, needs=tuple(n.assigned(()) if n in needs else n for n in patient.needs))


def _placement(need: Need) -> Placement:
    final = need.assignments[-1]
    return Placement(tuple(filter(None, final.caregivers)), final.days, final.start)


def _request(
    base: AdmissionRequest, loose: Patient, needs: list[Need], limit: int | None
) -> Request:
    tasks = []
    for need in needs:
        current, ends = _placement(need), need.assignments[-1].last_day
        slots = open_slots(base, loose, loose.need(need.id) or need, None)
        starts = slots["start"][slots["days"] == sum(1 << day for day in current.days)]
        seats = [{name: 0} for name in current.team]
        tasks.append(
            Task(
                need.id,
                need.minutes,
                slots_around(current, np.sort(starts), limit),
                seats,
                day_of(ends) if ends else HUGE,
            )
        )
    return Request(loose.id, loose.place, 0, tasks, loose.min_gap_minutes)


def _admitted(intake: AdmissionRequest, movable: dict[str, list[Need]], answer: Answer) -> Admitted:
    count, moved = len(intake.applicants), []
    for at, (name, needs) in enumerate(movable.items(), count):
        patient = intake.agency.patients[name]
        for need, placement in zip(needs, answer.placed[at], strict=True):
            if placement.start != (final := need.assignments[-1]).start:
                first_day: date | None = intake.first_day or final.first_day
                patient = patient.with_need(
                    need.reassigned(replace(final, start=placement.start, first_day=first_day))
                )
        moved += [patient] if patient != intake.agency.patients[name] else []
    placed = [
        assigned(intake, intake.applicants[at], places)
        for at, places in answer.placed.items()
        if at < count
    ]
    return Admitted(placed, answer.value, answer.bound, moved)
