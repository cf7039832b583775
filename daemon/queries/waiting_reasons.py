"""Why patients wait, as the schedule stands now.

The stored reasons are those of a patient's first refusal. Working them out again on every event
would slow each one down, so that is done when somebody asks.
"""

from collections.abc import Sequence
from datetime import datetime

from daemon.policy import Policy
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.placement import why_waiting
from domain.agency import Patient
from domain.reasons import Reason
from domain.state import State

Reasons = dict[str, tuple[Reason, ...]]
"""By patient id."""


def current_reasons(state: State, patients: Sequence[Patient], now: datetime) -> Reasons:
    """Those who await a batch have not been tried, and keep the reason that says so."""
    now = max(now, state.progress.now)
    context = DecisionContext(state, Policy(name="greedy"), now, happened_at=now)
    tried = [patient for patient in patients if patient.id not in state.gathered]
    stored = {patient.id: state.refusals.get(patient.id, ()) for patient in patients}
    return stored | why_waiting(context, tried, context.tomorrow)
