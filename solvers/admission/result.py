"""What admission answers: patients with their new assignments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from domain.needs import Assignment
from domain.patients import Patient
from solvers.admission.request import AdmissionRequest
from solvers.model.problem import Placement


@dataclass(frozen=True, slots=True)
class Admitted:
    """The outcome of an admission. `Admitted()` admits nobody."""

    patients: Sequence[Patient] = ()
    """The accepted applicants, with their assignments."""
    value: int = 0
    """What they add to the objective."""
    bound: int = 0
    """No schedule has a higher value."""
    moved: Sequence[Patient] = ()
    """The existing patients whose time of day changed to make room."""


def assigned(
    request: AdmissionRequest, patient: Patient, placements: Sequence[Placement]
) -> Patient:
    """The applicant with an assignment for each open need, in the order of `placements`."""
    for need, placement in zip(request.open_needs(patient), placements, strict=True):
        assignment = Assignment(
            caregivers=placement.team,
            days=placement.days,
            start=placement.start,
            first_day=request.first_day,
            last_day=request.last_day_of(patient, need),
        )
        order_start = need.order_start or (request.first_day if need.order else None)
        patient = patient.with_need(replace(need.reassigned(assignment), order_start=order_start))
    # A need that was over before there was room for the others is no longer a need.
    return replace(patient, needs=tuple(need for need in patient.needs if need.assignments))
