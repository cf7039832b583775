"""What people look at: an overview of the day, caregivers' rounds, and one person's record."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

from domain.agency import Caregiver, Patient
from domain.documents.responses.lists import ListedVisit, VisitList
from domain.documents.responses.overview import CaregiverAbsence, Overview, OverviewCounts, Viewer
from domain.documents.responses.people import (
    CaregiverRecord,
    CaregiverSummary,
    CaseloadAssignment,
    Directory,
    PatientRecord,
    PatientStatus,
    PatientSummary,
)
from domain.documents.responses.rounds import (
    AbsenceResponse,
    CaregiverRound,
    Coordinates,
    LastRoundVisit,
    Rounds,
    RoundVisit,
    TimeSpan,
    VisitDetails,
)
from domain.documents.responses.visits import describe_visit
from domain.documents.responses.waiting_list import describe_waiting
from domain.fields import fields_of
from domain.reasons import Reason
from domain.rules.workdays import workdays
from domain.state import State
from domain.violations import Stop, Violation
from domain.visits import Visit
from domain.wall_time import DAY, date_of, day_of, instant_of, wall_minute

MOST_LISTED = 100
"""How many an overview shows in each of its lists."""


class _Minutes(NamedTuple):
    """A stretch of wall-clock minutes. `until` is exclusive."""

    since: int
    until: int

    def holds(self, visit: Visit) -> bool:
        return self.since <= visit.start < self.until


_END_OF_TIME = (day_of(date.max) + 1) * DAY


def patient_of(state: State, patient_id: str) -> Patient | None:
    """The patient with this id. Someone who was discharged lately is still known."""
    if patient := state.patients.get(patient_id):
        return patient
    departure = state.departures.get(patient_id)
    return departure.patient if departure else None


def conflicts_of(state: State) -> list[Violation]:
    """Every rule that the agency's schedule breaks, in a stable order."""
    return [conflict for key in sorted(state.conflicts) for conflict in state.conflicts[key]]


def visit_list(state: State, visits: Iterable[Visit]) -> VisitList:
    """These visits, each with the conflicts that affect it most."""
    conflicts = defaultdict(list)
    for conflict in conflicts_of(state):
        if conflict.visits:
            most_affected = conflict.visits[0]
            conflicts[most_affected].append(Reason(code=conflict.code, text=conflict.text))
    listed = (
        ListedVisit(
            **fields_of(describe_visit(visit, state.zone)),
            conflicts=tuple(conflicts[visit.id]) if visit.id in conflicts else None,
        )
        for visit in visits
    )
    return VisitList(visits=tuple(listed))


def overview(state: State, now: datetime, version: int, viewer: Viewer) -> Overview:
    """What needs a coordinator."""
    now = max(now, state.progress.now)
    minute = wall_minute(now, state.zone)
    today = day_of(state.today(now))
    uncovered = _in_order(visit for visit in state.uncovered.values() if visit.end > minute)
    waiting = state.waiting_list()
    conflicts = conflicts_of(state)
    visits_today = _staffed_on(state, today)
    visits_today |= {visit.id: visit for visit in uncovered if visit.day == today}
    through_tomorrow = _Minutes(minute, (today + 2) * DAY)
    return Overview(
        version=version,
        you=viewer,
        settings=state.settings,
        now=now.astimezone(state.zone).replace(microsecond=0),
        horizon=state.progress.horizon,
        counts=OverviewCounts(
            visits_today=len(visits_today),
            covered_today=sum(visit.status == "covered" for visit in visits_today.values()),
            uncovered=len(uncovered),
            conflicts=len(conflicts),
            waiting=len(waiting),
        ),
        uncovered=_in_detail(state, uncovered[:MOST_LISTED]),
        conflicts=tuple(conflicts[:MOST_LISTED]),
        waiting=tuple(describe_waiting(state, patient) for patient in waiting[:MOST_LISTED]),
        absent=tuple(
            CaregiverAbsence(caregiver=caregiver_id, **fields_of(absence))
            for caregiver_id in state.absences
            for absence in _absences(state, caregiver_id, through_tomorrow)
        ),
    )


def directory(state: State) -> Directory:
    """Every caregiver and patient, in brief."""
    discharged = (
        departure.patient
        for patient_id, departure in state.departures.items()
        if departure.patient and patient_id not in state.patients
    )
    caregivers = (
        CaregiverSummary(
            id=caregiver.id,
            name=caregiver.name or None,
            phone=caregiver.phone or None,
            skills=caregiver.skills or None,
        )
        for caregiver in state.caregivers.values()
    )
    patients = (
        PatientSummary(
            id=patient.id,
            name=patient.name or None,
            phone=patient.phone or None,
            place=patient.place,
            address=patient.address or None,
            status=_status(state, patient),
        )
        for patient in (*state.patients.values(), *discharged)
    )
    return Directory(caregivers=tuple(caregivers), patients=tuple(patients))


def rounds(
    state: State, diaries: State, first: date, last: date, caregiver_ids: Sequence[str]
) -> Rounds:
    """These caregivers' days. Visits come from `diaries`, which may reach further back."""
    days = _Minutes(day_of(first) * DAY, (day_of(last) + 1) * DAY)
    caregivers = (state.caregivers[caregiver_id] for caregiver_id in caregiver_ids)
    uncovered = _in_order(filter(days.holds, diaries.uncovered.values()))
    return Rounds(
        first=first,
        last=last,
        caregivers=tuple(_round(state, diaries, caregiver, days) for caregiver in caregivers),
        uncovered=_in_detail(state, uncovered),
    )


def patient_record(state: State, patient: Patient, now: datetime) -> PatientRecord:
    midnight = day_of(state.today(now)) * DAY
    return PatientRecord(
        patient=patient,
        status=_status(state, patient),
        reasons=state.refusals.get(patient.id, ()),
        visits=_in_detail(state, state.visits_of(patient.id, midnight)),
    )


def caregiver_record(state: State, caregiver: Caregiver, now: datetime) -> CaregiverRecord:
    today = state.today(now)
    from_now_on = _Minutes(wall_minute(now, state.zone), _END_OF_TIME)
    assignments = (
        CaseloadAssignment(
            patient=patient.id,
            need=need.id,
            minutes=need.minutes,
            caregivers=assignment.caregivers,
            days=assignment.days,
            start=assignment.start,
            first_day=assignment.first_day,
            last_day=assignment.last_day,
        )
        for patient, need, assignment in state.caseload(caregiver.id)
        if (assignment.last_day or date.max) >= today
    )
    return CaregiverRecord(
        caregiver=caregiver,
        absences=_absences(state, caregiver.id, from_now_on),
        assignments=tuple(assignments),
    )


def _status(state: State, patient: Patient) -> PatientStatus:
    if patient.id not in state.patients:
        return "discharged"
    if patient.hold and not patient.hold.resumes:
        return "on hold"
    return "waiting" if patient.waiting else "in care"


def _staffed_on(state: State, day: int) -> dict[str, Visit]:
    """The day's visits that are in some caregiver's diary, by their id."""
    return {
        visit.id: visit
        for caregiver_id in state.caregivers
        for visit in state.diary(caregiver_id, day * DAY, (day + 1) * DAY)
    }


def _round(state: State, diaries: State, caregiver: Caregiver, days: _Minutes) -> CaregiverRound:
    # A night shift's route crosses midnight, so the days on either side count too.
    diary = diaries.diary(caregiver.id, days.since - DAY, days.until + DAY)
    attended = [visit for visit in diary if caregiver.id in visit.team]
    drives = dict(_drives(state, caregiver, attended))
    return CaregiverRound(
        id=caregiver.id,
        name=caregiver.name,
        coordinates=_coordinates(state, caregiver.start),
        shifts=_shifts(state, caregiver, days),
        absences=_absences(state, caregiver.id, days),
        visits=tuple(
            _round_visit(state, visit, drives[visit.id]) for visit in attended if days.holds(visit)
        ),
    )


class _Drives(NamedTuple):
    """Minutes on the road around one visit. None is a drive with no known travel time."""

    there: int | None
    goes_home: bool
    home: int | None


def _drives(
    state: State, caregiver: Caregiver, visits: Iterable[Visit]
) -> Iterator[tuple[str, _Drives]]:
    stops = (Stop(v.start, v.end, v.place, v.patient, v.need, v.id) for v in visits)
    for workday in workdays(caregiver, stops, state.roads):
        for route in workday.routes:
            origin = caregiver.start
            for stop in route.stops:
                goes_home = stop is route.stops[-1]
                there = state.roads.minutes(origin, stop.place)
                home = state.roads.minutes(stop.place, caregiver.end_place) if goes_home else None
                yield str(stop.visit), _Drives(there, goes_home, home)
                origin = stop.place


def _round_visit(state: State, visit: Visit, drives: _Drives) -> RoundVisit:
    details = _detail_fields(state, visit)
    if drives.goes_home:
        return LastRoundVisit(**details, drive_minutes=drives.there, drive_home_minutes=drives.home)
    return RoundVisit(**details, drive_minutes=drives.there)


def _in_detail(state: State, visits: Iterable[Visit]) -> tuple[VisitDetails, ...]:
    return tuple(VisitDetails(**_detail_fields(state, visit)) for visit in visits)


def _detail_fields(state: State, visit: Visit) -> dict[str, Any]:
    patient = patient_of(state, visit.patient)
    return fields_of(describe_visit(visit, state.zone)) | {
        "seats": len(visit.team),
        "patient_name": patient.name if patient else None,
        "address": patient.address if patient else None,
        "coordinates": _coordinates(state, visit.place),
    }


def _coordinates(state: State, place: str) -> Coordinates | None:
    return (state.roads.travel.coordinates or {}).get(place)


def _shifts(state: State, caregiver: Caregiver, days: _Minutes) -> tuple[TimeSpan, ...]:
    """With the night shift that runs into the first day."""
    shifts = sorted(
        shift
        for day in range(days.since // DAY - 1, days.until // DAY)
        for shift in caregiver.shifts_on(day)
        if caregiver.employed_on(date_of(day))
    )
    return tuple(
        TimeSpan(start=instant_of(opens, state.zone), end=instant_of(closes, state.zone))
        for opens, closes in shifts
        if closes > days.since
    )


def _absences(state: State, caregiver_id: str, during: _Minutes) -> tuple[AbsenceResponse, ...]:
    absences = sorted(state.absences.get(caregiver_id, ()), key=lambda absence: absence.start)
    return tuple(
        AbsenceResponse(
            start=instant_of(absence.start, state.zone),
            end=instant_of(absence.end, state.zone),
            kind=absence.kind,
        )
        for absence in absences
        if absence.start < during.until and absence.end > during.since
    )


def _in_order(visits: Iterable[Visit]) -> list[Visit]:
    return sorted(visits, key=lambda visit: (visit.start, visit.id))
