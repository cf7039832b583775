"""Which caregivers of a large agency to try first."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from domain.agency import Caregiver, Patient
from domain.travel import Roads
from solvers.admission.pose import AdmissionRequest, admission_problem
from solvers.model.instance import Instance
from solvers.travel import distances

LARGE_STAFF = 60
NEAREST = 16


def by_distance(roads: Roads, staff: Sequence[Caregiver], place: str) -> list[Caregiver]:
    minutes = distances(roads).minutes_to(place, (caregiver.start for caregiver in staff))
    return [staff[at] for at in np.argsort(minutes, kind="stable").tolist()]


def nearest(
    roads: Roads,
    staff: Sequence[Caregiver],
    place: str,
    barred: Iterable[Callable[[Caregiver], str | None]],
    count: int,
) -> set[str]:
    """For each seat, the `count` caregivers based nearest who are not barred from it."""
    ordered = by_distance(roads, staff, place)
    return {c.id for bar in barred for c in islice((c for c in ordered if not bar(c)), count)}


def shortlist(intake: AdmissionRequest, patient: Patient, count: int) -> list[str]:
    """The nearest caregivers, and everyone whom the patient knows or favours."""
    needs = intake.open_needs(patient)
    bars = [intake.bars(patient, n, seat) for n in needs for seat in range(n.caregivers_needed)]
    former = (intake.former.get((patient.id, need.id)) for need in needs)
    staff = intake.staff_for(patient)
    wanted = {
        *nearest(intake.roads, staff, patient.place, bars, count),
        *patient.assigned_caregivers,
        *patient.preferred_caregivers,
        *patient.stand_ins,
        *(name for name, cost in (patient.matching_costs or {}).items() if cost < 0),
        *(name for assignment in former if assignment for name in assignment.caregivers),
    }
    return [caregiver.id for caregiver in staff if caregiver.id in wanted]


def with_room(intake: AdmissionRequest) -> dict[str, list[str]]:
    """For each applicant, every caregiver who has a pattern for them."""
    problem = admission_problem(replace(intake, forecast=None))
    found: dict[str, list[str]] = {patient.id: [] for patient in intake.applicants}
    if problem.calendars:
        m = Instance(problem).model
        able = np.logical_or.reduceat(m.spans[..., 0] < m.spans[..., 1], m.units["first_job"], 1)
        for c, unit in np.argwhere(able).tolist():
            found[intake.applicants[unit].id].append(problem.calendars[c].caregiver.id)
    return found
