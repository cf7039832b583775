"""A roster as tables."""

from collections import defaultdict

from adapters.spreadsheets.exports.writing import Cell, Rows
from domain.documents.responses.rosters import RosteredShift, RosterResult
from domain.fields import fields_of
from domain.rostering.problem import RosterProblem
from domain.wall_time import clock_text, shifted

LEGEND = "+ marks a shift that the plan adds, and R one that is kept free for emergencies."


def roster_rows(problem: RosterProblem, result: RosterResult) -> list[list[str]]:
    """A row for each caregiver who works, and a column for each day."""
    begins_on_the_eve = any(shift.day < problem.first_day for shift in result.shifts)
    first_offset = -1 if begins_on_the_eve else 0
    days = [shifted(problem.first_day, offset) for offset in range(first_offset, problem.days)]
    hours = defaultdict(list)
    for shift in result.shifts:
        hours[shift.caregiver, shift.day].append(_marked_hours(shift))
    working = {shift.caregiver for shift in result.shifts}
    rows = [["caregiver", *(f"{day:%a %d %b}" for day in days)]]
    for caregiver in problem.caregivers:
        if caregiver.id in working:
            cells = (", ".join(hours[caregiver.id, day]) for day in days)
            rows.append([caregiver.name or caregiver.id, *cells])
    return rows


def result_sheets(problem: RosterProblem, result: RosterResult) -> dict[str, Rows]:
    """The sheets of the workbook, by title."""
    return {
        "roster": [*roster_rows(problem, result), [], [LEGEND]],
        "shifts": _shift_rows(result),
        "visits": _visit_rows(result),
        "uncovered": _uncovered_rows(result),
        "summary": _summary_rows(result),
    }


def _marked_hours(shift: RosteredShift) -> str:
    hours = f"{clock_text(shift.start)}-{clock_text(shift.end)}"
    if shift.extra:
        return f"{hours} +"
    return f"{hours} R" if shift.reserve else hours


def _shift_rows(result: RosterResult) -> Rows:
    rows: list[list[Cell]] = [["caregiver", "day", "from", "to", "extra", "agency", "reserve"]]
    for shift in result.shifts:
        hours = clock_text(shift.start), clock_text(shift.end)
        flags = ("yes" if flag else "no" for flag in (shift.extra, shift.agency, shift.reserve))
        rows.append([shift.caregiver, shift.day, *hours, *flags])
    return rows


def _visit_rows(result: RosterResult) -> Rows:
    rows: list[list[Cell]] = [["id", "patient", "day", "start", "end", "minutes", "caregivers"]]
    for visit in result.visits:
        hours = clock_text(visit.start), clock_text(visit.end)
        team = "; ".join(visit.caregivers)
        rows.append([visit.id, visit.patient, visit.day, *hours, visit.minutes, team])
    return rows


def _uncovered_rows(result: RosterResult) -> Rows:
    rows: list[list[Cell]] = [["id", "patient", "reasons"]]
    for visit in result.uncovered:
        rows.append([visit.id, visit.patient, "; ".join(reason.text for reason in visit.reasons)])
    return rows


def _summary_rows(result: RosterResult) -> Rows:
    return [
        ("figure", "value"),
        ("status", result.status),
        ("objective", result.objective),
        ("bound", result.bound),
        *fields_of(result.figures).items(),
        *result.terms.items(),
    ]
