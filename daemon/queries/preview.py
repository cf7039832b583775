"""The decision that an event would get now. Nothing changes."""

from dataclasses import replace
from datetime import datetime

from daemon.decide import decide
from daemon.handlers.upgrade import needs_upgrade, upgrade
from daemon.policy import Policy
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.horizon import look_ahead
from domain.decisions import Decision
from domain.events import Event, SickCall
from domain.state import ONLY, State
from domain.wall_time import DAY, date_of, day_of, week_start

WEEKS_COVERED = 4
"""Of an absence beyond the horizon, so many weeks get cover. The rest only show what is lost."""


def preview(state: State, event: Event, now: datetime, policy: Policy) -> Decision:
    """For an absence, it also has the visits beyond the horizon that will be affected."""
    with state.draft():
        if isinstance(event, SickCall):
            moment = max(now, state.progress.now)
            _bring_into_view(DecisionContext(state, policy, moment, happened_at=moment), event)
        return decide(state, event, now, policy)


def _bring_into_view(context: DecisionContext, absence: SickCall) -> None:
    state = context.state
    horizon = day_of(state.progress.horizon)
    first = max(context.minute_at(absence.start) // DAY - 1, horizon + 1)
    last = (context.minute_at(absence.until) - 1) // DAY
    if last <= horizon or absence.caregiver not in state.caregivers:
        return
    if needs_upgrade(state):
        upgrade(context)
    covered_through = min(last, first + 7 * WEEKS_COVERED)
    # Stand-ins' limits depend on the weeks on either side too.
    look_ahead(context, first - 7, covered_through + 7, state.patients)
    next_week = week_start(covered_through, state.settings.week_starts) + 7
    look_ahead(context, next_week + 7, last, list(state.patients_of[absence.caregiver]))
    state.put("progress", ONLY, replace(state.progress, horizon=date_of(next_week - 1)))
