"""What a running agency leaves undone, as the patients and visits of a rostering problem."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from domain.needs import Need
from domain.patients import Patient
from domain.periods import DatedHours
from domain.rostering.problem import HIGHEST_PRIORITY, RosterPatient, RosterVisit, VisitLink
from domain.standing_week import caregivers_seen
from domain.state import State
from domain.visits import Visit
from domain.wall_time import DAY, Day, Minute, date_of


class WantedVisits(NamedTuple):
    """The visits to find room for, with their patients."""

    patients: list[RosterPatient]
    visits: list[RosterVisit]


def for_waiting(
    state: State, patients: Sequence[Patient], first_day: Day, agency_workers: Collection[str]
) -> WantedVisits:
    """One week's visits for each need that has no place, as a series."""
    wanted = WantedVisits([], [])
    for patient in patients:
        wanted.patients.append(_roster_patient(state, patient, agency_workers))
        for need in patient.needs:
            if need.unplaced:
                series = f"new {len(wanted.visits)}"
                wanted.visits.extend(_series(patient.id, need, first_day, series))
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
                caregivers_needed=len(skills),
                team_skills=tuple(map(tuple, skills)),
                windows=(dated_hours(visit.start, visit.end),),
            )
        )
    return wanted


def dated_hours(since: Minute, until: Minute) -> DatedHours:
    return DatedHours(day=date_of(since // DAY), start=since % DAY, end=until % DAY or DAY)


def _series(patient_id: str, need: Need, first_day: Day, series: str) -> Iterator[RosterVisit]:
    windows = tuple(
        DatedHours(day=date_of(day), start=window.start, end=window.end)
        for day in range(first_day, first_day + 7)
        for window in need.windows
        if day % 7 in window.days
    )
    visit_ids = [f"{series}.{number}" for number in range(need.days_a_week)]
    days_apart = need.min_rest_days + 1
    for number, visit_id in enumerate(visit_ids):
        if number > 0:
            after = [VisitLink(visit=visit_ids[number - 1], min_days=days_apart)]
        elif len(visit_ids) > 1:  # the first follows the last of the week before
            after = [VisitLink(visit=visit_ids[-1], min_days=days_apart - 7)]
        else:
            after = []
        yield RosterVisit(
            id=visit_id,
            patient=patient_id,
            minutes=need.minutes,
            skills=need.skills,
            caregivers_needed=need.caregivers_needed,
            team_skills=need.team_skills,
            windows=windows,
            after=tuple(after),
            series=series,
        )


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
        max_caregivers=patient.max_caregivers,
        min_gap_minutes=patient.min_gap_minutes,
    )
