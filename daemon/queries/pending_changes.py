"""Lists the changes that are dated ahead."""

from domain.documents.responses.pending_changes import PendingChange, PendingChanges
from domain.state import State


def pending_changes(state: State) -> PendingChanges:
    plans = (
        PendingChange(
            id=change.id,
            type="plan_change",
            from_day=change.from_day,
            person=patient.id,
            patient=change.patient,
        )
        for patient in state.patients.values()
        for change in patient.pending_changes or ()
    )
    terms = (
        PendingChange(
            id=change.id,
            type="caregiver_change",
            from_day=change.from_day,
            person=caregiver.id,
            caregiver=change.caregiver,
        )
        for caregiver in state.caregivers.values()
        for change in caregiver.pending_changes or ()
    )
    in_order = sorted([*plans, *terms], key=lambda own: (own.from_day, own.type, own.person))
    return PendingChanges(pending_changes=tuple(in_order))
