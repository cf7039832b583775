"""What a running agency leaves undone, as the patients and visits of a rostering problem."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from daemon.rostering.need_series import NeedSeries
from domain.patients import Patient
from domain.rostering.problem import HIGHEST_PRIORITY, RosterPatient, RosterVisit
from domain.rostering.shifts import dated_hours
from domain.standing_week import caregivers_seen
from domain.state import State
from domain.visits import Visit
from domain.wall_time import Day


class WantedVisits(NamedTuple):
    """The visits to find room for, with their patients."""

    patients: list[RosterPatient]
    visits: list[RosterVisit]


def for_waiting(
    state: State, patients: Sequence[Patient], first_day: Day, agency_workers: Collection[str]
) -> WantedVisits:
    """One cycle's visits for each need that has no place, as a series."""
    wanted = WantedVisits([], [])
    for index, patient in enumerate(patients):
        wanted.patients.append(_roster_patient(state, patient, agency_workers))
        wanted.visits.extend(NeedSeries(state.settings, patient, first_day).visits(f"new {index}"))
    return wanted


def for_uncovered(
    state: State, uncovered: Sequence[Visit], agency_workers: Collection[str]
) -> WantedVisits:
    """Each visit at its own time, with only its open seats, and as if of a patient of its own."""
    wanted = WantedVisits([], [])
    for index, visit in enumerate(uncovered):
        key = f"open {index}"
        patient = state.patients[visit.patient].on(visit.date)
        need = patient.need(visit.need)
        listed = _roster_patient(state, patient, agency_workers, going_already=visit.caregivers)
        wanted.patients.append(replace(listed, id=key, place=visit.place))
        skills = [need.seat_skills(seat) if need else () for seat in visit.open_seats]
        wanted.visits.append(
            RosterVisit(
                id=key,
                patient=key,
                minutes=visit.minutes,
                one_of_skills=need.one_of_skills if need else None,
                caregivers_needed=len(skills),
                team_skills=tuple(map(tuple, skills)),
                windows=(dated_hours(visit.start, visit.end),),
            )
        )
    return wanted


def _roster_patient(
    state: State,
    patient: Patient,
    agency_workers: Collection[str],
    going_already: Collection[str] = (),
) -> RosterPatient:
    """A patient who has reached their cap on caregivers excludes all whom they have not met."""
    excluded = {*patient.excluded_caregivers, *going_already}
    seen = caregivers_seen(patient, state.caregivers, state.visits_of(patient.id))
    if patient.max_caregivers and len(seen) >= patient.max_caregivers:
        excluded |= {*state.caregivers, *agency_workers} - seen
    return RosterPatient(
        id=patient.id,
        place=patient.place,
        priority=min(patient.priority, HIGHEST_PRIORITY),
        excluded_caregivers=tuple(sorted(excluded)),
        required_traits=patient.required_traits,
        excluded_traits=patient.excluded_traits,
        max_caregivers=patient.max_caregivers,
        min_gap_minutes=patient.min_gap_minutes,
    )
