"""Where an agency allows it, changes colleagues' visits within their day to make room for cover."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from daemon.errors import BrokenRule
from daemon.scheduling.chain_request import chain_request
from daemon.scheduling.chain_steps import put_chain
from daemon.scheduling.context import DecisionContext, Solved
from daemon.scheduling.cover_request import cover_request
from daemon.scheduling.holidays import must_leave_its_day
from domain.agency import Retiming
from domain.visits import Visit
from domain.wall_time import Day, day_of, week_start
from solvers.cover.chains.solve import BRIEF, THOROUGH, ChainEffort, cover_together
from solvers.cover.slots import days_with_a_start
from solvers.deadline import Deadline
from solvers.search.budget import Budget

MOST_AT_ONCE = 40
"""A day's visits that need cover are taken so many at a time, the highest priorities first."""
SEARCHES_IN_FULL = 3
"""An event that needs more searches than this shares the work of so many among them."""


class _Batch(NamedTuple):
    """Visits to cover on one day, as they were before any cover was sought."""

    day: Day
    lost: Sequence[Visit]


def cover_by_retiming(
    context: DecisionContext, lost: Iterable[Visit], asked: Collection[str] | None
) -> None:
    """Try again, day by day, those of these visits that found nobody.

    `lost` has them as they were before cover was sought. `asked` says that only these caregivers
    have more room than when it was last tried.
    """
    rule = context.state.settings.retiming
    if rule is None or not (rule.cover or rule.reassign):
        return
    batches = [own for own in _batches(context, lost) if _has_more_room(context, own.day, asked)]
    deadline = context.budget().deadline
    for done, batch in enumerate(batches):
        if deadline.passed:
            return
        is_new = any(visit.id in context.needing_cover for visit in batch.lost)
        effort = THOROUGH if is_new else BRIEF
        effort = effort.scaled(min(SEARCHES_IN_FULL / len(batches), 1))
        share = deadline.share(min(2 / (len(batches) - done), 1))
        context.solve("cover", partial(_attempt, context, batch, rule, effort, share))


def _batches(context: DecisionContext, lost: Iterable[Visit]) -> Iterator[_Batch]:
    """The soonest first. Each has a visit that is still uncovered."""
    state = context.state
    by_day = defaultdict(list)
    for visit in context.not_begun(lost):
        for day in _days_to_try(context, visit):
            by_day[day].append(visit)
    for day, visits in sorted(by_day.items()):
        if day > day_of(state.progress.horizon):
            return
        visits.sort(key=lambda own: (-state.patients[own.patient].priority, own.start, own.id))
        for first in range(0, len(visits), MOST_AT_ONCE):
            batch = visits[first : first + MOST_AT_ONCE]
            if any(visit.id in state.uncovered for visit in batch):
                yield _Batch(day, batch)


def _days_to_try(context: DecisionContext, visit: Visit) -> list[Day]:
    """Its own day or, if that is a holiday, those of its week to which it may move."""
    state = context.state
    if not must_leave_its_day(state, visit):
        return [visit.day]
    if visit.id not in state.uncovered:
        return []
    week = week_start(visit.due_day, state.settings.week_starts)
    return days_with_a_start(cover_request(context, [visit], week, only=()), visit)


def _has_more_room(context: DecisionContext, day: Day, asked: Collection[str] | None) -> bool:
    state = context.state
    if asked is None:
        return True
    freed = (state.caregivers[key] for key in asked if key in state.caregivers)
    return any(one.shifts_on(day, state.rota) or one.works_nights for one in freed)


def _attempt(
    context: DecisionContext,
    batch: _Batch,
    rule: Retiming,
    effort: ChainEffort,
    deadline: Deadline,
    greedy: bool,
    _: Budget,
) -> Solved[None]:
    """There is no greedy way to make a chain, so the fallback changes nothing."""
    state = context.state
    # The chain of an earlier batch may have moved one that has part of its team.
    lost = [state.uncovered.get(visit.id, visit) for visit in batch.lost]
    request = None if greedy else chain_request(context, lost, batch.day, rule)
    if request is None:
        return Solved(None, gap=0)
    found = cover_together(request, effort, context.policy.seed, deadline)
    as_they_were = {visit.id: visit for visit in request.cover.visits}
    if broken := put_chain(context, found.visits, as_they_were, rule):
        raise BrokenRule(broken)
    return Solved(None, found.gap)
