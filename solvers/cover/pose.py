"""Poses a cover request as an insertion problem on one dated week."""

from typing import NamedTuple

from domain.caregivers import Caregiver
from domain.needs import Need
from domain.standing_week import caregivers_seen
from domain.visits import Visit
from domain.wall_time import DAY, day_of
from solvers.arrays import HUGE
from solvers.cover import penalties
from solvers.cover.on_shift import on_shift
from solvers.cover.request import CoverRequest, days_in_view
from solvers.cover.slots import open_slots
from solvers.model.problem import (
    MAY_SHARE_A_DAY,
    BlockedTime,
    Calendar,
    FixedVisit,
    FixedWeek,
    InsertionProblem,
    Task,
    Unit,
    strangers_allowed,
)


def cover_problem(request: CoverRequest) -> InsertionProblem:
    """The problem with one unit for each visit, in their order. Each has a weight of 1.

    Someone who may fill a seat has no calendar if they are off shift at every start.
    """
    leaving = frozenset(caregiver.id for caregiver in request.staff if caregiver.last_day)
    patient_ids = {visit.patient for visit in request.visits}
    met = {patient_id: _met_by(request, patient_id) for patient_id in patient_ids}
    units = [_unit(request, visit, met[visit.patient], leaving) for visit in request.visits]
    wanted = {caregiver_id for unit in units for caregiver_id in unit.caregiver_ids}
    allowed = (caregiver for caregiver in request.staff if caregiver.id in wanted)
    at_work = on_shift(request, allowed, [task.slots for unit in units for task in unit.tasks])
    days = days_in_view(at_work)
    calendars = [_calendar(request, caregiver, days) for caregiver in at_work]
    return InsertionProblem(
        calendars=calendars,
        units=units,
        roads=request.agency.roads,
        days=days,
        cycle=request.agency.cycle,
        origin=request.first_day % request.agency.cycle.length,
        now=max(request.now - request.origin, -HUGE),
        travel_weight=penalties.TRAVEL_MINUTE,
    )


class _Met(NamedTuple):
    """The caregivers whom a patient has met: those who count against their cap, and them all."""

    seen: set[str]
    familiar: set[str]


def _met_by(request: CoverRequest, patient_id: str) -> _Met:
    patient = request.agency.patients[patient_id]
    staffed = request.staffed_visits_of(patient_id)
    seen = caregivers_seen(patient, request.agency.caregivers, staffed)
    visitors = {member for visit in staffed for member in visit.team if member}
    return _Met(seen=seen, familiar=seen | patient.assigned_caregivers | visitors)


def _unit(request: CoverRequest, visit: Visit, met: _Met, leaving: frozenset[str]) -> Unit:
    patient = request.agency.patients[visit.patient]
    return Unit(
        patient_id=patient.id,
        place=visit.place,
        weight=1,
        tasks=[_task(request, visit, met.familiar)],
        min_gap=max(plan.min_gap_minutes for plan in patient.plans),
        known=leaving | met.seen,
        max_strangers=strangers_allowed(patient, met.seen),
    )


def _task(request: CoverRequest, visit: Visit, familiar: set[str]) -> Task:
    def penalty(caregiver_id: str) -> int:
        if caregiver_id in visit.usual_team:
            return 0
        return penalties.STAND_IN + (0 if caregiver_id in familiar else penalties.STRANGER)

    slots = open_slots(request, visit)
    # Many such visits stay uncovered until their holiday is past, and are tried again and again.
    has_no_other_day = not len(slots) and request.must_leave_its_day(visit)
    staff = () if has_no_other_day else request.staff
    others = [caregiver for caregiver in staff if caregiver.id not in visit.team]
    seats = [
        {caregiver.id: penalty(caregiver.id) for caregiver in others if not bar(caregiver)}
        for bar in request.bars(visit)
    ]
    need = request.need_of(visit)
    # These cannot take each other's days, since their slots hold each to its own.
    stays_put = visit.arranged_start is not None or need.overnight
    # The slots of the others keep their links with a visit that has its time already.
    is_unlinked = visit.urgent or visit.takes_its_time
    return Task(
        need_id=visit.need,
        minutes=visit.minutes,
        slots=slots,
        seats=seats,
        rest_days=MAY_SHARE_A_DAY if visit.urgent or stays_put else need.min_rest_days,
        home_day=_home_day(request, visit, need),
        after=None if is_unlinked else need.after,
        night_ends=need.night_ends,
        urgent=is_unlinked,
    )


def _home_day(request: CoverRequest, visit: Visit, need: Need) -> int | None:
    """Only the days of one stint vouch for each other's rest days, so those of the last."""
    usual_day = visit.usual_start // DAY
    is_assigned = any(request.agency.cycle.includes(own, usual_day) for own in need.last_stint)
    in_week = 0 <= usual_day - request.first_day < 7
    return usual_day - request.first_day if is_assigned and in_week and not visit.urgent else None


def _calendar(request: CoverRequest, caregiver: Caregiver, days: range) -> Calendar:
    origin = request.origin
    since = origin + days.start * DAY
    until = origin + days.stop * DAY
    visits = tuple(
        FixedVisit(start=visit.start - origin, end=end - origin, place=visit.place)
        for visit in request.agency.visits_made_by(caregiver.id, since - DAY, until)
        if (end := visit.end) > since
    )
    next_morning = until + DAY  # the last night's visits run on into it
    blocked = tuple(
        BlockedTime(start=max(start, since) - origin, end=min(end, next_morning) - origin)
        for start, end in _times_away(request, caregiver, until)
        if since < end and start < next_morning
    )
    return Calendar(
        caregiver=caregiver,
        weeks=(FixedWeek(visits),),
        blocked=blocked,
        origin=request.first_day if caregiver.dated_shifts or caregiver.pending_changes else None,
    )


def _times_away(request: CoverRequest, caregiver: Caregiver, until: int) -> list[tuple[int, int]]:
    """The start and end of each absence, and of the time before and after the employment."""
    absences = request.agency.absences.get(caregiver.id, ())
    away = [(absence.start, absence.end) for absence in absences]
    if caregiver.first_day:
        away.append((0, day_of(caregiver.first_day) * DAY))
    if caregiver.last_day:
        away.append(((day_of(caregiver.last_day) + 1) * DAY, until))
    return away
