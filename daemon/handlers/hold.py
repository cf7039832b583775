"""A patient's care pauses, as for a stay in hospital, and resumes. There may be several pauses."""

from dataclasses import replace
from datetime import date, datetime

from daemon.errors import rejection
from daemon.scheduling.booking import amend
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.vacancies import with_lapsed_days
from daemon.scheduling.waiting_list import offer_room, queued
from domain.events import HoldCare, ResumeCare
from domain.patients import Hold, Patient
from domain.reasons import Reason
from domain.sizes import MOST_STAYS
from domain.wall_time import shifted


def hold(context: DecisionContext, event: HoldCare) -> None:
    """Cancel a patient's visits, but keep their place. Other holds stay as they are."""
    patient = context.patient(event.patient)
    holds = [own for own in patient.holds if own.resumes is None or own.resumes > context.now]
    corrected = _hold_corrected(context, event, holds)
    since = event.start or (corrected.since if corrected else context.happened_at)
    by_default = shifted(context.date_at(since), context.state.settings.hold_days)
    for own in holds:
        if own.resumes and own.since <= since < own.resumes:
            text = f"no longer ends on {context.date_at(own.resumes)}: a `resume` has to follow"
            _note(context, patient, "resume_withdrawn", own.since, text)
    new = Hold(since=since, kept_until=event.kept_until or by_default)
    if corrected:
        holds.remove(corrected)
        kept_until = event.kept_until or max(by_default, corrected.kept_until)
        new = replace(corrected, since=since, kept_until=kept_until, resumes=None)
    if corrected and context.now < corrected.since < since:
        starts = (*(corrected.postponed_from or ()), corrected.since)
        new = replace(new, postponed_from=starts[-MOST_STAYS:])
        _note(context, patient, "hold_postponed", corrected.since, "now begins later")
    if len(holds) >= MOST_STAYS:
        raise rejection("too_many", f"patient: can have {MOST_STAYS} holds at most")
    amend(context, patient.with_holds([*holds, new]), reclaim=True)
    offer_room(context)


def _hold_corrected(context: DecisionContext, event: HoldCare, holds: list[Hold]) -> Hold | None:
    """The hold that this event speaks of again, to keep the place longer or to alter its start."""
    open_ended = [own for own in holds if own.resumes is None]
    running = [own for own in open_ended if own.since <= context.effective_at]
    coming = [own for own in open_ended if own.since > context.effective_at]
    if event.start is None:
        meant = running or (coming if event.kept_until else [])
    elif event.start <= context.effective_at:
        meant = running
    else:
        same_start = [own for own in holds if own.since == event.start]
        meant = same_start or [own for own in coming if own.since < event.start][-1:]
    return meant[0] if meant else None


def resume(context: DecisionContext, event: ResumeCare) -> None:
    """Restore a patient's visits. If their place was given up, they also wait for a new one."""
    patient = context.patient(event.patient)
    if not patient.holds:
        raise rejection("not_on_hold", f'patient: "{patient.id}" is not on hold')
    resumes = event.start or context.happened_at
    patient = patient.with_holds(_holds_ended(context, patient, resumes))
    patient = with_lapsed_days(context, patient)
    if patient.unplaced and not patient.is_away(context.now):
        patient = queued(context, patient)
    if patient.unplaced and any(own.since <= context.now < resumes for own in patient.holds):
        patient = replace(patient, first_day=_home_by(context, patient))
    elif patient.first_day and patient.has_assignments:
        patient = replace(patient, first_day=None)
    amend(context, patient, reclaim=True)
    offer_room(context)
    context.report_why_waiting(patient.id)


def _holds_ended(context: DecisionContext, patient: Patient, resumes: datetime) -> list[Hold]:
    """The patient's holds, once they are known to be home at this time."""
    holds = list(patient.holds)
    begun = [own for own in holds if own.since <= resumes]
    covering = [own for own in begun if own.resumes is None or own.resumes > resumes]
    following = next((own for own in holds if own.since > resumes), None)
    if not covering and following and min(following.postponed_from or [following.since]) <= resumes:
        holds.remove(following)
        text = "still stands: a `resume` from its very start calls it off"
        _note(context, patient, "hold_stands", following.since, text)
        return [*holds, *_as_two_stays(context, following, resumes)]
    if ended := covering or begun[-1:]:
        return [replace(own, resumes=resumes) if own in ended else own for own in holds]
    withdrawn = holds[0]
    _note(context, patient, "hold_withdrawn", withdrawn.since, "had not begun, and is withdrawn")
    return holds[1:]


def _as_two_stays(context: DecisionContext, postponed: Hold, resumes: datetime) -> list[Hold]:
    """A return between its old and new starts shows that the later `hold` was a further stay."""
    starts = postponed.postponed_from or ()
    *earlier, since = (start for start in starts if start <= resumes)
    later = tuple(start for start in starts if start > resumes)
    first_stay = Hold(
        since=since,
        kept_until=shifted(context.date_at(since), context.state.settings.hold_days),
        resumes=resumes,
        postponed_from=tuple(earlier) or None,
    )
    return [first_stay, replace(postponed, postponed_from=later or None)]


def _home_by(context: DecisionContext, patient: Patient) -> date:
    """A new place is of no use before the running hold ends."""
    ends = [own.resumes for own in patient.holds if own.resumes and own.since <= context.now]
    home_on = context.date_at(max(ends, default=context.now))
    waits_for = None if patient.has_assignments else patient.first_day
    return max(home_on, waits_for or home_on)


def _note(
    context: DecisionContext, patient: Patient, code: str, since: datetime, text: str
) -> None:
    text = f"the hold from {context.date_at(since)} {text}"
    context.reasons.append(Reason(code=code, text=text, patient=patient.id))
