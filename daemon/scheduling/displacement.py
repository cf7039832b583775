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
from domain.matching import demands_of
from domain.needs import Assignment, Need, Stint, ending_on, regulars_in, stint_between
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
    cycle = context.state.rota
    load = [own for own in context.state.caseload(old.id) if own.assignment.lasts_until(since)]
    change_days = (day for day in (*old.change_days, *new.change_days) if day > since)
    dates = sorted({*turning_points(load, since), *change_days})
    tolerated = list(caregiver_violations(old, load, roads, cycle, dates))

    def broken_by(bookings: list[Booking]) -> list[Violation]:
        return worse(tolerated, caregiver_violations(new, bookings, roads, cycle, dates))

    def still_matches(booking: Booking) -> bool:
        return _shortfalls(booking, new, since) <= _shortfalls(booking, old, since)

    kept = [booking for booking in load if still_matches(booking)]
    dropped = []
    while broken := broken_by(kept):
        most_to_blame = max(kept, key=partial(_blame, broken[0]))
        kept.remove(most_to_blame)
        dropped.append(most_to_blame)
    for booking in reversed(dropped):
        if not broken_by([*kept, booking]):
            kept.append(booking)
    return [booking for booking in load if booking not in kept]


def _shortfalls(booking: Booking, caregiver: Caregiver, since: date) -> set[str]:
    """The demands of their seat that the caregiver fails at some time, from a day on."""
    patient, need, assignment = booking
    demands = demands_of(patient, need, assignment.caregivers.index(caregiver.id))
    first_day = max(assignment.first_day or since, since)
    found: set[str] = set()
    for terms in caregiver.terms_between(first_day, assignment.last_day or date.max):
        found.update(demands.missing_skills(terms), demands.unmet_requirements(terms))
    return found


class _Blame(NamedTuple):
    """The booking with the highest is dropped first."""

    is_named: bool
    has_a_part: bool
    unimportance: int
    first_day: date


def _blame(violation: Violation, booking: Booking) -> _Blame:
    patient, need, assignment = booking
    in_that_week = assignment.weeks is None or violation.week in (None, *assignment.weeks)
    on_that_day = violation.day in [WEEKDAYS[day] for day in assignment.days]
    return _Blame(
        is_named=violation.patient == patient.id and violation.need == need.id,
        has_a_part=in_that_week and (on_that_day or violation.code in _WEEKLY),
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
    stints: list[Stint] = []
    for stint in need.stints:
        later = stint_between(stint, since, None)
        if caregiver_id in regulars_in(later):
            stints.append(stint_between(stint, None, shifted(since, -1)))
            stints.append(tuple(_with_vacant_seat(share, caregiver_id) for share in later))
        else:
            stints.append(stint)
    return need.with_stints(stints)


def _with_vacant_seat(share: Assignment, caregiver_id: str) -> Assignment:
    """A stint that is split off like this is no longer one that a coordinator chose."""
    team = tuple(None if member == caregiver_id else member for member in share.caregivers)
    forced = share.forced if team == share.caregivers else None
    return replace(share, caregivers=team, by_hand=None, forced=forced)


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
    before = need.between(None, eve).stints
    later = need.between(shifted(eve, 1), None).stints
    after = list(takewhile(lambda stint: not stint[0].by_hand, later))
    if not (before and after):
        return need
    *earlier, cut_short = before
    if caregiver_id not in regulars_in(cut_short) or cut_short not in need.stints:
        return need
    if any(caregiver_id in regulars_in(stint) for stint in after[:1]) and len(cut_short) > 1:
        return need  # it was another regular's share that ended
    if last_day and not need.unplaced:
        return need  # the caregiver still leaves, and a successor has been found
    running_on = ending_on(cut_short, after[-1][0].last_day)
    longer = need.with_stints([*earlier, running_on, *later[len(after) :]])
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
