"""The visits that the weeks beyond the horizon will have. Nothing changes."""

from datetime import date, datetime
from typing import NamedTuple

from daemon.handlers.upgrade import needs_upgrade, upgrade
from daemon.policy import Policy
from daemon.queries.details import in_order
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.horizon import look_ahead
from domain.state import State
from domain.visits import Visit
from domain.wall_time import day_of


class WhoseVisits(NamedTuple):
    """The ids of those whose visits are wanted. With neither, everyone's are."""

    patient: str | None = None
    caregiver: str | None = None


class ExpectedVisits(NamedTuple):
    """Visits after `horizon`, in order. `not_made` are the ids of those that do not exist yet."""

    horizon: date
    visits: list[Visit]
    not_made: set[str]


def expected_visits(
    state: State, now: datetime, first: date, last: date, whose: WhoseVisits
) -> ExpectedVisits:
    """It has all of the wanted visits, and perhaps others. No cover is sought for them."""
    now = max(now, state.progress.now)
    context = DecisionContext(state, Policy(), now, happened_at=now)
    horizon = state.progress.horizon
    days = range(max(day_of(first), day_of(horizon) + 1), day_of(last) + 1)
    with state.draft():
        if needs_upgrade(state):
            upgrade(context)
        look_ahead(context, days.start, days.stop - 1, _patient_ids(state, whose))
        visits = in_order(visit for visit in state.visits.values() if visit.day in days)
    not_made = {visit.id for visit in visits if visit.id not in state.visits}
    return ExpectedVisits(horizon, visits, not_made)


def _patient_ids(state: State, whose: WhoseVisits) -> list[str]:
    if whose.patient is not None:
        return [whose.patient] if whose.patient in state.patients else []
    if whose.caregiver is not None:
        return list(state.patients_of.get(whose.caregiver, ()))
    return list(state.patients)
