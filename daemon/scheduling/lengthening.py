"""Lets assignments go on that were cut short, by a discharge or a change that is taken back."""

from collections.abc import Collection
from datetime import date

from daemon.scheduling.booking import amend
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import new_standing_violations
from daemon.scheduling.seats import has_shares, without_caregiver
from daemon.scheduling.waiting_list import queued
from domain.needs import Need
from domain.patients import Patient
from domain.reasons import Reason
from domain.standing_week import bookings
from domain.wall_time import shifted

_OF_A_TAKEN_PLACE = {"overlap", "travel"}
"""Having been forced once is no excuse for these: the clash may be with a newcomer."""


def carried_on(
    context: DecisionContext, patient: Patient, cut_on: Collection[date | None]
) -> Patient:
    """The patient with each assignment that ends on one of these days running to the care's end.

    Where that place has been taken, the visits are due with nobody, and the patient is displaced.
    """
    current = context.state.patients.get(patient.id)

    def in_old_place(plan: Patient, need: Need) -> Need:
        if need.assignments and need.assignments[-1].last_day in cut_on:
            need = need.open_ended()
        need = need.between(None, context.care_ends(plan, need))
        return need if current else need.between(context.today, None)

    restored = patient.with_each_need(in_old_place)
    if is_as_sound(context, current, restored):
        return queued(context, restored) if restored.unplaced else restored

    last_days = [day for day in cut_on if day]
    lost_on = shifted(min(last_days), 1) if current and last_days else context.today

    def vacant(_: Patient, need: Need) -> Need:
        kept = need.between(None, shifted(lost_on, -1)).assignments
        lost = need.between(lost_on, None).assignments
        return need.assigned([*kept, *(assignment.vacated() for assignment in lost)])

    text = "the old place has been taken, so a new one is needed"
    context.reasons.append(Reason(code="place_taken", text=text, patient=patient.id))
    displaced = _with_free_regulars(context, current, restored, lost_on)
    return queued(context, displaced or restored.with_each_need(vacant), displaced=True)


def _with_free_regulars(
    context: DecisionContext, current: Patient | None, restored: Patient, lost_on: date
) -> Patient | None:
    """A patient who has shares keeps each regular who is still free. None where that is nobody."""
    if not has_shares(restored):
        return None
    seats = {
        (booking.need.id, caregiver_id)
        for booking in bookings([restored])
        for caregiver_id in filter(None, booking.assignment.caregivers)
    }

    def without(vacant: set[tuple[str, str]]) -> Patient:
        def vacated(_: Patient, need: Need) -> Need:
            for need_id, caregiver_id in sorted(vacant):
                if need_id == need.id:
                    need = without_caregiver(need, caregiver_id, lost_on)
            return need

        return restored.with_each_need(vacated)

    taken = seats
    for seat in sorted(seats):
        if is_as_sound(context, current, without(taken - {seat})):
            taken = taken - {seat}
    return without(taken) if taken != seats else None


def is_as_sound(context: DecisionContext, current: Patient | None, restored: Patient) -> bool:
    """Whether `restored` breaks only rules that `current` does, or that a coordinator forced."""
    before = [current] if current else []
    broken = new_standing_violations(context.state, before, [restored], context.today)
    return forced_codes(restored).issuperset(violation.code for violation in broken)


def forced_codes(patient: Patient) -> set[str]:
    """The rules that a coordinator chose to break with the patient's assignments."""
    forced = (booking.assignment.forced or () for booking in bookings([patient]))
    return set().union(*forced) - _OF_A_TAKEN_PLACE


def put_back(context: DecisionContext, patient: Patient) -> None:
    """Enter a patient whose assignments hold again. Cover that was lent their place gives way."""
    amend(context, patient, keep_promises=bool(forced_codes(patient)), reclaim=True)
