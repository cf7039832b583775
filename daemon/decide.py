"""`decide`: the one place where scheduling happens."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from daemon.errors import BrokenRule, EventRejected
from daemon.handlers import admission, assign, care_plan, caregivers, new_day
from daemon.handlers import visits as single_visits
from daemon.ordering import keep_order
from daemon.policy import Policy
from daemon.scheduling.conflicts import review_conflicts
from daemon.scheduling.context import DecisionContext
from domain import events
from domain.decisions import Change, Decision
from domain.state import ONLY, State, Write
from domain.violations import Violation

_HANDLERS: dict[type, Callable[[DecisionContext, Any], None]] = {
    events.Admission: admission.admit,
    events.Discharge: admission.discharge,
    events.UndoDischarge: admission.undo_discharge,
    events.SickCall: caregivers.call_in_absent,
    events.BackEarly: caregivers.back_early,
    events.Hire: caregivers.hire,
    events.Resignation: caregivers.resign,
    events.CaregiverChange: caregivers.change_caregiver,
    events.TravelChange: caregivers.update_travel,
    events.RetimingChange: caregivers.set_retiming,
    events.AddShifts: caregivers.add_shifts,
    events.HoldCare: care_plan.hold,
    events.ResumeCare: care_plan.resume,
    events.PlanChange: care_plan.change_plan,
    events.Assign: assign.assign,
    events.CancelVisit: single_visits.cancel,
    events.MoveVisit: single_visits.move,
    events.CoverVisit: single_visits.cover_by_hand,
    events.UrgentVisit: single_visits.add_urgent,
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
    turn = DecisionContext(state, policy, now, event.at or max(received or now, state.progress.now))
    progress = state.progress
    with state.draft() as draft:
        try:
            keep_order(turn, event)
            _HANDLERS[type(event)](turn, event)
        except EventRejected as refusal:
            clock = (Write("progress", ONLY, replace(progress, now=now)),)
            return Decision(
                event.id, event.type, now, "rejected", reasons=refusal.reasons, writes=clock
            )
        conflicts = review_conflicts(turn, draft.differences())
        state.put("progress", ONLY, replace(state.progress, now=now))
        differences = draft.differences()
    visits = [Change(old, write.value) for old, write in differences if write.kind == "visit"]
    visits.sort(key=lambda change: (change.visit.start, change.visit.id))
    if begun := [old for old, _ in visits if old and old.start <= turn.minute]:
        raise BrokenRule(
            Violation(code="begun", text=f"{v.id} changed after it began") for v in begun
        )
    changes = [
        c
        for c in visits
        if c.before is None or replace(c.before, reasons=c.visit.reasons) != c.visit
    ]
    uncovered = [
        reason for _, visit in changes if visit.status == "uncovered" for reason in visit.reasons
    ]
    return Decision(
        event=event.id,
        type=event.type,
        at=now,
        outcome=turn.outcome,
        admitted=tuple(turn.admitted),
        reasons=(*turn.reasons, *uncovered),
        changes=tuple(changes),
        conflicts=tuple(conflicts),
        writes=tuple(write for _, write in differences),
        solves=tuple(turn.solves),
    )
