"""An agency's leave to change visits' times of day: to cover a visit, and how that is undone."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from functools import partial

from daemon.errors import BrokenRule
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover_request import cover_request
from daemon.scheduling.guards import Guard
from daemon.scheduling.solving import solved
from domain.agency import Retiming
from domain.rules.check_dated import days_of
from domain.rules.retiming import visit_retimed
from domain.visits import Visit
from domain.wall_time import DAY, week_start
from solvers.cover.request import CoverRequest
from solvers.cover.retiming import Leeway, cover_with_retiming
from solvers.model.nearby import LARGE_STAFF
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams

NEAREST_RETIMED = 8


def cover_by_retiming(
    turn: DecisionContext, keys: Collection[str], asked: Collection[str] | None
) -> None:
    """Try again, day by day, those of these visits that found nobody."""
    state, rule = turn.state, turn.state.settings.retiming
    if rule is None or not rule.cover:
        return
    by_day = defaultdict(list)
    for visit in turn.ahead(state.visits[key] for key in keys):
        by_day[visit.day].append(visit.id)
    for day, own in sorted(by_day.items()):
        if left := [state.uncovered[key] for key in own if key in state.uncovered]:
            week = week_start(day, state.settings.week_starts)
            vacancies = cover_request(turn, left, week, asked)
            if len(vacancies.staff) > LARGE_STAFF:
                vacancies = vacancies.nearby(NEAREST_RETIMED)
            solved(turn, "cover", partial(_attempt, turn, rule, vacancies, own))


def restore_times(turn: DecisionContext) -> None:
    """Give retimed visits their usual time again, where there is room and notice enough."""
    state, rule = turn.state, turn.state.settings.retiming or Retiming()
    earliest, restored = turn.minute + rule.cover_notice_minutes + 1, True
    while restored:
        restored = False
        for visit in [v for name in state.caregivers for v in state.exceptions(name, earliest)]:
            retimed = visit.team == visit.usual_team and not (visit.by_hand or visit.urgent)
            if retimed and visit.usual_start >= earliest and state.visits[visit.id] is visit:
                guard = Guard(turn, visit.caregivers, [visit.patient], days_of([visit]))
                with state.draft() as draft:
                    turn.put_visit(replace(visit, start=visit.usual_start))
                    if not guard.broken():
                        draft.keep()
                restored |= draft.kept


def _attempt(
    turn: DecisionContext,
    rule: Retiming,
    vacancies: CoverRequest,
    keys: list[str],
    greedy: bool,
    budget: Budget,
) -> tuple[None, int]:
    """`keys` are the day's visits that this decision has tried to cover."""
    state, earliest = turn.state, turn.minute + rule.cover_notice_minutes + 1
    staff = {caregiver.id for caregiver in vacancies.staff}
    midnight, owed = vacancies.visits[0].day * DAY, {state.visits[key].patient for key in keys}
    reopened = {
        key: visit
        for key in keys
        if len((visit := state.visits[key]).team) == 1 and visit.team[0] in staff
        if visit.day == midnight // DAY
    }
    movable = {
        visit.id: visit
        for name in sorted(staff)
        for visit in state.diary(name, max(midnight, earliest), midnight + DAY)
        if staff.issuperset(visit.team) and not (visit.by_hand or visit.urgent)
        if visit.patient not in owed and not state.patients[visit.patient].pinned
    }
    while movable and not greedy:
        with state.draft():
            emptied = [
                replace(visit, team=(None,) * len(visit.team))
                for visit in (movable | reopened).values()
            ]
            for visit in emptied:
                turn.put_visit(visit)
            visits = sorted([*vacancies.visits, *emptied], key=lambda v: (v.patient, v.start, v.id))
            found = cover_with_retiming(
                cover_request(turn, visits, vacancies.first_day, staff),
                Leeway(
                    movable=movable,
                    reopened=reopened,
                    limit_minutes=rule.limit_minutes,
                    earliest=earliest,
                ),
                SearchParams(seed=turn.policy.seed),
                budget,
            )
        if not found.in_breach:
            changed = [visit for visit in found.visits if visit != state.visits[visit.id]]
            _enter(turn, rule, changed, movable)
            return None, found.bound - sum(v.id not in state.uncovered for v in vacancies.visits)
        movable, reopened = (
            {k: own[k] for k in own if k not in found.in_breach} for own in (movable, reopened)
        )
    return None, 0


def _enter(
    turn: DecisionContext, rule: Retiming, changed: list[Visit], movable: dict[str, Visit]
) -> None:
    state = turn.state
    for visit in (visit for visit in changed if visit.id in movable):
        if faults := list(visit_retimed(state, movable[visit.id], visit, rule, turn.minute)):
            raise BrokenRule(faults)
    team = (name for v in changed for name in (*v.caregivers, *state.visits[v.id].caregivers))
    guard = Guard(turn, team, (visit.patient for visit in changed), days_of(changed))
    with state.draft() as draft:
        for visit in changed:
            turn.put_visit(visit)
        guard.verify()
        draft.keep()
