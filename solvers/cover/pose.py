"""Poses one week's uncovered visits as a problem, with the order of preference as penalties."""

from datetime import date

import numpy as np

from domain.agency import Caregiver, Need
from domain.standing_week import caregivers_seen
from domain.visits import Visit
from domain.wall_time import DAY, WEEK, day_of, wall_minute
from solvers.arrays import HUGE, Array
from solvers.cover.request import CoverRequest, days_in_view
from solvers.model.problem import (
    BlockedTime,
    Calendar,
    FixedVisit,
    FixedWeek,
    InsertionProblem,
    Request,
    Task,
)
from solvers.model.start_times import open_minutes, slots_within

# Each is worth more than the one below it can add up to. Last come minutes from the usual time.
OTHER_DAY = 1 << 44
OTHER_TIME = 1 << 38
STRANGER = 1 << 32
STAND_IN = 1 << 26
TRAVEL_MINUTE = 1 << 10


def cover_problem(vacancies: CoverRequest) -> InsertionProblem:
    """Its requests stand in the order of `visits`, which must keep a patient's together."""
    staff = list(vacancies.staff)
    requests = [_request(vacancies, visit, staff) for visit in vacancies.visits]
    wanted = {name for request in requests for seat in request.tasks[0].seats for name in seat}
    days = days_in_view(staff)
    return InsertionProblem(
        calendars=[_calendar(vacancies, c, days) for c in staff if c.id in wanted],
        requests=requests,
        roads=vacancies.agency.roads,
        days=days,
        first_weekday=vacancies.first_day % 7,
        now=max(vacancies.now - vacancies.origin, -HUGE),
        travel_weight=TRAVEL_MINUTE,
    )


def _request(vacancies: CoverRequest, visit: Visit, staff: list[Caregiver]) -> Request:
    patient, need = vacancies.patient_of(visit), vacancies.need_of(visit)
    others = vacancies.staffed_visits_of(patient.id)
    seen = caregivers_seen(patient, vacancies.agency.caregivers, others)
    regulars = {*filter(None, visit.usual_team)}
    familiar = {*seen, *patient.assigned_caregivers, *(c for v in others for c in v.caregivers)}
    seats = [
        {
            c.id: 0 if c.id in regulars else STAND_IN + STRANGER * (c.id not in familiar)
            for c in staff
            if c.id not in visit.team and not barred(c)
        }
        for barred in vacancies.bars(visit)
    ]
    task = Task(
        need=need.id,
        minutes=visit.minutes,
        slots=_slots(vacancies, visit),
        seats=seats,
        rest_days=-1 if visit.urgent else need.min_rest_days,
        home_day=_home_day(vacancies, visit),
    )
    uncounted = {c.id for c in staff if c.last_day}
    room = max(patient.max_caregivers - len(seen), 0) if patient.max_caregivers else HUGE
    known = frozenset(seen | uncounted)
    return Request(patient.id, visit.place, 1, [task], patient.min_gap_minutes, known, room)


def _home_day(vacancies: CoverRequest, visit: Visit) -> int | None:
    day = visit.usual_start // DAY - vacancies.first_day
    return day if 0 <= day < 7 and not visit.urgent else None


def _slots(vacancies: CoverRequest, visit: Visit) -> Array:
    allowed = allowed_starts(vacancies, visit)
    starts = np.arange(0, DAY, vacancies.agency.slot_minutes)
    starts = np.union1d(starts, [visit.start % DAY, visit.usual_start % DAY])
    slots = slots_within(allowed, [1 << day for day in range(7)], starts)
    at = vacancies.origin + np.log2(slots["days"]).astype(np.int64) * DAY + slots["start"]
    if visit.window:  # the sooner the better, to the quarter of an hour
        slots["penalty"] = OTHER_TIME * ((at - visit.window[0]) // 15)
        return slots[slots["start"] % vacancies.agency.slot_minutes == 0]
    days_off = np.abs(at // DAY - visit.usual_start // DAY)
    minutes_off = np.abs(slots["start"] - visit.usual_start % DAY)
    slots["penalty"] = OTHER_DAY * (days_off > 0) + OTHER_TIME * (minutes_off > 0)
    slots["penalty"] += minutes_off // 5 + 12 * days_off
    return slots


def allowed_starts(vacancies: CoverRequest, visit: Visit) -> Array:
    """For each minute of the week, whether the visit may start then."""
    patient, need = vacancies.patient_of(visit), vacancies.need_of(visit)
    allowed = np.ones(WEEK, bool)

    def close(first: int, past: int) -> None:
        allowed[max(first - vacancies.origin, 0) : max(past - vacancies.origin, 0)] = False

    def close_outside(first: int, past: int) -> None:
        close(0, first)
        close(past, vacancies.origin + WEEK)

    if visit.window:
        close_outside(visit.window[0], visit.window[1] - visit.minutes + 1)
    else:
        allowed = open_minutes(need.windows, visit.minutes, vacancies.first_day % 7)
        close_outside(*_days_in_care(vacancies, visit, need))
    if visit.caregivers:  # a colleague is already coming, so the time stands
        close_outside(visit.start, visit.start + 1)
    else:  # nothing is gained by taking the day of a twin that could take it itself
        for twin in vacancies.visits:
            if twin.day != visit.day and _kind(twin) == _kind(visit):
                close(twin.day * DAY, (twin.day + 1) * DAY)
    close(0, vacancies.now + 1)
    for since, resumes in patient.hold.stays if patient.hold else ():
        until = wall_minute(resumes, vacancies.agency.zone) if resumes else vacancies.origin + WEEK
        close(wall_minute(since, vacancies.agency.zone), until)
    for off in vacancies.agency.patient_visits[patient.id]:
        if off.cancelled == "coordinator" and off.day != visit.day and not visit.urgent:
            close(off.day * DAY, (off.day + 1) * DAY)
    for other in (
        other for other in vacancies.staffed_visits_of(patient.id) if other.id != visit.id
    ):
        gap = patient.min_gap_minutes if other.need != visit.need else 0
        close(other.start - gap - visit.minutes + 1, other.end + gap)
        if other.need == visit.need and not (other.urgent or visit.urgent):
            rest = need.min_rest_days
            close((other.day - rest) * DAY, (other.day + rest + 1) * DAY)
    return allowed


def _days_in_care(vacancies: CoverRequest, visit: Visit, need: Need) -> tuple[int, int]:
    """The stretch that the visit may move in: while its care lasts, and rest days are known."""
    horizon = day_of(vacancies.agency.horizon) - need.min_rest_days
    first = (need.assignments[0].first_day if need.assignments else None) or date.min
    last = (need.assignments[-1].last_day if need.assignments else None) or date.max
    final_day = max(min(day_of(last), horizon), visit.day)
    return min(day_of(first), visit.day) * DAY, (final_day + 1) * DAY


def _calendar(vacancies: CoverRequest, caregiver: Caregiver, days: range) -> Calendar:
    origin, since, until = vacancies.origin, days.start * DAY, days.stop * DAY
    stops = tuple(
        FixedVisit(visit.start - origin, visit.start - origin + visit.minutes, visit.place)
        for visit in vacancies.agency.visits_made_by(
            caregiver.id, origin + since - DAY, origin + until
        )
        if caregiver.id in visit.team and visit.start + visit.minutes > origin + since
    )
    away = [(a.start, a.end) for a in vacancies.agency.absences.get(caregiver.id, ())]
    if caregiver.first_day:
        away.append((0, day_of(caregiver.first_day) * DAY))
    if caregiver.last_day:
        away.append(((day_of(caregiver.last_day) + 1) * DAY, origin + until))
    obstacles = [
        BlockedTime(max(start - origin, since), min(end - origin, until + DAY))
        for start, end in away
        if since < end - origin and start - origin < until + DAY
    ]
    dated = vacancies.first_day if caregiver.dated_shifts else None
    return Calendar(caregiver, (FixedWeek(stops),), tuple(obstacles), origin=dated)


def _kind(visit: Visit) -> object:
    """Equal for unmoved visits that differ in nothing but their day."""
    if visit.urgent or visit.start != visit.usual_start:
        return visit.id
    return visit.patient, visit.need, visit.start % DAY, visit.minutes, visit.team, visit.usual_team
