"""The decision that an event would get now. Nothing changes."""

from dataclasses import replace
from datetime import date, datetime

from daemon.decide import decide
from daemon.handlers.upgrade import needs_upgrade, upgrade
from daemon.policy import Policy
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.horizon import look_ahead
from domain import events
from domain.decisions import Decision
from domain.events import Event, SickCall
from domain.reasons import Reason
from domain.state import ONLY, State
from domain.wall_time import DAY, date_of, day_of, shifted, week_start

WEEKS_COVERED = 4
"""Of an absence beyond the horizon, so many weeks get cover. The rest only show what is lost."""


def preview(state: State, event: Event, now: datetime, policy: Policy) -> Decision:
    """For an absence, it also has the visits beyond the horizon that will be affected."""
    with state.draft():
        if isinstance(event, SickCall):
            moment = max(now, state.progress.now)
            _bring_into_view(DecisionContext(state, policy, moment, happened_at=moment), event)
        decision = decide(state, event, now, policy)
    first_day = _first_day_affected(event, state)
    horizon = state.progress.horizon
    if decision.outcome == "rejected" or first_day is None or first_day <= horizon:
        return decision
    text = f"this changes the visits from {first_day} on, and only those to {horizon} are listed"
    return replace(decision, reasons=(*decision.reasons, Reason(code="beyond_horizon", text=text)))


def _first_day_affected(event: Event, state: State) -> date | None:
    """For an event other than an absence that is dated ahead."""
    match event:
        case events.HoldCare() | events.ResumeCare() if event.start:
            return event.start.astimezone(state.zone).date()
        case events.Discharge() | events.Resignation() if event.last_day:
            return shifted(event.last_day, 1)
        case events.PlanChange() | events.CaregiverChange():
            return event.from_day
        case events.Assign():
            return event.first_day
    return None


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
