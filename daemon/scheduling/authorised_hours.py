"""Counts a patient's care against the hours that a payer has authorised, and warns in time.

No visit is ever refused or cancelled for them.
"""

from dataclasses import replace
from datetime import date

from daemon.scheduling.care_minutes import CareMinutes
from daemon.scheduling.context import DecisionContext
from domain.authorisations import Authorisation, HoursCount
from domain.patients import Patient
from domain.reasons import Reason
from domain.state import DAYS_REMEMBERED, Difference
from domain.wall_time import date_of, day_of, shifted

WARNING_DAYS = (14, 7, 0)
"""The daily advance warns so many days before the hours run out."""


def with_counts_kept(context: DecisionContext, given: Patient, old: Patient | None) -> Patient:
    """The patient of an event, whose authorisations go on from what has been counted for them."""
    if not given.authorisations:
        return given
    earlier = (old.authorisations if old else None) or ()
    oldest = shifted(context.today, 1 - DAYS_REMEMBERED)
    care_began = old.care_begins if old else None
    kept = []
    for own in given.authorisations:
        forerunner = own.forerunner(earlier)
        counted = forerunner.counted if forerunner else None
        if own.first_day >= oldest and counted and counted.through > own.last_day:
            counted = None  # it has been cut short, and can be counted again
        elif forerunner is None and not earlier:
            counted = own.counted
        uncounted_from = max(own.first_day, care_began or oldest)
        if counted:
            uncounted_from = max(uncounted_from, shifted(counted.through, 1))
        if uncounted_from < oldest and uncounted_from <= own.last_day:
            days = f"from {uncounted_from} to {shifted(oldest, -1)}"
            text = f"the visits {days} are too long ago to be counted: give them in `used_hours`"
            context.reasons.append(Reason(code="hours_not_counted", text=text, patient=given.id))
        kept.append(replace(own, counted=counted or HoursCount(through=shifted(oldest, -1))))
    return replace(given, authorisations=tuple(kept))


def count_from_today(context: DecisionContext, patient: Patient) -> Patient:
    """For a new agency's patient. Its calendar has past days too, but they are not its own."""
    if not patient.authorisations:
        return patient
    afresh = HoursCount(through=shifted(context.today, -1))
    counted = (replace(own, counted=own.counted or afresh) for own in patient.authorisations)
    return replace(patient, authorisations=tuple(counted))


def count_past_days(context: DecisionContext) -> None:
    """Add the visits of the days that are over, before they leave memory."""
    state = context.state
    for patient in [own for own in state.patients.values() if own.authorisations]:
        context.put_patient(_counted_through_yesterday(context, patient))
    for patient_id, departure in list(state.departures.items()):
        # Someone who comes back within the period has used these hours all the same.
        gone = None if patient_id in state.patients else departure.patient
        if gone and gone.authorisations:
            counted = _counted_through_yesterday(context, gone)
            state.put("departure", patient_id, replace(departure, patient=counted))


def _counted_through_yesterday(context: DecisionContext, patient: Patient) -> Patient:
    def counted(own: Authorisation) -> Authorisation:
        through = min(shifted(context.today, -1), own.last_day)
        if own.counted is None or own.counted.through >= through or through < own.first_day:
            return own
        days = range(_days_to_count(own, own.counted).start, day_of(through) + 1)
        made = CareMinutes(context, patient, own.needs or ()).on_the_calendar(days)
        minutes = own.counted.made_minutes + sum(care.minutes for care in made)
        return replace(own, counted=replace(own.counted, through=through, made_minutes=minutes))

    return replace(patient, authorisations=tuple(map(counted, patient.authorisations or ())))


def _days_to_count(own: Authorisation, counted: HoursCount) -> range:
    return range(max(day_of(own.first_day), day_of(counted.through) + 1), day_of(own.last_day) + 1)


def review_hours(context: DecisionContext, differences: list[Difference]) -> None:
    """Work out again when the hours run out, for each patient whose care these changes touch."""
    state = context.state
    last_advance = state.progress.advanced
    patient_ids = set()
    for kind, key, old, new in differences:
        if kind in ("patient", "departure"):
            patient_ids.add(key)
        elif kind == "visit":
            patient_ids.add(new.patient)
        elif kind == "progress" and old and old.advanced != new.advanced:
            last_advance = old.advanced
            patient_ids.update(state.patients)
    patients = (state.patients.get(patient_id) for patient_id in patient_ids)
    authorised = [patient for patient in patients if patient and patient.authorisations]
    found_as = {key: old for kind, key, old, _ in differences if kind == "patient"}
    for patient in sorted(authorised, key=lambda patient: patient.id):
        counted = _counted_through_yesterday(context, patient).authorisations or ()
        reviewed = tuple(_projected(context, patient, own) for own in counted)
        before = found_as.get(patient.id, patient)
        for own in reviewed:
            was = own.forerunner((before.authorisations if before else None) or ())
            if _is_worse(was, own) or _comes_near(own, last_advance, context.today):
                context.reasons.append(_warning(context, patient, own))
        if reviewed != patient.authorisations:
            context.put_patient(replace(patient, authorisations=reviewed))


def _projected(context: DecisionContext, patient: Patient, own: Authorisation) -> Authorisation:
    counted = own.counted
    if counted is None:
        return own
    days = _days_to_count(own, counted)
    minutes = CareMinutes(context, patient, own.needs or ())
    horizon = day_of(context.state.progress.horizon)
    care = minutes.on_the_calendar(days)
    left_at_horizon = own.allowed - own.used - sum(c.minutes for c in care if c.day <= horizon)
    care += minutes.beyond_horizon(days, left_at_horizon)
    used = own.used
    runs_out = None
    if used > own.allowed:
        runs_out = min(counted.runs_out or date.max, max(counted.through, own.first_day))
    for day, length in sorted(care):
        used += length
        if runs_out is None and used > own.allowed:
            runs_out = date_of(day)
    return replace(own, counted=replace(counted, expected_minutes=used, runs_out=runs_out))


def _excess(own: Authorisation | None) -> int:
    return max(own.counted.expected_minutes - own.allowed, 0) if own and own.counted else 0


def _runs_out(own: Authorisation | None) -> date:
    return (own.counted.runs_out if own and own.counted else None) or date.max


def _is_worse(was: Authorisation | None, own: Authorisation) -> bool:
    return _excess(own) > _excess(was) or _runs_out(own) < _runs_out(was)


def _comes_near(own: Authorisation, last_advance: date | None, today: date) -> bool:
    """A day for a warning has come since the last advance. A new agency has had none."""
    if not _excess(own) or own.last_day < today:
        return False
    days = (shifted(_runs_out(own), -days_before) for days_before in WARNING_DAYS)
    return last_advance is None or any(last_advance < day <= today for day in days)


def _warning(context: DecisionContext, patient: Patient, own: Authorisation) -> Reason:
    runs_out = _runs_out(own)
    needs = f" for {', '.join(own.needs)}" if own.needs else ""
    text = (
        f"{patient.id}: the {_hours_text(own.allowed)} authorised{needs} from {own.first_day} to "
        f"{own.last_day} {'ran' if runs_out < context.today else 'run'} out on {runs_out}, "
        f"and the care comes to {_hours_text(_excess(own))} more"
    )
    return Reason(code="hours_run_out", text=text, patient=patient.id)


def _hours_text(minutes: int) -> str:
    hours, odd_minutes = divmod(minutes, 60)
    return f"{hours} h {odd_minutes} min" if odd_minutes else f"{hours} h"
