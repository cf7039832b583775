"""Turns rows into patients and caregivers. Rows that share an id are further needs or shifts."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import TypeVar

from adapters.spreadsheets.imports.columns import LIMIT_HEADERS
from adapters.spreadsheets.imports.rows import (
    agreed,
    agreed_limits,
    all_skills,
    caregivers_named,
    column_for,
    field_at,
    frequency,
    period,
)
from adapters.spreadsheets.parsing.names import Names, Skills
from adapters.spreadsheets.parsing.tables import Row, Table
from domain.caregivers import Caregiver
from domain.documents.faults import Fault
from domain.documents.json import BadInput, JsonObject, load
from domain.documents.validation import caregiver_faults, patient_faults
from domain.patients import Patient
from domain.wall_time import WEEKDAYS

T = TypeVar("T")

_DATES = ("first_day", "last_day")
_OF_ANYONE = ("name", "phone", *_DATES)
_OF_A_PATIENT = (*_OF_ANYONE, "address", "priority", "max_caregivers", "min_gap_minutes", "pinned")
_OF_A_CAREGIVER = (*_OF_ANYONE, "accepts_new")
_OF_A_NEED = ("minutes", "min_rest_days", "caregivers_needed", "preferred_start")
_OF_AN_ASSIGNMENT = ("caregiver", "visit_days", "start")
_COLUMN_OF_FIELD = {"order": "per_week", "caregivers": "caregiver", "shifts": "days"}


def caregiver_of(
    table: Table, rows: list[Row], start: str, end: str | None, skills: Skills
) -> Caregiver | None:
    """None where the rows have faults, which are then among the table's problems."""
    document = {
        **agreed_limits(table, rows, LIMIT_HEADERS),
        **agreed(table, rows, _OF_A_CAREGIVER),
        "id": rows[0]["id"],
        "start": start,
        "end": end,
        "skills": all_skills(rows, skills),
        "shifts": [period(table, row) for row in rows],
    }
    if not all(row.sound for row in rows):
        return None
    caregiver, faults = _checked(Caregiver, document, caregiver_faults)
    _trace_to_cells(table, faults, rows, listed=rows)
    return caregiver


def patient_of(
    table: Table, rows: list[Row], place: str, staff: Names | None, skills: Skills
) -> Patient | None:
    """Like `caregiver_of`. Rows that also share a `need` are further windows of it."""
    by_need = defaultdict(list)
    for number, row in enumerate(rows, 1):
        default_id = "care" if number == 1 else f"care-{number}"
        by_need[row.get("need") or default_id].append(row)
    needs = [_need(table, need_id, own, staff, skills) for need_id, own in by_need.items()]
    document = agreed(table, rows, _OF_A_PATIENT)
    document |= {"id": rows[0]["id"], "place": place, "needs": needs}
    for column in ("excluded_caregivers", "preferred_caregivers"):
        document[column] = list(dict.fromkeys(caregivers_named(table, rows, column, staff)))
    dates = {field: document[field] for field in _DATES if field in document}
    for need in needs:
        if "assignment" in need:
            need["assignment"] |= dates
    if not all(row.sound for row in rows):
        return None
    patient, faults = _checked(Patient, document, patient_faults)
    _trace_to_cells(table, faults, rows, listed=[own[0] for own in by_need.values()])
    return patient


def _need(
    table: Table, need_id: str, rows: list[Row], staff: Names | None, skills: Skills
) -> JsonObject:
    merged = Row(rows[0].number)
    merged.update(agreed(table, rows, ("skills", "per_week", *_OF_AN_ASSIGNMENT)))
    merged["days"] = sorted({day for row in rows for day in row.get("days", WEEKDAYS)})
    need = {
        **agreed(table, rows, _OF_A_NEED),
        **frequency(merged),
        "id": need_id,
        "skills": skills.of(merged.get("skills", "")),
        "windows": [period(table, row) for row in rows],
    }
    lacking = [column for column in _OF_AN_ASSIGNMENT if column not in merged]
    if len(lacking) < len(_OF_AN_ASSIGNMENT) and all(row.sound for row in rows):
        for column in lacking:
            cause = "is empty: an existing visit needs its caregiver, visit days and start"
            table.complain(rows[0], column, cause)
    if team := caregivers_named(table, [merged], "caregiver", staff):
        need.setdefault("caregivers_needed", len(team))
        when = {"days": merged.get("visit_days"), "start": merged.get("start")}
        need["assignment"] = {"caregivers": team, **when}
    return need


def _checked(
    kind: type[T], document: JsonObject, check: Callable[[T, str], Iterator[Fault]]
) -> tuple[T | None, list[Fault]]:
    """The record, or else None and its faults."""
    try:
        record = load(kind, document)
    except BadInput as error:
        return None, list(error.faults)
    faults = list(check(record, ""))
    return (None if faults else record), faults


def _trace_to_cells(table: Table, faults: list[Fault], rows: list[Row], listed: list[Row]) -> None:
    """Report a person's faults at their cells. `listed` has the row of each need or shift."""
    for path, cause in faults:
        field = field_at(path)
        field = _COLUMN_OF_FIELD.get(field, field)
        if item := re.search(r"(?:needs|shifts)\[(\d+)\]", path):
            row = listed[int(item[1])]
        elif field in ("days", "needs"):  # there are too many of them
            row = rows[-1]
        else:
            row = rows[0]
        table.complain(row, column_for(field, row, LIMIT_HEADERS), cause)
