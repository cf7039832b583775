"""What the importers share: grouping rows, reading their values, and tracing faults to cells."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date

from adapters.spreadsheets.imports.columns import ALSO_IN_MINUTES
from adapters.spreadsheets.parsing import alternatives, cells, times
from adapters.spreadsheets.parsing.names import Names, Skills
from adapters.spreadsheets.parsing.tables import Row, Table
from domain.cycles import Cycle
from domain.documents.json import JsonObject
from domain.wall_time import WEEKDAYS

MOST_NOTES = 20
ROWS_SEARCHED_FOR_A_REPEAT = 60
NIGHT_ENDS = 5 * 60


def grouped(table: Table, column: str) -> dict[str, list[Row]]:
    """The rows by their value in a column of ids. Ids that differ only in case are a slip."""
    groups = defaultdict[str, list[Row]](list)
    first_spelling: dict[str, Row] = {}
    for row in table.rows:
        if column not in row:
            continue
        first = first_spelling.setdefault(row[column].casefold(), row)
        if first[column] != row[column]:
            table.complain(row, column, f"differs from that of row {first.number} only in its case")
        groups[row[column]].append(row)
    return groups


def by_id(table: Table) -> dict[str, list[Row]]:
    """The rows by their `id`. No two of them may be the same."""
    groups = grouped(table, "id")
    for rows in groups.values():
        for index, row in enumerate(rows):
            earlier = rows[max(index - ROWS_SEARCHED_FOR_A_REPEAT, 0) : index]
            if twin := next((other for other in earlier if other == row), None):
                table.complain(row, None, f"repeats row {twin.number}: remove one of them")
    return groups


def agreed(table: Table, rows: list[Row], columns: Iterable[str]) -> JsonObject:
    """The values that a person has one of. They may be left out of all rows but one."""
    found = {}
    for column in columns:
        given = [row for row in rows if column in row]
        if not given:
            continue
        first, *others = given
        value = first[column]
        for row in others:
            if row[column] != value:
                table.complain(row, column, f"differs from row {first.number}, which has this id")
        found[column] = str(value) if isinstance(value, date | times.Time) else value
    return found


def agreed_limits(table: Table, rows: list[Row], headers: Mapping[str, str]) -> JsonObject:
    """A caregiver's limits by field. `headers` gives the column of each field."""
    by_header = agreed(table, rows, headers.values())
    limits = agreed(table, rows, ALSO_IN_MINUTES)
    for field, header in headers.items():
        if header in by_header and limits.setdefault(field, by_header[header]) != by_header[header]:
            table.complain(rows[0], header, "differs from the same limit in minutes")
    return limits


def all_skills(rows: list[Row], skills: Skills) -> list[str]:
    """Every skill that any of a caregiver's rows lists."""
    listed = (skill for row in rows for skill in skills.of(row.get("skills", "")))
    return list(dict.fromkeys(listed))


def needed_skills(row: Row, skills: Skills) -> JsonObject:
    """A need's `skills` and `one_of_skills`. Raises ValueError where they are not clear."""
    typed = row.get("skills", "")
    if alternatives.has_choice(typed) and typed not in skills:
        entries = [list(map(skills.one, entry)) for entry in alternatives.entries(typed)]
    else:
        entries = [[skill] for skill in skills.of(typed)]
    choices = [entry for entry in entries if len(entry) > 1]
    if listed := row.get("one_of_skills"):
        choices.append(list(map(skills.one, listed)))
    if len(choices) > 1:
        raise ValueError("offers more than one choice of skills, and a need can have only one")
    return {
        "skills": list(dict.fromkeys(entry[0] for entry in entries if len(entry) == 1)),
        "one_of_skills": choices[0] if choices else None,
    }


def caregivers_named(table: Table, rows: list[Row], column: str, staff: Names | None) -> list[str]:
    """The ids of the caregivers whom these rows name in a column.

    `staff` is None where the caregivers could not be read, which has been reported.
    """
    caregiver_ids = []
    for row in rows:
        if staff and column in row:
            try:
                caregiver_ids += staff.several(row[column])
            except ValueError as error:
                table.complain(row, column, str(error))
    return caregiver_ids


def period(table: Table, row: Row) -> JsonObject:
    """A row's hours, on its `days` or else on every day, and in its `weeks`."""
    try:
        hours = times.hours_between(row.get("from"), row.get("to"))
    except ValueError as error:
        table.complain(row, "to", str(error))
        hours = times.hours_between(None, None)
    weeks = {"weeks": row["weeks"]} if row.get("weeks") else {}
    return {"days": row.get("days", list(WEEKDAYS)), **weeks, **hours}


def frequency(row: Row, cycle: Cycle) -> JsonObject:
    """A need's `per_week` or its `order`, where the row gives or implies one.

    Every Nth week is an order where the cycle has no such turn, unless the visit exists already.
    """
    said = row.get("per_week")
    if isinstance(said, str):
        return {"order": said}
    if isinstance(said, cells.EveryFewWeeks):
        if cycle.weeks % said.weeks and "visit_days" not in row:
            return {"order": f"every {said.weeks} weeks"}
        return {"per_week": 1, "every_weeks": said.weeks}
    if said is None:
        return {"per_week": len(row["visit_days"])} if "visit_days" in row else {}
    if said == 0:  # "daily"
        return {"per_week": len(row.get("visit_days") or row.get("days") or WEEKDAYS)}
    return {"per_week": said}


def field_at(path: str) -> str:
    """The field that a fault's path ends in: `days` for `shifts[2].days[0]`."""
    return re.sub(r"\[\d+\]", "", path).rpartition(".")[2]


def column_for(field: str, row: Row, headers: Mapping[str, str]) -> str:
    """The column from which a row gave this field. `headers` are those of the limits."""
    header = headers.get(field, field)
    return header if header in row else field


def small_hours(table: Table) -> Iterator[str]:
    """A note for each time such as `3`, which was read as at night and may be a slip."""
    for row in table.rows:
        for column in ("from", "start", "preferred_start"):
            if (time := row.get(column)) and not time.sure and time.minute < NIGHT_ENDS:
                yield f"{table.at(row.number, column)}: was read as {time}, at night"
