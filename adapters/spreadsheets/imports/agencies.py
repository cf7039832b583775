"""Makes an agency, or additions to one, from tables of patients, caregivers and travel times."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from adapters.spreadsheets.imports.matrix import read_matrix
from adapters.spreadsheets.imports.people import by_id, caregiver_of, patient_of
from adapters.spreadsheets.imports.places import Places
from adapters.spreadsheets.parsing.columns import CAREGIVERS, PATIENTS
from adapters.spreadsheets.parsing.grids import Reading, Source
from adapters.spreadsheets.parsing.names import Names, Skills
from adapters.spreadsheets.parsing.tables import Table, quoted, read_table, refuse_problems
from domain.agency import Agency, Caregiver, Patient
from domain.documents.json import dump, read_agency
from domain.travel import Travel

SPEED_KMH = 30.0
MOST_NOTES = 20


@dataclass(frozen=True, slots=True)
class Files:
    patients: Source | None
    caregivers: Source | None
    travel: Source | None = None
    travel_in_seconds: bool = False
    speed_kmh: float | None = None


class Imported(NamedTuple):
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
    """The last three are those of an agency that exists. Raises every problem at once."""
    of_staff, of_patients = (
        read_table(source, columns, reading, sheet) if source else Table("")
        for source, columns, sheet in (
            (files.caregivers, CAREGIVERS, "caregiver"),
            (files.patients, PATIENTS, "patient"),
        )
    )
    matrix, legs = (
        read_matrix(files.travel, reading, files.travel_in_seconds)
        if files.travel
        else (Table(""), {})
    )
    where = Places(None if matrix.problems else legs, places)
    typed = (row.get("skills", "") for row in (*of_staff.rows, *of_patients.rows))
    skills = Skills(typed, (skill for caregiver in staff for skill in caregiver.skills))
    shifts = by_id(of_staff)
    where.homes = {patient.id for patient in in_care} - {caregiver.id for caregiver in staff}
    caregivers = [
        caregiver_of(of_staff, rows, where.of(of_staff, rows), where.end_of(of_staff, rows), skills)
        for rows in shifts.values()
    ]
    called = [(row["name"], row["id"]) for row in of_staff.rows if {"name", "id"} <= row.keys()]
    called += [(caregiver.name, caregiver.id) for caregiver in staff if caregiver.name]
    names = Names("caregiver", [*shifts, *(caregiver.id for caregiver in staff)], called)
    where.homes = {c.id for c in (*staff, *filter(None, caregivers))} - {p.id for p in in_care}
    patients = [
        patient_of(
            of_patients,
            rows,
            where.of(of_patients, rows),
            names if of_staff.usable else None,
            skills,
        )
        for rows in by_id(of_patients).values()
    ]
    travel = where.travel(files.speed_kmh or SPEED_KMH)
    refuse_problems(of_patients, of_staff, matrix)
    found = Imported(tuple(filter(None, caregivers)), tuple(filter(None, patients)), travel)
    notes = [*_doubts(found, staff, where), *small_hours(of_patients), *small_hours(of_staff)]
    reading.notes += notes[:MOST_NOTES]
    if travel.coordinates and not (files.speed_kmh or places):
        reading.notes.append(f"Driving is taken to be {SPEED_KMH:g} km/h, in a straight line")
    return found


def as_agency(found: Imported, **settings: object) -> Agency:
    people = {
        "caregivers": [*map(dump, found.caregivers)],
        "patients": [*map(dump, found.patients)],
    }
    return read_agency({**settings, **people, "travel": dump(found.travel)})


def _doubts(found: Imported, staff: tuple[Caregiver, ...], where: Places) -> Iterator[str]:
    had = {skill for caregiver in (*found.caregivers, *staff) for skill in caregiver.skills}
    needed = {skill for p in found.patients for need in p.needs for skill in need.skills}
    yield from (f"No caregiver has the skill {quoted(skill)}" for skill in sorted(needed - had))
    for patient in found.patients:
        for need in patient.needs:
            days = {day for w in need.windows if w.length >= need.minutes for day in w.days}
            if len(days) < need.days_a_week:
                cause = f"windows hold a visit on {len(days)} days, and {need.days_a_week} are due"
                yield f"The patient {quoted(patient.id)} cannot be placed: the {cause}"
    for name in where.far_apart():
        yield f"The place {quoted(name)} is very far from the others: check its coordinates"


def small_hours(table: Table) -> Iterator[str]:
    for row in table.rows:
        for column in ("from", "start", "preferred_start"):
            if (time := row.get(column)) and not time.sure and time.minute < 5 * 60:
                yield f"{table.at(row.number, column)}: was read as {time}, at night"
