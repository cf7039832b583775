"""The format of a row of visits, which holds one patient's week.

Its body is packed text with a line for each visit: the day on which it starts, its id and its JSON,
with tabs between them. So one visit can be picked out or replaced without parsing any other.
"""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from adapters.sql.packing import pack, unpack
from domain.wall_time import Day, shifted


class VisitLine(NamedTuple):
    day: Day
    json: bytes


Lines = dict[str, VisitLine]
"""By the visit's id."""
LineChanges = Mapping[str, VisitLine | None]
"""By the visit's id. None removes the visit."""


class PackedWeek(NamedTuple):
    """The columns of a row. Its visits start from `first_day` to `last_day`."""

    first_day: Day
    last_day: Day
    body: bytes


def week_of(visit_id: str) -> str:
    """The key of the visit's row: the patient and the Monday of the date in its id.

    A visit keeps its id when it moves, and so its row. An urgent one has a row of its own.
    """
    patient, _, need_and_date = visit_id.partition(":")
    monday = _monday_of(need_and_date.rpartition(":")[2][:10])
    return f"{patient}:{monday}" if monday else visit_id


@lru_cache(maxsize=1024)
def _monday_of(text: str) -> str | None:
    try:
        due = date.fromisoformat(text)
    except ValueError:
        return None
    return shifted(due, -due.weekday()).isoformat()


def by_week(changes: LineChanges) -> dict[str, dict[str, VisitLine | None]]:
    weeks: dict[str, dict[str, VisitLine | None]] = defaultdict(dict)
    for visit_id, line in changes.items():
        weeks[week_of(visit_id)][visit_id] = line
    return weeks


def repacked(lines: Lines, changes: LineChanges) -> PackedWeek | None:
    """The row that holds the lines with these changes. None where no visit is left."""
    kept = {visit_id: line for visit_id, line in {**lines, **changes}.items() if line}
    if not kept:
        return None
    days = [line.day for line in kept.values()]
    texts = [b"%d\t%b\t%b" % (day, key.encode(), json) for key, (day, json) in kept.items()]
    return PackedWeek(min(days), max(days), pack(b"\n".join(texts)))


def unpack_week(body: bytes) -> Lines:
    """Raises `ValueError` for a damaged body."""
    lines = {}
    for text in unpack(body).split(b"\n"):
        day, visit_id, json = text.split(b"\t", 2)
        lines[visit_id.decode()] = VisitLine(int(day), json)
    return lines


def unpack_days(body: bytes, first: Day, last: Day) -> list[bytes]:
    """The JSON of the visits that start on these days. Raises `ValueError` for a damaged body."""
    lines = (text.split(b"\t", 2) for text in unpack(body).split(b"\n"))
    return [json for day, _, json in lines if first <= int(day) <= last]
