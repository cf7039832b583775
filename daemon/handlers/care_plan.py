"""A patient's care plan changes, at once or from a later day: new needs, dates or address."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

from daemon.errors import rejection
from daemon.handlers.references import as_asked_for, first_day_in_full, register_patient_places
from daemon.scheduling.booking import amend
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.replanning import fits, replanned
from daemon.scheduling.waiting_list import offer_room, queued
from domain.events import PlanChange
from domain.needs import Need, beginning_on
from domain.orders import read_order
from domain.patients import Patient, PendingPlan
from domain.reasons import Reason
from domain.sizes import MOST_AUTHORISATIONS, MOST_PENDING
from domain.wall_time import shifted

MOST_DAYS_TRIED = 28
"""An earlier start is tried on this many days, from the one that was asked for."""


class _Step(NamedTuple):
    """A plan, and the day from which it is to hold."""

    day: date
    plan: Patient


def change_plan(context: DecisionContext, event: PlanChange) -> None:
    """Keep every assignment if the new plan allows, else as much of them as can be kept."""
    patient = context.patient(event.patient.id)
    register_patient_places(context, event.patient, event.travel)
    since = max(event.from_day or context.today, context.today)
    given = as_asked_for(context, event.patient)
    given = _with_order_starts(context, patient.on(since), given, since)
    last_day = None if event.open_ended else given.last_day or patient.last_day
    if last_day and last_day < since:
        raise rejection("care_ended", f"patient: the care ends on {last_day}")
    first_day = given.first_day or patient.care_begins or patient.first_day
    if last_day and first_day and last_day < first_day:
        raise rejection("care_ended", f"patient: the care ends on {last_day}, before it begins")
    if last_day != patient.last_day:
        _forget_discharge(context, patient)
    given = replace(given, last_day=last_day)
    patient = _with_authorisations(context, patient, given, since)

    steps = _steps(patient.on(since), given, since)
    if begins := _care_will_begin(context, patient, given.first_day):
        steps = _from_start_of_care(context, patient, steps, begins)
        patient = patient.on(begins)
    for day, plan in steps:
        patient = _changed_from(context, patient, plan, day, event.id)
    patient = _begun_sooner(context, patient, event.patient)
    amend(context, queued(context, patient) if patient.unplaced else patient, keep_promises=False)
    offer_room(context)
    context.report_why_waiting(patient.id)
    for change in patient.pending_changes or ():
        if change.id != event.id and change.from_day > since:
            text = f'from {change.from_day} the plan of the event "{change.id}" still takes over'
            context.reasons.append(Reason(code="change_pending", text=text, patient=patient.id))


def _forget_discharge(context: DecisionContext, patient: Patient) -> None:
    """The plan's own last day takes over from that of a discharge."""
    context.state.put("departure", patient.id, None)


def _with_authorisations(
    context: DecisionContext, patient: Patient, given: Patient, since: date
) -> Patient:
    """They apply at once. Left out, they stay; so does one that is to end before the new plan."""
    if given.authorisations is None:
        return patient
    ending = (own for own in patient.authorisations or () if context.today <= own.last_day < since)
    kept = [own for own in ending if own.forerunner(given.authorisations) is None]
    authorisations = (*kept, *given.authorisations)
    if len(authorisations) > MOST_AUTHORISATIONS:
        text = f"patient.authorisations: a patient can have {MOST_AUTHORISATIONS} at most"
        raise rejection("too_many", text)
    return replace(patient, authorisations=authorisations or None)


def _with_order_starts(
    context: DecisionContext, old: Patient, given: Patient, since: date
) -> Patient:
    """The given plan, with a start for each order that is not to begin on `since`.

    An order that is sent again does not bring back a later call of the day that has run its course.
    """
    changes_today = since == context.today and (old.care_begins or date.max) <= since
    needs = []
    for need in given.needs:
        was = old.need(need.written_as)
        if was and _is_same_order(was, need):
            going_on = replace(need, order_start=was.order_start)
            if old.need(need.id):
                needs.append(need)
            elif (context.care_ends(given, going_on, since) or since) >= since:
                needs.append(going_on)
        elif changes_today and _begins_tomorrow(context, given, need):
            needs.append(replace(need, order_start=context.tomorrow))
        else:
            needs.append(need)
    return given.with_needs(needs)


def _begins_tomorrow(context: DecisionContext, given: Patient, need: Need) -> bool:
    """The calls of one order all begin on the same day."""
    calls = given.with_needs(call for call in given.needs if call.written_as == need.written_as)
    return first_day_in_full(context, calls, context.today) != context.today


def _steps(old: Patient, given: Patient, since: date) -> list[_Step]:
    """The plan from each day on. Until a new order starts, its need goes on as often as it did."""
    days = {since}
    for need in given.needs:
        was = old.need(need.id)
        if was and was.owed and need.order_start and not _is_same_order(was, need):
            days.add(max(need.order_start, since))

    def as_on(need: Need, day: date) -> list[Need]:
        was = old.need(need.written_as)
        if not (was and need.order_start in days and need.order_start > day):
            return [need]
        if not (was.call or need.call):
            frequency = replace(need, per_week=was.per_week, order=was.order)
            return [replace(frequency, order_start=was.order_start)]
        # The windows and links of one order's calls would not suit another's.
        calls = [own for own in old.needs if own.written_as == need.id]
        taken = {own.id for own in given.needs if own.written_as != need.id}
        return [replace(own.assigned(()), owed=None) for own in calls if own.id not in taken]

    return [
        _Step(day, given.with_needs(own for need in given.needs for own in as_on(need, day)))
        for day in sorted(days)
    ]


def _care_will_begin(
    context: DecisionContext, patient: Patient, first_day: date | None
) -> date | None:
    """The first day of care that is booked and has not begun, once `first_day` has put it off."""
    begins = _put_off_to(context, patient, first_day) or patient.care_begins
    return begins if begins and begins > context.today else None


def _from_start_of_care(
    context: DecisionContext, patient: Patient, steps: list[_Step], begins: date
) -> list[_Step]:
    """A plan that is over before the care begins has no visits, so the next applies at once."""
    early = [step for step in steps if step.day <= begins]
    later = [_Step(day, replace(plan, first_day=None)) for day, plan in steps if day > begins]
    pending = [day for day in patient.change_days if day <= begins]
    last_change = max([context.today, *pending, *(step.day for step in early)])
    if last_change > context.today:
        text = (
            f"no visit was booked before {begins}, so the plan from {last_change} applies at once"
        )
        context.reasons.append(Reason(code="applies_at_once", text=text, patient=patient.id))
    given = steps[0].plan
    if early and early[-1].day == last_change:
        return [_Step(context.today, early[-1].plan), *later]
    if begins == patient.care_begins:
        return later
    put_off = replace(patient.on(begins), first_day=given.first_day, last_day=given.last_day)
    put_off = put_off.with_needs(map(_not_yet_booked, put_off.needs))
    return [_Step(context.today, put_off), *later]


def _not_yet_booked(need: Need) -> Need:
    began_with_care = need.owed and need.order_start == need.owed.first_day
    order_start = None if began_with_care else need.order_start
    return replace(need.assigned(()), owed=None, order_start=order_start)


def _changed_from(
    context: DecisionContext, patient: Patient, given: Patient, since: date, event_id: str
) -> Patient:
    """The patient with `given` as their plan from a day on, and assignments that suit it."""
    if given.last_day != patient.last_day:
        patient = _with_last_day(context, patient, given.last_day, since)
    if since > context.today:
        patient = _with_change_on(patient, since, event_id)
    old = patient.on(since)
    put_off_to = _put_off_to(context, old, given.first_day)
    new = replace(given.with_stay_of(old), pending_changes=old.pending_changes)
    new = new.with_needs(_going_on(context, old, need, put_off_to) for need in new.needs)
    if not old.has_assignments or put_off_to:
        new = replace(new, first_day=given.first_day or old.first_day)
    for need in new.needs:
        ends = context.care_ends(replace(new, pending_changes=None), need, since)
        if ends and ends < context.today:
            raise rejection("care_ended", f"patient: the care for {need.id} ended on {ends}")
    if patient.has_assignments:
        new = replanned(context, old, new, since, put_off_to)
    if since <= context.today:
        return new
    return _cut_at_changes(patient.with_plan_on(since, new))


def _with_last_day(
    context: DecisionContext, patient: Patient, last_day: date | None, since: date
) -> Patient:
    """The last day applies at once, under every plan. Care that goes on longer may need a place."""
    was = patient.last_day
    patient = replace(patient, last_day=last_day).between(None, last_day)
    if was is None or (last_day and last_day < was) or not patient.has_assignments:
        return patient
    for day in [context.today, *patient.change_days]:
        plan = patient.on(day)
        lengthened = was < (plan.plan_ends or date.max) and day <= (last_day or day)
        if lengthened and day != since and plan.has_assignments:
            bare = plan.with_needs(need.assigned(()) for need in plan.needs)
            patient = patient.with_plan_on(day, replanned(context, plan, bare, day))
    return patient


def _with_change_on(patient: Patient, day: date, event_id: str) -> Patient:
    """So far it changes nothing. It takes the place of any other change for that day."""
    others = [change for change in patient.pending_changes or () if change.from_day != day]
    if len(others) >= MOST_PENDING:
        raise rejection("too_many", f"from_day: a patient can have {MOST_PENDING} changes pending")
    change = PendingPlan(id=event_id, from_day=day, patient=patient.on(day).plan_alone())
    changes = sorted([*others, change], key=lambda change: change.from_day)
    return replace(patient, pending_changes=tuple(changes))


def _cut_at_changes(patient: Patient) -> Patient:
    """Each plan's assignments end on the eve of the next plan."""
    return patient.with_each_need(lambda plan, need: need.between(None, plan.plan_ends))


def _put_off_to(context: DecisionContext, old: Patient, first_day: date | None) -> date | None:
    """`first_day`, if it puts off care that is booked. Care that has begun cannot be put off."""
    begins = old.care_begins
    if begins is None or first_day is None or first_day <= max(begins, context.today):
        return None
    if begins <= context.today:
        raise rejection("dates_differ", "patient.first_day: the care has begun; a `hold` pauses it")
    return first_day


def _going_on(context: DecisionContext, old: Patient, need: Need, put_off_to: date | None) -> Need:
    """A need that the patient had stays owed. An order that is sent again goes on where it is."""
    was = old.need(need.id)
    if was is None or put_off_to or _ended_before_it_began(context, was):
        return need
    if was.owed:
        need = replace(need, owed=replace(was.owed, last_day=None))
    if _is_same_order(was, need):
        need = replace(need, order_start=was.order_start, per_week=was.per_week)
        need = replace(need, prn_visits=was.prn_visits)
    return need


def _ended_before_it_began(context: DecisionContext, need: Need) -> bool:
    """A last day before its booked start has taken its place away, so it is booked afresh."""
    return bool(need.owed and need.owed.first_day > context.today and not need.assignments)


def _is_same_order(was: Need, need: Need) -> bool:
    if not (was.order and need.order):
        return False
    same_visits = read_order(was.order).parts == read_order(need.order).parts
    return same_visits and need.order_start in (None, was.order_start)


def _begun_sooner(context: DecisionContext, patient: Patient, given: Patient) -> Patient:
    """Bring booked care forward, as near to the given `first_day` as its place is free.

    An order whose start is given keeps that start.
    """
    wanted = given.first_day
    order_starts = {need.id: need.order_start for need in given.needs}
    begins = patient.care_begins
    if wanted is None or begins is None or wanted >= begins:
        return patient
    first_day = max(wanted, context.today)
    days_sooner = min((begins - first_day).days, MOST_DAYS_TRIED)
    for day in (shifted(first_day, step) for step in range(days_sooner)):
        sooner = patient.with_needs(
            _from(context, patient, need, day, order_starts.get(need.id)) for need in patient.needs
        )
        if fits(context, patient, sooner, context.today):
            patient = sooner
            break
    if patient.care_begins != wanted:
        text = f"the care begins on {patient.care_begins}, not on {wanted}"
        context.reasons.append(Reason(code="starts_later", text=text, patient=patient.id))
    return patient


def _from(
    context: DecisionContext, patient: Patient, need: Need, day: date, order_start: date | None
) -> Need:
    if not need.assignments:
        return need
    first, *later = need.stints
    began = need.owed.first_day if need.owed else first[0].first_day
    if need.order and order_start is None and need.order_start == began:
        need = replace(need, order_start=day)
    if need.order_start and began:
        day = min(max(day, need.order_start), began)
    need = need.with_stints([beginning_on(first, day), *later])
    need = need.between(None, context.care_ends(patient, need))
    return replace(need, owed=need.owed and replace(need.owed, first_day=day))
