"""Spares the checker from judging the same people again while nothing has changed."""

from collections.abc import Callable

from domain.rules.check_dated import Days, caregiver_violations, patient_violations
from domain.state import State
from domain.violations import Violation
from domain.wall_time import Minute

_Check = Callable[[State, str, Minute, Days | None], list[Violation]]


class Verdicts:
    """The checks of dated visits at one moment. They remember who has passed, until any change."""

    def __init__(self, state: State, now: Minute) -> None:
        self._state = state
        self._now = now
        self._edition = state.edition
        self._passed: set[tuple[_Check, str, Days | None]] = set()

    def of_caregiver(self, caregiver_id: str, around: Days | None = None) -> list[Violation]:
        return self._verdict(caregiver_violations, caregiver_id, around)

    def of_patient(self, patient_id: str, around: Days | None = None) -> list[Violation]:
        return self._verdict(patient_violations, patient_id, around)

    def _verdict(self, check: _Check, person_id: str, around: Days | None) -> list[Violation]:
        if self._edition != self._state.edition:
            self._edition = self._state.edition
            self._passed.clear()
        passed_on_all_days = (check, person_id, None) in self._passed
        if passed_on_all_days or (check, person_id, around) in self._passed:
            return []
        found = check(self._state, person_id, self._now, around)
        if not found:
            self._passed.add((check, person_id, around))
        return found
