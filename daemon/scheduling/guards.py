"""Holds changes up to the rule checker: what is broken after them that was not before?"""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from functools import partial

from daemon.errors import BrokenRule
from daemon.scheduling.context import DecisionContext
from domain.caregivers import LIMITS
from domain.patients import Patient
from domain.rules import check_standing
from domain.rules.check_dated import Days, days_of, diary_of
from domain.rules.diaries import Diary, diary_violations, violations_as_promised
from domain.standing_week import caseloads, turning_points
from domain.state import State
from domain.violations import Violation, worse
from domain.visits import Visit

ACROSS_DAYS = frozenset(limit.code for limit in LIMITS.values() if limit.spans_days)
"""Rules that the week in which one assignment follows another can break, though neither does."""


class Guard:
    """Watches the dated visits of some caregivers and patients from the moment it is made.

    `around` promises that only those days will change, which saves checking the others.
    """

    def __init__(
        self,
        context: DecisionContext,
        caregiver_ids: Iterable[str],
        patient_ids: Iterable[str] = (),
        around: Days | None = None,
    ) -> None:
        self.context = context
        self.caregiver_ids = sorted(set(caregiver_ids))
        self.patient_ids = sorted(set(patient_ids))
        self._around = around
        self._diaries_before = {key: self._diary(key) for key in self.caregiver_ids}
        self._caregivers_before: dict[str, list[Violation]] = {}
        self._patients_before = {key: self._of_patient(key) for key in self.patient_ids}

    def broken(self) -> list[Violation]:
        """Every violation that is new, or larger than it was."""
        found = []
        for caregiver_id in self.caregiver_ids:
            found += self.broken_for_caregiver(caregiver_id)
        for patient_id in self.patient_ids:
            found += self.broken_for_patient(patient_id)
        return found

    def broken_for_caregiver(self, caregiver_id: str) -> list[Violation]:
        return self._new_for(caregiver_id, self._of_caregiver(caregiver_id))

    def broken_for_patient(self, patient_id: str) -> list[Violation]:
        return worse(self._patients_before[patient_id], self._of_patient(patient_id))

    def broken_as_promised(self) -> list[Violation]:
        """The caregivers' new violations that no absence or cover is to blame for."""
        found = []
        for caregiver_id in self.caregiver_ids:
            found += self._new_for(caregiver_id, self.as_promised(caregiver_id))
        return found

    def as_promised(self, caregiver_id: str) -> list[Violation]:
        """All that the caregiver's visits would break with no absence or cover, old and new."""
        diary = self._diary(caregiver_id)
        since = diary.visits[0].start if diary.visits else 0
        all_as_promised = not self.context.state.exceptions(caregiver_id, since)
        if all_as_promised and not self._of_caregiver(caregiver_id):
            return []
        return violations_as_promised(diary, self.context.minute)

    def _new_for(self, caregiver_id: str, broken: list[Violation]) -> list[Violation]:
        """The diary as it was is judged only if something is broken now, which is seldom."""
        if not broken:
            return []
        if caregiver_id not in self._caregivers_before:
            diary = self._diaries_before[caregiver_id]
            self._caregivers_before[caregiver_id] = diary_violations(diary, self.context.minute)
        return worse(self._caregivers_before[caregiver_id], broken)

    def _diary(self, caregiver_id: str) -> Diary:
        return diary_of(self.context.state, caregiver_id, self.context.minute, self._around)

    def _of_caregiver(self, caregiver_id: str) -> list[Violation]:
        return self.context.verdicts.of_caregiver(caregiver_id, self._around)

    def _of_patient(self, patient_id: str) -> list[Violation]:
        return self.context.verdicts.of_patient(patient_id, self._around)


def unforced(state: State, violations: Iterable[Violation]) -> list[Violation]:
    """Leaves out what a coordinator forced, which stays as a conflict."""

    def is_forced(violation: Violation) -> bool:
        arrangements = (state.visits[visit_id].arranged for visit_id in violation.visits)
        return any(own and violation.code in own.forced for own in arrangements)

    return [violation for violation in violations if not is_forced(violation)]


def put_if_sound(
    context: DecisionContext, changed: Collection[Visit], as_forced: bool = False
) -> list[Violation]:
    """Store changed visits, unless that breaks a rule. Returns what it would break.

    With `as_forced`, they may break again what a coordinator chose to break.
    """
    state = context.state
    old = [state.visits[visit.id] for visit in changed]
    caregiver_ids = {member for visit in (*old, *changed) for member in visit.caregivers}
    patient_ids = {visit.patient for visit in changed}
    guard = Guard(context, caregiver_ids, patient_ids, around=days_of([*old, *changed]))
    with state.draft() as draft:
        for visit in changed:
            context.put_visit(visit)
        broken = unforced(state, guard.broken()) if as_forced else guard.broken()
        if not broken:
            draft.keep()
    return broken


def put_verified(context: DecisionContext, changed: Collection[Visit]) -> None:
    """Store visits as a solver has changed them. Raises `BrokenRule` if they break any."""
    if broken := put_if_sound(context, changed):
        raise BrokenRule(broken)


def standing_conflicts(context: DecisionContext, caregiver_id: str) -> list[Violation]:
    """What a caregiver's standing week breaks, today or on any later day."""
    state = context.state
    caregiver = state.caregivers[caregiver_id]
    load = state.caseload(caregiver_id)
    dates = turning_points(load, context.today)
    found = check_standing.caregiver_violations(caregiver, load, state.roads, state.rota, dates)
    return check_standing.first_reports(found, context.today)


def new_standing_violations(
    state: State, before: Collection[Patient], after: Collection[Patient], since: date
) -> list[Violation]:
    """What the patients in `after` break in the standing week, which those in `before` did not."""

    def of_patients(patients: Iterable[Patient]) -> Iterator[Violation]:
        for patient in patients:
            yield from check_standing.patient_violations(
                patient, state.caregivers, state.rota, since
            )

    found = worse(of_patients(before), of_patients(after))
    changed_ids = {patient.id for patient in after}
    caregiver_ids = {member for patient in after for member in patient.assigned_caregivers}
    loads_before = caseloads(before)
    loads_after = caseloads(after)
    for caregiver_id in sorted(caregiver_ids):
        caregiver = state.caregivers[caregiver_id]
        load = state.caseload(caregiver_id)
        unchanged = [booking for booking in load if booking.patient.id not in changed_ids]
        old_load = unchanged + loads_before[caregiver_id]
        new_load = unchanged + loads_after[caregiver_id]
        dates = turning_points([*old_load, *new_load], since)
        check = partial(check_standing.caregiver_violations, roads=state.roads, cycle=state.rota)
        if broken := list(check(caregiver, new_load, dates=dates)):
            found += worse(check(caregiver, old_load, dates=dates), broken)
    return check_standing.first_reports(found, since)
