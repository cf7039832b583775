"""Reads an Excel workbook's sheets as rows of text, and no further than they are asked for."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries
from openpyxl.worksheet._read_only import ReadOnlyWorksheet
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from adapters.spreadsheets.parsing.raw_rows import RawRow, refuse_too_much, tidy, unreadable
from domain.documents.json import BadInput

MOST_UNPACKED_BYTES = 200 * 1024 * 1024
ROWS_AT_ONCE = 100
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_STRING_TAG = f"{{{SHEET_MAIN_NS}}}si"


def visible_sheets(data: bytes) -> dict[str, Iterator[RawRow]]:
    """Each sheet's rows, by its title. Damage raises `BadInput` when the reading gets to it."""
    with _reading_workbook():
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(item.file_size for item in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise unreadable(f"unpacks to more than {MOST_UNPACKED_BYTES >> 20} MiB")
        values = _LazyReader(io.BytesIO(data), read_only=True, data_only=True)
        formulas = _LazyReader(io.BytesIO(data), read_only=True, data_only=False)
        values.read()
        formulas.read()
        return {
            sheet.title: _guarded(_sheet_rows(sheet, formulas.wb[sheet.title]))
            for sheet in values.wb.worksheets
            if sheet.sheet_state == "visible"
        }


@contextmanager
def _reading_workbook() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except BadInput:
        raise
    except Exception:  # the library raises whatever its parsers do
        raise unreadable(
            "is not an Excel workbook, or is damaged: save it as .xlsx or CSV"
        ) from None


def _guarded(rows: Iterator[RawRow]) -> Iterator[RawRow]:
    """Some rows at a time, since the library's warnings may be off only while it is at work."""
    while True:
        with _reading_workbook():
            some = list(islice(rows, ROWS_AT_ONCE))
        if not some:
            return
        yield from some


class _SharedStrings:
    """The texts that cells refer to by number. Programs store them in the order of first use."""

    def __init__(self, source: Any) -> None:
        self._unread = (node for _, node in iterparse(source) if node.tag == _STRING_TAG)
        self._texts: list[str] = []

    def __getitem__(self, index: int) -> str:
        for node in islice(self._unread, max(index + 1 - len(self._texts), 0)):
            text: Any = Text.from_tree(node)
            self._texts.append(text.content.replace("x005F_", ""))
            node.clear()
        return self._texts[index]


class _UnsizedSheet(ReadOnlyWorksheet):
    def _get_size(self) -> None:
        """Some programs record it wrongly, and where none is recorded it takes a whole reading."""


class _LazyReader(ExcelReader):
    """Even in its read-only mode, openpyxl would read every text before it gave the first row."""

    package: Any
    parser: Any
    shared_strings: Any

    def read_strings(self) -> None:
        if part := self.package.find(SHARED_STRINGS):
            self.shared_strings = _SharedStrings(self.archive.open(part.PartName[1:]))

    def read_worksheets(self) -> None:
        book: Any = self.wb
        for listed, part in self.parser.find_sheets():
            if part.target not in self.valid_files:
                continue
            if "chartsheet" in part.Type:
                self.read_chartsheet(listed, part)
                continue
            sheet = _UnsizedSheet(book, listed.name, part.target, self.shared_strings)
            sheet.sheet_state = listed.state
            book._sheets.append(sheet)


def _sheet_rows(values: Any, formulas: Any) -> Iterator[RawRow]:
    merged = _merged_down(values)
    cells_seen, held = 0, dict[int, tuple[str, int]]()
    for number, (row, typed) in enumerate(zip(values.rows, formulas.rows, strict=False), 1):
        cells = [
            "#FORMULA!"
            if cell.value is None and source.data_type == "f" and cell.data_type != "str"
            else tidy(_shown(cell.value, cell.number_format or ""))
            for cell, source in zip(row, typed, strict=False)
        ]
        for column, last in merged.get(number, ()):
            held[column] = "".join(cells[column : column + 1]), last
        for column, (text, last) in held.items() if any(cells) else ():
            if number <= last:
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
        cells_seen += len(cells) + len(held)
        refuse_too_much(number if any(cells) else 0, cells_seen)
        if any(cells):
            yield RawRow(number, cells)


def _merged_down(sheet: Any) -> dict[int, list[tuple[int, int]]]:
    """By its first row, the column and last row of each cell that is merged over several rows."""
    found = dict[int, list[tuple[int, int]]]()
    with sheet._get_source() as source:  # a read-only sheet has no other way to tell
        markup = source.read()
    # They are listed after the rows, which a plain search passes over much faster than a pattern.
    rows_end = max(markup.rfind(b"sheetData>"), 0)
    for cells in _MERGED.findall(markup, rows_end):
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
