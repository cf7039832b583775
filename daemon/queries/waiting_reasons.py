"""Why patients wait, as the schedule stands now.

The stored reasons are those of a patient's first refusal. Working them out again on every event
would slow each one down, so that is done when somebody asks.
"""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from typing import NamedTuple

from daemon.policy import Policy
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.placement import why_waiting
from daemon.scheduling.untried import known_reasons
from domain.patients import Patient
from domain.reasons import Reason
from domain.state import State
from solvers.admission.explain import NOT_EXPLAINED
from solvers.deadline import Deadline

EXPLAINING_SECONDS = 2.0
"""For one request. Other readers of the agency wait meanwhile."""

Reasons = dict[str, tuple[Reason, ...]]
"""By patient id."""
Explain = Callable[[Sequence[Patient]], Reasons]
"""Says why these waiting patients wait."""


def stored_reasons(state: State, patients: Sequence[Patient]) -> Reasons:
    return {patient.id: known_reasons(state, patient.id) for patient in patients}


def current_reasons(
    state: State, patients: Sequence[Patient], now: datetime, seconds: float = EXPLAINING_SECONDS
) -> Reasons:
    """Those who await a batch or a step have not been tried, and keep the reason that says so.

    Those whom there is no time for keep their stored reasons too.
    """
    now = max(now, state.progress.now)
    context = DecisionContext(state, Policy(name="greedy"), now, happened_at=now)
    untried = {*state.gathered, *state.untried}
    tried = [patient for patient in patients if patient.id not in untried]
    deadline = Deadline(seconds)
    reasons = stored_reasons(state, patients)
    for patient_id, found in why_waiting(
        context, tried, context.tomorrow, deadline, ruled_out=True
    ).items():
        if found[0].code != NOT_EXPLAINED or not reasons[patient_id]:
            reasons[patient_id] = found
    return reasons


class _Remembered(NamedTuple):
    version: int
    day: date
    reasons: Reasons


class ReasonMemory:
    """Works each patient's reasons out once for a version of their agency and a day.

    Where that fails, `on_failure` hears of the agency and the error, and the stored ones stand in.
    """

    def __init__(self, on_failure: Callable[[str, Exception], None]) -> None:
        self._on_failure = on_failure
        self._by_agency: dict[str, _Remembered] = {}

    def reasons(
        self, state: State, version: int, now: datetime, patients: Sequence[Patient]
    ) -> Reasons:
        """For one agency, only one thread may call this at a time."""
        agency = state.settings.id
        today = state.today(now)
        known = self._by_agency.get(agency)
        if known is None or (known.version, known.day) != (version, today):
            known = self._by_agency[agency] = _Remembered(version, today, reasons={})
        if missing := [patient for patient in patients if patient.id not in known.reasons]:
            try:
                known.reasons.update(current_reasons(state, missing, now))
            except Exception as error:
                self._on_failure(agency, error)
                known.reasons.update(stored_reasons(state, missing))
        return {patient.id: known.reasons[patient.id] for patient in patients}
