"""Which caregivers of a large agency to try first."""

import numpy as np

from domain.agency import Patient
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionRequest
from solvers.model.instance import Instance
from solvers.model.nearby import nearest


def shortlist(intake: AdmissionRequest, patient: Patient, count: int) -> list[str]:
    """The nearest caregivers, and everyone whom the patient knows or favours."""
    needs = intake.open_needs(patient)
    bars = [bar for n in needs for bar in intake.bars(patient, n)]
    former = (intake.former.get((patient.id, need.id)) for need in needs)
    staff = intake.staff_for(patient)
    wanted = {
        *nearest(intake.agency.roads, staff, patient.place, bars, count),
        *patient.assigned_caregivers,
        *patient.preferred_caregivers,
        *patient.stand_ins,
        *(name for name, cost in (patient.matching_costs or {}).items() if cost < 0),
        *(name for assignment in former if assignment for name in assignment.caregivers),
    }
    return [caregiver.id for caregiver in staff if caregiver.id in wanted]


def with_room(intake: AdmissionRequest) -> dict[str, list[str]]:
    """For each applicant, every caregiver who has a pattern for them."""
    problem = admission_problem(intake.without_forecast())
    found: dict[str, list[str]] = {patient.id: [] for patient in intake.applicants}
    if problem.calendars:
        m = Instance(problem).model
        able = np.logical_or.reduceat(m.spans[..., 0] < m.spans[..., 1], m.units["first_job"], 1)
        for c, unit in np.argwhere(able).tolist():
            found[intake.applicants[unit].id].append(problem.calendars[c].caregiver.id)
    return found
