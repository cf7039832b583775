"""Covers one day's visits by letting colleagues' other visits change their time of day."""

from collections.abc import Mapping
from dataclasses import replace

from domain.visits import Visit
from domain.wall_time import DAY
from solvers.arrays import HUGE
from solvers.cover.pose import CoverRequest
from solvers.cover.solve import Covered, staffed
from solvers.deadline import Deadline
from solvers.model.problem import Answer, Placement, Request
from solvers.search.keep_placed import rearrange, slots_around


def cover_with_retiming(
    vacancies: CoverRequest,
    movable: Mapping[str, Visit],
    reopened: Mapping[str, Visit],
    limit: int | None,
    earliest: int,
    deadline: Deadline,
    seed: int,
) -> Covered | set[str]:
    """Besides the uncovered visits, `vacancies` holds two kinds that have been emptied for this.

    The `movable` keep their team and day, and start from `earliest` on, within `limit` minutes of
    their usual time. The `reopened` have a stand-in who may be exchanged. Both must keep a place.
    Gives instead the ids of those that break a rule where they stand, if any do.
    """
    problem, visits = vacancies.problem(), vacancies.visits
    if not problem.calendars:
        return Covered([], 0)
    requests, start = list(problem.requests), {}
    for at, visit in enumerate(visits):
        if was := movable.get(visit.id) or reopened.get(visit.id):
            start[at] = [
                Placement(was.caregivers, (was.day - vacancies.first_day,), was.start % DAY)
            ]
        if visit.id in movable:
            requests[at] = _retimed(requests[at], movable[visit.id], start[at][0], limit, earliest)
    answer = rearrange(
        replace(problem, requests=requests), set(start), start, "auto", deadline, seed
    )
    if not isinstance(answer, Answer):
        return {visits[at].id for at in answer}
    placed = answer.placed.items() if answer.value else ()
    return Covered([staffed(vacancies, visits[at], *places) for at, places in placed], answer.bound)


def _retimed(
    request: Request, visit: Visit, current: Placement, limit: int | None, earliest: int
) -> Request:
    (task,) = request.tasks
    starts = task.slots["start"][task.slots["days"] == 1 << current.days[0]]
    near = abs(starts - visit.usual_start % DAY) <= (DAY if limit is None else limit)
    slots = slots_around(current, starts[near & (starts >= earliest - visit.day * DAY)], None)
    seats = [{name: 0} for name in current.team]
    return replace(request, tasks=[replace(task, slots=slots, seats=seats)], room=HUGE)
