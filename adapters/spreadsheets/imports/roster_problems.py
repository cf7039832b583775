"""Makes a plan from tables of dated visits, of caregivers' shifts and of travel times."""

import re
from collections.abc import Callable
from typing import Any

from adapters.spreadsheets.imports.agencies import SPEED_KMH, Files, small_hours
from adapters.spreadsheets.imports.matrix import read_matrix
from adapters.spreadsheets.imports.people import Document, agreed, by_id, named, period, terms
from adapters.spreadsheets.imports.places import Places
from adapters.spreadsheets.parsing import cells, times
from adapters.spreadsheets.parsing.columns import CAREGIVERS, PATIENT_ID, PATIENTS, PLACE, SKILLS
from adapters.spreadsheets.parsing.grids import Reading
from adapters.spreadsheets.parsing.names import Names, Skills
from adapters.spreadsheets.parsing.tables import (
    Column,
    Columns,
    Row,
    Table,
    quoted,
    read_table,
    refuse_problems,
)
from domain.documents.json import BadInput, dump
from domain.documents.roster_problems import read_roster_problem
from domain.documents.validation import Fault
from domain.rostering.problem import MOST_DAYS, RosterProblem

_OF_A_PATIENT = ("name", "priority", "max_caregivers", "min_gap_minutes")
_OF_A_VISIT = ("patient", "minutes", "caregivers_needed", "preferred_start")
_OF_A_CAREGIVER = (
    *("name", "phone", "first_day", "last_day", "max_days_in_row", "max_weekly_minutes"),
    *("grade", "cost", "hourly_cost", "from_agency", "door_to_door"),
)
_IN_HOURS = ("max_weekly", "max_daily", "min_rest", "min_total", "max_total")

VISITS: Columns = {
    "id": Column(cells.identifier, "visit, visit id, request, treatment", required=True),
    "patient": Column(cells.identifier, PATIENT_ID, required=True),
    "day": Column(times.calendar_date, "date, visit date", required=True),
    **PLACE,
    "skills": SKILLS,
    **{
        name: PATIENTS[name]
        for name in (*_OF_A_PATIENT, *_OF_A_VISIT[1:], "from", "to", "excluded_caregivers")
    },
    "after": Column(cells.identifier, "after visit, follows"),
    "min_days": Column(cells.whole, "days after"),
    "min_minutes": Column(cells.minutes, "minutes after"),
}
SHIFTS: Columns = {
    **{name: column for name, column in CAREGIVERS.items() if name != "accepts_new"},
    "days": CAREGIVERS["days"]._replace(required=False),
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


def read_tables(files: Files, reading: Reading, settings: Document) -> RosterProblem:
    """`files.patients` holds the visits. The plan runs from their first day to their last."""
    assert files.patients
    assert files.caregivers
    visits = read_table(files.patients, VISITS, reading, "visit")
    shifts = read_table(files.caregivers, SHIFTS, reading, "caregiver")
    matrix, legs = Table(""), None
    if files.travel:
        matrix, legs = read_matrix(files.travel, reading, files.travel_in_seconds)
    located = files.travel or any(row.keys() & PLACE for row in (*visits.rows, *shifts.rows))
    where = Places(None if matrix.problems else legs or {}) if located else None
    skills = Skills(row.get("skills", "") for row in (*shifts.rows, *visits.rows))
    groups = {"caregivers": by_id(shifts), "visits": by_id(visits), "patients": _patients(visits)}
    staff = Names("caregiver", groups["caregivers"]) if shifts.usable else None
    makers: dict[str, Callable[[list[Row]], Document]] = {
        "caregivers": lambda rows: _caregiver(shifts, rows, where, skills),
        "patients": lambda rows: _patient(visits, rows, where, staff),
        "visits": lambda rows: _visit(visits, rows, skills),
    }
    document: Document = {
        kind: [*map(make, groups[kind].values())] for kind, make in makers.items()
    }
    travel = {"travel": dump(where.travel(files.speed_kmh or SPEED_KMH))} if where else {}
    days = sorted({row["day"] for row in visits.rows if "day" in row})
    if visits.usable and not (visits.problems or (days and (days[-1] - days[0]).days < MOST_DAYS)):
        visits.give_up(BadInput([Fault("", f"must have visits, within {MOST_DAYS} days")]))
    refuse_problems(visits, shifts, matrix)
    reading.notes += [*small_hours(visits), *small_hours(shifts)][:20]
    reading.notes += [] if where else ["No places are given, so there is no travel"]
    for column, default in (("hourly_cost", 0), ("cost", 100)):
        lacking = [quoted(c["id"]) for c in document["caregivers"] if column not in c]
        if lacking and column in shifts.headers:
            reading.notes.append(f"The {column} of {', '.join(lacking[:20])} is taken as {default}")
    if travel.get("travel", {}).get("coordinates") and not files.speed_kmh:
        reading.notes.append(f"Driving is taken to be {SPEED_KMH:g} km/h, in a straight line")
    span = {"first_day": days[0].isoformat(), "days": (days[-1] - days[0]).days + 1}
    try:
        return read_roster_problem(span | settings | document | travel)
    except BadInput as error:
        for place, cause in error.faults:
            found = re.match(r"(\w+)\[(\d+)\]", place)
            if found and found[1] in groups:
                row = list(groups[found[1]].values())[int(found[2])][0]
                table, column = shifts if found[1] == "caregivers" else visits, _column(place, row)
                table.complain(row, column, cause)
        refuse_problems(visits, shifts)
        raise


def _column(place: str, row: Row) -> str:
    column = re.sub(r"\[\d+\]", "", place).rpartition(".")[2]
    return in_hours if (in_hours := column.replace("minutes", "hours")) in row else column


def _patients(visits: Table) -> dict[str, list[Row]]:
    groups, spellings = dict[str, list[Row]](), dict[str, Row]()
    for row in (row for row in visits.rows if "patient" in row):
        if (first := spellings.setdefault(row["patient"].casefold(), row))["patient"] != row[
            "patient"
        ]:
            visits.complain(row, "patient", f"differs from row {first.number} only in its case")
        groups.setdefault(row["patient"], []).append(row)
    return groups


def _patient(table: Table, rows: list[Row], where: Places | None, staff: Names | None) -> Document:
    barred = (name for row in rows for name in named(table, row, "excluded_caregivers", staff))
    found: Document = {"id": rows[0]["patient"], "excluded_caregivers": [*dict.fromkeys(barred)]}
    found |= {"place": where.of(table, rows, "patient")} if where else {}
    return agreed(table, rows, _OF_A_PATIENT) | found


def _hours(table: Table, row: Row) -> Document:
    hours = period(table, row)
    if "day" in row and "days" in row:
        table.complain(row, "day", "cannot stand beside days")
    return {"from": hours["from"], "to": hours["to"]} | (
        {"day": row["day"].isoformat()} if "day" in row else {"days": hours["days"]}
    )


def _visit(table: Table, rows: list[Row], skills: Skills) -> Document:
    """Rows that share an id are further windows."""
    link: dict[str, Any] = agreed(table, rows, ("after", "min_days", "min_minutes"))
    if link and "after" not in link:
        table.complain(rows[0], "after", "is empty, though a gap is given")
    elif link:
        link = {"visit": link.pop("after"), **(link or {"min_minutes": 0})}
    return agreed(table, rows, _OF_A_VISIT) | {
        "id": rows[0]["id"],
        "skills": skills.of(agreed(table, rows, ["skills"]).get("skills", "")),
        "windows": [_hours(table, row) for row in rows],
        "after": [link] if link else [],
    }


def _caregiver(table: Table, rows: list[Row], where: Places | None, skills: Skills) -> Document:
    found = terms(table, rows, _OF_A_CAREGIVER, (f"{name}_hours" for name in _IN_HOURS))
    meal = agreed(table, rows, ("meal_minutes", "meal_after_hours"))
    if len(meal) == 1:
        table.complain(rows[0], None, "needs both meal_minutes and meal_after_hours, or neither")
    elif meal:
        lengths = {"minutes": meal["meal_minutes"], "after_minutes": meal["meal_after_hours"]}
        found["meal_break"] = {"from": "00:00", "to": "24:00", **lengths}
    for row in rows:
        kind = "candidate_" if row.get("optional") else "dated_" if "day" in row else ""
        found.setdefault(f"{kind}shifts", []).append(_hours(table, row))
    found |= {"start": where.of(table, rows), "end": where.end_of(table, rows)} if where else {}
    own = (skill for row in rows for skill in skills.of(row.get("skills", "")))
    return found | {"id": rows[0]["id"], "skills": list(dict.fromkeys(own))}
