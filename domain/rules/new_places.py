"""The rules that bind only a new place. One that exists already need not keep them."""

from collections.abc import Collection, Iterator
from datetime import date

from domain.agency import AgencySettings
from domain.needs import Need, Stint, regulars_in
from domain.patients import Patient
from domain.rules.patients import Staff
from domain.stints import (
    has_right_count,
    kept_shares,
    most_regulars,
    visits_by_week,
)
from domain.violations import Violation


class NewPlace:
    """A need of `patient` that is given `stint`, where it had `former` or nothing."""

    def __init__(self, patient: Patient, need: Need, stint: Stint, former: Stint = ()) -> None:
        self._patient = patient
        self._need = need
        self._stint = stint
        self._former = former

    def by_hand(self, settings: AgencySettings, staff: Staff) -> Iterator[Violation]:
        """What a coordinator's choice breaks."""
        earlier = (*self._former, *self._need.assignments)
        yield from self._on_the_grid(settings.slot_minutes, {share.start for share in earlier})
        yield from self._accepting_new_patients(staff)
        yield from self._few_regulars(settings)

    def by_a_solver(self, settings: AgencySettings, staff: Staff) -> Iterator[Violation]:
        """A solver is held to more."""
        yield from self.by_hand(settings, staff)
        yield from self._others_keep_their_shares(settings)
        yield from self._in_the_same_weeks(settings)

    def _on_the_grid(self, slot_minutes: int, old_starts: Collection[int]) -> Iterator[Violation]:
        """A time that the need has already may lie off the grid."""
        new_starts = {share.start for share in self._stint}.difference(old_starts)
        if any(start % slot_minutes for start in new_starts):
            yield self._report("slot_grid", f"does not start on the {slot_minutes} minute grid")

    def _accepting_new_patients(self, staff: Staff) -> Iterator[Violation]:
        known = self._patient.assigned_caregivers | regulars_in(self._former)
        first_day = self._stint[0].first_day or date.min
        for caregiver_id in sorted(regulars_in(self._stint) - known):
            if not staff[caregiver_id].on(first_day).accepts_new:
                text = f"{caregiver_id} takes no new patients"
                yield self._report("not_accepting", text, caregiver_id)

    def _few_regulars(self, settings: AgencySettings) -> Iterator[Violation]:
        regulars = len(regulars_in(self._stint))
        most = most_regulars(settings, self._need, self._former)
        if len(self._stint) > 1 and regulars > most:
            text = f"is shared by {regulars} caregivers, and `max_regulars` allows {most}"
            yield self._report("regulars", text)

    def _others_keep_their_shares(self, settings: AgencySettings) -> Iterator[Violation]:
        """Only the vacant days are placed again, and all of those at one time of day."""
        cycle = settings.rota

        def visits_in(shares: Stint) -> set[tuple[int, int, object]]:
            return {
                (day, own.start, own.caregivers) for own in shares for day in cycle.days_of(own)
            }

        kept = visits_in(kept_shares(self._need))
        given = visits_in(self._stint)
        if not kept <= given:
            yield self._report("moved", "another regular's share changed")
        if len({start for _, start, _ in given - kept}) > 1:
            yield self._report("one_time", "its new shares start at different times")

    def _in_the_same_weeks(self, settings: AgencySettings) -> Iterator[Violation]:
        """No change of staff alters the weeks in which care is owed."""
        need = self._need
        cycle = settings.rota
        was = need.last_stint
        if (need.every_weeks or 1) == 1 or not has_right_count(need, was, cycle):
            return
        if visits_by_week(need, was, cycle) != visits_by_week(need, self._stint, cycle):
            yield self._report("frequency", "falls in other weeks than it is owed in")

    def _report(self, code: str, text: str, caregiver_id: str | None = None) -> Violation:
        return Violation(
            code=code,
            text=f"{self._patient.id} ({self._need.id}): {text}",
            caregiver=caregiver_id,
            patient=self._patient.id,
            need=self._need.id,
        )
