"""Finds a table's header and reads its rows. What is ambiguous is reported, never guessed."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple

from adapters.spreadsheets.parsing import times
from adapters.spreadsheets.parsing.grids import Grid, Reading, Source, grids
from adapters.spreadsheets.parsing.raw_rows import RawRow, unreadable
from domain.documents.faults import Fault
from domain.documents.json import BadInput

MOST_PROBLEMS = 500
_SPREADSHEET_ERROR = re.compile(r"#(?:REF!|VALUE!|DIV/0!|NAME\?|N/A|NUM!|NULL!|FORMULA!|##+)")
_NOTHING = ("-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "null")


class Column(NamedTuple):
    """`synonyms` are other headers for it, with commas between."""

    parse: Callable[[str], Any]
    synonyms: str = ""
    required: bool = False


Columns = Mapping[str, Column]
SizeCheck = Callable[[Mapping[str, str]], str | None]
"""Is shown each row's cells by column as it is read, and gives a cause once there are too many."""


class Row(dict[str, Any]):
    """The cells that are not empty, by column. It is `sound` where all of them could be read."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.number, self.sound = number, True


@dataclass
class Table:
    """Problems gather here, so that all of them can be reported at once."""

    name: str
    rows: list[Row] = field(default_factory=list)
    headers: dict[str, str] = field(default_factory=dict)
    problems: list[tuple[int, Fault]] = field(default_factory=list)
    usable: bool = True

    def at(self, number: int, column: str | None) -> str:
        """A place in the file, with the header as it stands there."""
        where = f"{self.name}: row {number}"
        return f"{where}, column {self.headers.get(column, column)}" if column else where

    def complain(self, row: Row, column: str | None, cause: str) -> None:
        row.sound = False
        self.problems.append((row.number, Fault(self.at(row.number, column), cause)))

    def give_up(self, error: BadInput) -> None:
        self.usable = False
        self.problems += [
            (0, Fault(f"{self.name}: {where}" if where else self.name, cause))
            for where, cause in error.faults
        ]


def refuse_problems(*tables: Table | None) -> None:
    faults = [
        fault
        for table in filter(None, tables)
        for _, fault in sorted(dict.fromkeys(table.problems), key=lambda problem: problem[0])
    ]
    if len(faults) > MOST_PROBLEMS:
        faults[MOST_PROBLEMS - 1 :] = [Fault("", f"and {len(faults) - MOST_PROBLEMS + 1} more")]
    if faults:
        raise BadInput(faults, MOST_PROBLEMS)


def read_table(
    source: Source,
    columns: Columns,
    reading: Reading,
    sheet: str = "",
    too_many: SizeCheck | None = None,
) -> Table:
    """Of a workbook, the sheet that is called `sheet` is read, or else the only one that fits."""
    table = Table(source.name)
    try:
        grid, at = _find_header(grids(source, reading), columns, sheet, reading)
        number, header = grid.head[at]
        names = _columns_meant(header, columns, reading)
        below = (row for row in grid.rows_from(at + 1) if row.cells != header)
        body = list(_up_to_the_limit(below, names, too_many) if too_many else below)
    except BadInput as error:
        table.give_up(error)
        return table
    names = _read_header(table, Row(number), header, body, columns, reading)
    if not body:
        reading.notes.append(f"{source.name}: has no rows below its header")
    parsers = {name: column.parse for name, column in columns.items()}
    if dated := [i for i, name in enumerate(names) if parsers.get(name) is times.calendar_date]:
        order = _date_order(
            table, [cells[i] for _, cells in body for i in dated if i < len(cells)], reading
        )
        parsers |= {names[i]: partial(times.calendar_date, order=order) for i in dated}
    for number, cells in body:
        table.rows.append(row := Row(number))
        row.sound = table.usable
        if any(cells[len(header) :]) or any(
            c and not h for c, h in zip(cells, header, strict=False)
        ):
            table.complain(row, None, "has a value under no column: is there a stray separator?")
            continue
        filled = {name: cell for name, cell in zip(names, cells, strict=False) if name}
        for name in table.headers:
            _read_cell(
                table, row, name, filled.get(name, ""), parsers[name], columns[name].required
            )
    return table


def _up_to_the_limit(
    rows: Iterator[RawRow], names: list[str], too_many: SizeCheck
) -> Iterator[RawRow]:
    for row in rows:
        if cause := too_many(dict(zip(names, row.cells, strict=False))):
            raise unreadable(f"{cause}. The rest of the file was not read", f"row {row.number}")
        yield row


def _read_cell(
    table: Table, row: Row, name: str, cell: str, parse: Callable[[str], Any], required: bool
) -> None:
    try:
        if _SPREADSHEET_ERROR.fullmatch(cell):
            raise ValueError("holds a spreadsheet's error, or a formula that was never worked out")
        if cell and cell.lower() not in _NOTHING:
            row[name] = parse(cell)
        elif required:
            table.complain(row, name, "is empty")
    except ValueError as error:
        table.complain(row, name, f"{error} (found {quoted(cell)})")


def quoted(cell: str) -> str:
    return '"' + "".join(c if c.isprintable() else " " for c in cell[:60]) + '"'


def plain(header: str) -> str:
    """A header without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", header.lower().replace("#", "number").replace("/", "per"))


def _meanings(columns: Columns) -> dict[str, str]:
    synonyms = {plain(s): name for name, c in columns.items() for s in c.synonyms.split(",") if s}
    return synonyms | {plain(name): name for name in columns}


def _find_header(
    found: list[Grid], columns: Columns, sheet: str, reading: Reading
) -> tuple[Grid, int]:
    meanings, required = _meanings(columns), {name for name, c in columns.items() if c.required}

    def best_row(grid: Grid) -> tuple[set[str | None], int]:
        known = [{meanings.get(plain(cell)) for cell in cells} - {None} for _, cells in grid.head]
        best = max(known, key=len, default=set())
        return best, known.index(best) if known else 0

    ranked = sorted(((*best_row(grid), grid) for grid in found), key=lambda r: -len(r[0]))
    if named := [r for r in ranked if plain(r[2].sheet or "") in (sheet, sheet + "s") and sheet]:
        ranked = named + [r for r in ranked if r not in named]
    if not ranked or not ranked[0][0]:
        cause = (
            f"has no header row: one must name the columns, such as {', '.join(sorted(required))}"
        )
        raise BadInput([Fault("", cause)])
    _, at, grid = ranked[0]
    if rivals := [g.sheet for known, _, g in ranked[1:] if g.sheet and required <= known]:
        if not named:
            cause = f"has two sheets that could be meant, {grid.sheet} and {rivals[0]}"
            raise BadInput([Fault("", f"{cause}: keep one of them, or name it {sheet}s")])
        reading.notes.append(f"The sheet {grid.sheet} was read, and not {' or '.join(rivals)}")
    return grid, at


def _columns_meant(header: list[str], columns: Columns, reading: Reading) -> list[str]:
    """For each position the column that its header means, or nothing."""
    meanings = _meanings(columns)
    ignored = {plain(name) for name in reading.ignored_columns}
    return ["" if plain(cell) in ignored else meanings.get(plain(cell), "") for cell in header]


def _read_header(
    table: Table,
    row: Row,
    header: list[str],
    body: list[RawRow],
    columns: Columns,
    reading: Reading,
) -> list[str]:
    """For each position its column, or nothing where it is passed over."""
    meanings, ignored = _meanings(columns), {plain(name) for name in reading.ignored_columns}
    names = _columns_meant(header, columns, reading)
    for at, (cell, name) in enumerate(zip(header, names, strict=True)):
        typed, used = quoted(cell)[1:-1], any(own[at : at + 1] not in ([], [""]) for _, own in body)
        if name in table.headers:
            table.complain(row, typed, f"means {name}, as the column {table.headers[name]} does")
            names[at] = ""
        elif name:
            table.headers[name] = typed
        elif cell and used and plain(cell) not in ignored:
            table.complain(row, typed, _unknown(cell, meanings, columns))
    for name in _lacking(columns, table):
        table.complain(row, None, f"lacks the column {name}")
        table.usable = False
    return names


def _lacking(columns: Columns, table: Table) -> Iterator[str]:
    return (name for name, c in columns.items() if c.required and name not in table.headers)


def _unknown(cell: str, meanings: Mapping[str, str], columns: Columns) -> str:
    near = get_close_matches(plain(cell)[:60], meanings, n=1, cutoff=0.8)
    hint = (
        f"did you mean {meanings[near[0]]}?" if near else f"the columns are {', '.join(columns)}."
    )
    return f"is unknown: {hint} Rename it, or have it ignored (--ignore-column)"


def _date_order(table: Table, cells: list[str], reading: Reading) -> times.Order | None:
    shown = {order: cell for cell in cells if (order := times.order_shown(cell))}
    if reading.dates or len(shown) != 1:
        return reading.dates
    ((order, cell),) = shown.items()
    first = "day" if order == "dmy" else "month"
    reading.notes.append(f"{table.name}: dates were read with the {first} first, as in {cell}")
    return order
