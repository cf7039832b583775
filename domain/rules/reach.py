"""How far a change on one day can reach, which says how much of a diary has to be checked."""

from domain.caregivers import LIMITS, Caregiver

_LINKING = [(field, limit.days_around) for field, limit in LIMITS.items() if limit.days_around]


def days_affected(caregiver: Caregiver) -> int:
    """How many days on either side the caregiver's limits link to a day. Weeks are not counted."""
    days = 0
    for field, days_around in _LINKING:
        if value := getattr(caregiver, field):
            days = max(days, days_around(value))
    for change in caregiver.pending_changes or ():
        days = max(days, days_affected(change.caregiver))
    return days


def weeks_stand_alone(caregiver: Caregiver) -> bool:
    """No shift and no limit of theirs links one calendar week to the next."""
    return not (days_affected(caregiver) or caregiver.works_nights)
