"""Turns a file's bytes into rows of text, whatever it was saved as."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Literal, NamedTuple

from adapters.spreadsheets.parsing.raw_rows import RawRow, refuse_too_much, tidy, unreadable
from domain.documents.faults import Fault
from domain.documents.json import BadInput

HEAD_ROWS = 25
"""A header is looked for among this many rows."""
SEPARATORS = ",;\t|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_END = "\0"


class Source(NamedTuple):
    name: str
    data: bytes


class _BadlyCut(BadInput):
    """Text that cannot be cut at one separator, which need not be the one that was meant."""


class Grid:
    """One way to see a file: a sheet of a workbook, or text cut at one separator.

    Only its `head` is read at first, which is enough to choose between the ways.
    """

    def __init__(self, sheet: str | None, rows: Iterator[RawRow]) -> None:
        self.sheet = sheet
        self.head: list[RawRow] = []
        self._unread = rows
        self._fault: BadInput | None = None
        try:
            for row in islice(rows, HEAD_ROWS):
                self.head.append(row)
        except _BadlyCut as fault:
            self._fault = fault

    def rows_from(self, start: int) -> Iterator[RawRow]:
        """From this position in the head to the end. It reads them, and so can be called once."""
        if self._fault:
            raise self._fault
        return chain(self.head[start:], self._unread)


@dataclass
class Reading:
    """What the user has said about their files, and notes on whatever had to be assumed."""

    encoding: str | None = None
    dates: Literal["dmy", "mdy"] | None = None
    ignored_columns: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)


def grids(source: Source, reading: Reading) -> list[Grid]:
    if source.data.startswith(b"PK\x03\x04"):
        from adapters.spreadsheets.parsing.workbooks import visible_sheets  # slow to import

        return [Grid(title, rows) for title, rows in visible_sheets(source.data).items()]
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise unreadable("is an old or password-protected Excel file: save it as .xlsx or CSV")
    text = _decoded(source, reading)
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise unreadable("holds a NUL character: the file is damaged, or is no table", f"row {row}")
    told = re.match(r'"?sep=(.)"?\r?\n', text)
    first_lines = text[:200_000]
    found = [told[1]] if told else [s for s in SEPARATORS if s in first_lines] or [","]
    utf_8 = text.encode(errors="surrogatepass")
    return [Grid(None, _cut(utf_8, separator)) for separator in found]


def _decoded(source: Source, reading: Reading) -> str:
    data, head = source.data, source.data[:200]
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise unreadable(f"is cut short or damaged: it is not valid {encoding} text") from None
        line = len(data[: error.start + 1].splitlines())
    if re.search(rb"[\xc2\xc3][\x80-\xbf]", data) and not reading.encoding:
        raise unreadable("mixes UTF-8 with another encoding: type this row again", f"row {line}")
    try:
        text = data.decode(reading.encoding or "cp1252")
    except (UnicodeError, LookupError):
        cause = f"is neither UTF-8 nor {reading.encoding or 'Windows-1252'} text"
        raise unreadable(
            f'{cause}: save it as "CSV UTF-8", or give its encoding', f"row {line}"
        ) from None
    if not reading.encoding:
        word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
        reading.notes.append(
            f'{source.name}: is not UTF-8, and was read as Windows-1252. If "{word and word[0]}" '
            f"in row {line} looks wrong, give the file's encoding"
        )
    return text


def _cut(utf_8: bytes, separator: str) -> Iterator[RawRow]:
    text = io.TextIOWrapper(io.BytesIO(utf_8), "utf-8", "surrogatepass", newline=None)
    # Only a quotation mark that is still open can take the last line into its cell.
    lines = chain(text, [_END])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
    number = cells_seen = widest = 0
    try:
        for number, cells in enumerate(reader, 1):
            if cells == [_END]:
                break
            cells_seen += len(cells)
            widest = max(widest, len(cells))
            refuse_too_much(number, cells_seen)
            if any(cells := list(map(tidy, cells))):
                yield RawRow(number, cells)
                # Or a later one closes it, and it has swallowed a row's worth of separators.
                swallowed = max(widest - 1, 3)
                if cells[-1].endswith(_END) or any(
                    "\n" in c and c.count(separator) >= swallowed for c in cells
                ):
                    raise csv.Error
    except csv.Error:
        cause = 'has a quotation mark (") that is never closed, or a cell that is far too long'
        raise _BadlyCut([Fault(f"row {max(number, 1)}", cause)]) from None
