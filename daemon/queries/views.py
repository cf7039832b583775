"""What people look at: an overview of the day, caregivers' rounds, and one person's record."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from typing import Any

from domain.agency import Caregiver, Patient
from domain.documents.json import dump
from domain.documents.responses.visits import describe_visit
from domain.documents.responses.waiting_list import describe_waiting
from domain.rules.workdays import workdays
from domain.state import State
from domain.violations import Stop, Violation
from domain.visits import Visit
from domain.wall_time import DAY, date_of, day_of, instant_of, wall_minute

Document = dict[str, Any]

MOST_LISTED = 100


def patient_of(state: State, name: str) -> Patient | None:
    """Someone who was discharged lately is still known by name."""
    departure = state.departures.get(name)
    return state.patients.get(name) or (departure.patient if departure else None)


def conflicts_of(state: State) -> list[Violation]:
    return [conflict for key in sorted(state.conflicts) for conflict in state.conflicts[key]]


def overview(state: State, now: datetime) -> Document:
    """What needs a coordinator. Each list holds its first hundred; `counts` has the totals."""
    now = max(now, state.progress.now)
    minute, today = wall_minute(now, state.zone), day_of(state.today(now))
    uncovered = sorted((v for v in state.uncovered.values() if v.end > minute), key=_in_order)
    waiting, conflicts = state.waiting_list(), conflicts_of(state)
    visits = {
        visit.id: visit
        for name in state.caregivers
        for visit in state.diary(name, today * DAY, (today + 1) * DAY)
    } | {visit.id: visit for visit in uncovered if visit.day == today}
    return {
        "settings": dump(state.settings),
        "now": now.astimezone(state.zone).isoformat(timespec="seconds"),
        "horizon": state.progress.horizon.isoformat(),
        "counts": {
            "visits_today": len(visits),
            "covered_today": sum(visit.status == "covered" for visit in visits.values()),
            "uncovered": len(uncovered),
            "conflicts": len(conflicts),
            "waiting": len(waiting),
        },
        "uncovered": [_visit(state, visit) for visit in uncovered[:MOST_LISTED]],
        "conflicts": [dump(conflict) for conflict in conflicts[:MOST_LISTED]],
        "waiting": [dump(describe_waiting(state, patient)) for patient in waiting[:MOST_LISTED]],
        "absent": [
            {"caregiver": name, **absence}
            for name in state.absences
            for absence in _absences(state, name, minute, (today + 2) * DAY)
        ],
    }


def directory(state: State) -> Document:
    def entry(person: Patient | Caregiver, **more: object) -> Document:
        said = {"id": person.id, "name": person.name, "phone": person.phone, **more}
        return {field: value for field, value in said.items() if value}

    gone = (d.patient for name, d in state.departures.items() if name not in state.patients)
    return {
        "caregivers": [entry(c, skills=c.skills) for c in state.caregivers.values()],
        "patients": [
            entry(
                patient,
                place=patient.place,
                address=patient.address,
                status=_status(state, patient),
            )
            for patient in (*state.patients.values(), *filter(None, gone))
        ],
    }


def rounds(state: State, diaries: State, first: date, last: date, staff: Sequence[str]) -> Document:
    """These caregivers' days. Visits come from `diaries`, which may reach further back."""
    since, until = day_of(first) * DAY, (day_of(last) + 1) * DAY
    uncovered = (visit for visit in diaries.uncovered.values() if since <= visit.start < until)
    return {
        "from": first.isoformat(),
        "to": last.isoformat(),
        "caregivers": [_round(state, diaries, state.caregivers[c], since, until) for c in staff],
        "uncovered": [_visit(state, visit) for visit in sorted(uncovered, key=_in_order)],
    }


def patient_record(state: State, patient: Patient, now: datetime) -> Document:
    today = day_of(state.today(now)) * DAY
    return {
        "patient": dump(patient),
        "status": _status(state, patient),
        "reasons": [dump(reason) for reason in state.refusals.get(patient.id, ())],
        "visits": [_visit(state, visit) for visit in state.visits_of(patient.id, today)],
    }


def caregiver_record(state: State, caregiver: Caregiver, now: datetime) -> Document:
    today = state.today(now)
    return {
        "caregiver": dump(caregiver),
        "absences": list(_absences(state, caregiver.id, wall_minute(now, state.zone), 1 << 60)),
        "assignments": [
            {"patient": patient.id, "need": need.id, "minutes": need.minutes, **dump(assignment)}
            for patient, need, assignment in state.caseload(caregiver.id)
            if (assignment.last_day or date.max) >= today
        ],
    }


def _status(state: State, patient: Patient) -> str:
    if patient.id not in state.patients:
        return "discharged"
    if patient.hold and not patient.hold.resumes:
        return "on hold"
    return "waiting" if patient.waiting else "in care"


def _round(state: State, diaries: State, caregiver: Caregiver, since: int, until: int) -> Document:
    name = caregiver.id
    near = [v for v in diaries.diary(name, since - DAY, until + DAY) if name in v.team]
    drives = dict(_drives(state, caregiver, near))
    shifts = (
        shift
        for day in range(since // DAY - 1, until // DAY)
        for shift in caregiver.shifts_on(day)
        if caregiver.employed_on(date_of(day))
    )
    return {
        "id": name,
        "name": caregiver.name,
        **_located(state, caregiver.start),
        "shifts": [_span(state, a, b) for a, b in sorted(shifts) if b > since],
        "absences": list(_absences(state, name, since, until)),
        "visits": [_visit(state, v) | drives[v.id] for v in near if since <= v.start < until],
    }


def _drives(
    state: State, caregiver: Caregiver, visits: Iterable[Visit]
) -> Iterator[tuple[str, Document]]:
    stops = (Stop(v.start, v.end, v.place, v.patient, v.need, v.id) for v in visits)
    for route in (r for day in workdays(caregiver, stops, state.roads) for r in day.routes):
        origin = caregiver.start
        for stop in route.stops:
            drive = {"drive_minutes": state.roads.minutes(origin, stop.place)}
            if stop is route.stops[-1]:
                drive["drive_home_minutes"] = state.roads.minutes(stop.place, caregiver.end_place)
            origin = stop.place
            yield str(stop.visit), drive


def _visit(state: State, visit: Visit) -> Document:
    patient = patient_of(state, visit.patient)
    document: Document = dump(describe_visit(visit, state.zone))
    return document | {
        "seats": len(visit.team),
        "patient_name": patient and patient.name,
        "address": patient and patient.address,
        **_located(state, visit.place),
    }


def _located(state: State, place: str) -> Document:
    point = (state.roads.travel.coordinates or {}).get(place)
    return {"coordinates": point} if point else {}


def _absences(state: State, name: str, since: int, until: int) -> Iterator[Document]:
    for absence in sorted(state.absences.get(name, ()), key=lambda absence: absence.start):
        if absence.start < until and absence.end > since:
            yield _span(state, absence.start, absence.end) | {"kind": absence.kind}


def _span(state: State, start: int, end: int) -> Document:
    return {
        "start": instant_of(start, state.zone).isoformat(),
        "end": instant_of(end, state.zone).isoformat(),
    }


def _in_order(visit: Visit) -> tuple[int, str]:
    return visit.start, visit.id
