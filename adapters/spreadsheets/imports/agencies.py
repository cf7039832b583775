"""Makes an agency, or additions to one, from tables of patients, caregivers and travel times."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from adapters.spreadsheets.imports import doubts
from adapters.spreadsheets.imports.columns import PATIENTS, STAFF
from adapters.spreadsheets.imports.destination import Destination
from adapters.spreadsheets.imports.matrix import Legs, read_matrix
from adapters.spreadsheets.imports.modes import ModeSource, Reach, read_modes
from adapters.spreadsheets.imports.people import PeopleReader
from adapters.spreadsheets.imports.places import Places, assumed_speed_notes
from adapters.spreadsheets.imports.rows import MOST_NOTES, by_id, small_hours
from adapters.spreadsheets.imports.sizes import HeadCount
from adapters.spreadsheets.parsing.grids import Reading, Source
from adapters.spreadsheets.parsing.names import Names, Skills
from adapters.spreadsheets.parsing.tables import Row, Table, quoted, read_table, refuse_problems
from domain.agency import Agency
from domain.caregivers import Caregiver
from domain.documents.faults import Fault
from domain.documents.json import BadInput, dump, read_agency
from domain.patients import Patient
from domain.sizes import MOST_CAREGIVERS, MOST_PATIENTS
from domain.travel import CAR, MOST_PLACES, Travel


@dataclass(frozen=True, slots=True)
class Files:
    """The tables to import, and how to take their travel."""

    patients: Source | None
    caregivers: Source | None
    travel: Source | None = None
    travel_in_seconds: bool = False
    speed_kmh: float | None = None
    parking_minutes: int | None = None
    modes: tuple[ModeSource, ...] = ()

    def read_travel(self, reading: Reading) -> tuple[Table, Legs | None]:
        """The table of travel times, and its drives. Those are None where it has problems."""
        if self.travel is None:
            return Table(""), {}
        table, legs = read_matrix(self.travel, reading, self.travel_in_seconds)
        return table, None if table.problems else legs


class Imported(NamedTuple):
    """What the tables hold."""

    caregivers: tuple[Caregiver, ...]
    patients: tuple[Patient, ...]
    travel: Travel


def read_people(files: Files, reading: Reading, destination: Destination | None = None) -> Imported:
    """Read the tables, and raise `BadInput` with all their problems at once."""
    into = destination or Destination()
    staff_ids = {caregiver.id for caregiver in into.staff}
    in_care_ids = {patient.id for patient in into.in_care}
    of_staff = Table("")
    if files.caregivers:
        head_count = HeadCount("caregiver", MOST_CAREGIVERS, staff_ids)
        of_staff = read_table(files.caregivers, STAFF, reading, "caregiver", head_count)
    of_patients = Table("")
    if files.patients:
        head_count = HeadCount("patient", MOST_PATIENTS, in_care_ids)
        of_patients = read_table(files.patients, PATIENTS, reading, "patient", head_count)
    of_travel, legs = files.read_travel(reading)
    known = into.roads.travel
    of_modes, modes = read_modes(files.modes, legs or {}, known, reading, files.travel_in_seconds)
    has_times = legs is not None and not any(table.problems for table in of_modes)
    where = Places(legs if has_times else None, into.roads.places, modes)
    typed_skills = (row.get("skills", "") for row in (*of_staff.rows, *of_patients.rows))
    known_skills = (skill for terms in into.every_terms() for skill in terms.skills)
    reader = PeopleReader(into, Skills(typed_skills, known_skills), [*(known.modes or ()), *modes])

    where.homes = in_care_ids - staff_ids
    rows_of_staff = by_id(of_staff)
    caregivers = []
    for rows in rows_of_staff.values():
        start = where.of(of_staff, rows)
        end = where.end_of(of_staff, rows)
        if caregiver := reader.caregiver_of(of_staff, rows, start, end):
            caregivers.append(caregiver)

    where.homes = (staff_ids | {caregiver.id for caregiver in caregivers}) - in_care_ids
    staff_names = _staff_names(of_staff, into.staff) if of_staff.usable else None
    patients = []
    for rows in by_id(of_patients).values():
        place = where.of(of_patients, rows)
        where.note_access(of_patients, rows, place)
        if patient := reader.patient_of(of_patients, rows, place, staff_names):
            patients.append(patient)

    travel = replace(where.travel(files.speed_kmh), parking_minutes=files.parking_minutes)
    found = Imported(tuple(caregivers), tuple(patients), travel)
    reach = Reach(travel, known)
    for caregiver in caregivers if has_times else ():
        if caregiver.id not in staff_ids:
            _require_times(of_staff, rows_of_staff[caregiver.id][0], caregiver, reach)
    refuse_problems(of_patients, of_staff, of_travel, *of_modes)
    _refuse_too_many_places(found, into.roads.places, staff_ids, in_care_ids)
    notes = [*_doubts(found, into, where, reach), *_cell_notes(of_patients, of_staff)]
    reading.notes += notes[:MOST_NOTES]
    if not into.roads.places:
        reading.notes += assumed_speed_notes(travel, files.speed_kmh)
    reading.notes += doubts.assumed_paces(caregivers, travel, known)
    return found


def as_agency(
    found: Imported, destination: Destination, holidays: Iterable[date], **settings: object
) -> Agency:
    """The document of a new agency."""
    settings |= {
        "cycle": destination.cycle and dump(destination.cycle),
        "max_regulars": destination.max_regulars,
        "holidays": [day.isoformat() for day in sorted(set(holidays))] or None,
    }
    people = {
        "caregivers": [*map(dump, found.caregivers)],
        "patients": [*map(dump, found.patients)],
    }
    return read_agency({**settings, **people, "travel": dump(found.travel)})


def _refuse_too_many_places(
    found: Imported, known: Collection[str], staff_ids: set[str], in_care_ids: set[str]
) -> None:
    """People whom the agency has already stay as they are, and so add no place."""
    every_mode = (found.travel, *(found.travel.modes or {}).values())
    places = {*known, *(place for times in every_mode for place in times.places or ())}
    places.update(patient.place for patient in found.patients if patient.id not in in_care_ids)
    for caregiver in found.caregivers:
        if caregiver.id not in staff_ids:
            places.update((caregiver.start, caregiver.end_place))
    if len(places) > MOST_PLACES:
        cause = (
            f"the tables add {len(places) - len(known):,} places to the agency's {len(known):,}, "
            f"and it can have {MOST_PLACES:,}"
        )
        raise BadInput([Fault("", cause)])


def _staff_names(table: Table, staff: tuple[Caregiver, ...]) -> Names:
    """A patient's row may mean a caregiver of the table or of the agency, by id or by name."""
    rows = [row for row in table.rows if "id" in row]
    caregiver_ids = [*(row["id"] for row in rows), *(caregiver.id for caregiver in staff)]
    names = [(row["name"], row["id"]) for row in rows if "name" in row]
    names += [(caregiver.name, caregiver.id) for caregiver in staff if caregiver.name]
    return Names("caregiver", caregiver_ids, names)


def _require_times(table: Table, row: Row, caregiver: Caregiver, reach: Reach) -> None:
    """One with no commute never sets out from their own place, so any times will do."""
    mode = caregiver.transport or CAR
    reached = reach.by(mode)
    if row.sound and (caregiver.commutes or not reached):
        for place in sorted({caregiver.start, caregiver.end_place} - reached)[:1]:
            table.complain(row, "transport", reach.advice(mode, place))


def _doubts(found: Imported, into: Destination, where: Places, reach: Reach) -> Iterator[str]:
    """What is allowed, but is more likely a slip."""
    staff = (*found.caregivers, *into.every_terms())
    yield from doubts.unmet_demands(found.patients, staff)
    yield from doubts.impossible_needs(found.patients, staff, into)
    yield from doubts.needs_named_alike(found.patients)
    yield from doubts.out_of_reach(found.patients, staff, reach)
    for place in where.far_apart():
        yield f"The place {quoted(place)} is very far from the others: check its coordinates"


def _cell_notes(of_patients: Table, of_staff: Table) -> Iterator[str]:
    """How cells were read that someone may have meant otherwise."""
    yield from small_hours(of_patients)
    yield from small_hours(of_staff)
    yield from doubts.slashed_skills(of_patients)
    yield from doubts.whole_day_shifts(of_staff)
