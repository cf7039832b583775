"""Reads uploaded spreadsheets, and says what would come of them. Nothing changes."""

import base64
import binascii
import secrets
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from adapters.http.requests import Upload, Uploads
from adapters.spreadsheets.agencies import Files, Imported, as_agency, read_people
from adapters.spreadsheets.grids import Reading, Source
from daemon.engine import Engine
from daemon.ports import UnknownAgency
from domain.consistency import Fault
from domain.documents import BadInput, dump
from domain.events import Admission, Event, Hire, TravelChange
from domain.rules.standing import check_agency
from domain.travel import Travel


def preview_import(engine: Engine, agency: str, uploads: Uploads) -> dict[str, Any]:
    """For a new agency its document; for one that exists, the events that add the new people."""
    reading = Reading(uploads.encoding, uploads.dates, uploads.ignored_columns)
    sources = (
        _source(getattr(uploads, name), name) for name in ("patients", "caregivers", "travel")
    )
    patients, caregivers, travel = sources
    files = Files(patients, caregivers, travel, uploads.travel_unit == "seconds", uploads.speed_kmh)
    try:
        with engine.mirrors.of(agency, "reading") as (state, _):
            staff, places = tuple(state.caregivers.values()), frozenset(state.roads.places)
            known = frozenset(state.patients)
    except UnknownAgency:
        found = read_people(files, reading)
        document = as_agency(found, id=agency, name=uploads.name, timezone=uploads.timezone)
        conflicts = [dump(conflict) for conflict in check_agency(document)]
        return {"agency": dump(document), "conflicts": conflicts, "notes": reading.notes}
    found, hired = read_people(files, reading, staff, places), {c.id for c in staff}
    new = found._replace(
        caregivers=tuple(c for c in found.caregivers if c.id not in hired),
        patients=tuple(p for p in found.patients if p.id not in known),
    )
    if left := len(found.caregivers + found.patients) - len(new.caregivers + new.patients):
        reading.notes.append(f"{left} people are in the agency already, and stay as they are")
    return {"events": [dump(event) for event in _events(new)], "notes": reading.notes}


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
