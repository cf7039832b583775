"""What is given up among schedules that admit the same patients."""

from domain.agency import Patient

# What is given up among schedules that admit the same patients, in minutes of weekly travel.
MISSED_VISIT = 100_000_000

OTHER_CAREGIVER = 10_000_000

OTHER_TIME = 1_000_000

OTHER_DAYS = 500_000

LOST_THIS_WEEK = 200_000

CLASH = 100_000

NOT_PREFERRED = 20_000

FRAGILE = 200

MINUTE_FROM_PREFERRED = 20

MATCHING_POINT = 10


def best_match(patient: Patient) -> int:
    return -min([0, *(patient.matching_costs or {}).values()])
