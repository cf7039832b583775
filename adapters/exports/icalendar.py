"""Visits as iCalendar. Times are in UTC, so they are right in any program across clock changes."""

from datetime import UTC
from hashlib import sha256
from typing import Literal, NamedTuple

from icalendar import Calendar, Event

from adapters.spreadsheets.exports.writing import printable
from daemon.queries.details import patient_of
from domain.documents.responses.visits import describe_visit
from domain.state import State
from domain.visits import Visit

Whose = Literal["caregiver", "patient"]

REFRESH_INTERVAL = "PT15M"
UID_CHARACTERS = 32


class _Wording(NamedTuple):
    """What one person's calendar says about a visit."""

    summary: str
    description: str
    cancelled: bool
    location: str | None = None


class PersonsCalendar(NamedTuple):
    """A calendar's file, and the patients whose data it holds."""

    content: bytes
    patient_ids: set[str]


def calendar(state: State, version: int, whose: Whose, person_id: str) -> PersonsCalendar:
    """One caregiver's or one patient's visits, as of the agency's `version`."""
    if whose == "caregiver":
        caregiver = state.caregivers.get(person_id)
        name = caregiver.name if caregiver else None
        visits = _visits_of_caregiver(state, person_id)
    else:
        patient = patient_of(state, person_id)
        name = patient.name if patient else None
        visits = state.visits_of(person_id)
    feed = _empty_calendar(f"Visits: {name or person_id}")
    for visit in sorted(visits, key=lambda visit: (visit.start, visit.id)):
        if whose == "caregiver":
            wording = _for_caregiver(state, visit, person_id)
        else:
            wording = _for_patient(state, visit)
        feed.add_component(_calendar_event(state, version, visit, wording))
    patient_ids = {visit.patient for visit in visits} if whose == "caregiver" else {person_id}
    return PersonsCalendar(bytes(feed.to_ical()), patient_ids)


def _empty_calendar(title: str) -> Calendar:
    feed = Calendar()
    feed.add("prodid", "-//Homeround//Visits//EN")
    feed.add("version", "2.0")
    feed.add("method", "PUBLISH")
    feed.add("x-wr-calname", " ".join(printable(title).split()))
    feed.add("x-published-ttl", REFRESH_INTERVAL)
    return feed


def _visits_of_caregiver(state: State, caregiver_id: str) -> list[Visit]:
    """A visit that was taken from them stays in their calendar, to be shown as cancelled."""
    return [
        visit
        for visit in state.visits.values()
        if caregiver_id in visit.team or caregiver_id in visit.usual_team
    ]


def _for_caregiver(state: State, visit: Visit, caregiver_id: str) -> _Wording:
    patient = patient_of(state, visit.patient)
    summary = patient.name if patient and patient.name else visit.patient
    if caregiver_id in visit.stand_ins:
        summary += " (cover)"
    if visit.cancelled or caregiver_id not in visit.team:
        return _Wording(summary, visit.need, cancelled=True)
    colleagues = (member for member in visit.caregivers if member != caregiver_id)
    lines = [visit.need, *(f"With {_name_of(state, colleague)}" for colleague in colleagues)]
    address = patient.on(visit.date).address if patient else None
    return _Wording(summary, "\n".join(lines), cancelled=False, location=address)


def _for_patient(state: State, visit: Visit) -> _Wording:
    team = " and ".join(_name_of(state, member) for member in visit.caregivers)
    summary = f"Visit: {team or 'caregiver to be confirmed'}"
    return _Wording(summary, visit.need, cancelled=visit.cancelled is not None)


def _name_of(state: State, caregiver_id: str) -> str:
    return state.caregivers[caregiver_id].name or caregiver_id


def _calendar_event(state: State, version: int, visit: Visit, wording: _Wording) -> Event:
    if wording.cancelled:
        status = "CANCELLED"
        summary = f"Cancelled: {wording.summary}"
    else:
        status = "TENTATIVE" if visit.open_seats else "CONFIRMED"
        summary = wording.summary
    described = describe_visit(visit, state.zone)
    # A calendar's ids travel widely, so they do not spell out the patient's.
    digest = sha256(f"{state.settings.id}/{visit.id}".encode()).hexdigest()
    event = Event()
    event.add("uid", f"{digest[:UID_CHARACTERS]}@homeround")
    event.add("sequence", version)
    event.add("dtstamp", state.progress.now.astimezone(UTC))
    event.add("dtstart", described.start.astimezone(UTC))
    event.add("dtend", described.end.astimezone(UTC))
    event.add("status", status)
    event.add("summary", printable(summary))
    event.add("description", printable(wording.description))
    if wording.location:
        event.add("location", printable(wording.location))
    return event
