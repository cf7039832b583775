"""Admission where existing patients keep caregiver and days, but may change their time of day.

After Heching, Hooker and Kimura. Admit the most first, then move the fewest, by the least.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from domain.agency import Need, Patient
from domain.clock import day_of
from solvers.admission import (
    MOST_SETUP_WORK,
    Admitted,
    Intake,
    admission_problem,
    admit,
    assigned,
    open_slots,
)
from solvers.deadline import Deadline
from solvers.kernels.tables import HUGE
from solvers.methods import Method
from solvers.problem import Answer, Placement, Request, Task
from solvers.rearranging import rearrange, slots_around


def admit_with_retiming(
    intake: Intake,
    limit: int | None,
    method: Method,
    deadline: Deadline,
    seed: int = 0,
    in_turn: bool = False,
) -> Admitted:
    """Nobody moves unless that admits more. `limit` is in minutes from the present start."""
    intake = replace(intake, applicants=[p for p in intake.applicants if intake.open_needs(p)])
    as_it_stands, everyone = (
        admit(intake, method, deadline.share(0.2), seed, in_turn),
        sum(p.priority for p in intake.applicants),
    )
    if as_it_stands.value == everyone:
        return as_it_stands
    open_staff = {calendar.caregiver.id for calendar in admission_problem(intake).calendars}
    movable = {
        p.id: needs for p in intake.patients.values() if (needs := _movable(intake, p, open_staff))
    }
    while movable:
        if len(open_staff) * (len(movable) + len(intake.applicants)) ** 3 > MOST_SETUP_WORK:
            return replace(as_it_stands, bound=everyone)
        answer = _solve(
            intake, movable, as_it_stands.patients, limit, method, deadline, seed, in_turn
        )
        if isinstance(answer, Answer):
            return _admitted(intake, movable, answer)
        # A week that breaks a rule already is left exactly as it is.
        movable = {
            name: needs
            for at, (name, needs) in enumerate(movable.items(), len(intake.applicants))
            if at not in answer
        }
    return as_it_stands


def _movable(intake: Intake, patient: Patient, open_staff: set[str]) -> list[Need]:
    """Needs under way with caregivers who could take an applicant, with no change ahead."""
    if patient.pinned or patient.unplaced:
        return []
    return [
        need
        for need in patient.needs
        if need.assignments[-1].holds_on(intake.since)
        and open_staff.intersection(need.assignments[-1].caregivers)
    ]


def _solve(
    intake: Intake,
    movable: dict[str, list[Need]],
    accepted: Sequence[Patient],
    limit: int | None,
    method: Method,
    deadline: Deadline,
    seed: int,
    in_turn: bool,
) -> Answer | set[int]:
    loose = {name: _without(intake.patients[name], needs) for name, needs in movable.items()}
    base = intake.after(loose.values(), intake.applicants)
    extra = [_request(base, loose[name], needs, limit) for name, needs in movable.items()]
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
    return rearrange(
        admission_problem(base, extra),
        set(required),
        start | required,
        method,
        deadline,
        seed,
        in_turn,
    )


def _without(patient: Patient, needs: list[Need]) -> Patient:
    return replace(patient, needs=tuple(n.assigned(()) if n in needs else n for n in patient.needs))


def _placement(need: Need) -> Placement:
    final = need.assignments[-1]
    return Placement(tuple(filter(None, final.caregivers)), final.days, final.start)


def _request(base: Intake, loose: Patient, needs: list[Need], limit: int | None) -> Request:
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


def _admitted(intake: Intake, movable: dict[str, list[Need]], answer: Answer) -> Admitted:
    count, moved = len(intake.applicants), []
    for at, (name, needs) in enumerate(movable.items(), count):
        patient = intake.patients[name]
        for need, placement in zip(needs, answer.placed[at], strict=True):
            if placement.start != (final := need.assignments[-1]).start:
                first_day: date | None = intake.first_day or final.first_day
                patient = patient.with_need(
                    need.reassigned(replace(final, start=placement.start, first_day=first_day))
                )
        moved += [patient] if patient != intake.patients[name] else []
    placed = [
        assigned(intake, intake.applicants[at], places)
        for at, places in answer.placed.items()
        if at < count
    ]
    return Admitted(placed, answer.value, answer.bound, moved)
