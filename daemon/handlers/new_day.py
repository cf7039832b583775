"""The daily advance: what each new day brings, with no event from outside."""

from collections import defaultdict
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from daemon.handlers.caregivers import without_overlaps
from daemon.handlers.discharge import depart
from daemon.scheduling.authorised_hours import count_past_days
from daemon.scheduling.booking import amend
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import has_unreached_visits
from daemon.scheduling.horizon import extend_horizon
from daemon.scheduling.made_room import forget_room_made
from daemon.scheduling.openings import Openings
from daemon.scheduling.placement import is_unreached
from daemon.scheduling.prn_visits import without_unmade_visits
from daemon.scheduling.waiting_list import offer_room, place_batch, queued
from domain.cycles import Cycle
from domain.events import Advance
from domain.needs import Assignment, Need, Stint, ending_on
from domain.orders import spread
from domain.patients import Patient
from domain.standing_week import bookings, busiest_week_left, stand_ins
from domain.state import DAYS_REMEMBERED, ONLY, Departure, State
from domain.stints import on_days
from domain.timetables import has_fixed_days
from domain.wall_time import DAY, Day, date_of, day_of, instant_of, shifted, week_start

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
    count_past_days(context)
    _begin_pending_terms(context)
    had_cover = _patients_covered_since(context, before.advanced or context.today)
    patients = dict(state.patients)
    for patient_id in sorted(patients):
        if patient_id in had_cover or _changes_with_time(state, patients[patient_id]):
            _bring_up_to_date(context, state.patients[patient_id])
    _forget_old_absences(context)
    forget_room_made(context)
    _forget_old_departures(context)
    state.put("progress", ONLY, replace(state.progress, advanced=context.today))

    # Time alone makes no room. It comes from an end of care, or from a date coming into view.
    new_week = before.advanced is None or state.progress.horizon != before.horizon
    changed = patients != state.patients or context.needing_cover
    unreached = any(is_unreached(state, patient) for patient in state.unplaced.values())
    if (
        new_week
        or changed
        or unreached
        or has_unreached_visits(context)
        or _has_other_days_to_try(context)
    ):
        offer_room(context)
    if context.policy.batch_is_due(before.advanced, context.today):
        place_batch(context)


def _has_other_days_to_try(context: DecisionContext) -> bool:
    """A waiting order such as `1d3` asks for other weekdays with each day that it waits."""
    needs = (need for patient in context.state.unplaced.values() for need in patient.needs)
    if any(has_fixed_days(need) and need.unplaced for need in needs):
        return True
    return len(Openings(context, [context.tomorrow])) > 1


def _begin_pending_terms(context: DecisionContext) -> None:
    """The schedule has allowed for them since they were entered, so no visit changes."""
    for caregiver in list(context.state.caregivers.values()):
        if (changed := caregiver.on(context.today)) is not caregiver:
            context.put_caregiver(without_overlaps(context, changed))


def _patients_covered_since(context: DecisionContext, since: date) -> set[str]:
    return {
        visit.patient
        for caregiver_id in context.state.with_exceptions()
        for visit in context.state.exceptions(caregiver_id, day_of(since) * DAY)
        if visit.start <= context.minute
    }


def _changes_with_time(state: State, patient: Patient) -> bool:
    if patient.last_day or patient.hold or patient.pending_changes or patient.id in state.ending:
        return True
    return any(need.order or need.last_day for need in patient.needs)


def _bring_up_to_date(context: DecisionContext, old: Patient) -> None:
    patient = old.on(context.today)
    needs = [need for need in patient.needs if not _is_over(context, patient, need)]
    if not needs and len(patient.plans) > 1:
        needs = list(patient.needs)  # a gap before the next plan is no end of the care
    if not needs:
        ran_out = Departure(at=context.now, planned_last_day=shifted(context.today, -1))
        depart(context, patient, context.state.departures.get(old.id, ran_out))
        return
    patient = patient.with_needs(_as_from_today(context, need) for need in needs)
    patient = replace(patient, stand_ins=_stand_ins_met(context, old))
    patient = without_unmade_visits(context, patient)
    if patient.hold:
        patient = _with_holds_reviewed(context, patient)
    if patient.needs != old.needs or patient.pending_changes != old.pending_changes:
        amend(context, patient)
    elif patient != old:
        context.put_patient(patient)


def _is_over(context: DecisionContext, patient: Patient, need: Need) -> bool:
    """A need lasts for as long as one of its visits has been put off to."""
    ends = context.care_ends(patient, need)
    if ends is None or ends >= context.today:
        return False
    ahead = context.not_begun(context.state.visits_of(patient.id))
    return not any(visit.need == need.id and not visit.cancelled for visit in ahead)


def _as_from_today(context: DecisionContext, need: Need) -> Need:
    """Assignments that are over are dropped, but for the last: without it the need would wait."""
    need = _tapered(context, need)
    since = context.today
    if (need.every_weeks or 1) > 1:  # the stint that opened a week says whether that week is due
        oldest_open_day = day_of(since) - need.overnight
        since = date_of(week_start(oldest_open_day, context.state.settings.week_starts))
    current = [own for own in need.assignments if own.lasts_until(since)]
    return need.assigned(current or need.last_stint)


def _tapered(context: DecisionContext, need: Need) -> Need:
    """Give up the days that the rest of an order no longer uses."""
    busiest_left = busiest_week_left(need, context.today, context.state.settings.week_starts)
    if not busiest_left or busiest_left >= need.days_a_week:
        return need
    rota = context.state.rota
    fewer_days = (_with_fewer_days(need, own, busiest_left, rota) for own in need.stints)
    return replace(need.with_stints(fewer_days), per_week=busiest_left)


def _with_fewer_days(need: Need, stint: Stint, count: int, cycle: Cycle) -> Stint:
    """Each week keeps the `count` of its days that are most evenly spread.

    A visit after midnight belongs to the week in which its night begins.
    """

    def week_of(share: Assignment, day: Day) -> int:
        return cycle.week_of(need.care_day(day * DAY + share.start))

    weekdays = defaultdict(set)
    for share in stint:
        for day in cycle.days_of(share):
            weekdays[week_of(share, day)].add(day % 7)
    used = {week: spread(tuple(sorted(own)), count) for week, own in weekdays.items()}
    kept: list[Assignment] = []
    for share in stint:
        days = (day for day in cycle.days_of(share) if day % 7 in used[week_of(share, day)])
        kept += on_days(share, days, cycle)
    return tuple(kept)


def _stand_ins_met(context: DecisionContext, patient: Patient) -> tuple[str, ...]:
    """They are noted on the patient, since the visits themselves leave memory."""
    state = context.state
    begun = state.visits_of(patient.id, until=context.minute + 1)
    return tuple(dict.fromkeys([*patient.stand_ins, *stand_ins(begun, state.caregivers)]))


def _with_holds_reviewed(context: DecisionContext, patient: Patient) -> Patient:
    """Drop the holds that are over, and give up a place that has been kept for long enough.

    The days and time stay, with nobody to go, so that visits are due once the patient is home.
    """
    today = context.today
    holds = [
        own for own in patient.holds if not own.resumes or context.date_at(own.resumes) >= today
    ]
    patient = patient.with_holds(holds)
    for hold in holds:
        home_on = context.date_at(hold.resumes) if hold.resumes else None
        lapsed = hold.since <= context.now and hold.kept_until < today
        if lapsed and _holds_a_place_before(patient, home_on or date.max, today):
            patient = patient.with_each_need(lambda _, need: _vacant_from(need, today))
            patient = replace(patient, displaced=True, first_day=home_on)
            return queued(context, patient) if home_on else patient
    return patient


def _holds_a_place_before(patient: Patient, home_on: date, today: date) -> bool:
    """Whether an assignment would stand idle between today and the patient's coming home."""
    assignments = (booking.assignment for booking in bookings([patient]))
    held = (own for own in assignments if any(own.caregivers) and own.lasts_until(today))
    return home_on > today and any((own.first_day or today) < home_on for own in held)


def _vacant_from(need: Need, today: date) -> Need:
    coming = need.between(today, None).stints
    if not coming:
        return need
    vacant = tuple(share.vacated() for share in coming[0])
    return need.reassigned(ending_on(vacant, coming[-1][0].last_day))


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
