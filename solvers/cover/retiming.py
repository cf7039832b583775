"""Covers one day's visits by letting colleagues' other visits change their time of day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from domain.visits import Visit
from domain.wall_time import DAY
from solvers.arrays import HUGE
from solvers.cover.pose import cover_problem
from solvers.cover.request import CoverRequest
from solvers.cover.solve import staffed_visits
from solvers.model.problem import Placement, Unit
from solvers.model.start_times import day_mask
from solvers.search.budget import Budget
from solvers.search.keep_placed import Start, rearrange, slots_around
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
    request: CoverRequest, leeway: Leeway, params: SearchParams, budget: Budget
) -> RetimedCover:
    """Cover as many visits as the leeway allows, and move as few others as it takes.

    The request holds the visits of the leeway too, emptied of their teams.
    """
    problem = cover_problem(request)
    if not problem.calendars:
        return RetimedCover()
    units = list(problem.units)
    as_they_stand = {}
    for at, visit in enumerate(request.visits):
        if staffed := leeway.movable.get(visit.id) or leeway.reopened.get(visit.id):
            day = staffed.day - request.first_day
            current = Placement(team=staffed.caregivers, days=(day,), start=staffed.start % DAY)
            as_they_stand[at] = [current]
            if visit.id in leeway.movable:
                units[at] = _held_to_team_and_day(units[at], staffed, current, leeway)

    start = Start(as_they_stand, required=set(as_they_stand))
    result = rearrange(replace(problem, units=units), start, params, budget)
    if result.in_breach:
        return RetimedCover(in_breach=frozenset(request.visits[at].id for at in result.in_breach))
    answer = result.answer
    visits = staffed_visits(request, answer.placed) if answer.value else []
    return RetimedCover(visits=visits, bound=answer.bound)


def _held_to_team_and_day(unit: Unit, visit: Visit, current: Placement, leeway: Leeway) -> Unit:
    (task,) = unit.tasks
    starts = task.slots["start"][task.slots["days"] == day_mask(current.days)]
    starts = starts[starts >= leeway.earliest - visit.day * DAY]
    if leeway.limit_minutes is not None:
        starts = starts[np.abs(starts - visit.usual_start % DAY) <= leeway.limit_minutes]
    seats = [{caregiver_id: 0} for caregiver_id in current.team]
    held = replace(task, slots=slots_around(current, starts), seats=seats)
    return replace(unit, tasks=[held], max_strangers=HUGE)
