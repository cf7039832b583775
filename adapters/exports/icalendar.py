"""Visits as iCalendar. Times are in UTC, so they are right in any program across clock changes."""

from datetime import UTC, datetime
from hashlib import sha256
from typing import Literal

from icalendar import Calendar, Event

from adapters.spreadsheets.exports.writing import printable
from daemon.queries.views import patient_of
from domain.documents.json import dump
from domain.documents.responses.visits import describe_visit
from domain.state import State
from domain.visits import Visit

Whose = Literal["caregiver", "patient"]


def calendar(state: State, version: int, whose: Whose, name: str) -> bytes:
    """A visit that was taken from a caregiver stays in their calendar, as cancelled."""
    person = state.caregivers.get(name) if whose == "caregiver" else patient_of(state, name)
    feed = Calendar()
    for field, value in {
        "prodid": "-//Homeround//Visits//EN",
        "version": "2.0",
        "method": "PUBLISH",
        "x-wr-calname": " ".join(printable(f"Visits: {(person and person.name) or name}").split()),
        "x-published-ttl": "PT15M",
    }.items():
        feed.add(field, value)
    if whose == "patient":
        visits = state.visits_of(name)
    else:
        visits = [v for v in state.visits.values() if name in v.team or name in v.usual_team]
    for visit in sorted(visits, key=lambda visit: (visit.start, visit.id)):
        feed.add_component(_event(state, version, visit, name if whose == "caregiver" else None))
    return bytes(feed.to_ical())


def _event(state: State, version: int, visit: Visit, caregiver: str | None) -> Event:
    document, patient = dump(describe_visit(visit, state.zone)), patient_of(state, visit.patient)
    team = [state.caregivers[c].name or c for c in visit.caregivers if c != caregiver]
    off = visit.cancelled or (caregiver is not None and caregiver not in visit.team)
    if caregiver:
        summary = ((patient and patient.name) or visit.patient) + " (cover)" * (
            caregiver in visit.stand_ins
        )
    else:
        summary = f"Visit: {' and '.join(team) or 'caregiver to be confirmed'}"
    details = [visit.need, *(f"With {name}" for name in team if caregiver and not off)]
    event = Event()
    for field, value in {
        # A calendar's ids travel widely, so they do not spell out the patient's.
        "uid": sha256(f"{state.settings.id}/{visit.id}".encode()).hexdigest()[:32] + "@homeround",
        "sequence": version,
        "dtstamp": state.progress.now.astimezone(UTC),
        "dtstart": datetime.fromisoformat(document["start"]).astimezone(UTC),
        "dtend": datetime.fromisoformat(document["end"]).astimezone(UTC),
        "status": "CANCELLED" if off else "TENTATIVE" if visit.open_seats else "CONFIRMED",
        "summary": printable("Cancelled: " * bool(off) + summary),
        "description": printable("\n".join(details)),
        "location": printable(patient.address)
        if caregiver and patient and patient.address and not off
        else None,
    }.items():
        if value is not None:
            event.add(field, value)
    return event
