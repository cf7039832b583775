"""Poses an admission request as an insertion problem on the repeating week."""

from collections.abc import Sequence
from datetime import date

from domain.caregivers import Caregiver
from domain.needs import Need
from domain.patients import Patient
from domain.standing_week import caregivers_seen
from domain.stints import kept_shares
from domain.wall_time import date_of, day_of
from solvers.admission import penalties
from solvers.admission.caseload import caseload
from solvers.admission.request import AdmissionRequest
from solvers.admission.shared_slots import shared_slots
from solvers.admission.slots import open_slots
from solvers.arrays import HUGE
from solvers.model.changing_terms import with_strictest_terms
from solvers.model.problem import (
    Calendar,
    InsertionProblem,
    Task,
    Unit,
    strangers_allowed,
)


def admission_problem(request: AdmissionRequest, more: Sequence[Unit] = ()) -> InsertionProblem:
    """The problem with one unit for each applicant, in their order, and then `more`."""
    units = [*(_unit(request, patient) for patient in request.applicants), *more]
    wanted = {caregiver_id for unit in units for caregiver_id in unit.caregiver_ids}
    last_days = {task.last_day for unit in units for task in unit.tasks}
    days_after_care = {date_of(last_day + 1) for last_day in last_days if last_day < HUGE}
    last_day = date.max if HUGE in last_days else date_of(max(last_days, default=0))
    cycle = request.agency.settings.rota
    calendars = [
        _calendar(
            request,
            with_strictest_terms(caregiver, request.since, last_day, cycle),
            days_after_care,
        )
        for caregiver in request.staff
        if caregiver.id in wanted
    ]
    return InsertionProblem(
        calendars=calendars,
        units=units,
        roads=request.agency.roads,
        cycle=cycle,
        origin=cycle.days.start,
        grid=request.agency.settings.slot_minutes,
        forecast=request.options.forecast,
        face_cost=penalties.NEW_FACE,
        uneven_cost=penalties.UNEVEN_WEEK,
        travel_effort=request.options.travel_effort,
    )


def _unit(request: AdmissionRequest, patient: Patient) -> Unit:
    caregivers = request.agency.caregivers
    seen = caregivers_seen(_with_placed_needs(patient), caregivers)
    charged = caregivers if request.options.weighted else ()
    return Unit(
        patient_id=patient.id,
        place=patient.place,
        weight=request.worth(patient),
        tasks=[_task(request, patient, need) for need in request.open_needs(patient)],
        min_gap=patient.min_gap_minutes,
        known=request.agency.leaving | seen,
        max_strangers=strangers_allowed(patient, seen),
        charges={key: penalties.mismatch(patient, key) for key in charged},
        familiar=frozenset(patient.assigned_caregivers),
    )


def _with_placed_needs(patient: Patient) -> Patient:
    if not patient.has_assignments:
        return patient
    return patient.with_needs(need.assigned(kept_shares(need)) for need in patient.needs)


def _task(request: AdmissionRequest, patient: Patient, need: Need) -> Task:
    former = request.former_of(patient, need)
    last_day = request.last_day_of(patient, need)
    staff = request.staff_for(patient)
    seats = [
        {
            caregiver.id: penalties.caregiver_penalty(patient, caregiver.id, former)
            for caregiver in staff
            if not bar(caregiver)
        }
        for bar in request.bars(patient, need)
    ]
    if request.is_shared:
        slots, sharing = shared_slots(request, patient, need)
    else:
        slots, sharing = open_slots(request, patient, need, former), None
    return Task(
        need_id=need.id,
        minutes=need.minutes,
        slots=slots,
        sharing=sharing,
        rest_days=need.min_rest_days if sharing else 0,
        seats=seats,
        last_day=day_of(last_day) if last_day else HUGE,
        after=need.after,
        night_ends=need.night_ends,
    )


def _calendar(
    request: AdmissionRequest, caregiver: Caregiver, days_after_care: set[date]
) -> Calendar:
    """A new fixed week begins wherever a booking begins or ends, or an applicant's care does."""
    agency = request.agency
    own = caseload(agency.settings, caregiver.id, request.kept_patients(caregiver.id))
    blocked = agency.blocked_times.get(caregiver.id, ())
    return Calendar(
        caregiver=caregiver,
        weeks=own.weeks(request.since, days_after_care),
        blocked=tuple([time._replace(penalty=penalties.CLASH) for time in blocked]),
        fragility=penalties.FRAGILE if request.options.sturdy else 0,
    )
