"""Caregivers change their hours, limits or skills."""

from dataclasses import replace
from datetime import date

from daemon.errors import rejection
from daemon.handlers.references import refuse_faults, register_caregiver_places
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.displacement import displace, place_again, take_back
from daemon.scheduling.guards import Guard
from daemon.scheduling.hand_back import hand_back
from daemon.scheduling.losses import losses
from daemon.scheduling.mending import take_off
from daemon.scheduling.waiting_list import offer_room
from domain.caregivers import Caregiver, PendingTerms
from domain.documents.rota_faults import overlap_faults, week_faults
from domain.events import AddedShift, AddShifts, CaregiverChange
from domain.matching import matches_alike
from domain.periods import DatedHours, Period
from domain.reasons import Reason
from domain.rules import check_dated
from domain.sizes import MOST_DATED_SHIFTS, MOST_PENDING, MOST_PERIODS
from domain.state import DAYS_REMEMBERED
from domain.wall_time import shifted


def change_caregiver(context: DecisionContext, event: CaregiverChange) -> None:
    """Give a caregiver new hours, limits or skills: at once, or from a later day."""
    old = context.caregiver(event.caregiver.id)
    given = event.caregiver
    if given.first_day not in (None, old.first_day) or given.last_day not in (None, old.last_day):
        text = "caregiver: `first_day` and `last_day` change by hire and resignation only"
        raise rejection("dates_differ", text)
    register_caregiver_places(context, given, event.travel)
    since = max(event.from_day or context.today, context.today)
    if since > context.today:
        new = _with_pending_terms(old, PendingTerms(id=event.id, from_day=since, caregiver=given))
    else:
        new = replace(
            given,
            first_day=old.first_day,
            last_day=old.last_day,
            pending_changes=old.pending_changes,
        )
    change_terms(context, old, _with_dated_shifts(context, new, old, given, since), since)
    for change in new.pending_changes or ():
        if change.from_day > since:
            text = f'from {change.from_day} the terms of the event "{change.id}" still take over'
            context.reasons.append(Reason(code="change_pending", text=text, caregivers=(old.id,)))


def _with_pending_terms(caregiver: Caregiver, change: PendingTerms) -> Caregiver:
    """They take the place of any others for that day."""
    others = [own for own in caregiver.pending_changes or () if own.from_day != change.from_day]
    if len(others) >= MOST_PENDING:
        text = f"from_day: a caregiver can have {MOST_PENDING} changes pending"
        raise rejection("too_many", text)
    terms = replace(change.caregiver, dated_shifts=None, first_day=None, last_day=None)
    changes = sorted([*others, replace(change, caregiver=terms)], key=lambda own: own.from_day)
    return replace(caregiver, pending_changes=tuple(changes))


def _with_dated_shifts(
    context: DecisionContext, new: Caregiver, old: Caregiver, given: Caregiver, since: date
) -> Caregiver:
    """Dated shifts that the change says nothing about stay, unless a new shift overlaps them."""
    shifts = old.dated_shifts or ()
    if given.dated_shifts is not None:
        before = [shift for shift in shifts if context.today < since and shift.day < since]
        after = [own for own in given.dated_shifts if since == context.today or own.day >= since]
        shifts = (*before, *after)
    return replace(new, dated_shifts=shifts)


def without_overlaps(context: DecisionContext, caregiver: Caregiver) -> Caregiver:
    """The caregiver without the dated shifts that overlap their weekly ones."""
    kept = []
    for shift in caregiver.dated_shifts or ():
        if not _shifts_overlap(context, replace(caregiver, dated_shifts=(shift,))):
            kept.append(shift)
        elif shift.day >= context.today:
            text = f"the extra shift on {shift.day} overlaps a weekly one, and is dropped"
            reason = Reason(code="shifts_overlap", text=text, caregivers=(caregiver.id,))
            context.reasons.append(reason)
    return replace(caregiver, dated_shifts=tuple(kept) or None)


def change_terms(
    context: DecisionContext, old: Caregiver, new: Caregiver, since: date, withdrawn: bool = False
) -> None:
    """Assignments that the new terms still allow stay. The rest are placed again.

    Where a change for that day is `withdrawn`, the patients whom it displaced come back.
    """
    new = without_overlaps(context, new)
    guard = Guard(context, [old.id])
    lost = losses(context, old, new, since)
    context.put_caregiver(new)
    displaced = displace(context, old.id, lost, since)
    if withdrawn:
        take_back(context, old.id, lost_on=since)
        hand_back(context, old.id)
    if not all(matches_alike(old.on(day), new.on(day)) for day in (since, *new.change_days)):
        _take_off_where_unsuited(context, old.id)
    place_again(guard, old.id, displaced)


def _take_off_where_unsuited(context: DecisionContext, caregiver_id: str) -> None:
    state = context.state
    for visit in context.not_begun(state.diary(caregiver_id)):
        for violation in check_dated.patient_violations(state, visit.patient, context.minute):
            theirs = violation.caregiver == caregiver_id and violation.visits == (visit.id,)
            if theirs and violation.code in ("missing_skill", "requirement"):
                take_off(context, visit, [caregiver_id])


def add_shifts(context: DecisionContext, event: AddShifts) -> None:
    """Add all the shifts before any room is offered, so that it is shared out jointly."""
    for index, shift in enumerate(event.shifts):
        field = f"shifts[{index}]"
        old = context.caregiver(shift.caregiver)
        if shift.day and (shift.day < context.today or not old.employed_on(shift.day)):
            raise rejection("out_of_range", f"{field}.day: is past, or outside their employment")
        refuse_faults("cycle", week_faults([_weekly(shift)], context.state.rota, field))
        new = _with_shift(old, shift, context.today)
        if len(new.shifts) > MOST_PERIODS or len(new.dated_shifts or ()) > MOST_DATED_SHIFTS:
            raise rejection("too_many", f"{field}: the caregiver has too many shifts")
        if _shifts_overlap(context, new):
            raise rejection("shifts_overlap", f'{field}: overlaps another shift of "{old.id}"')
        context.put_caregiver(new)
    offer_room(context)


def _with_shift(caregiver: Caregiver, added: AddedShift, today: date) -> Caregiver:
    """Dated shifts that no rule looks back to are dropped on the way."""
    if added.day is None:
        changes = tuple(
            replace(change, caregiver=_with_shift(change.caregiver, added, today))
            for change in caregiver.pending_changes or ()
        )
        shifts = (*caregiver.shifts, _weekly(added))
        return replace(caregiver, shifts=shifts, pending_changes=changes or None)
    oldest = shifted(today, -DAYS_REMEMBERED)
    recent = (shift for shift in caregiver.dated_shifts or () if shift.day >= oldest)
    dated = DatedHours(day=added.day, start=added.start, end=added.end)
    return replace(caregiver, dated_shifts=(*recent, dated))


def _weekly(added: AddedShift) -> Period:
    return Period(days=added.days or (), weeks=added.weeks, start=added.start, end=added.end)


def _shifts_overlap(context: DecisionContext, caregiver: Caregiver) -> bool:
    """Under their present terms, or any later ones."""
    later = (change.caregiver for change in caregiver.pending_changes or ())
    return any(any(overlap_faults(own, context.state.rota, "")) for own in (caregiver, *later))
