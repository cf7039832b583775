"""The changes that are dated ahead, as the outside world sees them."""

from typing import Literal

from domain.caregivers import Caregiver
from domain.fields import Date, response
from domain.patients import Patient


@response
class PendingChange:
    """A `patient`'s plan or a `caregiver`'s terms from a later day. `person` is their id.

    `id` is that of the event which made the change, and by which it can be withdrawn.
    """

    id: str
    type: Literal["plan_change", "caregiver_change"]
    from_day: Date
    person: str
    patient: Patient | None = None
    caregiver: Caregiver | None = None


@response
class PendingChanges:
    """Every change that is yet to take over, in order of date."""

    pending_changes: tuple[PendingChange, ...]
