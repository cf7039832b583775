"""Finds what has changed in an agency since some version.

Each decision's row names the records that it wrote. A reader takes the names from the decisions
that it has missed, and the values from the current state.
"""

from collections.abc import Iterable
from typing import NamedTuple

import sqlalchemy as sa
from pydantic_core import from_json, to_json

from adapters.sql.packing import pack, unpack
from adapters.sql.record_rows import RecordName, StoredRecord, fetch_named
from adapters.sql.statements import AGENCY_ID, Statement, as_bytes
from adapters.sql.tables import EVENT
from adapters.sql.visit_rows import StoredWeek, fetch_weeks, visits_by_id
from adapters.sql.visit_weeks import week_of
from domain.state import Write

MOST_MISSED = 1000
"""A copy that is further behind than this many decisions is quicker read anew."""

_WRITTEN_SINCE = Statement(
    sa.select(as_bytes(EVENT.c.written)).where(
        EVENT.c.agency == AGENCY_ID, EVENT.c.version > sa.bindparam("after")
    )
)


def pack_written(writes: Iterable[Write]) -> bytes:
    """The column `written`: each record's kind and key, and whether it was removed."""
    return pack(to_json([(kind, key, value is None) for kind, key, value in writes]))


class StoredChanges(NamedTuple):
    """Changes as rows. They are parsed after their transaction has ended, to keep that short."""

    agency: str
    removed: set[RecordName]
    """Also those that have come back since, which then take their place at the end."""
    records: list[StoredRecord]
    visit_ids: set[str]
    weeks: list[StoredWeek]

    def parsed(self) -> list[Write]:
        visits = visits_by_id(self.agency, self.weeks, self.visit_ids)
        return [
            *(Write(kind, key, None) for kind, key in sorted(self.removed)),
            *(record.parsed(self.agency) for record in self.records),
            *(Write("visit", key, visits.get(key)) for key in sorted(self.visit_ids)),
        ]


def fetch_changes(
    connection: sa.Connection, agency: str, version: int, latest: int
) -> StoredChanges | None:
    """None where the decisions do not account for every step from `version` to `latest`."""
    missed = latest - version
    if not 0 < missed <= MOST_MISSED:
        return None
    columns = [packed for (packed,) in _WRITTEN_SINCE.rows(connection, of=agency, after=version)]
    if len(columns) != missed or None in columns:
        return None
    try:
        written = [entry for packed in columns for entry in from_json(unpack(packed))]
    except ValueError:
        return None  # the state itself may well be whole
    visit_ids = {key for kind, key, _ in written if kind == "visit"}
    names = {RecordName(kind, key) for kind, key, _ in written if kind != "visit"}
    return StoredChanges(
        agency,
        removed={RecordName(kind, key) for kind, key, gone in written if gone and kind != "visit"},
        records=fetch_named(connection, agency, names),
        visit_ids=visit_ids,
        weeks=fetch_weeks(connection, agency, {week_of(key) for key in visit_ids}),
    )
