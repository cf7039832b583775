"""What admission gives up among schedules that accept the same patients.

Penalties are counted in minutes of weekly travel, and stand here from the most important down.
"""

from domain.needs import Stint, regulars_in
from domain.patients import Patient

SECOND_TIME = 200_000_000
"""For a vacant share that gets another time of day, while the other regulars keep theirs."""
MISSED_VISIT = 100_000_000
"""For each visit that is lost because the care begins or ends in mid-week."""
OTHER_CAREGIVER = 10_000_000
"""This, OTHER_TIME, OTHER_DAYS and LOST_THIS_WEEK are for a patient who is placed again."""
OTHER_TIME = 1_000_000
NEW_FACE = 900_000
"""Where days are shared: for each caregiver whom the patient gets to know."""
OTHER_DAYS = 500_000
"""For each day that is added or dropped."""
LOST_THIS_WEEK = 200_000
"""For each visit fewer in what is left of the first week."""
CLASH = 100_000
"""For each visit that meets an absence or a cover visit, and would itself need cover."""
UNEVEN_WEEK = 50_000
"""For each week of the cycle in which a need has other weekdays than in the first."""
NOT_PREFERRED = 20_000
FRAGILE = 200
"""For each fixed visit that can only be reached because a neighbour breaks up the drive."""
MINUTE_FROM_PREFERRED = 20
"""For each visit, and each minute between its start and the preferred one."""
MATCHING_POINT = 10


def caregiver_penalty(patient: Patient, caregiver_id: str, former: Stint) -> int:
    """The penalty for giving this caregiver a seat of one of the patient's needs."""
    penalty = min(MATCHING_POINT * mismatch(patient, caregiver_id), CLASH)
    if former and caregiver_id not in regulars_in(former):
        penalty += OTHER_CAREGIVER
    if patient.preferred_caregivers and caregiver_id not in patient.preferred_caregivers:
        penalty += NOT_PREFERRED
    return penalty


def best_match(patient: Patient) -> int:
    """The most that any caregiver's matching cost is below 0."""
    return -min([0, *(patient.matching_costs or {}).values()])


def mismatch(patient: Patient, caregiver_id: str) -> int:
    """The matching cost, counted from the best match so that it is never negative."""
    if not patient.matching_costs:
        return 0
    return patient.matching_costs.get(caregiver_id, 0) + best_match(patient)
