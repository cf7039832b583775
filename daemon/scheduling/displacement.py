"""Patients lose their place when a caregiver leaves or can no longer make their visits."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import takewhile
from typing import NamedTuple

from daemon.scheduling.booking import amend
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import Guard, new_standing_violations
from daemon.scheduling.mending import mend
from daemon.scheduling.waiting_list import offer_room, queued
from domain.caregivers import LIMITS, Caregiver
from domain.needs import Assignment, Need
from domain.patients import Patient
from domain.rules.check_standing import caregiver_violations
from domain.standing_week import Booking, turning_points
from domain.violations import Violation, worse
from domain.wall_time import WEEKDAYS, shifted

_WEEKLY = {limit.code for limit in LIMITS.values() if limit.weekly}


def bookings_lost(
    context: DecisionContext, old: Caregiver, new: Caregiver, since: date
) -> list[Booking]:
    """The bookings that a caregiver has to give up from a day on, under new terms.

    They are dropped one by one until the week works. Then those that fit after all come back.
    """
    roads = context.state.roads
    load = [own for own in context.state.caseload(old.id) if own.assignment.lasts_until(since)]
    change_days = (day for day in (*old.change_days, *new.change_days) if day > since)
    dates = sorted({*turning_points(load, since), *change_days})
    tolerated = list(caregiver_violations(old, load, roads, dates))

    def broken_by(bookings: list[Booking]) -> list[Violation]:
        return worse(tolerated, caregiver_violations(new, bookings, roads, dates))

    def loses_a_skill(booking: Booking) -> bool:
        first_day = max(booking.assignment.first_day or since, since)
        dates = first_day, booking.assignment.last_day or date.max
        lost_skills = old.skills_throughout(*dates) - new.skills_throughout(*dates)
        return not lost_skills.isdisjoint(_skills_used(booking, old.id))

    kept = [booking for booking in load if not loses_a_skill(booking)]
    dropped = []
    while broken := broken_by(kept):
        most_to_blame = max(kept, key=partial(_blame, broken[0]))
        kept.remove(most_to_blame)
        dropped.append(most_to_blame)
    for booking in reversed(dropped):
        if not broken_by([*kept, booking]):
            kept.append(booking)
    return [booking for booking in load if booking not in kept]


def _skills_used(booking: Booking, caregiver_id: str) -> frozenset[str]:
    seat = booking.assignment.caregivers.index(caregiver_id)
    return booking.need.seat_skills(seat)


class _Blame(NamedTuple):
    """The booking with the highest is dropped first."""

    is_named: bool
    has_a_part: bool
    unimportance: int
    first_day: date


def _blame(violation: Violation, booking: Booking) -> _Blame:
    patient, need, assignment = booking
    on_that_day = violation.day in [WEEKDAYS[day] for day in assignment.days]
    return _Blame(
        is_named=violation.patient == patient.id and violation.need == need.id,
        has_a_part=on_that_day or violation.code in _WEEKLY,
        unimportance=-patient.priority,
        first_day=assignment.first_day or date.min,
    )


def displace(
    context: DecisionContext, caregiver_id: str, lost: Iterable[Booking], since: date
) -> list[str]:
    """Take the caregiver off these needs from a day on. Returns the patients who are affected."""
    affected = []
    for booking in lost:
        patient = context.state.patients[booking.patient.id]
        day = booking.assignment.first_day or date.min
        plan = patient.on(day)
        need = plan.need(booking.need.id) or booking.need
        vacant = plan.with_need(_without_caregiver(need, caregiver_id, since))
        changed = patient.with_plan_on(day, vacant)
        if changed == patient:
            continue
        if changed.unplaced:
            changed = queued(context, changed, displaced=True)
        context.put_patient(changed)
        if patient.id not in affected:
            affected.append(patient.id)
    return affected


def _without_caregiver(need: Need, caregiver_id: str, since: date) -> Need:
    """From `since` on the caregiver's seat is vacant, and the visits stay due."""
    assignments: list[Assignment | None] = []
    for assignment in need.assignments:
        later = assignment.between(since, None)
        if later is None or caregiver_id not in later.caregivers:
            assignments.append(assignment)
            continue
        team = tuple(None if member == caregiver_id else member for member in later.caregivers)
        assignments.append(assignment.between(None, shifted(since, -1)))
        assignments.append(replace(later, caregivers=team, by_hand=None, forced=None))
    return need.assigned(assignments)


def take_back(context: DecisionContext, caregiver_id: str, lost_on: date) -> None:
    """Give a caregiver the patients whom they were to lose on a day that has not come yet.

    A place that a coordinator has chosen still takes over on its day.
    """
    state = context.state
    eve = shifted(lost_on, -1)
    last_day = state.caregivers[caregiver_id].last_day
    ended = (own for own in state.caseload(caregiver_id) if own.assignment.last_day == eve)

    def going_on(_: Patient, need: Need) -> Need:
        return _going_on(need, caregiver_id, eve, last_day)

    for patient_id in dict.fromkeys(booking.patient.id for booking in ended):
        patient = state.patients[patient_id]
        changed = patient.with_each_need(going_on)
        if changed == patient or new_standing_violations(
            state, [patient], [changed], context.today
        ):
            continue
        if changed.unplaced:
            changed = queued(context, changed, displaced=True)
        amend(context, changed, keep_promises=False, reclaim=True)


def _going_on(need: Need, caregiver_id: str, eve: date, last_day: date | None) -> Need:
    """The need with the caregiver's assignment running on past `eve`, until they do leave."""
    before = need.between(None, eve).assignments
    later = need.between(shifted(eve, 1), None).assignments
    after = list(takewhile(lambda assignment: not assignment.by_hand, later))
    if not (before and after):
        return need
    *earlier, cut_short = before
    if caregiver_id not in cut_short.caregivers or cut_short not in need.assignments:
        return need
    if last_day and not need.unplaced:
        return need  # the caregiver still leaves, and a successor has been found
    running_on = replace(cut_short, last_day=after[-1].last_day)
    longer = need.assigned([*earlier, running_on, *later[len(after) :]])
    return _without_caregiver(longer, caregiver_id, shifted(last_day, 1)) if last_day else longer


def place_again(guard: Guard, caregiver_id: str, patient_ids: Sequence[str]) -> None:
    """Find the displaced new places, and cover for what the caregiver can no longer do.

    `guard` has watched the caregiver since before the change.
    """
    context = guard.context
    for patient_id in patient_ids:
        amend(context, context.state.patients[patient_id])
    mend(guard, suspects={visit.id for visit in context.state.diary(caregiver_id)})
    offer_room(context)
    for patient_id in patient_ids:
        context.report_why_waiting(patient_id)
