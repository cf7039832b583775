"""Turns an agency whose care all falls on one weekday into a `plan` problem of the same care.

Travel is the only cost, so `plan` and `solve` can be compared. They still differ in what they may
leave out: `plan` single visits, and `solve` only whole patients.
"""

from dataclasses import fields
from datetime import date, timedelta

from domain.agency import Agency
from domain.caregivers import Caregiver
from domain.documents.json import dump
from domain.documents.roster_problems import read_roster_problem
from domain.needs import Need
from domain.patients import Patient
from domain.periods import DatedHours
from domain.rostering.problem import (
    RosterCaregiver,
    RosterPatient,
    RosterProblem,
    RosterVisit,
    VisitLink,
)

A_MONDAY = date(2027, 1, 4)


def as_roster_problem(agency: Agency) -> RosterProblem:
    """Raises `ValueError` unless every need is one unplaced visit, and all are on one weekday."""
    day = A_MONDAY + timedelta(_only_weekday(agency))
    problem = RosterProblem(
        id=agency.id,
        first_day=day,
        days=1,
        slot_minutes=agency.slot_minutes,
        objective=({"travel_minutes": 1},),
        caregivers=tuple(map(_caregiver, agency.caregivers)),
        patients=tuple(map(_patient, agency.patients)),
        visits=tuple(
            _visit(patient, need, day) for patient in agency.patients for need in patient.needs
        ),
        travel=agency.travel,
    )
    return read_roster_problem(dump(problem))  # which checks it as `plan` would


def visit_id(patient_id: str, need_id: str) -> str:
    """The id that a need's one visit has in the problem."""
    return f"{patient_id}-{need_id}"


def _only_weekday(agency: Agency) -> int:
    needs = [need for patient in agency.patients for need in patient.needs]
    weekdays = {day for need in needs for window in need.windows for day in window.days}
    if len(weekdays) != 1 or agency.rota.length > 7:
        raise ValueError(f"{agency.id}: its needs are not all on one day")
    if any(need.assignments for need in needs):
        raise ValueError(f"{agency.id}: some needs have a place already")
    return weekdays.pop()


def _caregiver(caregiver: Caregiver) -> RosterCaregiver:
    return RosterCaregiver(**{own.name: getattr(caregiver, own.name) for own in fields(caregiver)})


def _patient(patient: Patient) -> RosterPatient:
    return RosterPatient(
        id=patient.id,
        place=patient.place,
        priority=patient.priority,
        excluded_caregivers=patient.excluded_caregivers,
        required_traits=patient.required_traits,
        excluded_traits=patient.excluded_traits,
        max_caregivers=patient.max_caregivers,
        min_gap_minutes=patient.min_gap_minutes,
    )


def _visit(patient: Patient, need: Need, day: date) -> RosterVisit:
    links = []
    if need.after:
        link = VisitLink(
            visit=visit_id(patient.id, need.after.need),
            min_minutes=need.after.min_minutes,
            max_minutes=need.after.max_minutes,
        )
        links.append(link)
    return RosterVisit(
        id=visit_id(patient.id, need.id),
        patient=patient.id,
        minutes=need.minutes,
        skills=need.skills,
        one_of_skills=need.one_of_skills,
        caregivers_needed=need.caregivers_needed,
        team_skills=need.team_skills,
        windows=tuple(DatedHours(day=day, start=own.start, end=own.end) for own in need.windows),
        after=tuple(links),
    )
