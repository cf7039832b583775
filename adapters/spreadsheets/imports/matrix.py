"""Reads travel times: a square matrix, or a list of drives."""

import math
import re
from dataclasses import replace

from adapters.spreadsheets.imports.sizes import MOST_PLACES_IN_A_MATRIX, PlaceCount
from adapters.spreadsheets.parsing import cells
from adapters.spreadsheets.parsing.grids import Grid, Reading, Source, grids
from adapters.spreadsheets.parsing.raw_rows import unreadable
from adapters.spreadsheets.parsing.tables import Column, Row, Table, plain, quoted, read_table
from domain.documents.json import BadInput
from domain.wall_time import DAY

Legs = dict[tuple[str, str], int | None]

_TIME_HEADERS = "time, duration, travel time, travel minutes, mins"


def read_matrix(source: Source, reading: Reading, seconds: bool) -> tuple[Table, Legs]:
    """Times are rounded up to whole minutes. An empty cell is a drive with no known time."""
    table = Table(source.name)
    try:
        found = grids(source, reading)
        candidates = [grid for grid in found if "travel" in (grid.sheet or "").lower()] or found
        if any(map(_is_list, candidates)):
            return _read_list(source, replace(reading, notes=[]), seconds)
        grid = max(candidates, key=_squareness, default=Grid(None, iter(())))
        return table, _read_square(table, grid, seconds)
    except BadInput as error:
        table.give_up(error)
        return table, Legs()


def places_in(legs: Legs) -> list[str]:
    """In the order of the table."""
    return list(dict.fromkeys(place for pair in legs for place in pair))


def _is_list(grid: Grid) -> bool:
    headers = ({plain(cell) for cell in row.cells} for row in grid.head[:9])
    return any({"from", "to"} <= own or {"origin", "destination"} <= own for own in headers)


def _read_square(table: Table, grid: Grid, seconds: bool) -> Legs:
    widths = [_width(row.cells) for row in grid.head]
    widest = max(widths, default=0)
    at = next((at for at, width in enumerate(widths) if width >= max(widest - 1, 2)), 0)
    rows = grid.rows_from(at)
    if widest < 2:
        raise unreadable(
            "must have places along the top and down the side, or columns from, to and minutes"
        )
    header = next(rows)
    if widths[at] - 1 > MOST_PLACES_IN_A_MATRIX:
        cause = f"has {widths[at] - 1:,} places, and a matrix can have {MOST_PLACES_IN_A_MATRIX:,}"
        raise unreadable(f"{cause}. The rest of the file was not read", f"row {header.number}")
    goals = [_place(table, Row(header.number), cell) for cell in header.cells[1 : widths[at]]]
    columns = set(goals)
    origins: set[str] = set()
    legs = Legs()
    for number, (first, *times) in rows:
        row = Row(number)
        origin = _place(table, row, first)
        if origin and (origin not in columns or origin in origins):
            cause = "has two rows" if origin in columns else "has a row, but no column"
            table.complain(row, None, f"{quoted(origin)} {cause}")
        origins.add(origin)
        if any(times[len(goals) :]):
            table.complain(row, None, "has a value under no column: is there a stray separator?")
        if row.sound:  # only then, or a long run of stray rows would each be filled out
            times += [""] * (len(goals) - len(times))
        for goal, cell in zip(goals, times, strict=False):
            try:
                legs[origin, goal] = _minutes(cell, seconds) if cell not in ("", "-") else None
            except ValueError as error:
                table.complain(row, goal, f"{error} (found {quoted(cell)})")
    for goal in (g for at, g in enumerate(goals) if g and (g not in origins or g in goals[:at])):
        cause = "stands twice" if goal in origins else "has no row"
        table.complain(Row(header.number), goal, cause)
    return legs


def _read_list(source: Source, reading: Reading, seconds: bool) -> tuple[Table, Legs]:
    columns = {
        "from": Column(cells.identifier, "origin", required=True),
        "to": Column(cells.identifier, "destination", required=True),
        "minutes": Column(lambda cell: _minutes(cell, seconds), _TIME_HEADERS),
        "seconds": Column(lambda cell: _minutes(cell, True)),
    }
    table, legs = read_table(source, columns, reading, "travel", PlaceCount()), Legs()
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


def _squareness(grid: Grid) -> tuple[int, int]:
    """How many labels down the side of its head also stand in one row, and that row's width."""
    side = {row.cells[0] for row in grid.head}
    top_rows = (row.cells for row in grid.head[:9])
    return max(((len(side.intersection(row[1:])), _width(row)) for row in top_rows), default=(0, 0))
