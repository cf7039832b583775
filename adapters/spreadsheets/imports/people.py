"""Turns rows into patients and caregivers. Rows that share an id are further needs or shifts."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from adapters.spreadsheets.imports.columns import LIMIT_HEADERS
from adapters.spreadsheets.imports.destination import Destination
from adapters.spreadsheets.imports.needs import NeedReader
from adapters.spreadsheets.imports.rows import (
    agreed,
    agreed_limits,
    all_skills,
    caregivers_named,
    column_for,
    field_at,
    period,
)
from adapters.spreadsheets.imports.traits import requirements_of, traits_of
from adapters.spreadsheets.parsing import rota_cells
from adapters.spreadsheets.parsing.names import Names, Skills, Spellings
from adapters.spreadsheets.parsing.tables import Row, Table
from domain.caregivers import Caregiver
from domain.cycles import Cycle
from domain.documents.faults import Fault
from domain.documents.json import BadInput, JsonObject, load
from domain.documents.rota_faults import caregiver_weeks, patient_weeks
from domain.documents.validation import caregiver_faults, patient_faults
from domain.patients import Patient

T = TypeVar("T")

_DATES = ("first_day", "last_day")
_OF_ANYONE = ("name", "phone", *_DATES)
_OF_A_PATIENT = (*_OF_ANYONE, "address", "priority", "max_caregivers", "min_gap_minutes", "pinned")
_OF_A_CAREGIVER = (*_OF_ANYONE, "accepts_new", "commute_in_shift", "paid_between_shifts")
_HEADERS = LIMIT_HEADERS | {"contracted_minutes": "contracted_hours"}
_COLUMN_OF_FIELD = {
    "order": "per_week",
    "caregivers": "caregiver",
    "shifts": "days",
    "windows": "days",
    "shares": "visit_days",
    "need": "after",
    "min_minutes": "least_gap",
    "max_minutes": "most_gap",
}
_AUTHORISED = {
    "minutes": "authorised_hours",
    "first_day": "authorised_from",
    "last_day": "authorised_to",
    "used_minutes": "used_hours",
}
"""The column for each field of an authorisation."""
_NO_CYCLE = "needs the agency's rota: say how many weeks it has and when its first week begins"


class PeopleReader:
    """Its methods give None where the rows have faults, which are then the table's problems."""

    def __init__(self, destination: Destination, skills: Skills, modes: Iterable[str]) -> None:
        self._destination = destination
        self._skills = skills
        self._modes = tuple(modes)
        known_traits = (trait for own in destination.every_terms() for trait in own.traits or ())
        self._traits = Spellings(known_traits)

    def caregiver_of(
        self, table: Table, rows: list[Row], start: str, end: str | None
    ) -> Caregiver | None:
        for row in (row for row in rows if "transport" in row):
            row["transport"] = rota_cells.transport(row["transport"], self._modes)
        document = {
            **agreed_limits(table, rows, _HEADERS),
            **agreed(table, rows, (*_OF_A_CAREGIVER, "transport")),
            "id": rows[0]["id"],
            "start": start,
            "end": end,
            "skills": all_skills(rows, self._skills),
            "traits": traits_of(table, rows, self._traits),
            "shifts": [period(table, row) for row in rows],
        }
        for trait in document["traits"] or ():
            self._traits.learn(trait)
        if not all(row.sound for row in rows):
            return None
        caregiver, faults = self._checked(Caregiver, document, caregiver_faults, caregiver_weeks)
        _trace_to_cells(table, faults, rows, listed=[[row] for row in rows])
        return caregiver

    def patient_of(
        self, table: Table, rows: list[Row], place: str, staff: Names | None
    ) -> Patient | None:
        """Rows that also share a `need` are further windows or shares of it."""
        by_need = defaultdict(list)
        for number, row in enumerate(rows, 1):
            default_id = "care" if number == 1 else f"care-{number}"
            by_need[row.get("need") or default_id].append(row)
        reader = NeedReader(table, staff, self._skills, self._destination)
        need_ids = Names("need", by_need)
        needs = [reader.need_of(need_id, own, need_ids) for need_id, own in by_need.items()]
        document = agreed(table, rows, _OF_A_PATIENT) | requirements_of(table, rows, self._traits)
        document |= {"id": rows[0]["id"], "place": place, "needs": needs}
        document["authorisations"] = _authorisations(table, rows)
        for column in ("excluded_caregivers", "preferred_caregivers"):
            document[column] = list(dict.fromkeys(caregivers_named(table, rows, column, staff)))
        dates = {field: document[field] for field in _DATES if field in document}
        for need in needs:
            for share in filter(None, need.get("shares", [need.get("assignment")])):
                share |= dates
        if not all(row.sound for row in rows):
            return None
        patient, faults = self._checked(Patient, document, patient_faults, patient_weeks)
        _trace_to_cells(table, faults, rows, listed=list(by_need.values()))
        return patient

    def _checked(
        self,
        kind: type[T],
        document: JsonObject,
        check: Callable[[T, str], Iterator[Fault]],
        check_weeks: Callable[[T, Cycle, str], Iterator[Fault]],
    ) -> tuple[T | None, list[Fault]]:
        """The record, or else None and its faults."""
        try:
            record = load(kind, document)
        except BadInput as error:
            return None, list(error.faults)
        faults = [*check(record, ""), *self._week_faults(record, check_weeks)]
        return (None if faults else record), faults

    def _week_faults(
        self, record: T, check_weeks: Callable[[T, Cycle, str], Iterator[Fault]]
    ) -> Iterator[Fault]:
        destination = self._destination
        can_have_a_cycle = not (destination.exists or destination.cycle)
        for fault in check_weeks(record, destination.rota, ""):
            if can_have_a_cycle and fault.field.endswith("weeks"):
                yield Fault(fault.field, f"{_NO_CYCLE} (--cycle-weeks and --cycle-start)")
            else:
                yield fault


def _authorisations(table: Table, rows: list[Row]) -> list[JsonObject] | None:
    """A table holds one for each patient, and it is for all of their needs."""
    given = agreed(table, rows, _AUTHORISED.values())
    if not given:
        return None
    for column in _AUTHORISED.values():
        if column not in given and column != "used_hours" and all(row.sound for row in rows):
            table.complain(
                rows[0], column, "is empty: an authorisation needs its hours and both dates"
            )
    return [{field: given[column] for field, column in _AUTHORISED.items() if column in given}]


def _trace_to_cells(
    table: Table, faults: list[Fault], rows: list[Row], listed: list[list[Row]]
) -> None:
    """Report a person's faults at their cells. `listed` has the rows of each need or shift."""
    for path, cause in faults:
        field = field_at(path)
        columns = _AUTHORISED if "authorisations[" in path else _COLUMN_OF_FIELD
        column = columns.get(field, field)
        if item := re.search(r"(?:needs|shifts)\[(\d+)\]", path):
            own = listed[int(item[1])]
        elif column in ("days", "needs"):  # there are too many of them
            own = rows[-1:]
        else:
            own = rows
        if field == "weeks":
            row, column = _latest_week(own, of_a_visit="windows" not in path)
        elif field == "every_weeks" and not any(field in row for row in own):
            row, column = own[0], "per_week"
        else:
            row = own[0]
        table.complain(row, column_for(column, row, _HEADERS), cause)


def _latest_week(rows: list[Row], of_a_visit: bool) -> tuple[Row, str]:
    """The cell that names the latest week, which is the one that a cycle lacks."""
    columns = ("visit_weeks", "weeks") if of_a_visit else ("weeks",)
    named = [(row, column) for row in rows for column in columns if row.get(column)]
    return max(named, key=lambda cell: cell[0][cell[1]][-1])
