"""How large the model of an admission would be, worked out without posing it."""

from domain.needs import Need
from domain.patients import Patient
from domain.wall_time import DAY
from solvers.admission.request import AdmissionRequest
from solvers.model.model_size import ModelSize
from solvers.model.nearby import LARGE_STAFF, NEAREST
from solvers.model.start_times import weekly_slots

OUTSIZED_SECONDS = 0.1
"""To build one applicant's model."""
OUTSIZED_SEATS = 16
"""With more, a search that goes seat by seat may not find even a place that is plainly there."""
OUTSIZED_SHARED_NEEDS = 12
PEERS_A_CELL = 100
"""Where days are shared, so many comparisons of two needs take about as long as one cell."""


def size_of(
    request: AdmissionRequest, patient: Patient, staff_count: int | None = None
) -> ModelSize:
    """What one applicant adds to the model: with so many caregivers, or else with all of theirs."""
    settings = request.agency.settings
    grid = settings.slot_minutes
    staff_count = staff_count or max(len(request.staff_for(patient)), 1)
    needs = patient.needs
    seats = sum(need.caregivers_needed for need in needs)
    slots = sum(need.caregivers_needed * len(weekly_slots(need, grid)) for need in needs)
    cells = 0
    if request.is_shared:
        starts = sum(_start_count(need, grid) for need in needs)
        cells = starts * (staff_count * settings.rota.weeks**2 + len(needs) ** 2 // PEERS_A_CELL)
    return ModelSize(
        seats=seats, pairs=staff_count * seats, patterns=staff_count * slots, cells=cells
    )


def size_of_all(request: AdmissionRequest) -> ModelSize:
    return sum((size_of(request, patient) for patient in request.applicants), ModelSize())


def is_outsized(request: AdmissionRequest, patient: Patient, size: ModelSize) -> bool:
    """Whether the applicant, whose size this is, is better placed a need at a time."""
    if size.seconds > OUTSIZED_SECONDS:
        return True
    if request.is_shared:
        return len(patient.needs) > OUTSIZED_SHARED_NEEDS
    return size.seats > OUTSIZED_SEATS


def is_outsized_nearby(request: AdmissionRequest, patient: Patient) -> bool:
    """Whether they are outsized even with the few caregivers whom a large agency tries first."""
    staff_count = NEAREST if len(request.staff) > LARGE_STAFF else None
    return is_outsized(request, patient, size_of(request, patient, staff_count))


def _start_count(need: Need, grid: int) -> int:
    """At least the times of day at which the need may start."""
    hours = {(window.start, window.length) for window in need.windows}
    starts = sum(max(length - need.minutes, 0) // grid + 1 for _, length in hours)
    return min(starts, DAY // grid + 1)
