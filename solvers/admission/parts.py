"""Splits an intake that is too large for one model, to bound time and memory."""

from collections.abc import Sequence

from domain.agency import Patient
from solvers.admission.request import AdmissionRequest
from solvers.model.start_times import weekly_slots

MOST_SETUP_WORK = 2e9
MOST_PATTERNS = 10_000_000
MOST_LEGS = 4e7


def parts(intake: AdmissionRequest, most_work: float = MOST_SETUP_WORK) -> list[Sequence[Patient]]:
    """Setting up takes (pairs of seat and caregiver) times seats squared, and each caregiver
    holds a travel time for every two seats."""
    grid, found = intake.agency.settings.slot_minutes, list[list[Patient]]([[]])
    seats = pairs = patterns = 0
    for patient in sorted(intake.applicants, key=lambda patient: -patient.priority):
        staff = max(len(intake.staff_for(patient)), 1)
        own_seats = sum(need.caregivers_needed for need in patient.needs)
        own_patterns = staff * sum(
            n.caregivers_needed
            * len(weekly_slots(n.windows, n.minutes, n.days_a_week, n.min_rest_days, grid))
            for n in patient.needs
        )
        seats, pairs = seats + own_seats, pairs + staff * own_seats
        patterns += own_patterns
        if found[-1] and (
            pairs * seats**2 > most_work
            or patterns > MOST_PATTERNS
            or min(pairs, len(intake.staff)) * seats**2 > MOST_LEGS
        ):
            found.append([])
            seats, pairs, patterns = own_seats, staff * own_seats, own_patterns
        found[-1].append(patient)
    return [*found] if len(found) > 1 else [intake.applicants]
