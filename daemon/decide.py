"""`decide`: turns one event into one decision. Every change to a schedule is made here."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from daemon.errors import BrokenRule, EventRejected
from daemon.handlers import (
    absence,
    admission,
    agency,
    care_plan,
    caregivers,
    discharge,
    hold,
    new_day,
    visits,
)
from daemon.handlers.late_events import keep_order
from daemon.policy import Policy
from daemon.scheduling.conflicts import review_conflicts
from daemon.scheduling.context import DecisionContext
from domain import events
from domain.decisions import Change, Decision
from domain.reasons import Reason
from domain.state import ONLY, Difference, State, Write
from domain.violations import Violation
from domain.wall_time import Minute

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
    events.Hire: caregivers.hire,
    events.Resignation: caregivers.resign,
    events.CaregiverChange: caregivers.change_caregiver,
    events.AddShifts: caregivers.add_shifts,
    events.TravelChange: agency.update_travel,
    events.RetimingChange: agency.set_retiming,
    events.CancelVisit: visits.cancel,
    events.MoveVisit: visits.move,
    events.CoverVisit: visits.cover_by_hand,
    events.UrgentVisit: visits.add_urgent,
    events.Advance: new_day.advance,
}


def decide(
    state: State,
    event: events.Event | events.Advance,
    now: datetime,
    policy: Policy,
    received: datetime | None = None,
) -> Decision:
    """Work out what an event changes. The state is left as it was: apply the decision's writes.

    Raises `BrokenRule` where the checker rejects the result.
    """
    now = max(now.astimezone(UTC), state.progress.now)
    happened_at = event.at or max(received or now, state.progress.now)
    context = DecisionContext(state, policy, now, happened_at)
    try:
        with state.draft() as draft:
            keep_order(context, event)
            _HANDLERS[type(event)](context, event)
            conflicts = review_conflicts(context, draft.differences())
            state.apply([_clock_moved(state, now)])
            differences = draft.differences()
    except EventRejected as rejected:
        writes = (_clock_moved(state, now),)
        return Decision(
            event.id, event.type, now, "rejected", reasons=rejected.reasons, writes=writes
        )
    changes = _visit_changes(differences, context.minute)
    return Decision(
        event=event.id,
        type=event.type,
        at=now,
        outcome=context.outcome,
        admitted=tuple(context.admitted),
        reasons=(*context.reasons, *_why_uncovered(changes)),
        changes=tuple(changes),
        conflicts=tuple(conflicts),
        writes=tuple(Write(kind, key, new) for kind, key, _, new in differences),
        solves=tuple(context.solves),
    )


def _clock_moved(state: State, now: datetime) -> Write:
    return Write("progress", ONLY, replace(state.progress, now=now))


def _visit_changes(differences: list[Difference], now: Minute) -> list[Change]:
    """The visits that have changed in more than their reasons, in order of time."""
    changes = [Change(old, new) for kind, _, old, new in differences if kind == "visit"]
    changes.sort(key=lambda change: (change.visit.start, change.visit.id))
    begun = [before for before, _ in changes if before and before.start <= now]
    if begun:
        raise BrokenRule(
            Violation(code="begun", text=f"{visit.id} changed after it began") for visit in begun
        )
    return [change for change in changes if not _only_reasons_differ(change)]


def _only_reasons_differ(change: Change) -> bool:
    before, visit = change
    return before is not None and replace(before, reasons=visit.reasons) == visit


def _why_uncovered(changes: list[Change]) -> list[Reason]:
    uncovered = (change.visit for change in changes if change.visit.status == "uncovered")
    return [reason for visit in uncovered for reason in visit.reasons]
