"""A plan's result as tables."""

from collections import defaultdict
from datetime import date
from typing import Any

from adapters.spreadsheets.exports.writing import Cell, Rows
from adapters.spreadsheets.imports.people import Document
from domain.rostering.problem import RosterProblem
from domain.wall_time import shifted

LEGEND = "+ marks a shift that the plan adds, and R one that is kept free for emergencies."


def roster_rows(plan: RosterProblem, result: Document) -> list[list[str]]:
    """A row for each caregiver who works, and a column for each day."""
    eve = any(shift["day"] < plan.first_day.isoformat() for shift in result["shifts"])
    days, cells = [shifted(plan.first_day, n) for n in range(-eve, plan.days)], defaultdict(list)
    for shift in result["shifts"]:
        mark = " +" if shift["extra"] else " R" if shift["reserve"] else ""
        cells[shift["caregiver"], shift["day"]].append(f"{shift['from']}-{shift['to']}{mark}")
    working = {shift["caregiver"] for shift in result["shifts"]}
    return [
        ["caregiver", *(f"{day:%a %d %b}" for day in days)],
        *(
            [c.name or c.id, *(", ".join(cells[c.id, day.isoformat()]) for day in days)]
            for c in plan.caregivers
            if c.id in working
        ),
    ]


def result_sheets(plan: RosterProblem, result: Document) -> dict[str, Rows]:
    def listed(kind: str, *columns: str) -> Rows:
        rows = ([_cell(name, item[name]) for name in columns] for item in result[kind])
        return [columns, *rows]

    facts = {name: result[name] for name in ("status", "objective", "bound")}
    return {
        "roster": [*roster_rows(plan, result), [], [LEGEND]],
        "shifts": listed("shifts", "caregiver", "day", "from", "to", "extra", "agency", "reserve"),
        "visits": listed("visits", "id", "patient", "day", "start", "end", "minutes", "caregivers"),
        "uncovered": listed("uncovered", "id", "patient", "reasons"),
        "summary": [("figure", "value"), *(facts | result["figures"] | result["terms"]).items()],
    }


def _cell(name: str, value: Any) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return "; ".join(item["text"] if name == "reasons" else item for item in value)
    cell: Cell = date.fromisoformat(value) if name == "day" else value
    return cell
