"""Reads uploaded spreadsheets, and says what would come of them. Nothing changes."""

import base64
import binascii
import secrets
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from adapters.http.requests import Upload, Uploads
from adapters.spreadsheets.imports.agencies import Files, Imported, as_agency, read_people
from adapters.spreadsheets.parsing.grids import Reading, Source
from adapters.spreadsheets.parsing.tables import quoted
from daemon.ports import UnknownAgency
from daemon.runtime.engine import Engine
from domain.agency import Agency
from domain.documents.json import BadInput, dump
from domain.documents.validation import Fault
from domain.events import Admission, Event, Hire, TravelChange
from domain.rules.check_standing import check_agency
from domain.standing_week import bookings
from domain.travel import Roads, Travel
from domain.violations import worse


def preview_import(engine: Engine, agency: str, uploads: Uploads) -> dict[str, Any]:
    """For a new agency its document; for one that exists, the events that add the new people."""
    reading = Reading(uploads.encoding, uploads.dates, uploads.ignored_columns)
    sources = (
        _source(getattr(uploads, name), name) for name in ("patients", "caregivers", "travel")
    )
    patients, caregivers, travel = sources
    files = Files(patients, caregivers, travel, uploads.travel_unit == "seconds", uploads.speed_kmh)
    try:
        with engine.states.of(agency, "reading") as (state, _):
            staff, roads = tuple(state.caregivers.values()), state.roads
            known = dict(state.patients)
            present = state.document(state.today(engine.now()))
    except UnknownAgency:
        found = read_people(files, reading)
        document = as_agency(found, id=agency, name=uploads.name, timezone=uploads.timezone)
        conflicts = [dump(conflict) for conflict in check_agency(document)]
        return {"agency": dump(document), "conflicts": conflicts, "notes": reading.notes}
    found = read_people(files, reading, staff, frozenset(roads.places), tuple(known.values()))
    hired = {caregiver.id for caregiver in staff}
    new = found._replace(
        caregivers=tuple(c for c in found.caregivers if c.id not in hired),
        patients=tuple(p for p in found.patients if p.id not in known),
    )
    if left := len(found.caregivers + found.patients) - len(new.caregivers + new.patients):
        reading.notes.append(f"{left} people are in the agency already, and stay as they are")
    reading.notes += [*_travel_notes(found, roads), *_misfits(new, present, roads)]
    return {"events": [dump(event) for event in _events(new)], "notes": reading.notes}


def _travel_notes(found: Imported, roads: Roads) -> Iterator[str]:
    listed, points = found.travel.places or (), roads.travel.coordinates or {}
    for place, point in (found.travel.coordinates or {}).items():
        if points.get(place, point) != point:
            yield f"The place {quoted(place)} keeps the coordinates that it has"
    times = [
        (roads.minutes(origin, goal), minutes)
        for origin, row in zip(listed, found.travel.minutes or (), strict=True)
        for goal, minutes in zip(listed, row, strict=True)
        if minutes is not None and origin != goal
    ]
    if times:
        changed = sum(old not in (None, new) for old, new in times)
        yield f"{len(times)} travel times are given, and {changed} of them replace another"
    used = {p.place for p in found.patients} | {c.start for c in found.caregivers} | roads.places
    if unused := [quoted(place) for place in listed if place not in used]:
        yield f"Nobody is at these places: {', '.join(unused[:20])}"


def _misfits(new: Imported, present: Agency, roads: Roads) -> Iterator[str]:
    """Existing visits come in as chosen assignments, which must keep every rule."""
    names = {patient.id for patient in new.patients if patient.assigned_caregivers}
    if not names:
        return
    both = replace(
        present,
        caregivers=present.caregivers + new.caregivers,
        patients=present.patients + new.patients,
        travel=roads.updated(new.travel).travel,
    )
    for fault in worse(check_agency(present), check_agency(both)):
        yield f"An existing visit breaks a rule, and its patient will be left out: {fault.text}"
    for patient, _, assignment in bookings(new.patients):
        if assignment.start % present.slot_minutes:
            grid = f"the {present.slot_minutes} minute grid"
            yield f"The patient {quoted(patient.id)} will be left out: the start is not on {grid}"


def _source(upload: Upload | None, field: str) -> Source | None:
    if upload is None:
        return None
    try:
        return Source(upload.name, base64.b64decode(upload.base64, validate=True))
    except (binascii.Error, ValueError):
        raise BadInput([Fault(f"{field}.base64", "is not base64")]) from None


def _events(new: Imported) -> Iterator[Event]:
    batch, points = f"import-{secrets.token_hex(6)}", new.travel.coordinates or {}

    def travel(*places: str) -> Travel | None:
        own = {place: points[place] for place in places if place in points}
        return Travel(coordinates=own, speed_kmh=new.travel.speed_kmh) if own else None

    if new.travel.places:
        yield TravelChange(
            id=batch, travel=Travel(places=new.travel.places, minutes=new.travel.minutes)
        )
    for at, c in enumerate(new.caregivers):
        yield Hire(id=f"{batch}-c{at}", caregiver=c, travel=travel(c.start, c.end_place))
    # Those who have their times go first, so that nobody else is given them.
    for at, p in enumerate(sorted(new.patients, key=lambda patient: patient.unplaced)):
        chosen = {
            need.id: replace(need.assignment, first_day=None, last_day=None)
            for need in p.needs
            if need.assignment
        }
        yield Admission(
            id=f"{batch}-p{at}",
            patient=p.unassigned(),
            travel=travel(p.place),
            assignments=chosen or None,
        )
