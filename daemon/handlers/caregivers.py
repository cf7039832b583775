"""Caregivers join, leave, and change their hours or skills."""

from dataclasses import replace
from datetime import date

from daemon.errors import rejection
from daemon.handlers.references import register_caregiver_places
from daemon.scheduling.booking import amend
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.displacement import bookings_lost, displace, place_again
from daemon.scheduling.guards import Guard, new_standing_violations
from daemon.scheduling.waiting_list import offer_room
from domain.agency import MOST_DATED_SHIFTS, MOST_PERIODS, Caregiver, DatedHours, Period
from domain.documents.validation import caregiver_faults
from domain.events import AddedShift, AddShifts, CaregiverChange, Hire, Resignation
from domain.rules import check_dated
from domain.state import DAYS_REMEMBERED
from domain.wall_time import earliest_of, shifted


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
    if _has_left(caregiver, context.today):
        text = f"caregiver: left on {caregiver.last_day}; `hire` brings them back"
        raise rejection("not_employed", text)
    yesterday = shifted(context.today, -1)
    last_day = max(event.last_day or context.date_at(context.effective_at), yesterday)
    first_day = min(caregiver.first_day, last_day) if caregiver.first_day else None
    guard = Guard(context, [caregiver.id])
    context.put_caregiver(replace(caregiver, first_day=first_day, last_day=last_day))
    if caregiver.last_day and caregiver.last_day < last_day:
        _stay_on(context, caregiver.id, caregiver.last_day, last_day)
    caseload = context.state.caseload(caregiver.id)
    displaced = displace(context, caregiver.id, caseload, since=shifted(last_day, 1))
    place_again(guard, caregiver.id, displaced)


def _stay_on(context: DecisionContext, caregiver_id: str, was_last: date, last_day: date) -> None:
    """A caregiver who leaves later after all keeps those patients who have nobody else yet."""
    for booking in context.state.caseload(caregiver_id):
        patient = context.state.patients[booking.patient.id]
        need = patient.need(booking.need.id) or booking.need
        cut_short = booking.assignment
        if cut_short.last_day != was_last or not need.unplaced:
            continue
        *before, vacancy = need.assignments
        if not before or before[-1] != cut_short:
            continue
        longer = replace(cut_short, last_day=earliest_of(last_day, vacancy.last_day))
        still_vacant = vacancy.between(shifted(last_day, 1), None)
        changed = patient.with_need(need.assigned([*before[:-1], longer, still_vacant]))
        if not new_standing_violations(context.state, [patient], [changed], context.today):
            amend(context, changed, keep_promises=False)


def change_caregiver(context: DecisionContext, event: CaregiverChange) -> None:
    """Assignments that the new hours or skills still allow stay. The rest are placed again."""
    old = context.caregiver(event.caregiver.id)
    new = _with_what_stays(old, event.caregiver)
    register_caregiver_places(context, new, event.travel)
    guard = Guard(context, [old.id])
    lost = bookings_lost(context, old, new)
    context.put_caregiver(new)
    displaced = displace(context, old.id, lost, since=context.today)
    if set(old.skills) - set(new.skills):
        _take_off_where_unskilled(context, old.id)
    place_again(guard, old.id, displaced)


def _with_what_stays(old: Caregiver, given: Caregiver) -> Caregiver:
    """The dates of employment stay, and so do dated shifts that the change says nothing about."""
    same_first_day = given.first_day in (None, old.first_day)
    same_last_day = given.last_day in (None, old.last_day)
    if not (same_first_day and same_last_day):
        text = "caregiver: `first_day` and `last_day` change by hire and resignation only"
        raise rejection("dates_differ", text)
    new = replace(given, first_day=old.first_day, last_day=old.last_day)
    with_dated_shifts = replace(new, dated_shifts=old.dated_shifts)
    if new.dated_shifts is None and not _shifts_overlap(with_dated_shifts):
        return with_dated_shifts
    return new


def _take_off_where_unskilled(context: DecisionContext, caregiver_id: str) -> None:
    state = context.state
    for visit in context.not_begun(state.diary(caregiver_id)):
        for violation in check_dated.patient_violations(state, visit.patient, context.minute):
            theirs = violation.caregiver == caregiver_id and violation.visits == (visit.id,)
            if theirs and violation.code == "missing_skill":
                context.put_visit(visit.without({caregiver_id}, context.minute))


def add_shifts(context: DecisionContext, event: AddShifts) -> None:
    """Add all the shifts before any room is offered, so that it is shared out jointly."""
    for index, shift in enumerate(event.shifts):
        field = f"shifts[{index}]"
        old = context.caregiver(shift.caregiver)
        if shift.day and (shift.day < context.today or not old.employed_on(shift.day)):
            raise rejection("out_of_range", f"{field}.day: is past, or outside their employment")
        new = _with_shift(old, shift, context.today)
        if len(new.shifts) > MOST_PERIODS or len(new.dated_shifts or ()) > MOST_DATED_SHIFTS:
            raise rejection("too_many", f"{field}: the caregiver has too many shifts")
        if _shifts_overlap(new):
            raise rejection("shifts_overlap", f'{field}: overlaps another shift of "{old.id}"')
        context.put_caregiver(new)
    offer_room(context)


def _with_shift(caregiver: Caregiver, added: AddedShift, today: date) -> Caregiver:
    """Dated shifts that no rule looks back to are dropped on the way."""
    if added.day is None:
        weekly = Period(days=added.days or (), start=added.start, end=added.end)
        return replace(caregiver, shifts=(*caregiver.shifts, weekly))
    oldest = shifted(today, -DAYS_REMEMBERED)
    recent = (shift for shift in caregiver.dated_shifts or () if shift.day >= oldest)
    dated = DatedHours(day=added.day, start=added.start, end=added.end)
    return replace(caregiver, dated_shifts=(*recent, dated))


def _shifts_overlap(caregiver: Caregiver) -> bool:
    """That is the only fault which parts that are valid by themselves can have together."""
    return any(caregiver_faults(caregiver, ""))
