"""Counts people and places while a table is read, to stop at the first that is one too many."""

from collections import Counter
from collections.abc import Collection, Mapping
from math import isqrt

from adapters.spreadsheets.parsing import cells
from adapters.spreadsheets.parsing.raw_rows import MOST_CELLS
from adapters.spreadsheets.parsing.tables import quoted
from domain.sizes import MOST_NEEDS, MOST_PERIODS

MOST_ROWS_OF_ONE = MOST_NEEDS * MOST_PERIODS
"""A row for each window of each need. A lesser excess is reported with the other problems."""
MOST_PLACES_IN_A_MATRIX = isqrt(MOST_CELLS)
"""Its empty cells count too, since each is stored."""
MOST_PLACES_IN_A_LIST = 3_600
"""A list of drives is stored as a matrix, and a larger one does not fit in a document of 64 MiB."""


class HeadCount:
    """The `SizeCheck` for a table of people. Those whom the agency has already count once."""

    def __init__(self, kind: str, most: int, known_ids: Collection[str]) -> None:
        self._kind = kind
        self._most = most
        self._known = len(known_ids)
        self._rows = Counter(dict.fromkeys(known_ids, 0))

    def __call__(self, row: Mapping[str, str]) -> str | None:
        person_id = _id_in(row, "id")
        if person_id is None:
            return None
        self._rows[person_id] += 1
        if self._rows[person_id] > MOST_ROWS_OF_ONE:
            return f"{quoted(person_id)} has more rows than a {self._kind} can have"
        if len(self._rows) <= self._most:
            return None
        cause = f"is one {self._kind} too many: an agency can have {self._most:,}"
        return f"{cause}, and this one has {self._known:,} already" if self._known else cause


class PlaceCount:
    """The `SizeCheck` for a list of drives."""

    def __init__(self) -> None:
        self._places: set[str] = set()

    def __call__(self, row: Mapping[str, str]) -> str | None:
        self._places.update(filter(None, (_id_in(row, "from"), _id_in(row, "to"))))
        if len(self._places) <= MOST_PLACES_IN_A_LIST:
            return None
        return f"is one place too many: a list of drives can have {MOST_PLACES_IN_A_LIST:,} places"


def _id_in(row: Mapping[str, str], column: str) -> str | None:
    """None for a cell that holds no id, which is reported when its row is read."""
    try:
        return cells.identifier(row.get(column, ""))
    except ValueError:
        return None
