"""Reads uploaded spreadsheets, and says what would come of them. Nothing changes."""

import base64
import binascii
import secrets
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from adapters.spreadsheets.imports.agencies import Files, Imported, as_agency, read_people
from adapters.spreadsheets.parsing.grids import Reading, Source
from adapters.spreadsheets.parsing.tables import quoted
from daemon.ports import UnknownAgency
from daemon.runtime.errands import Workbench
from domain.agency import Agency
from domain.caregivers import Caregiver
from domain.documents.faults import Fault
from domain.documents.json import BadInput
from domain.documents.responses.agencies import ImportEvent, ImportPreview
from domain.events import Admission, Hire, TravelChange
from domain.fields import Id, Ids, Name, Number, Zone, record
from domain.needs import Assignment
from domain.patients import Patient
from domain.rules.check_standing import check_agency
from domain.standing_week import bookings
from domain.travel import Roads, Travel
from domain.violations import worse

MOST_PLACES_NAMED = 20


@record
class Upload:
    """One file: its name, and its content in base64."""

    name: Id
    base64: Annotated[str, Field(strict=True)]


@record
class Uploads:
    """Spreadsheets, and how to read them. `timezone` and `name` are for a new agency."""

    patients: Upload | None = None
    caregivers: Upload | None = None
    travel: Upload | None = None
    timezone: Zone | None = None
    name: Name | None = None
    travel_unit: Literal["minutes", "seconds"] = "minutes"
    speed_kmh: Annotated[Number, Field(ge=1, le=300)] | None = None
    encoding: Annotated[str, Field(pattern=r"^(cp\d{3,4}|iso-8859-\d\d?|mac-roman)$")] | None = None
    dates: Literal["dmy", "mdy"] | None = None
    ignored_columns: Ids = ()


class _ExistingAgency(NamedTuple):
    """What an import needs of the cached state, so that it need not hold on to it."""

    document: Agency
    caregivers: tuple[Caregiver, ...]
    patients: tuple[Patient, ...]
    roads: Roads


def import_preview(workbench: Workbench, agency: str, uploads: Uploads) -> ImportPreview:
    """For a new agency its document; for one that exists, the events that add the new people."""
    reading = Reading(uploads.encoding, uploads.dates, uploads.ignored_columns)
    files = Files(
        _source(uploads.patients, "patients"),
        _source(uploads.caregivers, "caregivers"),
        _source(uploads.travel, "travel"),
        uploads.travel_unit == "seconds",
        uploads.speed_kmh,
    )
    if existing := _existing(workbench, agency):
        return _additions(existing, files, reading)
    people = read_people(files, reading)
    document = as_agency(people, id=agency, name=uploads.name, timezone=uploads.timezone)
    conflicts = tuple(check_agency(document))
    return ImportPreview(agency=document, conflicts=conflicts, notes=tuple(reading.notes))


def _source(upload: Upload | None, field: str) -> Source | None:
    if upload is None:
        return None
    try:
        return Source(upload.name, base64.b64decode(upload.base64, validate=True))
    except (binascii.Error, ValueError):
        raise BadInput([Fault(f"{field}.base64", "is not base64")]) from None


def _existing(workbench: Workbench, agency: str) -> _ExistingAgency | None:
    try:
        with workbench.states.of(agency) as (state, _):
            return _ExistingAgency(
                document=state.document(state.today(workbench.now())),
                caregivers=tuple(state.caregivers.values()),
                patients=tuple(state.patients.values()),
                roads=state.roads,
            )
    except UnknownAgency:
        return None


def _additions(existing: _ExistingAgency, files: Files, reading: Reading) -> ImportPreview:
    places = frozenset(existing.roads.places)
    listed = read_people(files, reading, existing.caregivers, places, existing.patients)
    caregiver_ids = {caregiver.id for caregiver in existing.caregivers}
    patient_ids = {patient.id for patient in existing.patients}
    new = listed._replace(
        caregivers=tuple(person for person in listed.caregivers if person.id not in caregiver_ids),
        patients=tuple(person for person in listed.patients if person.id not in patient_ids),
    )
    notes = list(reading.notes)
    if known := _head_count(listed) - _head_count(new):
        notes.append(f"{known} people are in the agency already, and stay as they are")
    notes += _travel_notes(listed, existing.roads)
    notes += _notes_on_existing_visits(new, existing)
    return ImportPreview(events=tuple(_events(new)), notes=tuple(notes))


def _head_count(people: Imported) -> int:
    return len(people.caregivers) + len(people.patients)


def _travel_notes(listed: Imported, roads: Roads) -> Iterator[str]:
    """How the uploaded travel times and coordinates bear on those that the agency has."""
    known_points = roads.travel.coordinates or {}
    for place, point in (listed.travel.coordinates or {}).items():
        if place in known_points and known_points[place] != point:
            yield f"The place {quoted(place)} keeps the coordinates that it has"

    places = listed.travel.places or ()
    old_and_new_times = [
        (roads.minutes(origin, goal), minutes)
        for origin, row in zip(places, listed.travel.minutes or (), strict=True)
        for goal, minutes in zip(places, row, strict=True)
        if minutes is not None and origin != goal
    ]
    if given := len(old_and_new_times):
        changed = sum(old not in (None, new) for old, new in old_and_new_times)
        yield f"{given} travel times are given, and {changed} of them replace another"

    homes = {patient.place for patient in listed.patients}
    bases = {caregiver.start for caregiver in listed.caregivers}
    used = homes | bases | roads.places
    if unused := [quoted(place) for place in places if place not in used]:
        yield f"Nobody is at these places: {', '.join(unused[:MOST_PLACES_NAMED])}"


def _notes_on_existing_visits(new: Imported, existing: _ExistingAgency) -> Iterator[str]:
    """Existing visits come in as chosen assignments, which must keep every rule."""
    if not any(patient.assigned_caregivers for patient in new.patients):
        return
    before = existing.document
    after = replace(
        before,
        caregivers=before.caregivers + new.caregivers,
        patients=before.patients + new.patients,
        travel=existing.roads.updated(new.travel).travel,
    )
    for violation in worse(check_agency(before), check_agency(after)):
        yield f"An existing visit breaks a rule, and its patient will be left out: {violation.text}"
    for patient, _, assignment in bookings(new.patients):
        if assignment.start % before.slot_minutes:
            grid = f"the {before.slot_minutes} minute grid"
            yield f"The patient {quoted(patient.id)} will be left out: the start is not on {grid}"


def _events(new: Imported) -> Iterator[ImportEvent]:
    """The events that add these people, in the order in which to send them."""
    batch_id = f"import-{secrets.token_hex(6)}"
    if new.travel.places:
        matrix = Travel(places=new.travel.places, minutes=new.travel.minutes)
        yield TravelChange(id=batch_id, travel=matrix)
    for number, caregiver in enumerate(new.caregivers):
        travel = _coordinates_of(new.travel, caregiver.start, caregiver.end_place)
        yield Hire(id=f"{batch_id}-c{number}", caregiver=caregiver, travel=travel)
    # Those who have their times go first, so that nobody else is given them.
    for number, patient in enumerate(sorted(new.patients, key=lambda patient: patient.unplaced)):
        yield Admission(
            id=f"{batch_id}-p{number}",
            patient=patient.unassigned(),
            travel=_coordinates_of(new.travel, patient.place),
            assignments=_chosen_assignments(patient) or None,
        )


def _coordinates_of(travel: Travel, *places: str) -> Travel | None:
    points = travel.coordinates or {}
    own_points = {place: points[place] for place in places if place in points}
    return Travel(coordinates=own_points, speed_kmh=travel.speed_kmh) if own_points else None


def _chosen_assignments(patient: Patient) -> dict[str, Assignment]:
    """An admission's assignments take their dates from the event and the need."""
    return {
        need.id: replace(need.assignment, first_day=None, last_day=None)
        for need in patient.needs
        if need.assignment
    }
