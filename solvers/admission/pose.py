"""Poses the patients who want a place in the standing week as a problem."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np

from domain.agency import Agency, AgencySettings, Assignment, Caregiver, Need, Patient
from domain.orders import weekly_visits
from domain.standing_week import (
    Booking,
    bookings,
    care_ends,
    caregivers_seen,
    caseloads,
    turning_points,
)
from domain.travel import Roads
from domain.wall_time import DAY, WEEK, date_of, day_of, shifted, week_start
from solvers.arrays import HUGE, Array
from solvers.model.problem import (
    Calendar,
    FixedVisit,
    FixedWeek,
    Forecast,
    InsertionProblem,
    Obstacle,
    Placement,
    Request,
    Task,
)
from solvers.model.start_times import day_sets, open_minutes, slots_within, weekly_slots

# What is given up among schedules that admit the same patients, in minutes of weekly travel.
MISSED_VISIT = 100_000_000
OTHER_CAREGIVER = 10_000_000
OTHER_TIME = 1_000_000
OTHER_DAYS = 500_000
LOST_THIS_WEEK = 200_000
CLASH = 100_000
NOT_PREFERRED = 20_000
FRAGILE = 200
MINUTE_FROM_PREFERRED = 20
MATCHING_POINT = 10


@dataclass(frozen=True)
class AdmissionRequest:
    """Patients to place from `first_day`, or from the start of time where that is None.

    `applicants` are in order of their turn. Their unplaced needs are placed, and the rest stay.
    `former` are assignments to stay close to, by patient and need. `diary` is time in the week
    that is better left alone, and `away` are on leave too long to take anyone on. With `sturdy`,
    a pattern is avoided if it only works while a neighbouring visit breaks up a long drive.
    """

    settings: AgencySettings
    caregivers: Mapping[str, Caregiver]
    patients: Mapping[str, Patient]
    roads: Roads
    applicants: Sequence[Patient]
    first_day: date | None = None
    former: Mapping[tuple[str, str], Assignment] = field(default_factory=dict)
    diary: Mapping[str, Sequence[Obstacle]] = field(default_factory=dict)
    away: Collection[str] = ()
    sturdy: bool = False
    asked: Collection[str] | None = None
    """The only caregivers to try, where the others are known to have no room."""
    shortlists: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The only caregivers to try for each of these applicants."""
    served: Mapping[str, Collection[str]] | None = None
    """At least each caregiver's patients, where the caller knows them without a search."""
    forecast: Forecast | None = None
    travel_effort: int = 1
    weighted: bool = False
    """Matching costs come off the priority sum, where otherwise they only break ties."""

    @property
    def since(self) -> date:
        return self.first_day or date.min

    @cached_property
    def candidates(self) -> list[Caregiver]:
        return [c for c in self.caregivers.values() if self.asked is None or c.id in self.asked]

    def staff_for(self, patient: Patient) -> list[Caregiver]:
        if patient.id in self.shortlists:
            return [self.caregivers[name] for name in self.shortlists[patient.id]]
        return self.candidates

    def worth(self, patient: Patient) -> int:
        """The most that accepting the patient can add to the objective."""
        seats = sum(need.caregivers_needed for need in self.open_needs(patient))
        return patient.priority + self.weighted * seats * _best_match(patient)

    @cached_property
    def leaving(self) -> set[str]:
        return {caregiver.id for caregiver in self.caregivers.values() if caregiver.last_day}

    @cached_property
    def _served(self) -> Mapping[str, Collection[str]]:
        return _with_served({}, self.patients.values()) if self.served is None else self.served

    @cached_property
    def _applying(self) -> dict[str, Patient]:
        return {patient.id: self.stripped(patient) for patient in self.applicants}

    @cached_property
    def _applying_to(self) -> Mapping[str, Collection[str]]:
        return _with_served({}, self._applying.values())

    def load(self, name: str) -> list[Booking]:
        """What the caregiver keeps, whatever becomes of the applicants."""
        own = sorted({*self._served.get(name, ()), *self._applying_to.get(name, ())})
        load = bookings(self._applying.get(key) or self.patients[key] for key in own)
        return [booking for booking in load if name in booking.assignment.caregivers]

    def stripped(self, patient: Patient) -> Patient:
        """The patient without the vacant assignments that placing them would replace."""
        return replace(patient, needs=tuple(self._stripped(need) for need in patient.needs))

    def _stripped(self, need: Need) -> Need:
        if not need.unplaced:
            return need
        return (
            need.between(None, shifted(self.first_day, -1)) if self.first_day else need.assigned(())
        )

    def ends(self, patient: Patient, need: Need) -> date | None:
        return care_ends(patient, need, self.first_day, self.settings.week_starts)

    def open_needs(self, patient: Patient) -> list[Need]:
        return [
            need
            for need in patient.needs
            if need.unplaced and (self.ends(patient, need) or date.max) >= self.since
        ]

    def bars(self, patient: Patient, need: Need, seat: int) -> Callable[[Caregiver], str | None]:
        """A function that gives the code of the reason why a caregiver can never take this seat."""
        former, skills = self.former.get((patient.id, need.id)), need.seat_skills(seat)
        known = {*patient.assigned_caregivers, *(former.caregivers if former else ())}
        first, last = self.since, self.ends(patient, need) or date.max

        def barred(caregiver: Caregiver) -> str | None:
            if not skills.issubset(caregiver.skills):
                return "missing_skill"
            if caregiver.id in patient.excluded_caregivers:
                return "excluded"
            if first < (caregiver.first_day or first) or last > (caregiver.last_day or last):
                return "not_employed"
            if caregiver.id in self.away and caregiver.id not in known:
                return "absent"
            return None if caregiver.accepts_new or caregiver.id in known else "not_accepting"

        return barred

    def after(self, placed: Iterable[Patient], applicants: Sequence[Patient]) -> "AdmissionRequest":
        """The next intake, once `placed` have their assignments."""
        changed = {patient.id: patient for patient in placed}
        patients = {**self.patients, **changed} if changed else self.patients
        served = _with_served(self._served, changed.values())
        return replace(self, patients=patients, served=served, applicants=applicants)


def _with_served(
    served: Mapping[str, Collection[str]], patients: Iterable[Patient]
) -> Mapping[str, Collection[str]]:
    more = {name: [b.patient.id for b in load] for name, load in caseloads(patients).items()}
    return {**served, **{name: {*served.get(name, ()), *own} for name, own in more.items()}}


def assigned(
    intake: AdmissionRequest, patient: Patient, placements: Sequence[Placement]
) -> Patient:
    for need, (team, days, start) in zip(intake.open_needs(patient), placements, strict=True):
        assignment = Assignment(
            caregivers=team,
            days=days,
            start=start,
            first_day=intake.first_day,
            last_day=intake.ends(patient, need),
        )
        begun = need.order_start or (intake.first_day if need.order else None)
        patient = patient.with_need(replace(need.reassigned(assignment), order_start=begun))
    # A need that was over before there was room for the others is no longer a need.
    return replace(patient, needs=tuple(need for need in patient.needs if need.assignments))


def admission_problem(intake: AdmissionRequest, more: Sequence[Request] = ()) -> InsertionProblem:
    requests = [*(_request(intake, patient) for patient in intake.applicants), *more]
    tasks = [task for request in requests for task in request.tasks]
    wanted = {name for task in tasks for seat in task.seats for name in seat}
    endings = {date_of(task.last_day + 1) for task in tasks if task.last_day < HUGE}
    calendars = [_calendar(intake, c, endings) for c in intake.candidates if c.id in wanted]
    return InsertionProblem(
        calendars,
        requests,
        intake.roads,
        forecast=intake.forecast,
        travel_effort=intake.travel_effort,
    )


def _request(intake: AdmissionRequest, patient: Patient) -> Request:
    settled = tuple(need for need in patient.needs if not need.unplaced)
    seen = caregivers_seen(replace(patient, needs=settled), intake.caregivers)
    return Request(
        patient=patient.id,
        place=patient.place,
        weight=intake.worth(patient),
        tasks=[_task(intake, patient, need) for need in intake.open_needs(patient)],
        gap=patient.min_gap_minutes,
        known=frozenset(seen | intake.leaving),
        room=max(patient.max_caregivers - len(seen), 0) if patient.max_caregivers else HUGE,
        charges={name: _mismatch(patient, name) for name in intake.caregivers}
        if intake.weighted
        else {},
    )


def _best_match(patient: Patient) -> int:
    return -min([0, *(patient.matching_costs or {}).values()])


def _mismatch(patient: Patient, name: str) -> int:
    """The matching cost, counted from the best match so that it is never negative."""
    costs = patient.matching_costs
    return costs.get(name, 0) + _best_match(patient) if costs else 0


def _task(intake: AdmissionRequest, patient: Patient, need: Need) -> Task:
    former, ends = intake.former.get((patient.id, need.id)), intake.ends(patient, need)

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
            for barred in (intake.bars(patient, need, s) for s in range(need.caregivers_needed))
        ],
        last_day=day_of(ends) if ends else HUGE,
    )


def open_slots(
    intake: AdmissionRequest, patient: Patient, need: Need, former: Assignment | None
) -> Array:
    grid, count = intake.settings.slot_minutes, need.days_a_week
    others = [
        (other, assignment)
        for other in patient.needs
        for assignment in other.assignments
        if other is not need and assignment.between(intake.first_day, intake.ends(patient, need))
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
    first, ends = day_of(intake.since), intake.ends(patient, need)
    next_week = week_start(first, intake.settings.week_starts) + 7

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
    load = intake.load(caregiver.id)
    first, *later = sorted({*turning_points(load, intake.since), *endings})
    views = (
        FixedWeek(_fixed(load, first)),
        *(FixedWeek(_fixed(load, on), day_of(on)) for on in later),
    )
    obstacles = tuple(o._replace(penalty=CLASH) for o in intake.diary.get(caregiver.id, ()))
    return Calendar(caregiver, views, obstacles, FRAGILE * intake.sturdy)


def _fixed(load: Sequence[Booking], on: date) -> tuple[FixedVisit, ...]:
    return tuple(
        FixedVisit(
            assignment.start, assignment.start + need.minutes, patient.place, assignment.days
        )
        for patient, need, assignment in load
        if assignment.holds_on(on)
    )


def admission_request_of(agency: Agency) -> AdmissionRequest:
    return AdmissionRequest(
        settings=agency,
        caregivers={caregiver.id: caregiver for caregiver in agency.caregivers},
        patients={patient.id: patient for patient in agency.patients},
        roads=Roads(agency.travel),
        applicants=[patient for patient in agency.patients if patient.unplaced],
    )
