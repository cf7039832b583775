"""Writes tables as CSV and Excel. Text stays text: no cell can become a formula."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from datetime import date, time
from typing import Any

Cell = str | int | float | date | time | None
Rows = Sequence[Sequence[Cell]]
"""The first is the header."""

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """With one kind of line break, and a space for each character that files cannot hold."""
    return _CONTROL.sub(" ", re.sub("\r\n?", "\n", text))


def as_csv(rows: Rows) -> bytes:
    """With a byte-order mark, by which Excel knows UTF-8."""

    def shown(cell: Cell) -> Cell:
        if isinstance(cell, time):
            return f"{cell:%H:%M}"
        if isinstance(cell, str):
            cell = printable(cell)
            return f"'{cell}" if re.match(r"\s*[=+@-]|\t", cell) else cell
        return cell

    text = io.StringIO()
    csv.writer(text).writerows([shown(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def as_xlsx(sheets: Mapping[str, Rows]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(write_only=True), Font(bold=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for at, column in enumerate(zip(*rows[:200], strict=False), 1):
            longest = max(len(str(cell or "")) for cell in column)
            sheet.column_dimensions[get_column_letter(at)].width = min(longest, 40) + 3
        for number, row in enumerate(rows):
            values: list[Any] = [printable(v) if isinstance(v, str) else v for v in row]
            cells = [WriteOnlyCell(sheet, value) for value in values]
            for value, cell in zip(row, cells, strict=True):
                if isinstance(value, str):
                    cell.data_type, cell.number_format = "s", "@"
                elif isinstance(value, time):
                    cell.number_format = "hh:mm"
                if number == 0:
                    cell.font = bold
            sheet.append(cells)
    book.save(packed := io.BytesIO())
    return packed.getvalue()
