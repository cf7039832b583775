"""Covers one day's visits by letting colleagues' other visits change their time of day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from domain.visits import Visit
from domain.wall_time import DAY
from solvers.arrays import HUGE
from solvers.cover.pose import cover_problem
from solvers.cover.request import CoverRequest
from solvers.cover.solve import staffed
from solvers.model.problem import Placement, Request
from solvers.search.budget import Budget
from solvers.search.keep_placed import rearrange, slots_around
from solvers.search.solve import SearchParams


@dataclass(frozen=True, slots=True, kw_only=True)
class Leeway:
    """The staffed visits that may change, as they stand and by id. Each has to keep a place."""

    movable: Mapping[str, Visit]
    """These keep their team and day, but may change their time."""
    reopened: Mapping[str, Visit]
    """These have a stand-in, who may be exchanged."""
    limit_minutes: int | None
    """How far a movable visit may be from its usual time."""
    earliest: int
    """The first wall-clock minute to which a visit may be moved."""


@dataclass(frozen=True, slots=True, kw_only=True)
class RetimedCover:
    """The outcome of cover with retiming."""

    visits: Sequence[Visit] = ()
    """Every visit that has a team, changed or not. Empty where no uncovered visit found one."""
    bound: int = 0
    """No more of the uncovered visits than this can be covered."""
    in_breach: frozenset[str] = frozenset()
    """The visits of the leeway that break a rule where they stand.

    Where there are any, nothing was searched: ask again without them.
    """


def cover_with_retiming(
    vacancies: CoverRequest, leeway: Leeway, params: SearchParams, budget: Budget
) -> RetimedCover:
    """Cover as many visits as the leeway allows, and move as few others as it takes.

    The request holds the visits of the leeway too, emptied of their teams.
    """
    movable, reopened = leeway.movable, leeway.reopened
    limit, earliest = leeway.limit_minutes, leeway.earliest
    problem, visits = cover_problem(vacancies), vacancies.visits
    if not problem.calendars:
        return RetimedCover()
    requests, start = list(problem.requests), {}
    for at, visit in enumerate(visits):
        if was := movable.get(visit.id) or reopened.get(visit.id):
            start[at] = [
                Placement(was.caregivers, (was.day - vacancies.first_day,), was.start % DAY)
            ]
        if visit.id in movable:
            requests[at] = _retimed(requests[at], movable[visit.id], start[at][0], limit, earliest)
    answer = rearrange(replace(problem, requests=requests), set(start), start, params, budget)
    if answer.in_breach:
        return RetimedCover(in_breach=frozenset(visits[at].id for at in answer.in_breach))
    placed = answer.answer.placed.items() if answer.answer.value else ()
    found = [staffed(vacancies, visits[at], *places) for at, places in placed]
    return RetimedCover(visits=found, bound=answer.answer.bound)


def _retimed(
    request: Request, visit: Visit, current: Placement, limit: int | None, earliest: int
) -> Request:
    (task,) = request.tasks
    starts = task.slots["start"][task.slots["days"] == 1 << current.days[0]]
    near = abs(starts - visit.usual_start % DAY) <= (DAY if limit is None else limit)
    slots = slots_around(current, starts[near & (starts >= earliest - visit.day * DAY)], None)
    seats = [{name: 0} for name in current.team]
    return replace(request, tasks=[replace(task, slots=slots, seats=seats)], room=HUGE)
