"""Keeps an event that arrives late from undoing one that happened after it."""

from datetime import timedelta

from daemon.errors import rejection
from daemon.scheduling.context import DecisionContext
from domain import events

REMEMBERED = timedelta(days=30)


def keep_order(context: DecisionContext, event: events.AnyEvent) -> None:
    """Reject an event whose matter a later one has settled. Only those with `at` are compared."""
    if isinstance(event, events.Advance):
        _forget_old_matters(context)
        return
    if event.at is None:
        return
    happened = min(event.at, context.now)
    for matter in _matters(event):
        latest = context.state.latest.get(matter, happened)
        # A late admission is matched to its discharge instead.
        if event.at < latest and not isinstance(event, events.Admission):
            text = f"at: a later event, of {latest.isoformat()}, has settled this"
            raise rejection("out_of_date", text)
        context.state.put("latest", matter, max(latest, happened))


def _forget_old_matters(context: DecisionContext) -> None:
    oldest = context.now - REMEMBERED
    for matter, latest in list(context.state.latest.items()):
        if latest < oldest:
            context.state.put("latest", matter, None)


def _matters(event: events.AnyEvent) -> list[str]:
    """What the event settles. These keys are stored."""
    match event:
        case events.Admission():
            return [f"stay/{event.patient.id}"]
        case events.Discharge() | events.UndoDischarge():
            return [f"stay/{event.patient}"]
        case events.HoldCare() if event.start and event.at and event.start > event.at:
            return [f"hold ahead/{event.patient}"]
        case events.HoldCare():
            return [f"hold/{event.patient}"]
        case events.ResumeCare():
            return [f"hold/{event.patient}", f"hold ahead/{event.patient}"]
        case events.PlanChange() if event.from_day:
            return [f"plan from {event.from_day}/{event.patient.id}"]
        case events.CaregiverChange() if event.from_day:
            return [f"caregiver from {event.from_day}/{event.caregiver.id}"]
        case events.PlanChange():
            return [f"plan/{event.patient.id}"]
        case events.CaregiverChange():
            return [f"caregiver/{event.caregiver.id}"]
        case events.HolidaysChange():
            return ["holidays"]
        case events.RegularsChange():
            return ["regulars"]
    return []
