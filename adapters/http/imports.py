"""Reads uploaded spreadsheets, and says what would come of them. Nothing changes."""

import base64
import binascii
import secrets
from collections.abc import Container, Iterator
from dataclasses import replace
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from adapters.spreadsheets.imports.agencies import Files, Imported, as_agency, read_people
from adapters.spreadsheets.imports.destination import Destination
from adapters.spreadsheets.imports.modes import ModeSource
from adapters.spreadsheets.parsing.grids import Reading, Source
from adapters.spreadsheets.parsing.tables import quoted
from daemon.ports import UnknownAgency
from daemon.runtime.errands import Workbench
from domain.agency import Agency
from domain.cycles import Cycle
from domain.documents.faults import Fault
from domain.documents.json import BadInput
from domain.documents.responses.agencies import ImportEvent, ImportPreview
from domain.events import Admission, Hire, TravelChange
from domain.fields import Date, Id, Ids, Minutes, Name, Number, Zone, record
from domain.needs import Regulars, Stint, beginning_on, ending_on
from domain.patients import Patient
from domain.rules.check_standing import check_agency
from domain.rules.new_places import NewPlace
from domain.sizes import MOST_HOLIDAYS
from domain.travel import CAR, MOST_MODES, Roads, Travel, TravelTimes
from domain.violations import worse

MOST_PLACES_NAMED = 20

_Speed = Annotated[Number, Field(ge=1, le=300)]


@record
class Upload:
    """One file: its name, and its content in base64."""

    name: Id
    base64: Annotated[str, Field(strict=True)]


@record
class ModeUpload:
    """A mode of transport other than the car, with a table of its times, a speed, or both."""

    name: Id
    travel: Upload | None = None
    speed_kmh: _Speed | None = None


@record
class Uploads:
    """Spreadsheets, and how to read them.

    `timezone`, `name`, `cycle`, `max_regulars` and `holidays` are for a new agency.
    """

    patients: Upload | None = None
    caregivers: Upload | None = None
    travel: Upload | None = None
    timezone: Zone | None = None
    name: Name | None = None
    cycle: Cycle | None = None
    max_regulars: Regulars | None = None
    holidays: Annotated[tuple[Date, ...], Field(max_length=MOST_HOLIDAYS)] | None = None
    travel_unit: Literal["minutes", "seconds"] = "minutes"
    speed_kmh: _Speed | None = None
    parking_minutes: Minutes | None = None
    modes: Annotated[tuple[ModeUpload, ...], Field(max_length=MOST_MODES)] = ()
    encoding: Annotated[str, Field(pattern=r"^(cp\d{3,4}|iso-8859-\d\d?|mac-roman)$")] | None = None
    dates: Literal["dmy", "mdy"] | None = None
    ignored_columns: Ids = ()


class _ExistingAgency(NamedTuple):
    """What an import needs of the cached state, so that it need not hold on to it."""

    document: Agency
    destination: Destination


def import_preview(workbench: Workbench, agency: str, uploads: Uploads) -> ImportPreview:
    """For a new agency its document; for one that exists, the events that add the new people."""
    reading = Reading(uploads.encoding, uploads.dates, uploads.ignored_columns)
    files = Files(
        _source(uploads.patients, "patients"),
        _source(uploads.caregivers, "caregivers"),
        _source(uploads.travel, "travel"),
        uploads.travel_unit == "seconds",
        uploads.speed_kmh,
        uploads.parking_minutes,
        tuple(
            ModeSource(mode.name, _source(mode.travel, f"modes[{index}].travel"), mode.speed_kmh)
            for index, mode in enumerate(uploads.modes)
        ),
    )
    if existing := _existing(workbench, agency):
        return _additions(existing, files, reading)
    destination = Destination(cycle=uploads.cycle, max_regulars=uploads.max_regulars)
    people = read_people(files, reading, destination)
    document = as_agency(
        people,
        destination,
        uploads.holidays or (),
        id=agency,
        name=uploads.name,
        timezone=uploads.timezone,
    )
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
            destination = Destination(
                exists=True,
                staff=tuple(state.caregivers.values()),
                in_care=tuple(state.patients.values()),
                roads=state.roads,
                cycle=state.settings.cycle,
                max_regulars=state.settings.max_regulars,
            )
            return _ExistingAgency(state.document(state.today(workbench.now())), destination)
    except UnknownAgency:
        return None


def _additions(existing: _ExistingAgency, files: Files, reading: Reading) -> ImportPreview:
    destination = existing.destination
    listed = read_people(files, reading, destination)
    caregiver_ids = {caregiver.id for caregiver in destination.staff}
    patient_ids = {patient.id for patient in destination.in_care}
    new = listed._replace(
        caregivers=tuple(person for person in listed.caregivers if person.id not in caregiver_ids),
        patients=tuple(person for person in listed.patients if person.id not in patient_ids),
    )
    notes = list(reading.notes)
    if known := _head_count(listed) - _head_count(new):
        notes.append(f"{known} people are in the agency already, and stay as they are")
    notes += _travel_notes(listed, destination.roads)
    notes += _notes_on_existing_visits(new, existing)
    return ImportPreview(events=tuple(_events(new, destination.roads.places)), notes=tuple(notes))


def _head_count(people: Imported) -> int:
    return len(people.caregivers) + len(people.patients)


def _travel_notes(listed: Imported, roads: Roads) -> Iterator[str]:
    """How the uploaded travel times and coordinates bear on those that the agency has."""
    known_points = roads.travel.coordinates or {}
    for place, point in (listed.travel.coordinates or {}).items():
        if place in known_points and known_points[place] != point:
            yield f"The place {quoted(place)} keeps the coordinates that it has"

    known_access = roads.travel.access_minutes or {}
    for place, minutes in (listed.travel.access_minutes or {}).items():
        if place in roads.places and known_access.get(place, 0) != minutes:
            yield f"The place {quoted(place)} keeps the time that it takes to get in"

    by_mode = {CAR: listed.travel, **(listed.travel.modes or {})}
    places = dict.fromkeys(place for times in by_mode.values() for place in times.places or ())
    old_and_new_times = [
        pair for mode, times in by_mode.items() for pair in _old_and_new(roads.by(mode), times)
    ]
    if given := len(old_and_new_times):
        changed = sum(old not in (None, new) for old, new in old_and_new_times)
        yield f"{given} travel times are given, and {changed} of them replace another"

    homes = {patient.place for patient in listed.patients}
    bases = {caregiver.start for caregiver in listed.caregivers}
    used = homes | bases | roads.places
    if unused := [quoted(place) for place in places if place not in used]:
        yield f"Nobody is at these places: {', '.join(unused[:MOST_PLACES_NAMED])}"


def _old_and_new(roads: Roads, times: TravelTimes) -> Iterator[tuple[int | None, int]]:
    """For each way that a table gives, the minutes from door to door as they are and will be."""
    places = times.places or ()
    for origin, row in zip(places, times.minutes or (), strict=True):
        for goal, minutes in zip(places, row, strict=True):
            if minutes is not None and origin != goal:
                yield roads.minutes(origin, goal), minutes + roads.minutes_to_arrive(goal)


def _notes_on_existing_visits(new: Imported, existing: _ExistingAgency) -> Iterator[str]:
    """Existing visits come in as chosen assignments, which must keep every rule."""
    if not any(patient.assigned_caregivers for patient in new.patients):
        return
    before = existing.document
    after = replace(
        before,
        caregivers=before.caregivers + new.caregivers,
        patients=before.patients + new.patients,
        travel=existing.destination.roads.updated(new.travel).travel,
    )
    violations = worse(check_agency(before), check_agency(after))
    staff = {caregiver.id: caregiver for caregiver in after.caregivers}
    for patient in new.patients:
        referred = patient.unassigned()
        for need, unplaced in zip(patient.needs, referred.needs, strict=True):
            if need.assignments:
                violations += NewPlace(referred, unplaced, need.assignments).by_hand(before, staff)
    for violation in violations:
        yield f"An existing visit breaks a rule, and its patient will be left out: {violation.text}"


def _events(new: Imported, known_places: Container[str]) -> Iterator[ImportEvent]:
    """The events that add these people, in the order in which to send them."""
    batch_id = f"import-{secrets.token_hex(6)}"
    # A place that a table brings is known by the time of its patient's admission.
    in_tables = Roads(replace(new.travel, coordinates=None)).places
    access = {
        place: minutes
        for place, minutes in (new.travel.access_minutes or {}).items()
        if place in in_tables and place not in known_places
    }
    tables = replace(new.travel, coordinates=None, speed_kmh=None, access_minutes=None)
    if tables != Travel():
        yield TravelChange(id=batch_id, travel=replace(tables, access_minutes=access or None))
    for number, caregiver in enumerate(new.caregivers):
        travel = _about_places(new.travel, caregiver.start, caregiver.end_place)
        yield Hire(id=f"{batch_id}-c{number}", caregiver=caregiver, travel=travel)
    # Those who have their times go first, so that nobody else is given them.
    for number, patient in enumerate(sorted(new.patients, key=lambda patient: patient.unplaced)):
        chosen = _chosen_stints(patient)
        yield Admission(
            id=f"{batch_id}-p{number}",
            patient=patient.unassigned(),
            travel=_about_places(new.travel, patient.place),
            assignments={need: own[0] for need, own in chosen.items() if len(own) == 1} or None,
            shares={need: own for need, own in chosen.items() if len(own) > 1} or None,
        )


def _about_places(travel: Travel, *places: str) -> Travel | None:
    """The coordinates of those that have any, and the time that it takes to get in there."""
    points = travel.coordinates or {}
    access = travel.access_minutes or {}
    own_points = {place: points[place] for place in places if place in points}
    if not own_points:
        return None
    own_access = {place: access[place] for place in own_points if place in access}
    return Travel(
        coordinates=own_points, speed_kmh=travel.speed_kmh, access_minutes=own_access or None
    )


def _chosen_stints(patient: Patient) -> dict[str, Stint]:
    """An admission's assignments take their dates from the event and the need."""
    return {
        need.id: beginning_on(ending_on(need.assignments, None), None)
        for need in patient.needs
        if need.assignments
    }
