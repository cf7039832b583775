"""`decide`: turns one event into one decision. Every change to a schedule is made here."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from daemon.errors import EventRejected
from daemon.handlers import (
    absence,
    admission,
    agency,
    arrangements,
    care_plan,
    caregivers,
    chains,
    discharge,
    employment,
    hold,
    intake_step,
    new_day,
    pending_changes,
    upgrade,
    visits,
)
from daemon.handlers.late_events import keep_order
from daemon.policy import Policy
from daemon.scheduling.authorised_hours import review_hours
from daemon.scheduling.chain_upkeep import tend_chains
from daemon.scheduling.conflicts import review_conflicts
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.retimed_shares import retimed_shares
from daemon.scheduling.review import arrangements_ended, nothing_changed, verify_owed_care
from daemon.scheduling.untried import intake_notice
from domain import events
from domain.decisions import Change, Decision
from domain.reasons import Reason
from domain.state import ONLY, Difference, State, Write

_HANDLERS: dict[type, Callable[[DecisionContext, Any], None]] = {
    events.Admission: admission.admit,
    events.Assign: admission.assign,
    events.Discharge: discharge.discharge,
    events.UndoDischarge: discharge.undo_discharge,
    events.PlanChange: care_plan.change_plan,
    events.HoldCare: hold.hold,
    events.ResumeCare: hold.resume,
    events.SickCall: absence.call_in_absent,
    events.BackEarly: absence.back_early,
    events.Hire: employment.hire,
    events.Resignation: employment.resign,
    events.UndoResignation: employment.undo_resignation,
    events.CaregiverChange: caregivers.change_caregiver,
    events.AddShifts: caregivers.add_shifts,
    events.WithdrawChange: pending_changes.withdraw_change,
    events.TravelChange: agency.update_travel,
    events.RetimingChange: agency.set_retiming,
    events.RegularsChange: agency.set_regulars,
    events.HolidaysChange: agency.set_holidays,
    events.CancelVisit: visits.cancel,
    events.MoveVisit: arrangements.move,
    events.CoverVisit: arrangements.cover_by_hand,
    events.CoverByChain: chains.cover_by_chain,
    events.SwapVisits: arrangements.swap,
    events.RestoreVisit: visits.restore,
    events.UrgentVisit: visits.add_urgent,
    events.Advance: new_day.advance,
    events.Repair: upgrade.repair,
    events.IntakeStep: intake_step.take_step,
}


def decide(
    state: State,
    event: events.AnyEvent,
    now: datetime,
    policy: Policy,
    received: datetime | None = None,
) -> Decision:
    """Work out what an event changes. The state is left as it was: apply the decision's writes.

    Raises `BrokenRule` where the checker rejects the result.
    """
    with state.draft():
        return decide_and_apply(state, event, now, policy, received)


def decide_and_apply(
    state: State,
    event: events.AnyEvent,
    now: datetime,
    policy: Policy,
    received: datetime | None = None,
) -> Decision:
    """As `decide`, but the decision's writes stay in the state. If it raises, none does."""
    now = max(now.astimezone(UTC), state.progress.now)
    happened_at = event.at or max(received or now, state.progress.now)
    try:
        return _carry_out(DecisionContext(state, policy, now, happened_at), event)
    except EventRejected as rejected:
        writes = (_clock_moved(state, now),)
        state.apply(writes)
        return Decision(
            event.id, event.type, now, "rejected", reasons=rejected.reasons, writes=writes
        )


def _carry_out(context: DecisionContext, event: events.AnyEvent) -> Decision:
    """Make the event's changes in a draft, which is kept once the checker has seen them all."""
    state = context.state
    with state.draft() as whole:
        state.put(*_clock_moved(state, context.now))
        if upgrade.needs_upgrade(state):
            upgrade.upgrade(context)
        keep_order(context, event)
        differences = _handle(context, event)
        conflicts = review_conflicts(context, differences)
        changes = _visit_changes(differences)
        decision = Decision(
            event=event.id,
            type=event.type,
            at=context.now,
            outcome=context.outcome,
            admitted=tuple(dict.fromkeys(context.admitted)),
            reasons=(*context.reasons, *_why_uncovered(changes)),
            changes=tuple(changes),
            conflicts=tuple(conflicts),
            writes=tuple(Write(kind, key, new) for kind, key, _, new in whole.differences()),
            solves=tuple(context.solves),
        )
        whole.keep()
    return decision


def _handle(context: DecisionContext, event: events.AnyEvent) -> list[Difference]:
    """Let the event's handler change the state, and have the checker count the care in it."""
    with context.state.draft() as draft:
        _HANDLERS[type(event)](context, event)
        differences = draft.differences()
        if tend_chains(context, differences):
            differences = draft.differences()
        draft.keep()
    verify_owed_care(context, differences)
    context.reasons += arrangements_ended(context, differences)
    assigned_by_hand = event.patient if isinstance(event, events.Assign) else None
    context.reasons += retimed_shares(context, differences, assigned_by_hand)
    if not (context.reasons or isinstance(event, events.RaisedByDaemon)):
        context.reasons += nothing_changed(context, differences)
    if any(each.kind == "untried" and each.old is None for each in differences):
        context.reasons += intake_notice(context.state)
    review_hours(context, differences)
    return differences


def _clock_moved(state: State, now: datetime) -> Write:
    return Write("progress", ONLY, replace(state.progress, now=now))


def _visit_changes(differences: list[Difference]) -> list[Change]:
    """The visits whose change can be seen from outside, in order of time."""
    changes = [Change(old, new) for kind, _, old, new in differences if kind == "visit"]
    changes.sort(key=lambda change: (change.visit.start, change.visit.id))
    return [change for change in changes if _is_news(change)]


def _is_news(change: Change) -> bool:
    """Other reasons for being uncovered are no news by themselves."""
    before, visit = change
    if before is None:
        return True
    if before.cancelled and visit.cancelled:
        return False
    return before.reasons == visit.reasons or replace(before, reasons=visit.reasons) != visit


def _why_uncovered(changes: list[Change]) -> list[Reason]:
    uncovered = (change.visit for change in changes if change.visit.status == "uncovered")
    return [reason for visit in uncovered for reason in visit.reasons]
