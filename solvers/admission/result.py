"""What admission answers: patients with their new assignments."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from domain.cycles import Cycle
from domain.needs import Assignment, Stint, beginning_on, ending_on
from domain.patients import Patient
from solvers.admission.request import AdmissionRequest
from solvers.model.problem import Placement
from solvers.model.start_times import days_from_start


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
    """The applicant with a new stint for each open need, which are the tasks of `placements`."""
    cycle = request.agency.settings.rota
    for task, need in enumerate(request.open_needs(patient)):
        own = [placement for placement in placements if placement.task == task]
        shares = (*request.kept_shares(need), *shares_of(own, cycle))
        dated = ending_on(
            beginning_on(shares, request.first_day_of(need)), request.last_day_of(patient, need)
        )
        patient = patient.with_need(need.reassigned(dated).order_begun(request.first_day))
    # A need that was over before there was room for the others is no longer a need.
    return replace(patient, needs=tuple(need for need in patient.needs if need.assignments))


def placements_of(
    request: AdmissionRequest, applicant: Patient, placed: Patient
) -> list[Placement]:
    """The reverse of `assigned`, for an applicant who had no shares to keep."""
    cycle = request.agency.settings.rota
    needs = {need.id: need for need in placed.needs}
    return [
        Placement(
            team=tuple(filter(None, share.caregivers)),
            days=days_from_start(share, cycle),
            start=share.start,
            task=task,
        )
        for task, need in enumerate(request.open_needs(applicant))
        for share in needs[need.id].last_stint
    ]


def shares_of(placements: Iterable[Placement], cycle: Cycle) -> Stint:
    """One share for each team, and for each set of weekdays that it has in some weeks."""
    first_day = cycle.days.start
    return tuple(
        Assignment(caregivers=placement.team, days=days, weeks=weeks, start=placement.start)
        for placement in placements
        for days, weeks in cycle.recurrences(first_day + day for day in placement.days)
    )
