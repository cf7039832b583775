"""Poses the patients who want a place in the standing week as a problem."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from domain.agency import Assignment, Caregiver, Need, Patient
from domain.orders import weekly_visits
from domain.standing_week import (
    Booking,
    caregivers_seen,
    turning_points,
)
from domain.wall_time import DAY, WEEK, date_of, day_of, week_start
from solvers.admission.penalties import (
    CLASH,
    FRAGILE,
    LOST_THIS_WEEK,
    MATCHING_POINT,
    MINUTE_FROM_PREFERRED,
    MISSED_VISIT,
    NOT_PREFERRED,
    OTHER_CAREGIVER,
    OTHER_DAYS,
    OTHER_TIME,
    best_match,
)
from solvers.admission.request import AdmissionRequest
from solvers.arrays import HUGE, Array
from solvers.model.problem import (
    Calendar,
    FixedVisit,
    FixedWeek,
    InsertionProblem,
    Request,
    Task,
)
from solvers.model.start_times import day_sets, open_minutes, slots_within, weekly_slots


def admission_problem(intake: AdmissionRequest, more: Sequence[Request] = ()) -> InsertionProblem:
    requests = [*(_request(intake, patient) for patient in intake.applicants), *more]
    tasks = [task for request in requests for task in request.tasks]
    wanted = {name for task in tasks for seat in task.seats for name in seat}
    endings = {date_of(task.last_day + 1) for task in tasks if task.last_day < HUGE}
    calendars = [_calendar(intake, c, endings) for c in intake.staff if c.id in wanted]
    return InsertionProblem(
        calendars,
        requests,
        intake.agency.roads,
        forecast=intake.options.forecast,
        travel_effort=intake.options.travel_effort,
    )


def _request(intake: AdmissionRequest, patient: Patient) -> Request:
    settled = tuple(need for need in patient.needs if not need.unplaced)
    seen = caregivers_seen(replace(patient, needs=settled), intake.agency.caregivers)
    return Request(
        patient=patient.id,
        place=patient.place,
        weight=intake.worth(patient),
        tasks=[_task(intake, patient, need) for need in intake.open_needs(patient)],
        gap=patient.min_gap_minutes,
        known=frozenset(seen | intake.agency.leaving),
        room=max(patient.max_caregivers - len(seen), 0) if patient.max_caregivers else HUGE,
        charges={name: _mismatch(patient, name) for name in intake.agency.caregivers}
        if intake.options.weighted
        else {},
    )


def _mismatch(patient: Patient, name: str) -> int:
    """The matching cost, counted from the best match so that it is never negative."""
    costs = patient.matching_costs
    return costs.get(name, 0) + best_match(patient) if costs else 0


def _task(intake: AdmissionRequest, patient: Patient, need: Need) -> Task:
    former, ends = intake.former.get((patient.id, need.id)), intake.last_day_of(patient, need)

    def penalty(name: str) -> int:
        strange = former is not None and name not in former.caregivers
        unwanted = bool(patient.preferred_caregivers) and name not in patient.preferred_caregivers
        mismatch = min(MATCHING_POINT * _mismatch(patient, name), CLASH)
        return OTHER_CAREGIVER * strange + NOT_PREFERRED * unwanted + mismatch

    return Task(
        need=need.id,
        minutes=need.minutes,
        slots=open_slots(intake, patient, need, former),
        seats=[
            {c.id: penalty(c.id) for c in intake.staff_for(patient) if not barred(c)}
            for barred in intake.bars(patient, need)
        ],
        last_day=day_of(ends) if ends else HUGE,
    )


def open_slots(
    intake: AdmissionRequest, patient: Patient, need: Need, former: Assignment | None
) -> Array:
    grid, count = intake.agency.settings.slot_minutes, need.days_a_week
    others = [
        (other, assignment)
        for other in patient.needs
        for assignment in other.assignments
        if other is not need
        and assignment.between(intake.first_day, intake.last_day_of(patient, need))
        if not (other.unplaced and other.assignments[-1] is assignment)
    ]
    if others or former:
        allowed = open_minutes(need.windows, need.minutes)
        for other, assignment in others:
            for start in (day * DAY + assignment.start for day in assignment.days):
                first, past = start - need.minutes + 1, start + other.minutes
                gap = patient.min_gap_minutes
                allowed[np.arange(first - gap, past + gap) % WEEK] = False
        starts = np.union1d(np.arange(0, DAY, grid), [former.start] if former else [0])
        slots = slots_within(allowed, day_sets(count, need.min_rest_days), starts)
    else:
        slots = weekly_slots(need.windows, need.minutes, count, need.min_rest_days, grid).copy()
    if need.preferred_start is not None:
        away = np.abs((slots["start"] - need.preferred_start + DAY // 2) % DAY - DAY // 2)
        slots["penalty"] += MINUTE_FROM_PREFERRED * count * away
    if former:
        slots["penalty"] += OTHER_TIME * (slots["start"] != former.start)
        changed = np.bitwise_count(slots["days"] ^ sum(1 << day for day in former.days))
        slots["penalty"] += OTHER_DAYS * changed.astype(np.int64)
    return _within_the_dates(intake, patient, need, former, slots) if intake.first_day else slots


def _within_the_dates(
    intake: AdmissionRequest, patient: Patient, need: Need, former: Assignment | None, slots: Array
) -> Array:
    """Where care begins or ends in mid-week, favour the days on which it still takes place."""
    first, ends = day_of(intake.since), intake.last_day_of(patient, need)
    next_week = week_start(first, intake.agency.settings.week_starts) + 7

    def visits(days: range, masks: Array = slots["days"]) -> Array:
        return np.bitwise_count(masks & sum(1 << day % 7 for day in days)).astype(np.int64)

    if former:
        owed = visits(range(first, next_week), np.int64(sum(1 << day for day in former.days)))
        slots["penalty"] += LOST_THIS_WEEK * np.maximum(owed - visits(range(first, next_week)), 0)
    if ends is None or not len(slots):
        return slots
    past = day_of(ends) + 1
    made = visits(range(first, min(past, next_week)))
    if need.order and need.order_start is None:
        made = np.minimum(made, weekly_visits(need.order)[0])
    made += visits(range(max(past - (past - next_week) % 7, next_week), past))
    if former is None:
        slots["penalty"] += MISSED_VISIT * (made.max() - made)
    return slots if past >= next_week + 7 or former else slots[made > 0]


def _calendar(intake: AdmissionRequest, caregiver: Caregiver, endings: set[date]) -> Calendar:
    load = intake.kept_bookings(caregiver.id)
    first, *later = sorted({*turning_points(load, intake.since), *endings})
    views = (
        FixedWeek(_fixed(load, first)),
        *(FixedWeek(_fixed(load, on), day_of(on)) for on in later),
    )
    obstacles = tuple(
        o._replace(penalty=CLASH) for o in intake.agency.blocked_times.get(caregiver.id, ())
    )
    return Calendar(caregiver, views, obstacles, FRAGILE * intake.options.sturdy)


def _fixed(load: Sequence[Booking], on: date) -> tuple[FixedVisit, ...]:
    return tuple(
        FixedVisit(
            assignment.start, assignment.start + need.minutes, patient.place, assignment.days
        )
        for patient, need, assignment in load
        if assignment.holds_on(on)
    )
