"""`decide`: the one place where scheduling happens."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from daemon.errors import BrokenRule, EventRejected, rejection
from daemon.handlers import admission, assign, care_plan, caregivers, new_day
from daemon.handlers import visits as single_visits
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


REMEMBERED = timedelta(days=30)


def keep_order(turn: DecisionContext, event: events.Event | events.Advance) -> None:
    """Only events that say when they happened can be compared."""
    state = turn.state
    if isinstance(event, events.Advance):
        for old in [old for old, at in state.latest.items() if at + REMEMBERED < turn.now]:
            state.put("latest", old, None)
    elif event.at and (key := _matter(event)):
        happened = min(event.at, turn.now)
        latest = state.latest.get(key, happened)
        # A late admission is matched to its discharge instead.
        if event.at < latest and not isinstance(event, events.Admission):
            raise rejection(
                "out_of_date", f"at: a later event, of {latest.isoformat()}, has settled this"
            )
        state.put("latest", key, max(latest, happened))


def _matter(event: events.Event) -> str | None:
    match event:
        case events.Admission():
            return f"stay/{event.patient.id}"
        case events.Discharge() | events.UndoDischarge():
            return f"stay/{event.patient}"
        case events.HoldCare() | events.ResumeCare():
            return f"hold/{event.patient}"
        case events.PlanChange():
            return f"plan/{event.patient.id}"
        case events.CaregiverChange():
            return f"caregiver/{event.caregiver.id}"
    return None
