"""The waiting list as the outside world sees it."""

from domain.fields import Instant, response
from domain.patients import Patient
from domain.reasons import Reason
from domain.state import State


@response
class WaitingEntry:
    """A patient who waits for a place. A `displaced` one had a place and lost it."""

    patient: str
    since: Instant | None
    displaced: bool
    reasons: tuple[Reason, ...]


def describe_waiting(state: State, patient: Patient, reasons: tuple[Reason, ...]) -> WaitingEntry:
    since = patient.waiting_since
    return WaitingEntry(
        patient=patient.id,
        since=since.astimezone(state.zone).replace(microsecond=0) if since else None,
        displaced=patient.displaced,
        reasons=reasons,
    )
