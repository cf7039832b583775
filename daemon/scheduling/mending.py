"""Takes caregivers off visits that a change has made impossible, which leaves those uncovered."""

from collections.abc import Collection

from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import ACROSS_DAYS, Guard, standing_conflicts
from domain.violations import Violation, worse
from domain.visits import Visit

_PLAINLY_IMPOSSIBLE = ("absent", "not_employed")


def mend(guard: Guard, suspects: Collection[str], keep_promises: bool = False) -> None:
    """Take caregivers off visits until the guard finds nothing new broken.

    `suspects` are the ids of the visits that may have to give way. With `keep_promises`, what the
    standing week itself breaks is left to stand as a conflict.
    """
    for patient_id in guard.patient_ids:
        _mend_for_patient(guard, patient_id, suspects)
    for caregiver_id in guard.caregiver_ids:
        _mend_for_caregiver(guard, caregiver_id, suspects, keep_promises)


def _mend_for_patient(guard: Guard, patient_id: str, suspects: Collection[str]) -> None:
    context = guard.context
    while visit := _giving_way(context, guard.broken_for_patient(patient_id), suspects):
        context.put_visit(visit.without(visit.team, context.minute))


def _giving_way(
    context: DecisionContext, broken: list[Violation], suspects: Collection[str]
) -> Visit | None:
    """Which visit gives way, where one clashes with another that is moved, covered or begun."""

    def is_unusual(visit: Visit) -> bool:
        moved = visit.start != visit.usual_start
        return moved or bool(visit.stand_ins) or visit.start <= context.minute

    for violation in broken:
        visits = [context.state.visits[visit_id] for visit_id in violation.visits]
        unusual = [visit for visit in visits if is_unusual(visit)]
        suspected = [visit for visit in visits if visit.id in suspects]
        changeable = context.not_begun([*unusual, *suspected])
        if unusual and changeable:
            return changeable[0]
    return None


def _mend_for_caregiver(
    guard: Guard, caregiver_id: str, suspects: Collection[str], keep_promises: bool
) -> None:
    context = guard.context
    broken = guard.broken_for_caregiver(caregiver_id)
    inherited = _from_the_standing_week(guard, caregiver_id) if broken and keep_promises else []
    while culprits := _culprits(context, worse(inherited, broken), suspects):
        for visit_id in culprits:
            visit = context.state.visits[visit_id]
            context.put_visit(visit.without({caregiver_id}, context.minute))
        broken = guard.broken_for_caregiver(caregiver_id)


def _from_the_standing_week(guard: Guard, caregiver_id: str) -> list[Violation]:
    """What would be broken with no absence or cover, but for the seam between two assignments."""
    every_week = {conflict.code for conflict in standing_conflicts(guard.context, caregiver_id)}
    return [
        violation
        for violation in guard.of_caregiver(caregiver_id, as_promised=True)
        if violation.code in every_week or violation.code not in ACROSS_DAYS
    ]


def _culprits(
    context: DecisionContext, broken: list[Violation], suspects: Collection[str]
) -> list[str]:
    """Every visit that is plainly impossible; failing those, one that has a part in a violation."""
    involved = []
    impossible = []
    for violation in broken:
        for visit_id in violation.visits:
            if visit_id in suspects and context.state.visits[visit_id].start > context.minute:
                involved.append(visit_id)
                if violation.code in _PLAINLY_IMPOSSIBLE:
                    impossible.append(visit_id)
    return impossible or involved[:1]
