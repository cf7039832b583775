"""Takes caregivers off visits that a change has made impossible, which leaves those uncovered.

What a coordinator has arranged gives way last.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from daemon.scheduling.cancellations import cause_at
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import Guard, standing_conflicts, unforced
from daemon.scheduling.holidays import holiday_reasons, must_leave_its_day
from daemon.scheduling.taken_days import is_day_taken
from domain.rules import check_standing
from domain.violations import Violation, worse
from domain.visits import Visit
from domain.wall_time import Minute

_PLAINLY_IMPOSSIBLE = ("absent", "not_employed")
_OF_THE_TIME = ("window", "rest_days", "patient_gap", "link")
"""A visit whose time is arranged breaks these whether or not anybody goes."""


def take_off(context: DecisionContext, visit: Visit, caregiver_ids: Collection[str | None]) -> None:
    """Empty these caregivers' seats. If nobody is left, the visit goes back, where it can."""
    team = tuple(None if member in caregiver_ids else member for member in visit.team)
    start = visit.start if any(team) else home_start(context, visit)
    left = replace(visit, team=team, start=start)
    context.put_visit(replace(left, reasons=holiday_reasons(context.state, left)))


def clear_holidays(context: DecisionContext, visits: Iterable[Visit]) -> None:
    """Take everyone off the visits that a holiday bars. Cover then looks for another day."""
    for visit in visits:
        if any(visit.team) and must_leave_its_day(context.state, visit):
            take_off(context, visit, visit.team)


def home_start(context: DecisionContext, visit: Visit) -> Minute:
    """Where it goes back to alone. It stays put while another visit of its need has that day."""
    start = own_start(context, visit)
    return visit.start if is_day_taken(context, visit, start) else start


def own_start(context: DecisionContext, visit: Visit) -> Minute:
    """Its arranged time, else its usual one. It stays put where that is past, or in a hold."""
    if visit.arranged_start is not None:
        return visit.arranged_start
    state = context.state
    patient = state.patients[visit.patient]
    passed = visit.usual_start <= context.minute or visit.start <= context.minute
    if passed or cause_at(state, patient, visit.usual_start):
        return visit.start
    usual = replace(visit, start=visit.usual_start)
    same_plan = patient.on(visit.date).plan_ends == patient.on(usual.date).plan_ends
    return usual.start if same_plan else visit.start


def mend(
    guard: Guard, suspects: Collection[str], keep_promises: bool = False, reclaim: bool = False
) -> None:
    """Take caregivers off visits until the guard finds nothing new broken.

    `suspects` are the ids of the visits that may have to give way. With `keep_promises`, what the
    standing week itself breaks is left to stand as a conflict. With `reclaim`, the suspects' places
    were only lent, and cover that has taken them gives way first.
    """
    mender = _Mender(guard, frozenset(suspects), keep_promises, reclaim)
    if guard.context.state.settings.holidays:
        mender.mend_holidays()
    for patient_id in guard.patient_ids:
        mender.mend_patient(patient_id)
    for caregiver_id in guard.caregiver_ids:
        mender.mend_caregiver(caregiver_id)


@dataclass(frozen=True, slots=True)
class _Mender:
    guard: Guard
    suspects: frozenset[str]
    keep_promises: bool
    reclaim: bool

    def mend_holidays(self) -> None:
        """This comes first, so that no visit gives way to one that has to leave anyway."""
        context = self.guard.context
        visits = {key: context.state.visits[key] for key in sorted(self.suspects)}
        for patient_id in self.guard.patient_ids:
            visits |= {visit.id: visit for visit in context.state.visits_of(patient_id)}
        clear_holidays(context, context.not_begun(visits.values()))

    def mend_patient(self, patient_id: str) -> None:
        while True:
            broken = unforced(self.guard.context.state, self.guard.broken_for_patient(patient_id))
            if not any(self._gave_way(violation) for violation in broken):
                return

    def _gave_way(self, violation: Violation) -> bool:
        """Change one of the patient's visits that break a rule together, if any may change."""
        context = self.guard.context
        involved = self._visits_in(violation)
        if not any(map(self._is_unusual, involved)) and self._is_in_standing_week(violation):
            return False
        changeable = sorted(context.not_begun(involved), key=self._standing)
        for visit in changeable:
            if violation.code in _OF_THE_TIME and visit.arranged and visit.arranged.start:
                visit = replace(visit, arranged=replace(visit.arranged, start=None))
            elif not any(visit.team):
                continue
            take_off(context, visit, [violation.caregiver] if violation.caregiver else visit.team)
            return True
        return False

    def _is_unusual(self, visit: Visit) -> bool:
        begun = visit.start <= self.guard.context.minute
        return begun or bool(visit.stand_ins or visit.arranged) or visit.start != visit.usual_start

    def _standing(self, visit: Visit) -> tuple[bool, bool, bool, bool]:
        """The visit with the least gives way first."""
        return (
            visit.arranged_start is not None,
            visit.has_arranged_team,
            not self._is_unusual(visit),
            visit.id not in self.suspects,
        )

    def _is_in_standing_week(self, violation: Violation) -> bool:
        context = self.guard.context
        patient = context.state.patients[violation.patient or ""]
        staff = context.state.caregivers
        weekly = check_standing.patient_violations(
            patient, staff, context.state.rota, context.today
        )
        return any(conflict.code == violation.code for conflict in weekly)

    def mend_caregiver(self, caregiver_id: str) -> None:
        context = self.guard.context
        broken = self.guard.broken_for_caregiver(caregiver_id)
        inherited = self._inherited(caregiver_id) if broken and self.keep_promises else []
        while culprits := self._culprits(unforced(context.state, worse(inherited, broken))):
            for visit in culprits:
                take_off(context, context.state.visits[visit.id], [caregiver_id])
            broken = self.guard.broken_for_caregiver(caregiver_id)

    def _inherited(self, caregiver_id: str) -> list[Violation]:
        """What would be broken with no absence or cover, because the standing week breaks it."""
        conflicts = standing_conflicts(self.guard.context, caregiver_id)
        every_week = {conflict.code for conflict in conflicts}
        as_promised = self.guard.as_promised(caregiver_id) if conflicts else []
        return [violation for violation in as_promised if violation.code in every_week]

    def _culprits(self, broken: list[Violation]) -> list[Visit]:
        """Every visit that is plainly impossible; failing those, one with a part in a violation."""
        impossible = []
        borrowers = []
        suspected = []
        for violation in broken:
            involved = self.guard.context.not_begun(self._visits_in(violation))
            own = [visit for visit in involved if visit.id in self.suspects]
            suspected += own
            if violation.code in _PLAINLY_IMPOSSIBLE:
                impossible += own
            elif own and self.reclaim:
                borrowers += [visit for visit in involved if self._is_borrower(visit, violation)]
        arranged_last = sorted(suspected, key=lambda visit: visit.arranged is not None)
        return impossible or borrowers[:1] or arranged_last[:1]

    def _is_borrower(self, visit: Visit, violation: Violation) -> bool:
        if visit.id in self.suspects or visit.has_arranged_team:
            return False
        retimed = visit.start not in (visit.usual_start, visit.arranged_start)
        return retimed or violation.caregiver in visit.stand_ins

    def _visits_in(self, violation: Violation) -> list[Visit]:
        return [self.guard.context.state.visits[visit_id] for visit_id in violation.visits]
