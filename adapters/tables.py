"""Reads tables of text as people save them. What is ambiguous is reported, never guessed."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from adapters.files import located, read_bytes
from domain.clock import WEEKDAYS
from domain.consistency import Fault
from domain.documents import BadInput

Parser = Callable[[str], Any]
Row = dict[str, Any]

HEADER_SEARCH_ROWS = 10
_FULL_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def read_table(
    path: Path, columns: Mapping[str, Parser], required: set[str]
) -> list[tuple[int, Row]]:
    """Each row's number, and its cells that are not empty."""
    try:
        (header_row, header), *body = _from_header(_text(read_bytes(path)), columns)
        faults = list(_header_faults(header_row, header, columns, required))
        rows: list[tuple[int, Row]] = []
        for number, cells in [] if faults else body:
            rows.append((number, row := {}))
            filled = {name: cell for name, cell in zip(header, cells, strict=False) if cell}
            if any(cells[len(header) :]) or "" in filled:
                faults.append(Fault(f"row {number}", "has a value under no column"))
            for name in (name for name in columns if name in filled or name in required):
                try:
                    row[name] = columns[name](filled[name])
                except (KeyError, ValueError) as error:
                    cause = (
                        f'{error} (found "{filled[name][:60]}")' if name in filled else "is empty"
                    )
                    faults.append(Fault(f"row {number}, column {name}", cause))
        if faults:
            raise BadInput(faults)
    except BadInput as error:
        raise located(error, str(path)) from None
    return rows


def _text(data: bytes) -> str:
    marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if marked else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BadInput(
            [Fault(f"row {line}", 'is not UTF-8 or UTF-16 text: save it as "CSV UTF-8"')]
        ) from None


def _from_header(text: str, columns: Mapping[str, Parser]) -> list[tuple[int, list[str]]]:
    """The rows that are not blank, from the one that names the most columns."""
    best: tuple[int, list[tuple[int, list[str]]]] = (0, [])
    for separator in ",;\t|":
        try:
            reader = csv.reader(
                io.StringIO(text, newline=None),
                delimiter=separator,
                skipinitialspace=separator != "\t",
            )
            rows = [
                (n, [cell.strip() for cell in cells])
                for n, cells in enumerate(reader, 1)
                if "".join(cells).strip()
            ]
        except csv.Error:
            continue
        for at, (number, cells) in enumerate(rows[:HEADER_SEARCH_ROWS]):
            header = [re.sub(r"[\s_-]+", "_", cell.lower()) for cell in cells]
            if (known := len(columns.keys() & header)) > best[0]:
                best = known, [(number, header), *rows[at + 1 :]]
    if not best[0]:
        raise BadInput([Fault("", f"has no header row with the columns {', '.join(columns)}")])
    return best[1]


def _header_faults(
    number: int, header: list[str], columns: Mapping[str, Parser], required: set[str]
) -> Iterator[Fault]:
    for name in sorted(required - set(header)):
        yield Fault(f"row {number}", f"lacks the column {name}")
    for name in dict.fromkeys(filter(None, header)):
        if name not in columns:
            yield Fault(
                f"row {number}, column {name[:60]}",
                f"is unknown: the columns are {', '.join(columns)}",
            )
        elif header.count(name) > 1:
            yield Fault(f"row {number}, column {name}", "appears twice")


def whole(text: str) -> int:
    if not (match := re.fullmatch(r"(\d{1,9})(?:[.,]0{1,2})?", text, re.ASCII)):
        raise ValueError("must be a whole number")
    return int(match[1])


def decimal(text: str) -> float:
    if not re.fullmatch(
        r"[+-]?\d+([.,]\d+)?", text := text.replace("\N{MINUS SIGN}", "-"), re.ASCII
    ):
        raise ValueError("must be a number")
    return float(text.replace(",", "."))


def day(text: str) -> date:
    """Only year-first dates: 03/04/2027 is March to some and April to others."""
    match = re.fullmatch(
        r"(2[01]\d\d)[-/.](\d\d?)[-/.](\d\d?)(?:[ T]0?0:00(?::00)?)?", text, re.ASCII
    )
    if not match:
        raise ValueError("must be a date with the year first, as in 2027-03-04")
    return date(*map(int, match.groups()))


def time_of_day(text: str) -> str:
    match = re.fullmatch(r"(\d\d?)(?:[:.]([0-5]\d)(?::00)?)?\s*([ap]m)?", text.lower(), re.ASCII)
    if not match or not (match[2] or match[3]) or int(match[1]) > (12 if match[3] else 24):
        raise ValueError("must be a time of day, as in 13:30 or 1:30 pm")
    hour = int(match[1]) % 12 + 12 * (match[3] == "pm") if match[3] else int(match[1])
    return f"{hour:02}:{match[2] or '00'}"


def weekdays(text: str) -> list[str]:
    def one(word: str) -> int:
        found = [
            at for at, name in enumerate(_FULL_DAYS) if len(word) > 1 and name.startswith(word)
        ]
        if not found:
            raise ValueError("must be days, as in mon wed fri or mon-fri")
        return found[0]

    days = set[int]()
    for part in filter(None, re.split(r"[\s,;/]+", re.sub(r"\s*-\s*", "-", text.lower()))):
        first, _, last = part.partition("-")
        days.update((one(first) + n) % 7 for n in range((one(last or first) - one(first)) % 7 + 1))
    return [WEEKDAYS[number] for number in sorted(days)]
