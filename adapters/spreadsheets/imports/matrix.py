"""Reads travel times: a square matrix, or a list of drives."""

import math
import re
from dataclasses import replace

from adapters.spreadsheets.parsing import cells
from adapters.spreadsheets.parsing.grids import Grid, Reading, Source, grids
from adapters.spreadsheets.parsing.tables import Column, Row, Table, plain, quoted, read_table
from domain.documents.json import BadInput
from domain.documents.validation import Fault
from domain.wall_time import DAY

Legs = dict[tuple[str, str], int | None]

_TIME_HEADERS = "time, duration, travel time, travel minutes, mins"


def read_matrix(source: Source, reading: Reading, seconds: bool) -> tuple[Table, Legs]:
    """Times are rounded up to whole minutes. An empty cell is a drive with no known time."""
    table, legs = Table(source.name), Legs()
    try:
        found = grids(source, reading)
    except BadInput as error:
        table.give_up(error)
        return table, legs
    named = [grid for grid in found if "travel" in (grid.sheet or "").lower()]
    grid = max(named or found, key=_squareness, default=Grid(None, []))
    headers = ({plain(cell) for cell in row} for g in named or found for _, row in g.rows[:9])
    if any({"from", "to"} <= own or {"origin", "destination"} <= own for own in headers):
        return _read_list(source, replace(reading, notes=[]), seconds)
    width = max((_width(row) for _, row in grid.rows), default=0)
    if grid.broken or width < 2:
        cause = "must have places along the top and down the side, or columns from, to and minutes"
        table.give_up(BadInput([grid.broken or Fault("", cause)]))
        return table, legs
    at = next(at for at, (_, row) in enumerate(grid.rows) if _width(row) >= max(width - 1, 2))
    (number, header), origins = grid.rows[at], list[str]()
    goals = [_place(table, Row(number), cell) for cell in header[1 : _width(header)]]
    for number, (first, *times) in grid.rows[at + 1 :]:
        origins.append(origin := _place(table, row := Row(number), first))
        if origin and (origin not in goals or origin in origins[:-1]):
            cause = "has two rows" if origin in goals else "has a row, but no column"
            table.complain(row, None, f"{quoted(origin)} {cause}")
        if any(times[len(goals) :]):
            table.complain(row, None, "has a value under no column: is there a stray separator?")
        for goal, cell in zip(goals, [*times, *[""] * len(goals)], strict=False):
            try:
                legs[origin, goal] = _minutes(cell, seconds) if cell not in ("", "-") else None
            except ValueError as error:
                table.complain(row, goal, f"{error} (found {quoted(cell)})")
    for goal in (g for at, g in enumerate(goals) if g and (g not in origins or g in goals[:at])):
        table.complain(
            Row(grid.rows[at][0]), goal, "stands twice" if goal in origins else "has no row"
        )
    return table, legs


def _read_list(source: Source, reading: Reading, seconds: bool) -> tuple[Table, Legs]:
    columns = {
        "from": Column(cells.identifier, "origin", required=True),
        "to": Column(cells.identifier, "destination", required=True),
        "minutes": Column(lambda cell: _minutes(cell, seconds), _TIME_HEADERS),
        "seconds": Column(lambda cell: _minutes(cell, True)),
    }
    table, legs = read_table(source, columns, reading, "travel"), Legs()
    for row in (row for row in table.rows if row.sound):
        time = row.get("minutes", row.get("seconds"))
        if time is None:
            table.complain(row, "minutes", "is empty")
        elif legs.setdefault((row["from"], row["to"]), time) != time:
            table.complain(row, "minutes", "differs from an earlier row for the same drive")
    return table, legs


def _minutes(cell: str, seconds: bool) -> int:
    if ":" in cell and (seconds or not cell.startswith(("0:", "00:"))):
        raise ValueError("could be hours and minutes, or minutes and seconds: write a plain number")
    if ":" in cell or cell[-1].isalpha():
        return cells.minutes(cell)
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}" if seconds else r"1,\d{3}", cell):
        raise ValueError("could hold decimals or thousands: write it without the separator")
    minutes = math.ceil(round(cells.decimal(cell) / (60 if seconds else 1), 6))
    if not 0 <= minutes <= DAY:
        hint = "" if seconds or minutes < 0 else ": if these are seconds, say so (--travel-unit)"
        raise ValueError(f"must be from 0 to {DAY} minutes{hint}")
    return minutes


def _place(table: Table, row: Row, cell: str) -> str:
    try:
        return cells.identifier(cell)
    except ValueError as error:
        table.complain(row, None, f"a place {error} (found {quoted(cell)})")
        return ""


def _width(row: list[str]) -> int:
    return max((at for at, cell in enumerate(row, 1) if cell), default=0)


def _squareness(grid: Grid) -> int:
    """How many labels down the side also stand in one row."""
    side = {row[0] for _, row in grid.rows}
    return max((len(side.intersection(row[1:])) for _, row in grid.rows[:9]), default=0)
