"""Keeps a moved visit from going back to a day that another visit of its need has taken.

The rules cannot do this, since they do not judge a visit to which nobody goes.
"""

from collections.abc import Iterable, Mapping

from daemon.scheduling.context import DecisionContext
from domain.needs import Need
from domain.visits import Visit
from domain.wall_time import DAY, Minute, date_of


def is_day_taken(
    context: DecisionContext,
    visit: Visit,
    start: Minute,
    other_starts: Mapping[str, Minute] | None = None,
) -> bool:
    """Whether this start brings the visit onto the day, or into the night, of another of its need.

    `other_starts` has, by id, the new starts of visits that move along with it.
    """
    if start == visit.start or visit.urgent:
        return False
    state = context.state
    need = state.patients[visit.patient].on(date_of(start // DAY)).need(visit.need)
    if need is None or need.care_day(start) == need.care_day(visit.start):
        return False
    day = need.care_day(start)
    return any(
        _day_of(need, other, (other_starts or {}).get(other.id, other.start)) == day
        for other in state.visits_of(visit.patient, day * DAY, (day + 2) * DAY)
        if other.need == visit.need and other.id != visit.id and _holds_its_day(context, other)
    )


def with_a_free_day(context: DecisionContext, wanted: Iterable[Visit]) -> list[Visit]:
    """Those of these changed visits that can be stored together. One may free a day for another."""
    stored = context.state.visits
    visits = list(wanted)
    while True:
        starts = {visit.id: visit.start for visit in visits}
        free = [
            own for own in visits if not is_day_taken(context, stored[own.id], own.start, starts)
        ]
        if len(free) == len(visits):
            return free
        visits = free


def _day_of(need: Need, visit: Visit, start: Minute) -> int:
    """A visit at its usual time keeps the night that it had, whatever plan has come since."""
    if visit.after_midnight and start == visit.usual_start:
        return start // DAY - 1
    return need.care_day(start)


def _holds_its_day(context: DecisionContext, visit: Visit) -> bool:
    """It was made, or may yet be. One that is cancelled but still owed may come back."""
    if visit.urgent or not visit.owed:
        return False
    return visit.start > context.minute or (any(visit.team) and not visit.cancelled)
