"""Keeps an event that arrives late from undoing one that happened after it."""

from datetime import timedelta

from daemon.errors import rejection
from daemon.scheduling.context import DecisionContext
from domain import events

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
