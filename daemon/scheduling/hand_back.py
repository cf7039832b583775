"""Gives visits back to a caregiver who can work again, or to a day that is open to them again."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import Guard, put_if_sound
from daemon.scheduling.holidays import must_leave_its_day, need_of
from daemon.scheduling.mending import mend, own_start
from daemon.scheduling.taken_days import is_day_taken, with_a_free_day
from domain.visits import Visit
from domain.wall_time import Day

_HOLDING_A_VISIT_AWAY = frozenset({"link", "holiday"})
"""Where only these keep a visit from its usual time, its usual caregiver takes it where it is."""


def hand_back(context: DecisionContext, caregiver_id: str) -> None:
    """First what a coordinator arranged for them, then their own visits, where the rules allow."""
    state = context.state
    _put_back(context, _arranged_for(context, caregiver_id))
    own = [
        _with_usual_caregiver(context, visit, caregiver_id)
        for visit in context.not_begun(state.diary(caregiver_id))
        if caregiver_id not in visit.team and not visit.has_arranged_team
    ]
    _put_back(context, [visit for visit in own if _can_be_handed_back(context, visit)])


def _can_be_handed_back(context: DecisionContext, visit: Visit) -> bool:
    """It is at its own time, or a holiday that has begun kept it from that."""
    if visit.start in (visit.usual_start, visit.arranged_start):
        return True
    return must_leave_its_day(context.state, replace(visit, start=visit.usual_start))


def _put_back(context: DecisionContext, visits: list[Visit]) -> None:
    """All together, failing that by linked groups, and what is left one by one."""
    left = {visit.id: visit for visit in visits}
    for group in (visits, *linked_groups(context, visits)):
        free = with_a_free_day(context, (visit for visit in group if visit.id in left))
        if free and not put_if_sound(context, free, as_forced=True):
            for visit in free:
                del left[visit.id]
    for visit in left.values():
        _put_back_alone(context, visit)


def _put_back_alone(context: DecisionContext, visit: Visit) -> None:
    as_it_stands = context.state.visits[visit.id]
    if not is_day_taken(context, as_it_stands, visit.start):
        broken = put_if_sound(context, [visit], as_forced=True)
        is_held_away = any(violation.code in _HOLDING_A_VISIT_AWAY for violation in broken)
        if not (broken and (is_held_away or visit.before_chains)):
            return
    if any(as_it_stands.team):
        put_if_sound(context, [replace(visit, start=as_it_stands.start)], as_forced=True)


def linked_groups(context: DecisionContext, visits: Iterable[Visit]) -> list[list[Visit]]:
    """Those that may only be able to move together: one day's, of a patient who has links."""
    groups = defaultdict(list)
    for visit in visits:
        plan = context.state.patients[visit.patient].on(visit.date)
        if any(need.after for need in plan.needs):
            groups[visit.patient, visit.due_day].append(visit)
    return [group for group in groups.values() if len(group) > 1]


def _arranged_for(context: DecisionContext, caregiver_id: str) -> list[Visit]:
    return [
        replace(visit, team=visit.arranged.team, reasons=())
        for visit in context.not_begun(context.state.visits.values())
        if visit.arranged and visit.arranged.team and caregiver_id in visit.arranged.team
        if not visit.cancelled and not visit.has_arranged_team
    ]


def _with_usual_caregiver(context: DecisionContext, visit: Visit, caregiver_id: str) -> Visit:
    seats = zip(visit.usual_team, visit.team, strict=True)
    team = tuple(usual if usual == caregiver_id else member for usual, member in seats)
    return replace(visit, team=team, start=own_start(context, visit), reasons=())


def back_to_their_day(context: DecisionContext, former_holidays: Collection[Day]) -> None:
    """The visits that left these days are as promised again. Cover in their place gives way."""
    state = context.state
    wanted = [
        _as_promised(visit)
        for visit in context.not_begun(state.visits.values())
        if visit.due_day in former_holidays and _may_return(context, visit)
        if not _is_essential(context, visit)
    ]
    away = with_a_free_day(context, wanted)
    caregiver_ids = {member for visit in away for member in visit.usual_team if member}
    guard = Guard(context, caregiver_ids, (visit.patient for visit in away))
    for visit in away:
        context.put_visit(visit)
    mend(guard, {visit.id for visit in away}, keep_promises=True, reclaim=True)


def return_essential_visits(context: DecisionContext) -> None:
    """Those that left a holiday before their need was essential go back, where the rules allow."""
    state = context.state
    holidays = state.settings.holiday_days
    if not holidays:
        return
    moved = {
        visit.id: visit
        for caregiver_id in state.with_exceptions()
        for visit in state.exceptions(caregiver_id, context.minute + 1)
        if visit.due_day in holidays and (need := need_of(state, visit))
        if need.essential and need.care_day(visit.start) != visit.due_day
    }
    for _, visit in sorted(moved.items()):
        if all(visit.usual_team) and _may_return(context, visit):
            put_if_sound(context, with_a_free_day(context, [_as_promised(visit)]))


def _may_return(context: DecisionContext, visit: Visit) -> bool:
    if visit.cancelled or visit.urgent or visit.has_arranged_team or visit.as_promised:
        return False
    return visit.arranged_start is None and own_start(context, visit) == visit.usual_start


def _is_essential(context: DecisionContext, visit: Visit) -> bool:
    need = need_of(context.state, visit)
    return bool(need and need.essential)


def _as_promised(visit: Visit) -> Visit:
    return replace(visit, start=visit.usual_start, team=visit.usual_team, reasons=())
