"""The rolling horizon: dated visits exist for four weeks or one cycle, and grow by whole weeks."""

from collections.abc import Iterable
from dataclasses import replace

from daemon.scheduling.context import DecisionContext
from daemon.scheduling.dated_visits import lay_out
from daemon.scheduling.guards import Guard
from daemon.scheduling.holidays import holiday_reasons
from daemon.scheduling.mending import clear_holidays, mend, take_off
from domain.rules.check_dated import Days
from domain.rules.reach import days_affected
from domain.state import ONLY, State
from domain.visits import Visit
from domain.wall_time import DAY, Day, Minute, date_of, day_of, week_start

HORIZON_DAYS = 28
LONGEST_CATCH_UP_DAYS = 53 * 7


def extend_horizon(context: DecisionContext) -> None:
    """Make the visits of the weeks that have come into view.

    It grows by whole weeks, since weekly hours can only be judged on those.
    """
    state = context.state
    days_in_view = max(HORIZON_DAYS, state.rota.length)
    last_week = week_start(day_of(context.today) + days_in_view - 1, state.settings.week_starts)
    beyond = last_week + 7
    first_new_day = max(day_of(state.progress.horizon) + 1, beyond - LONGEST_CATCH_UP_DAYS)
    days = range(first_new_day, beyond)
    if not days:
        return
    state.put("progress", ONLY, replace(state.progress, horizon=date_of(days[-1])))
    _make_visits(context, days, state.patients)
    for visit in context.not_begun(state.uncovered.values()):
        if visit.day in days and visit.reasons:  # it was too far ahead to be covered
            context.put_visit(replace(visit, reasons=holiday_reasons(state, visit)))


def look_ahead(context: DecisionContext, first: Day, last: Day, patient_ids: Iterable[str]) -> None:
    """Make these patients' visits in the whole weeks beyond the horizon that hold these days.

    That is only for use in a draft which is not kept.
    """
    state = context.state
    first_weekday = state.settings.week_starts
    first = max(week_start(first, first_weekday), day_of(state.progress.horizon) + 1)
    if days := range(first, week_start(last, first_weekday) + 7):
        _make_visits(context, days, patient_ids)


def _make_visits(context: DecisionContext, days: range, patient_ids: Iterable[str]) -> None:
    state = context.state
    guard = _guard_for(context, days)
    made: set[str] = set()
    for patient_id in sorted(patient_ids):
        made.update(lay_out(context, state.patients[patient_id], days))
    for visit_id in sorted(made):
        visit = state.visits[visit_id]
        if visit.start <= context.minute and not visit.cancelled:
            take_off(context, visit, _absent_from(state, visit))
            clear_holidays(context, [state.visits[visit_id]])
    mend(guard, made, keep_promises=True)


def _guard_for(context: DecisionContext, days: range) -> Guard:
    """Only someone with an exception near the new days can be unable to do as promised."""
    state = context.state
    reach = max(map(days_affected, state.caregivers.values()), default=0)
    since = (days.start - max(reach + 1, 7)) * DAY
    caregiver_ids = set()
    patient_ids = set()
    for caregiver_id in state.caregivers:
        if _comes_or_goes(state, caregiver_id, since):
            caregiver_ids.add(caregiver_id)
            patient_ids.update(_changing_patients(state, caregiver_id, since))
        for visit in state.exceptions(caregiver_id, since):
            caregiver_ids.update(visit.caregivers)
            patient_ids.add(visit.patient)
    patient_ids.update(visit.patient for visit in state.uncovered.values() if visit.arranged)
    return Guard(context, caregiver_ids, patient_ids, around=Days(days[0], days[-1]))


def _comes_or_goes(state: State, caregiver_id: str, since: Minute) -> bool:
    """Whether the caregiver begins, ends, changes, is away or gains a patient from `since` on."""
    caregiver = state.caregivers[caregiver_id]
    if caregiver.first_day or caregiver.last_day or caregiver.pending_changes:
        return True
    if any(absence.end > since for absence in state.absences.get(caregiver_id, ())):
        return True
    first_days = (booking.assignment.first_day for booking in state.caseload(caregiver_id))
    return any(first_day and day_of(first_day) * DAY >= since for first_day in first_days)


def _changing_patients(state: State, caregiver_id: str, since: Minute) -> set[str]:
    """Those whom the caregiver takes over from `since` on, on days that may be other ones."""
    return {
        booking.patient.id
        for booking in state.caseload(caregiver_id)
        if booking.assignment.first_day and day_of(booking.assignment.first_day) * DAY >= since
        if booking.need.owed and booking.need.owed.first_day < booking.assignment.first_day
    }


def _absent_from(state: State, visit: Visit) -> set[str]:
    """For a visit that fell in downtime, which the checker no longer judges."""
    return {
        caregiver_id
        for caregiver_id in visit.caregivers
        if any(absence.overlaps(visit) for absence in state.absences.get(caregiver_id, ()))
    }
