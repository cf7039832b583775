"""What text files and workbooks share: rows of tidy cells, and the most that a file may hold."""

import re
import unicodedata
from typing import NamedTuple

from domain.documents.faults import Fault
from domain.documents.json import BadInput

MOST_ROWS = 300_000
MOST_CELLS = 5_000_000
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"


class RawRow(NamedTuple):
    """A row that is not blank, with its number in the file."""

    number: int
    cells: list[str]


def tidy(cell: str) -> str:
    if cell.isascii():
        return cell.strip(" \t\n\x1a")
    spaced = re.sub("[\u00a0\u202f\u2007]", " ", unicodedata.normalize("NFC", cell))
    return spaced.strip().strip(_INVISIBLE).strip()


def refuse_too_much(rows: int, cells: int) -> None:
    if rows > MOST_ROWS or cells > MOST_CELLS:
        raise unreadable(f"has more than {MOST_ROWS:,} rows or {MOST_CELLS:,} cells")


def unreadable(cause: str, where: str = "") -> BadInput:
    return BadInput([Fault(where, cause)])
