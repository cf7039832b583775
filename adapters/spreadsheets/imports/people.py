"""Turns rows into patients and caregivers. Rows that share an id are further needs or shifts."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import Any, TypeVar

from adapters.spreadsheets.parsing import times
from adapters.spreadsheets.parsing.names import Names, Skills
from adapters.spreadsheets.parsing.tables import Row, Table
from domain.agency import Caregiver, Patient
from domain.documents.json import BadInput, load
from domain.documents.validation import Fault, caregiver_faults, patient_faults
from domain.wall_time import WEEKDAYS

T = TypeVar("T")
Document = dict[str, Any]

_OF_ANYONE = ("name", "phone", "first_day", "last_day")
_OF_A_PATIENT = (*_OF_ANYONE, "address", "priority", "max_caregivers", "min_gap_minutes", "pinned")
_OF_A_CAREGIVER = (*_OF_ANYONE, "max_weekly_minutes", "max_days_in_row", "accepts_new")
_IN_HOURS = ("max_weekly_hours", "max_daily_hours", "min_rest_hours")
_OF_A_NEED = ("minutes", "min_rest_days", "caregivers_needed", "preferred_start")
_ASSIGNMENT = ("caregiver", "visit_days", "start")


def by_id(table: Table) -> dict[str, list[Row]]:
    groups, spellings = defaultdict[str, list[Row]](list), dict[str, Row]()
    for row in (row for row in table.rows if "id" in row):
        first = spellings.setdefault(row["id"].casefold(), row)
        if first["id"] != row["id"]:
            table.complain(row, "id", f"differs from that of row {first.number} only in its case")
        if twin := next((other for other in groups[row["id"]][-60:] if other == row), None):
            table.complain(row, None, f"repeats row {twin.number}: remove one of them")
        groups[row["id"]].append(row)
    return groups


def agreed(table: Table, rows: list[Row], columns: Iterable[str]) -> Document:
    """The values that a person has one of. They may be left out of all rows but one."""
    found = {}
    for column in columns:
        if not (given := [row for row in rows if column in row]):
            continue
        value = given[0][column]
        for row in (row for row in given if row[column] != value):
            table.complain(row, column, f"differs from row {given[0].number}, which has this id")
        found[column] = str(value) if isinstance(value, date | times.Time) else value
    return found


def period(table: Table, row: Row) -> Document:
    try:
        hours = times.hours_between(row.get("from"), row.get("to"))
    except ValueError as error:
        table.complain(row, "to", str(error))
        hours = times.hours_between(None, None)
    return {"days": row.get("days", list(WEEKDAYS)), **hours}


def frequency(row: Row) -> Document:
    if isinstance(said := row.get("per_week"), str):
        return {"order": said}
    if said is None:
        return {"per_week": len(row["visit_days"])} if "visit_days" in row else {}
    return {"per_week": said or len(row.get("visit_days") or row.get("days") or WEEKDAYS)}


def terms(
    table: Table, rows: list[Row], columns: Iterable[str], in_hours: Iterable[str]
) -> Document:
    """A caregiver's `columns`, and their limits `in_hours` under the names of those in minutes."""
    limits, found = agreed(table, rows, in_hours), agreed(table, rows, columns)
    for column, minutes in limits.items():
        if found.setdefault(column.replace("hours", "minutes"), minutes) != minutes:
            table.complain(rows[0], column, "differs from the same limit in minutes")
    return found


def caregiver_of(
    table: Table, rows: list[Row], start: str, end: str | None, skills: Skills
) -> Caregiver | None:
    document = terms(table, rows, _OF_A_CAREGIVER, _IN_HOURS)
    document |= {
        "id": rows[0]["id"],
        "start": start,
        "end": end,
        "skills": list(dict.fromkeys(s for row in rows for s in skills.of(row.get("skills", "")))),
        "shifts": [period(table, row) for row in rows],
    }
    return _loaded(table, rows, rows, Caregiver, document, caregiver_faults)


def patient_of(
    table: Table, rows: list[Row], place: str, staff: Names | None, skills: Skills
) -> Patient | None:
    """Rows that also share a `need` are further windows of it."""
    by_need = defaultdict(list)
    for at, row in enumerate(rows, 1):
        by_need[row.get("need") or ("care" if at == 1 else f"care-{at}")].append(row)
    needs = [_need(table, name, own, staff, skills) for name, own in by_need.items()]
    document = agreed(table, rows, _OF_A_PATIENT) | {"id": rows[0]["id"], "place": place}
    for column in ("excluded_caregivers", "preferred_caregivers"):
        meant = (name for row in rows for name in named(table, row, column, staff))
        document[column] = list(dict.fromkeys(meant))
    for need in (need for need in needs if "assignment" in need):
        need["assignment"] |= {k: document[k] for k in ("first_day", "last_day") if k in document}
    firsts = [own[0] for own in by_need.values()]
    return _loaded(table, rows, firsts, Patient, document | {"needs": needs}, patient_faults)


def _need(
    table: Table, name: str, rows: list[Row], staff: Names | None, skills: Skills
) -> Document:
    merged = Row(rows[0].number)
    merged.update(agreed(table, rows, ("skills", "per_week", *_ASSIGNMENT)))
    merged["days"] = sorted({day for row in rows for day in row.get("days", WEEKDAYS)})
    need = agreed(table, rows, _OF_A_NEED) | frequency(merged)
    need |= {"id": name, "skills": skills.of(merged.get("skills", ""))}
    need["windows"] = [period(table, row) for row in rows]
    if merged.keys() & _ASSIGNMENT and all(row.sound for row in rows):
        for column in (column for column in _ASSIGNMENT if column not in merged):
            cause = "is empty: an existing visit needs its caregiver, visit days and start"
            table.complain(rows[0], column, cause)
    if team := named(table, merged, "caregiver", staff):
        need.setdefault("caregivers_needed", len(team))
        when = {"days": merged.get("visit_days"), "start": merged.get("start")}
        need["assignment"] = {"caregivers": team, **when}
    return need


def named(table: Table, row: Row, column: str, staff: Names | None) -> list[str]:
    """`staff` is None where the caregivers could not be read, which has been reported."""
    try:
        return staff.several(row[column]) if column in row and staff else []
    except ValueError as error:
        table.complain(row, column, str(error))
        return []


def _loaded(
    table: Table,
    rows: list[Row],
    listed: list[Row],
    kind: type[T],
    document: Document,
    check: Callable[[T, str], Iterator[Fault]],
) -> T | None:
    """The record, or None with its faults traced to cells. `listed` gave its needs or shifts."""
    if not all(row.sound for row in rows):
        return None
    try:
        record = load(kind, document)
        faults = list(check(record, ""))
    except BadInput as error:
        faults = list(error.faults)
    for where, cause in faults:
        index = re.search(r"(?:needs|shifts)\[(\d+)\]", where)
        column = re.sub(r"\[\d+\]", "", where).rpartition(".")[2]
        in_hours = column.replace("minutes", "hours")
        column = {"order": "per_week", "caregivers": "caregiver", "shifts": "days"}.get(
            column, column
        )
        row = listed[int(index[1])] if index else rows[-1 if column in ("days", "needs") else 0]
        table.complain(row, in_hours if in_hours in row else column, cause)
    return None if faults else record
