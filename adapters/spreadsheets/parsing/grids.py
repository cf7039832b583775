"""Turns a file's bytes into rows of text, whatever it was saved as."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any, Literal, NamedTuple

from domain.documents.json import BadInput
from domain.documents.validation import Fault

MOST_ROWS, MOST_CELLS = 300_000, 5_000_000
MOST_UNPACKED_BYTES = 200 * 1024 * 1024
SEPARATORS = ",;\t|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_END = "\0"
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"


class Source(NamedTuple):
    name: str
    data: bytes


class Grid(NamedTuple):
    """One way to see a file: a sheet of a workbook, or text cut at one separator.

    `rows` are those that are not blank, each after its number. `broken` says why they end early.
    """

    sheet: str | None
    rows: list[tuple[int, list[str]]]
    broken: Fault | None = None


@dataclass
class Reading:
    """What the user has said about their files, and notes on whatever had to be assumed."""

    encoding: str | None = None
    dates: Literal["dmy", "mdy"] | None = None
    ignored_columns: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)


def grids(source: Source, reading: Reading) -> list[Grid]:
    if source.data.startswith(b"PK\x03\x04"):
        return _sheets(source.data)
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise _unreadable("is an old or password-protected Excel file: save it as .xlsx or CSV")
    text = _decoded(source, reading)
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise _unreadable(
            "holds a NUL character: the file is damaged, or is no table", f"row {row}"
        )
    told = re.match(r'"?sep=(.)"?\r?\n', text)
    first_lines = text[:200_000]
    found = [told[1]] if told else [s for s in SEPARATORS if s in first_lines] or [","]
    return [_cut(text, separator) for separator in found]


def _decoded(source: Source, reading: Reading) -> str:
    data, head = source.data, source.data[:200]
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise _unreadable(f"is cut short or damaged: it is not valid {encoding} text") from None
        line = len(data[: error.start + 1].splitlines())
    if re.search(rb"[\xc2\xc3][\x80-\xbf]", data) and not reading.encoding:
        raise _unreadable("mixes UTF-8 with another encoding: type this row again", f"row {line}")
    try:
        text = data.decode(reading.encoding or "cp1252")
    except (UnicodeError, LookupError):
        cause = f"is neither UTF-8 nor {reading.encoding or 'Windows-1252'} text"
        raise _unreadable(
            f'{cause}: save it as "CSV UTF-8", or give its encoding', f"row {line}"
        ) from None
    if not reading.encoding:
        word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
        reading.notes.append(
            f'{source.name}: is not UTF-8, and was read as Windows-1252. If "{word and word[0]}" '
            f"in row {line} looks wrong, give the file's encoding"
        )
    return text


def _cut(text: str, separator: str) -> Grid:
    # Only a quotation mark that is still open can take the last line into its cell.
    lines = io.StringIO(f"{text}\n{_END}", newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
    rows, number, cells_seen, widest = [], 0, 0, 0
    try:
        for number, cells in enumerate(reader, 1):
            if cells == [_END]:
                break
            cells_seen, widest = cells_seen + len(cells), max(widest, len(cells))
            _within_limits(number, cells_seen)
            if any(cells := list(map(_tidy, cells))):
                rows.append((number, cells))
                # Or a later one closes it, and it has swallowed a row's worth of separators.
                swallowed = max(widest - 1, 3)
                if cells[-1].endswith(_END) or any(
                    "\n" in c and c.count(separator) >= swallowed for c in cells
                ):
                    raise csv.Error
    except csv.Error:
        cause = 'has a quotation mark (") that is never closed, or a cell that is far too long'
        return Grid(None, rows, Fault(f"row {max(number, 1)}", cause))
    return Grid(None, rows)


def _tidy(cell: str) -> str:
    if cell.isascii():
        return cell.strip(" \t\n\x1a")
    spaced = re.sub("[\u00a0\u202f\u2007]", " ", unicodedata.normalize("NFC", cell))
    return spaced.strip().strip(_INVISIBLE).strip()


def _sheets(data: bytes) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(item.file_size for item in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise _unreadable(f"unpacks to more than {MOST_UNPACKED_BYTES >> 20} MiB")
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            return [
                Grid(sheet.title, list(_sheet_rows(sheet, formulas[sheet.title])))
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            ]
    except BadInput:
        raise
    except Exception:  # the library raises whatever its parsers do
        raise _unreadable(
            "is not an Excel workbook, or is damaged: save it as .xlsx or CSV"
        ) from None


def _sheet_rows(values: Any, formulas: Any) -> Iterator[tuple[int, list[str]]]:
    merged = _merged_down(values)
    values.reset_dimensions()  # some programs record them wrongly
    formulas.reset_dimensions()
    cells_seen, held = 0, dict[int, tuple[str, int]]()
    for number, (row, typed) in enumerate(zip(values.rows, formulas.rows, strict=False), 1):
        cells = [
            "#FORMULA!"
            if cell.value is None and source.data_type == "f" and cell.data_type != "str"
            else _tidy(_shown(cell.value, cell.number_format or ""))
            for cell, source in zip(row, typed, strict=False)
        ]
        for column, last in merged.get(number, ()):
            held[column] = "".join(cells[column : column + 1]), last
        for column, (text, last) in held.items() if any(cells) else ():
            if number <= last:
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
        cells_seen += len(cells) + len(held)
        _within_limits(number if any(cells) else 0, cells_seen)
        if any(cells):
            yield number, cells


def _merged_down(sheet: Any) -> dict[int, list[tuple[int, int]]]:
    """By its first row, the column and last row of each cell that is merged over several rows."""
    from openpyxl.utils import range_boundaries

    found = dict[int, list[tuple[int, int]]]()
    with sheet._get_source() as source:  # a read-only sheet has no other way to tell
        for cells in _MERGED.findall(source.read()):
            left, top, right, bottom = (edge or 0 for edge in range_boundaries(cells.decode()))
            if left == right:
                found.setdefault(top, []).append((left - 1, bottom))
    return found


def _shown(value: object, number_format: str) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case datetime() if value.year > 1900:
            return value.isoformat(" ").removesuffix(" 00:00:00")
        case datetime():  # a time of 24:00 or more, in a cell that is formatted as a time of day
            return _shown(value - datetime.fromisoformat("1899-12-31"), "")
        case date():
            return value.isoformat()
        case time():
            return _shown(
                timedelta(hours=value.hour, minutes=value.minute, seconds=value.second), ""
            )
        case timedelta():
            return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
        case int() | float() if re.fullmatch(r"0+(\.00)?", number_format) and value < 1e15:
            whole, _, decimals = number_format.partition(".")
            if value == round(value, len(decimals)):
                return (
                    f"{value:0{len(number_format)}.{len(decimals)}f}"
                    if decimals
                    else f"{int(value):0{len(whole)}}"
                )
        case int() | float() if value >= 1e15:
            return f"{value:E}"
    return str(value)


def _within_limits(rows: int, cells: int) -> None:
    if rows > MOST_ROWS or cells > MOST_CELLS:
        raise _unreadable(f"has more than {MOST_ROWS:,} rows or {MOST_CELLS:,} cells")


def _unreadable(cause: str, where: str = "") -> BadInput:
    return BadInput([Fault(where, cause)])
