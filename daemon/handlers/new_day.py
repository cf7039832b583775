"""The daily advance: what each new day brings, with no event from outside."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from daemon.handlers.discharge import depart
from daemon.scheduling.booking import amend
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.horizon import extend_horizon
from daemon.scheduling.openings import Openings
from daemon.scheduling.waiting_list import offer_room, place_batch, queued
from domain.agency import Hold, Need, Patient
from domain.events import Advance
from domain.orders import spread, weekly_visits
from domain.standing_week import bookings, stand_ins
from domain.state import DAYS_REMEMBERED, ONLY, Departure, State
from domain.wall_time import DAY, day_of, instant_of, shifted, week_start

DEPARTURES_KEPT = timedelta(days=30)


def advance_due(state: State, now: datetime) -> bool:
    """Whether the agency's date has turned since its last advance."""
    return state.progress.advanced != state.today(now)


def advance_event(state: State, now: datetime) -> Advance:
    return Advance(id=f"advance:{state.today(now)}")


def midnights(state: State, since: datetime, until: datetime) -> list[datetime]:
    """The beginnings of the agency's days after `since`, through `until`."""
    first = day_of(since.astimezone(state.zone).date()) + 1
    last = day_of(until.astimezone(state.zone).date())
    return [instant_of(day * DAY, state.zone).astimezone(UTC) for day in range(first, last + 1)]


def advance(context: DecisionContext, _: Advance) -> None:
    """Roll the horizon on, end what is over, and offer whatever room that makes.

    After downtime, one run makes up for all the days that were missed.
    """
    state = context.state
    before = state.progress
    extend_horizon(context)
    had_cover = _patients_covered_since(context, before.advanced or context.today)
    patients = dict(state.patients)
    for patient_id in sorted(patients):
        if patient_id in had_cover or _changes_with_time(patients[patient_id]):
            _bring_up_to_date(context, patients[patient_id])
    _forget_old_absences(context)
    _forget_old_departures(context)
    state.put("progress", ONLY, replace(state.progress, advanced=context.today))

    # Time alone makes no room. It comes from an end of care, or from a date coming into view.
    new_week = before.advanced is None or state.progress.horizon != before.horizon
    if new_week or patients != state.patients or len(Openings(context, [context.tomorrow])) > 1:
        offer_room(context)
    if context.policy.batch_is_due(before.advanced, context.today):
        place_batch(context)


def _patients_covered_since(context: DecisionContext, since: date) -> set[str]:
    return {
        visit.patient
        for caregiver_id in context.state.caregivers
        for visit in context.state.exceptions(caregiver_id, day_of(since) * DAY)
        if visit.start <= context.minute
    }


def _changes_with_time(patient: Patient) -> bool:
    if patient.last_day or patient.hold:
        return True
    if any(need.order or need.last_day for need in patient.needs):
        return True
    return any(booking.assignment.last_day for booking in bookings([patient]))


def _bring_up_to_date(context: DecisionContext, old: Patient) -> None:
    needs = [need for need in old.needs if not _is_over(context, old, need)]
    if not needs:
        ran_out = Departure(at=context.now, planned_last_day=shifted(context.today, -1))
        depart(context, old, context.state.departures.get(old.id, ran_out))
        return
    patient = old.with_needs(_as_from_today(context, need) for need in needs)
    patient = replace(patient, stand_ins=_stand_ins_met(context, old))
    if old.hold:
        patient = _with_hold_reviewed(context, patient, old.hold)
    if patient.needs != old.needs:
        amend(context, patient)
    elif patient != old:
        context.put_patient(patient)


def _is_over(context: DecisionContext, patient: Patient, need: Need) -> bool:
    ends = context.care_ends(patient, need)
    if ends and ends < context.today:
        return True
    return bool(need.assignments) and not need.assignments[-1].lasts_until(context.today)


def _as_from_today(context: DecisionContext, need: Need) -> Need:
    need = _tapered(context, need)
    return need.assigned(own for own in need.assignments if own.lasts_until(context.today))


def _tapered(context: DecisionContext, need: Need) -> Need:
    """Give up the days that the rest of an order no longer uses."""
    if not (need.order and need.order_start):
        return need
    first_weekday = context.state.settings.week_starts
    first_week = week_start(day_of(need.order_start), first_weekday)
    this_week = week_start(day_of(context.today), first_weekday)
    weeks_done = max((this_week - first_week) // 7, 0)
    busiest_left = max(weekly_visits(need.order)[weeks_done:], default=0)
    if not 0 < busiest_left < need.days_a_week:
        return need
    fewer_days = (replace(own, days=spread(own.days, busiest_left)) for own in need.assignments)
    return replace(need.assigned(fewer_days), per_week=busiest_left)


def _stand_ins_met(context: DecisionContext, patient: Patient) -> tuple[str, ...]:
    """They are noted on the patient, since the visits themselves leave memory."""
    state = context.state
    begun = state.visits_of(patient.id, until=context.minute + 1)
    return tuple(dict.fromkeys([*patient.stand_ins, *stand_ins(begun, state.caregivers)]))


def _with_hold_reviewed(context: DecisionContext, patient: Patient, hold: Hold) -> Patient:
    """Drop a hold that is over, and give up a place that has been kept for long enough."""
    today = context.today
    home_on = context.date_at(hold.resumes) if hold.resumes else None
    if home_on and home_on < today:
        return replace(patient, hold=None)
    if hold.kept_until >= today or hold.since > context.now:
        return patient
    if home_on and not _holds_a_place_before(patient, home_on, today):
        return patient
    displaced = patient.displaced or patient.has_assignments
    patient = replace(patient.unassigned(), displaced=displaced)
    return queued(context, replace(patient, first_day=home_on)) if home_on else patient


def _holds_a_place_before(patient: Patient, home_on: date, today: date) -> bool:
    """Whether an assignment would stand idle between today and the patient's coming home."""
    first_days = (booking.assignment.first_day or today for booking in bookings([patient]))
    return home_on > today and any(first_day < home_on for first_day in first_days)


def _forget_old_absences(context: DecisionContext) -> None:
    oldest = (day_of(context.today) - DAYS_REMEMBERED) * DAY
    for caregiver_id, absences in list(context.state.absences.items()):
        recent = tuple(absence for absence in absences if absence.end > oldest)
        context.state.put("absences", caregiver_id, recent or None)


def _forget_old_departures(context: DecisionContext) -> None:
    state = context.state
    for patient_id, departure in list(state.departures.items()):
        left_on = max(context.date_at(departure.at), departure.last_day or date.min)
        if patient_id not in state.patients and left_on + DEPARTURES_KEPT < context.today:
            state.put("departure", patient_id, None)
