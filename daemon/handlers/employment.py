"""Caregivers join, leave, and turn out to stay."""

from dataclasses import replace
from datetime import date

from daemon.errors import rejection
from daemon.handlers.references import register_caregiver_places
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.displacement import displace, place_again, take_back
from daemon.scheduling.guards import Guard
from daemon.scheduling.hand_back import hand_back
from daemon.scheduling.losses import Loss
from daemon.scheduling.mending import mend
from daemon.scheduling.waiting_list import offer_room
from domain.caregivers import Caregiver
from domain.events import Hire, Resignation, UndoResignation
from domain.reasons import Reason
from domain.state import Notice
from domain.wall_time import shifted


def hire(context: DecisionContext, event: Hire) -> None:
    """Add a caregiver, or bring back one who has left, and offer their time."""
    hired = event.caregiver
    known = context.state.caregivers.get(hired.id)
    if known and not _has_left(known, context.today):
        text = f'caregiver.id: "{known.id}" works for the agency already'
        raise rejection("already_employed", text)
    register_caregiver_places(context, hired, event.travel)
    if known:
        if _has_left(hired, context.today):
            raise rejection("dates_differ", "caregiver.last_day: is in the past")
        hired = replace(hired, first_day=max(hired.first_day or context.today, context.today))
        _forget_as_stand_in(context, hired.id)
        context.state.put("notice", hired.id, None)
    context.put_caregiver(hired)
    offer_room(context)


def _has_left(caregiver: Caregiver, today: date) -> bool:
    return caregiver.last_day is not None and caregiver.last_day < today


def _forget_as_stand_in(context: DecisionContext, caregiver_id: str) -> None:
    """Someone who returns starts afresh, as far as patients' caps are concerned."""
    for patient in list(context.state.patients.values()):
        if caregiver_id in patient.stand_ins:
            others = tuple(other for other in patient.stand_ins if other != caregiver_id)
            context.put_patient(replace(patient, stand_ins=others))


def resign(context: DecisionContext, event: Resignation) -> None:
    """Set a caregiver's last day, and place their patients again from the day after it."""
    caregiver = context.caregiver(event.caregiver)
    notice = _notice_of(context, caregiver)
    yesterday = shifted(context.today, -1)
    last_day = max(event.last_day or context.date_at(context.effective_at), yesterday)
    first_day = notice.first_day
    if first_day and last_day < first_day:
        first_day = last_day = yesterday  # they never start
    last_days = tuple(sorted({*notice.last_days, last_day}))
    context.state.put("notice", caregiver.id, replace(notice, last_days=last_days))
    _end_employment(context, replace(caregiver, first_day=first_day), last_day)


def _notice_of(context: DecisionContext, caregiver: Caregiver) -> Notice:
    """Rejects the event where the caregiver has worked for the agency, and left."""
    notice = context.state.notices.get(caregiver.id) or Notice(
        first_day=caregiver.first_day,
        planned_last_day=caregiver.last_day,
        last_days=(caregiver.last_day,) if caregiver.last_day else (),
    )
    is_yet_to_start = notice.first_day and notice.first_day >= context.today
    if _has_left(caregiver, context.today) and not is_yet_to_start:
        text = f"caregiver: left on {caregiver.last_day}; `hire` brings them back"
        raise rejection("not_employed", text)
    return notice


def _end_employment(context: DecisionContext, caregiver: Caregiver, last_day: date) -> None:
    guard = Guard(context, [caregiver.id])
    context.put_caregiver(replace(caregiver, last_day=last_day))
    if caregiver.last_day and caregiver.last_day < last_day:
        take_back(context, caregiver.id, lost_on=shifted(caregiver.last_day, 1))
        hand_back(context, caregiver.id)
    lost = map(Loss, context.state.caseload(caregiver.id))
    displaced = displace(context, caregiver.id, lost, since=shifted(last_day, 1))
    place_again(guard, caregiver.id, displaced)


def undo_resignation(context: DecisionContext, event: UndoResignation) -> None:
    """A caregiver stays after all, and keeps the patients who were to go to someone else."""
    caregiver = context.caregiver(event.caregiver)
    if caregiver.last_day is None:
        raise rejection("nothing_to_undo", f'caregiver: "{caregiver.id}" has no last day')
    notice = _notice_of(context, caregiver)
    context.state.put("notice", caregiver.id, None)
    # Someone who stays counts against patients' caps again.
    met = (p.id for p in context.state.patients.values() if p.max_caregivers)
    guard = Guard(context, [], met)
    staying = replace(caregiver, first_day=notice.first_day, last_day=None)
    context.put_caregiver(staying)
    for last_day in notice.last_days:
        take_back(context, caregiver.id, lost_on=shifted(last_day, 1))
    mend(guard, suspects=())
    hand_back(context, caregiver.id)
    planned = notice.planned_last_day
    if planned and planned > caregiver.last_day:
        text = f"the last day is {planned} again, as it was before the resignation"
        context.reasons.append(Reason(code="ends_as_planned", text=text, caregivers=(staying.id,)))
        _end_employment(context, staying, planned)
    else:
        offer_room(context)
