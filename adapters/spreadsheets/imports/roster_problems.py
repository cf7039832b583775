"""Makes a rostering problem from tables of dated visits, of caregivers' shifts and of travel."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

from adapters.spreadsheets.imports import doubts
from adapters.spreadsheets.imports.agencies import Files
from adapters.spreadsheets.imports.columns import (
    LIMIT_HEADERS,
    PATIENT_ID,
    PATIENTS,
    PLACE,
    SKILLS,
    STAFF,
)
from adapters.spreadsheets.imports.places import Places, assumed_speed_notes
from adapters.spreadsheets.imports.rows import (
    MOST_NOTES,
    agreed,
    agreed_limits,
    all_skills,
    by_id,
    caregivers_named,
    column_for,
    field_at,
    grouped,
    needed_skills,
    period,
    small_hours,
)
from adapters.spreadsheets.imports.traits import requirements_of, traits_of
from adapters.spreadsheets.parsing import cells, rota_cells, times
from adapters.spreadsheets.parsing.grids import Reading
from adapters.spreadsheets.parsing.names import Names, Skills, Spellings
from adapters.spreadsheets.parsing.tables import (
    Column,
    Columns,
    Row,
    Table,
    quoted,
    read_table,
    refuse_problems,
)
from domain.documents.faults import Fault
from domain.documents.json import BadInput, JsonObject, dump
from domain.documents.roster_problems import read_roster_problem
from domain.rostering.problem import MOST_DAYS, RosterCaregiver, RosterProblem

_OF_A_PATIENT = ("name", "priority", "max_caregivers", "min_gap_minutes")
_OF_A_VISIT = ("minutes", "caregivers_needed", "preferred_start")
_MATCHING = (
    *("one_of_skills", "excluded_caregivers", "required_traits", "excluded_traits"),
    *("caregiver_language", "caregiver_gender"),
)
_OF_A_CAREGIVER = (
    *("name", "phone", "first_day", "last_day"),
    *("grade", "cost", "hourly_cost", "from_agency", "door_to_door"),
    *("transport", "commute_in_shift", "paid_between_shifts"),
)
_LIMIT_HEADERS = LIMIT_HEADERS | {
    "min_total_minutes": "min_total_hours",
    "max_total_minutes": "max_total_hours",
    "contracted_minutes": "contracted_hours",
}
"""A rostered caregiver has a band of total hours beside the limits of any caregiver."""

VISITS: Columns = {
    "id": Column(cells.identifier, "visit, visit id, request, treatment", required=True),
    "patient": Column(cells.identifier, PATIENT_ID, required=True),
    "day": Column(times.calendar_date, "date, visit date", required=True),
    **PLACE,
    "skills": SKILLS,
    **{
        name: PATIENTS[name]
        for name in (*_OF_A_PATIENT, *_OF_A_VISIT, "from", "to", "access_minutes", *_MATCHING)
    },
    "after": Column(cells.identifier, "after visit, follows"),
    "min_days": Column(cells.whole, "days after"),
    "min_minutes": Column(cells.minutes, "minutes after"),
    "max_minutes": Column(cells.minutes, "at most after, max after"),
}
SHIFTS: Columns = {
    **{name: column for name, column in STAFF.items() if name not in ("accepts_new", "weeks")},
    "days": STAFF["days"]._replace(required=False),
    "transport": STAFF["transport"]._replace(parse=rota_cells.transport),
    "day": Column(times.calendar_date, "date, shift date"),
    "optional": Column(cells.flag, "candidate, extra"),
    "grade": Column(cells.identifier, "level"),
    "cost": Column(cells.whole),
    "hourly_cost": Column(cells.decimal, "wage, hourly rate, hourly wage"),
    "from_agency": Column(cells.flag, "agency"),
    "door_to_door": Column(cells.flag),
    "min_total_hours": Column(cells.hours),
    "max_total_hours": Column(cells.hours),
    "meal_minutes": Column(cells.minutes, "meal break, break"),
    "meal_after_hours": Column(cells.hours),
}


class _Listed(NamedTuple):
    """Where one of the document's lists comes from: a table, and in it the rows of each item."""

    table: Table
    groups: dict[str, list[Row]]


def read_tables(files: Files, reading: Reading, settings: JsonObject) -> RosterProblem:
    """Read the tables, and raise `BadInput` with all their problems at once.

    `files.patients` holds the visits, and the problem runs from their first day to their last.
    `settings` are further fields of the plan document.
    """
    assert files.patients
    assert files.caregivers
    visits = read_table(files.patients, VISITS, reading, "visit")
    shifts = read_table(files.caregivers, SHIFTS, reading, "caregiver")
    of_travel, legs = files.read_travel(reading)
    has_places = files.travel or any(row.keys() & PLACE for row in (*visits.rows, *shifts.rows))
    where = Places(legs) if has_places else None
    skills = Skills(row.get("skills", "") for row in (*shifts.rows, *visits.rows))

    by_caregiver = by_id(shifts)
    by_visit = by_id(visits)
    by_patient = grouped(visits, "patient")
    staff = Names("caregiver", by_caregiver) if shifts.usable else None
    document: JsonObject = {
        "caregivers": [_caregiver(shifts, rows, where, skills) for rows in by_caregiver.values()],
        "patients": [_patient(visits, rows, where, staff) for rows in by_patient.values()],
        "visits": [_visit(visits, rows, skills) for rows in by_visit.values()],
    }
    travel = where.travel(files.speed_kmh) if where else None
    span = _days_spanned(visits)
    refuse_problems(visits, shifts, of_travel)

    cell_notes = [*small_hours(visits), *small_hours(shifts), *doubts.slashed_skills(visits)]
    reading.notes += [*cell_notes, *doubts.whole_day_shifts(shifts)][:MOST_NOTES]
    if travel is None:
        reading.notes.append("No places are given, so there is no travel")
    reading.notes += _default_cost_notes(shifts, document["caregivers"])
    if travel is not None:
        reading.notes += assumed_speed_notes(travel, files.speed_kmh)
        document["travel"] = dump(travel)

    try:
        problem = read_roster_problem(span | settings | document)
    except BadInput as error:
        lists = {
            "caregivers": _Listed(shifts, by_caregiver),
            "patients": _Listed(visits, by_patient),
            "visits": _Listed(visits, by_visit),
        }
        for fault in error.faults:
            _trace_to_cell(fault, lists)
        refuse_problems(visits, shifts)
        raise
    if travel is not None:
        reading.notes += doubts.assumed_paces(problem.caregivers, travel)
    return problem


def _days_spanned(visits: Table) -> JsonObject:
    """The document's `first_day` and `days`. Where it can have none, the table has a problem."""
    days: list[date] = [row["day"] for row in visits.rows if "day" in row]
    if days and (count := (max(days) - min(days)).days + 1) <= MOST_DAYS:
        return {"first_day": min(days).isoformat(), "days": count}
    if visits.usable and not visits.problems:
        visits.give_up(BadInput([Fault("", f"must have visits, within {MOST_DAYS} days")]))
    return {}


def _default_cost_notes(shifts: Table, caregivers: list[JsonObject]) -> Iterator[str]:
    """A column of costs with some cells empty may be a slip."""
    defaults = RosterCaregiver(id="")
    for column in ("hourly_cost", "cost"):
        lacking = [quoted(caregiver["id"]) for caregiver in caregivers if column not in caregiver]
        if lacking and column in shifts.headers:
            named = ", ".join(lacking[:MOST_NOTES])
            yield f"The {column} of {named} is taken as {getattr(defaults, column)}"


def _trace_to_cell(fault: Fault, lists: Mapping[str, _Listed]) -> None:
    """Report a fault of a caregiver, a patient or a visit at their first row."""
    path, cause = fault
    item = re.match(r"(\w+)\[(\d+)\]", path)
    if item and item[1] in lists:
        table, groups = lists[item[1]]
        row = list(groups.values())[int(item[2])][0]
        table.complain(row, column_for(field_at(path), row, _LIMIT_HEADERS), cause)


def _caregiver(table: Table, rows: list[Row], where: Places | None, skills: Skills) -> JsonObject:
    """Each row is a shift."""
    caregiver = {
        **agreed_limits(table, rows, _LIMIT_HEADERS),
        **agreed(table, rows, _OF_A_CAREGIVER),
        "id": rows[0]["id"],
        "skills": all_skills(rows, skills),
        "traits": traits_of(table, rows, Spellings(())),
        "meal_break": _meal_break(table, rows),
    }
    for row in rows:
        if row.get("optional"):
            field = "candidate_shifts"
        else:
            field = "dated_shifts" if "day" in row else "shifts"
        caregiver.setdefault(field, []).append(_hours(table, row))
    if where:
        caregiver["start"] = where.of(table, rows)
        caregiver["end"] = where.end_of(table, rows)
    return caregiver


def _meal_break(table: Table, rows: list[Row]) -> JsonObject | None:
    """A table's meal break may be taken at any time of day."""
    meal = agreed(table, rows, ("meal_minutes", "meal_after_hours"))
    if len(meal) == 1:
        table.complain(rows[0], None, "needs both meal_minutes and meal_after_hours, or neither")
    if len(meal) < 2:
        return None
    lengths = {"minutes": meal["meal_minutes"], "after_minutes": meal["meal_after_hours"]}
    return {"from": "00:00", "to": "24:00", **lengths}


def _patient(
    table: Table, rows: list[Row], where: Places | None, staff: Names | None
) -> JsonObject:
    excluded = caregivers_named(table, rows, "excluded_caregivers", staff)
    patient = {"id": rows[0]["patient"], "excluded_caregivers": list(dict.fromkeys(excluded))}
    if where:
        patient["place"] = where.of(table, rows, "patient")
        where.note_access(table, rows, patient["place"])
    elif any("access_minutes" in row for row in rows):
        table.complain(rows[0], "access_minutes", "needs places, and the tables give none")
    requirements = requirements_of(table, rows, Spellings(()))
    return agreed(table, rows, _OF_A_PATIENT) | requirements | patient


def _visit(table: Table, rows: list[Row], skills: Skills) -> JsonObject:
    """Rows that share an id are further windows."""
    after = _after(table, rows)
    return {
        **agreed(table, rows, ("patient", *_OF_A_VISIT)),
        "id": rows[0]["id"],
        **_skills_needed(table, rows, skills),
        "windows": [_hours(table, row) for row in rows],
        "after": [after] if after else [],
    }


def _skills_needed(table: Table, rows: list[Row], skills: Skills) -> JsonObject:
    merged = Row(rows[0].number)
    merged.update(agreed(table, rows, ("skills", "one_of_skills")))
    try:
        return needed_skills(merged, skills)
    except ValueError as error:
        table.complain(rows[0], "skills", str(error))
        return {}


def _after(table: Table, rows: list[Row]) -> JsonObject | None:
    """The visit that this one follows. With no gap given, it may follow at once."""
    gaps = agreed(table, rows, ("after", "min_days", "min_minutes", "max_minutes"))
    if earlier_id := gaps.pop("after", None):
        return {"visit": earlier_id, **(gaps or {"min_minutes": 0})}
    if gaps:
        table.complain(rows[0], "after", "is empty, though a gap is given")
    return None


def _hours(table: Table, row: Row) -> JsonObject:
    """A row's hours: on its `day` if it has one, and otherwise on its weekdays."""
    hours = period(table, row)
    if "day" not in row:
        return hours
    if "days" in row:
        table.complain(row, "day", "cannot stand beside days")
    return {"from": hours["from"], "to": hours["to"], "day": row["day"].isoformat()}
