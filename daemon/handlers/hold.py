"""A patient's care pauses, as for a stay in hospital, and resumes."""

from dataclasses import replace
from datetime import date, datetime

from daemon.errors import rejection
from daemon.scheduling.booking import amend
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.waiting_list import offer_room, queued
from domain.agency import MOST_STAYS, Hold
from domain.events import HoldCare, ResumeCare
from domain.wall_time import shifted


def hold(context: DecisionContext, event: HoldCare) -> None:
    """Cancel a patient's visits, but keep their place.

    A second hold replaces the first, which is how a place is kept for longer.
    """
    patient = context.patient(event.patient)
    old = patient.hold
    open_since = old.since if old and old.resumes is None else None
    since = event.start or open_since or context.happened_at
    by_default = shifted(context.date_at(since), context.state.settings.hold_days)
    new = Hold(
        since=since,
        kept_until=event.kept_until or by_default,
        earlier=_stays_before(old, since, context.now) if old else (),
    )
    amend(context, replace(patient, hold=new))
    offer_room(context)


def _stays_before(
    old: Hold, since: datetime, now: datetime
) -> tuple[tuple[datetime, datetime], ...]:
    """The stays that begin before `since` and have an end that is still to come."""
    stays = [(begins, ends) for begins, ends in old.stays if ends and ends > now and begins < since]
    return tuple(stays[-MOST_STAYS:])


def resume(context: DecisionContext, event: ResumeCare) -> None:
    """Restore a patient's visits. If their place was given up, they join the waiting list."""
    patient = context.patient(event.patient)
    if patient.hold is None:
        raise rejection("not_on_hold", f'patient: "{patient.id}" is not on hold')
    resumes = max(event.start or context.happened_at, patient.hold.since)
    patient = replace(patient, hold=replace(patient.hold, resumes=resumes))
    if patient.unplaced:
        first_day = max(context.date_at(resumes), patient.first_day or date.min)
        patient = replace(queued(context, patient), first_day=first_day)
    amend(context, patient)
    offer_room(context)
    context.report_why_waiting(patient.id)
