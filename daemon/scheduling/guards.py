"""Holds changes up to the rule checker: what is broken after them that was not before?"""

from collections.abc import Collection, Iterable, Iterator
from datetime import date

from daemon.errors import BrokenRule
from daemon.scheduling.context import DecisionContext
from domain.agency import Patient
from domain.rules import check_dated, check_standing
from domain.standing_week import Booking, bookings, turning_points
from domain.state import State
from domain.violations import Violation, worse
from domain.visits import Visit

HANDOVER = ("weekly_hours", "rest", "days_in_row")
"""Rules that the week in which one assignment follows another can break, though neither does."""


class Guard:
    """Watches the dated visits of some caregivers and patients from the moment it is made.

    `around` promises that only those days will change, which saves checking the others.
    """

    def __init__(
        self,
        turn: DecisionContext,
        caregivers: Iterable[str],
        patients: Iterable[str] = (),
        around: check_dated.Days | None = None,
    ) -> None:
        self._turn, self._around = turn, around
        self._before = {name: self._of_caregiver(name) for name in sorted(set(caregivers))}
        self._patients_before = {name: self._of_patient(name) for name in sorted(set(patients))}

    def broken(self) -> list[Violation]:
        return [
            *(
                v
                for name, old in self._before.items()
                for v in worse(old, self._of_caregiver(name))
            ),
            *(
                v
                for name, old in self._patients_before.items()
                for v in worse(old, self._of_patient(name))
            ),
        ]

    def verify(self) -> None:
        if broken := self.broken():
            raise BrokenRule(broken)

    def broken_as_promised(self) -> list[Violation]:
        """New faults that no absence or cover is to blame for."""
        return [
            violation
            for name, old in self._before.items()
            for violation in worse(old, self._of_caregiver(name, as_promised=True))
        ]

    def mend(self, suspects: Collection[str], keep_promises: bool = False) -> None:
        """Take caregivers off `suspects`, one visit at a time, until nothing new is broken.

        With `keep_promises`, faults of the standing week itself are left, to stand as conflicts.
        """
        turn = self._turn
        for name, tolerated in self._patients_before.items():
            while culprit := self._odd_visit(worse(tolerated, self._of_patient(name)), suspects):
                turn.put_visit(culprit.without(culprit.team, turn.minute))
        for name, tolerated in self._before.items():
            broken = worse(tolerated, self._of_caregiver(name))
            if broken and keep_promises:
                tolerated = [*tolerated, *self._inherited(name)]
                broken = worse(tolerated, broken)
            while culprits := self._culprits(broken, suspects):
                for key in culprits:
                    turn.put_visit(turn.state.visits[key].without({name}, turn.minute))
                broken = worse(tolerated, self._of_caregiver(name))

    def _inherited(self, name: str) -> list[Violation]:
        weekly = {fault.code for fault in standing_conflicts(self._turn, name)}
        promised = self._of_caregiver(name, as_promised=True)
        return [fault for fault in promised if fault.code in weekly or fault.code not in HANDOVER]

    def _odd_visit(self, broken: list[Violation], suspects: Collection[str]) -> Visit | None:
        """Which visit gives way, where one clashes with another that is moved, covered or begun."""
        for fault in broken:
            visits = [self._turn.state.visits[key] for key in fault.visits]
            begun = self._turn.minute
            odd = [v for v in visits if v.stand_ins or v.start != v.usual_start or v.start <= begun]
            if odd and (
                ahead := self._turn.ahead([*odd, *(v for v in visits if v.id in suspects)])
            ):
                return ahead[0]
        return None

    def _culprits(self, broken: list[Violation], suspects: Collection[str]) -> list[str]:
        """Every visit that is plainly impossible; failing those, one that has a part in a fault."""
        visits, now = self._turn.state.visits, self._turn.minute
        blamed = [
            (violation.code, key)
            for violation in broken
            for key in violation.visits
            if key in suspects and visits[key].start > now
        ]
        impossible = [key for code, key in blamed if code in ("absent", "not_employed")]
        return impossible or [key for _, key in blamed[:1]]

    def _of_caregiver(self, name: str, as_promised: bool = False) -> list[Violation]:
        return check_dated.caregiver_violations(
            self._turn.state, name, self._turn.minute, as_promised, self._around
        )

    def _of_patient(self, name: str) -> list[Violation]:
        return check_dated.patient_violations(
            self._turn.state, name, self._turn.minute, self._around
        )


def standing_conflicts(turn: DecisionContext, name: str) -> list[Violation]:
    """What a caregiver's standing week breaks, today or on any later day."""
    state, load = turn.state, turn.state.caseload(name)
    dates = turning_points(load, turn.today)
    found = check_standing.caregiver_violations(state.caregivers[name], load, state.roads, dates)
    return check_standing.first_reports(found, turn.today)


def standing_faults(
    state: State, before: Iterable[Patient], after: Collection[Patient], since: date
) -> list[Violation]:
    """What the patients in `after` break in the standing week, which those in `before` did not."""
    before = list(before)
    changed = {patient.id for patient in after}

    def load(name: str, patients: Iterable[Patient]) -> list[Booking]:
        others = [b for b in state.caseload(name) if b.patient.id not in changed]
        return others + [b for b in bookings(patients) if name in b.assignment.caregivers]

    def of_patients(patients: Iterable[Patient]) -> Iterator[Violation]:
        for patient in patients:
            yield from check_standing.patient_violations(patient, state.caregivers, since)

    found = worse(of_patients(before), of_patients(after))
    for name in sorted({c for patient in after for c in patient.assigned_caregivers}):
        caregiver, old, new = state.caregivers[name], load(name, before), load(name, after)
        dates = turning_points([*old, *new], since)
        if broken := list(check_standing.caregiver_violations(caregiver, new, state.roads, dates)):
            found += worse(
                check_standing.caregiver_violations(caregiver, old, state.roads, dates), broken
            )
    return check_standing.first_reports(found, since)
