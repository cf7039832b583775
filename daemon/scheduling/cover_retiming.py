"""Where an agency allows it, moves colleagues' visits within their day to make room for cover."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial

from daemon.errors import BrokenRule
from daemon.scheduling.cancellations import cause_at
from daemon.scheduling.context import DecisionContext, Solved
from daemon.scheduling.cover_request import cover_request
from daemon.scheduling.guards import put_if_sound, put_verified
from daemon.scheduling.hand_back import linked_groups
from daemon.scheduling.holidays import must_leave_its_day, need_of
from daemon.scheduling.mending import home_start
from domain.agency import Retiming
from domain.rules.retiming import visit_only_retimed
from domain.visits import Visit
from domain.wall_time import DAY, Day, Minute, day_of, week_start
from solvers.cover.request import CoverRequest
from solvers.cover.retiming import Leeway, RetimedCover, cover_with_retiming
from solvers.cover.slots import days_with_a_start
from solvers.model.nearby import LARGE_STAFF
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams

NEAREST_RETIMED = 8
"""In a large agency, only so many caregivers near each visit have theirs moved."""


def cover_by_retiming(
    context: DecisionContext, visit_ids: Collection[str], asked: Collection[str] | None
) -> None:
    """Try again, day by day, those of these visits that found nobody."""
    state = context.state
    rule = state.settings.retiming
    if rule is None or not rule.cover:
        return
    ids_by_day = defaultdict(list)
    for visit in context.not_begun(state.visits[visit_id] for visit_id in visit_ids):
        for day in _days_to_try(context, visit):
            ids_by_day[day].append(visit.id)
    for day, own_ids in sorted(ids_by_day.items()):
        left = [state.uncovered[visit_id] for visit_id in own_ids if visit_id in state.uncovered]
        if not left or day > day_of(state.progress.horizon):
            continue
        request = cover_request(context, left, week_start(day, state.settings.week_starts), asked)
        if len(request.staff) > LARGE_STAFF:
            request = request.nearby(NEAREST_RETIMED)
        tried = [state.visits[visit_id] for visit_id in own_ids]
        leeway = _leeway(context, request, day, tried)
        context.solve("cover", partial(_attempt, context, request, leeway))


def _days_to_try(context: DecisionContext, visit: Visit) -> list[Day]:
    """Its own day or, if that is a holiday, those of its week to which it may move."""
    state = context.state
    if not must_leave_its_day(state, visit):
        return [visit.day]
    week = week_start(visit.due_day, state.settings.week_starts)
    return days_with_a_start(cover_request(context, [visit], week, only=()), visit)


def _rule(context: DecisionContext) -> Retiming:
    return context.state.settings.retiming or Retiming()


def _first_minute_with_notice(context: DecisionContext) -> Minute:
    return context.minute + _rule(context).cover_notice_minutes + 1


def _leeway(
    context: DecisionContext, request: CoverRequest, day: Day, tried: list[Visit]
) -> Leeway:
    """What may change on a day. `tried` are that day's visits that needed cover."""
    state = context.state
    staff = {caregiver.id for caregiver in request.staff}
    earliest = _first_minute_with_notice(context)
    patients_in_need = {visit.patient for visit in tried}

    def may_move(visit: Visit) -> bool:
        if visit.arranged or visit.urgent or state.patients[visit.patient].on(visit.date).pinned:
            return False
        return staff.issuperset(visit.team) and visit.patient not in patients_in_need

    movable = {
        visit.id: visit
        for caregiver_id in sorted(staff)
        for visit in state.diary(caregiver_id, max(day * DAY, earliest), (day + 1) * DAY)
        if may_move(visit)
    }
    reopened = {
        visit.id: visit
        for visit in tried
        if visit.day == day and len(visit.team) == 1 and visit.team[0] in staff
    }
    limit = _rule(context).limit_minutes
    return Leeway(movable=movable, reopened=reopened, limit_minutes=limit, earliest=earliest)


def _attempt(
    context: DecisionContext, request: CoverRequest, leeway: Leeway, greedy: bool, budget: Budget
) -> Solved[None]:
    """There is no greedy way to retime, so the fallback changes nothing."""
    state = context.state
    while leeway.movable and not greedy:
        found = _solve(context, request, leeway, budget)
        if found.in_breach:
            # A visit that breaks a rule where it stands is left exactly as it is.
            leeway = replace(
                leeway,
                movable=_without(leeway.movable, found.in_breach),
                reopened=_without(leeway.reopened, found.in_breach),
            )
            continue
        changed = [visit for visit in found.visits if visit != state.visits[visit.id]]
        _verify_moves(context, changed, leeway.movable)
        put_verified(context, changed)
        covered = sum(visit.id not in state.uncovered for visit in request.visits)
        return Solved(None, gap=found.bound - covered)
    return Solved(None, gap=0)


def _without(visits: Mapping[str, Visit], visit_ids: Collection[str]) -> dict[str, Visit]:
    return {visit.id: visit for visit in visits.values() if visit.id not in visit_ids}


def _solve(
    context: DecisionContext, request: CoverRequest, leeway: Leeway, budget: Budget
) -> RetimedCover:
    """The solver sees the visits that may change as uncovered too, and must place them again."""
    loosened = {**leeway.movable, **leeway.reopened}.values()
    emptied = [replace(visit, team=(None,) * len(visit.team)) for visit in loosened]
    visits = [*request.visits, *emptied]
    visits.sort(key=lambda visit: (visit.patient, visit.start, visit.id))
    staff = {caregiver.id for caregiver in request.staff}
    with context.state.draft():
        for visit in emptied:
            context.put_visit(visit)
        wider = cover_request(context, visits, request.first_day, staff)
    return cover_with_retiming(wider, leeway, SearchParams(seed=context.policy.seed), budget)


def _verify_moves(
    context: DecisionContext, changed: list[Visit], movable: Mapping[str, Visit]
) -> None:
    for visit in changed:
        if was := movable.get(visit.id):
            patient = context.state.patients[visit.patient].on(visit.date)
            broken = list(visit_only_retimed(patient, was, visit, _rule(context), context.minute))
            if broken:
                raise BrokenRule(broken)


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
    earliest = _first_minute_with_notice(context)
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
