"""Makes an agency, or additions to one, from tables of patients, caregivers and travel times."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from adapters.spreadsheets.imports.columns import CAREGIVERS, PATIENTS
from adapters.spreadsheets.imports.matrix import Legs, read_matrix
from adapters.spreadsheets.imports.people import caregiver_of, patient_of
from adapters.spreadsheets.imports.places import Places, assumed_speed_notes
from adapters.spreadsheets.imports.rows import MOST_NOTES, by_id, small_hours
from adapters.spreadsheets.imports.sizes import HeadCount
from adapters.spreadsheets.parsing.grids import Reading, Source
from adapters.spreadsheets.parsing.names import Names, Skills
from adapters.spreadsheets.parsing.tables import Table, quoted, read_table, refuse_problems
from domain.agency import Agency
from domain.caregivers import Caregiver
from domain.documents.faults import Fault
from domain.documents.json import BadInput, dump, read_agency
from domain.patients import Patient
from domain.sizes import MOST_CAREGIVERS, MOST_PATIENTS
from domain.travel import MOST_PLACES, Travel


@dataclass(frozen=True, slots=True)
class Files:
    """The tables to import, and how to take their travel."""

    patients: Source | None
    caregivers: Source | None
    travel: Source | None = None
    travel_in_seconds: bool = False
    speed_kmh: float | None = None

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


def read_people(
    files: Files,
    reading: Reading,
    staff: tuple[Caregiver, ...] = (),
    places: frozenset[str] = frozenset(),
    in_care: tuple[Patient, ...] = (),
) -> Imported:
    """Read the tables, and raise `BadInput` with all their problems at once.

    Where they add to an agency, `staff`, `places` and `in_care` are what it has already.
    """
    staff_ids = {caregiver.id for caregiver in staff}
    in_care_ids = {patient.id for patient in in_care}
    of_staff = Table("")
    if files.caregivers:
        head_count = HeadCount("caregiver", MOST_CAREGIVERS, staff_ids)
        of_staff = read_table(files.caregivers, CAREGIVERS, reading, "caregiver", head_count)
    of_patients = Table("")
    if files.patients:
        head_count = HeadCount("patient", MOST_PATIENTS, in_care_ids)
        of_patients = read_table(files.patients, PATIENTS, reading, "patient", head_count)
    of_travel, legs = files.read_travel(reading)
    where = Places(legs, places)
    typed_skills = (row.get("skills", "") for row in (*of_staff.rows, *of_patients.rows))
    skills = Skills(typed_skills, _skills_of(staff))

    where.homes = in_care_ids - staff_ids
    caregivers = []
    for rows in by_id(of_staff).values():
        start = where.of(of_staff, rows)
        end = where.end_of(of_staff, rows)
        if caregiver := caregiver_of(of_staff, rows, start, end, skills):
            caregivers.append(caregiver)

    where.homes = (staff_ids | {caregiver.id for caregiver in caregivers}) - in_care_ids
    staff_names = _staff_names(of_staff, staff) if of_staff.usable else None
    patients = []
    for rows in by_id(of_patients).values():
        place = where.of(of_patients, rows)
        if patient := patient_of(of_patients, rows, place, staff_names, skills):
            patients.append(patient)

    found = Imported(tuple(caregivers), tuple(patients), where.travel(files.speed_kmh))
    refuse_problems(of_patients, of_staff, of_travel)
    _refuse_too_many_places(found, places, staff_ids, in_care_ids)
    notes = [*_doubts(found, staff, where), *small_hours(of_patients), *small_hours(of_staff)]
    reading.notes += notes[:MOST_NOTES]
    if not places:
        reading.notes += assumed_speed_notes(found.travel, files.speed_kmh)
    return found


def as_agency(found: Imported, **settings: object) -> Agency:
    people = {
        "caregivers": [*map(dump, found.caregivers)],
        "patients": [*map(dump, found.patients)],
    }
    return read_agency({**settings, **people, "travel": dump(found.travel)})


def _refuse_too_many_places(
    found: Imported, known: frozenset[str], staff_ids: set[str], in_care_ids: set[str]
) -> None:
    """People whom the agency has already stay as they are, and so add no place."""
    places = {*known, *(found.travel.places or ())}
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


def _skills_of(staff: tuple[Caregiver, ...]) -> Iterator[str]:
    """Those that they have, and those that a pending change gives them."""
    for caregiver in staff:
        for terms in caregiver.terms_between(date.min, date.max):
            yield from terms.skills


def _doubts(found: Imported, staff: tuple[Caregiver, ...], where: Places) -> Iterator[str]:
    """What is allowed, but is more likely a slip."""
    had = set(_skills_of((*found.caregivers, *staff)))
    needs = [(patient, need) for patient in found.patients for need in patient.needs]
    needed = {skill for _, need in needs for skill in need.skills}
    yield from (f"No caregiver has the skill {quoted(skill)}" for skill in sorted(needed - had))
    for patient, need in needs:
        long_enough = (window for window in need.windows if window.length >= need.minutes)
        days = {day for window in long_enough for day in window.days}
        if len(days) < need.days_a_week:
            cause = f"windows hold a visit on {len(days)} days, and {need.days_a_week} are due"
            yield f"The patient {quoted(patient.id)} cannot be placed: the {cause}"
    for place in where.far_apart():
        yield f"The place {quoted(place)} is very far from the others: check its coordinates"
