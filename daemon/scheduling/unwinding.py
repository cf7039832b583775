"""Takes back what chains and retimed cover have changed, once it is no longer needed."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from daemon.scheduling.cancellations import cause_at
from daemon.scheduling.chain_request import first_minute_with_notice
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import put_if_sound
from daemon.scheduling.hand_back import linked_groups
from daemon.scheduling.holidays import must_leave_its_day, need_of
from daemon.scheduling.mending import home_start
from domain.violations import Violation
from domain.visits import Visit
from domain.wall_time import DAY, Day, Minute


def unwind_chains(context: DecisionContext, days: Collection[Day] | None = None) -> None:
    """Give the visits of chains back, on these days or on all, where there is notice enough.

    They go back to what is usual, or else to how they stood before their latest chain. No visit
    loses a caregiver by it.
    """
    for day, visit_ids in sorted(_exceptions_by_day(context).items()):
        while (days is None or day in days) and _unwind_once(context, visit_ids):
            continue


def _exceptions_by_day(context: DecisionContext) -> dict[Day, list[str]]:
    """Those that may still change, for each day on which a chain has changed any."""
    state = context.state
    earliest = first_minute_with_notice(context)
    visits = {
        visit.id: visit
        for caregiver_id in state.with_exceptions()
        for visit in state.exceptions(caregiver_id, earliest)
        if visit.caregivers and not (visit.arranged or visit.urgent)
    }
    chain_days = {visit.day for visit in visits.values() if visit.before_chains}
    by_day = defaultdict(list)
    for visit_id, visit in sorted(visits.items()):
        if visit.day in chain_days:
            by_day[visit.day].append(visit_id)
    return by_day


def _unwind_once(context: DecisionContext, visit_ids: list[str]) -> bool:
    """Whether any visit has gone back, which may have made room for others."""
    visits = [context.state.visits[visit_id] for visit_id in visit_ids]
    as_usual = (_as_usual(context, visit) for visit in visits if not visit.as_promised)
    if _put_all_that_fit(context, filter(None, as_usual)):
        return True
    by_chain = defaultdict(list)
    for visit in visits:
        if visit.before_chains and not visit.as_promised:
            by_chain[visit.before_chains[-1].chain].append(_as_before(context, visit))
    latest_first = sorted(by_chain, reverse=True)
    return any(_put_all_that_fit(context, filter(None, by_chain[key])) for key in latest_first)


def _as_usual(context: DecisionContext, visit: Visit) -> Visit | None:
    usual = replace(
        visit, start=visit.usual_start, team=visit.usual_team, reasons=(), before_chains=()
    )
    is_staffed = all(_can_go(context, member, usual) for member in usual.team)
    return usual if is_staffed and _may_return(context, visit, usual.start) else None


def _as_before(context: DecisionContext, visit: Visit) -> Visit | None:
    """A seat stays as it is where its usual caregiver has it, or the earlier one cannot go."""
    *earlier, before = visit.before_chains
    if len(before.team) != len(visit.team) or not _may_return(context, visit, before.start):
        return None
    moved = replace(visit, start=before.start, before_chains=tuple(earlier))
    team = tuple(
        former if member != usual and member and _can_go(context, former, moved) else member
        for member, usual, former in zip(visit.team, visit.usual_team, before.team, strict=True)
    )
    # One that the chain has covered is not disturbed for its time alone.
    is_covered_by_it = not any(before.team)
    return None if is_covered_by_it else replace(moved, team=team)


def _can_go(context: DecisionContext, caregiver_id: str | None, visit: Visit) -> bool:
    state = context.state
    caregiver = state.caregivers.get(caregiver_id or "")
    if caregiver is None or not caregiver.employed_on(visit.date):
        return False
    return not any(absence.overlaps(visit) for absence in state.absences.get(caregiver.id, ()))


def _may_return(context: DecisionContext, visit: Visit, start: Minute) -> bool:
    patient = context.state.patients[visit.patient]
    if start == visit.start:
        return True
    if start // DAY != visit.day or start < first_minute_with_notice(context):
        return False
    return not (patient.on(visit.date).pinned or cause_at(context.state, patient, start))


def _put_all_that_fit(context: DecisionContext, wanted: Iterable[Visit]) -> bool:
    """Store them together, since they may only fit so. Those in the wrong are left as they are."""
    visits = {visit.id: visit for visit in wanted}
    while visits and (broken := put_if_sound(context, visits.values())):
        culprits = {key for violation in broken for key in _to_blame(context, violation, visits)}
        visits = {key: visit for key, visit in visits.items() if key not in culprits}
    return bool(visits)


def _to_blame(
    context: DecisionContext, violation: Violation, visit_ids: Collection[str]
) -> list[str]:
    """One that has a part in it. Failing that, the caregiver misses a stop on their way."""
    involved = [visit_id for visit_id in violation.visits if visit_id in visit_ids]
    taken_away = [key for key in visit_ids if violation.caregiver in context.state.visits[key].team]
    return involved[:1] or taken_away or list(visit_ids)


def restore_times(context: DecisionContext) -> None:
    """Give retimed visits their usual time again, where there is room and notice enough.

    One that goes back may make room for another, so this repeats until none does.
    """
    restored_any = True
    while restored_any:
        restored_any = False
        retimed = _retimed_visits(context)
        for group in [*([visit] for visit in retimed), *linked_groups(context, retimed)]:
            if any(context.state.visits[visit.id] is not visit for visit in group):
                continue  # it has gone back already
            at_usual_time = [replace(own, start=_start_to_restore(context, own)) for own in group]
            if not put_if_sound(context, at_usual_time):
                restored_any = True


def _retimed_visits(context: DecisionContext) -> list[Visit]:
    earliest = first_minute_with_notice(context)
    found = {
        visit.id: visit
        for caregiver_id in context.state.caregivers
        for visit in context.state.exceptions(caregiver_id, earliest)
        if visit.team == visit.usual_team and not (visit.has_arranged_team or visit.urgent)
        if visit.start != _start_to_restore(context, visit) >= earliest
    }
    return list(found.values())


def _start_to_restore(context: DecisionContext, visit: Visit) -> Minute:
    """Its usual start, if that is open to it. One that has left a holiday keeps its new day."""
    usual = replace(visit, start=visit.usual_start)
    need = need_of(context.state, visit)
    if need and must_leave_its_day(context.state, usual):
        start = usual.start + (need.care_day(visit.start) - visit.due_day) * DAY
        patient = context.state.patients[visit.patient]
        is_open = start // DAY == visit.day and not cause_at(context.state, patient, start)
        return start if is_open else visit.start
    return usual.start if home_start(context, visit) == usual.start else visit.start
