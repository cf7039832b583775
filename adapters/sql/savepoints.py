"""Savepoints: an agency's state from just before its time leapt, in case the clock was wrong."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import sqlalchemy as sa
from pydantic_core import from_json, to_json

from adapters.sql.damage import Decoding
from adapters.sql.database import Database
from adapters.sql.packing import pack, unpack
from adapters.sql.record_rows import StoredRecord
from adapters.sql.statements import AGENCY_ID, Statement
from adapters.sql.tables import AGENCY, SAVEPOINT
from daemon.ports import Leap, Snapshot
from domain.documents.json import adapter
from domain.state import RECORD_TYPES, Write

KEPT = timedelta(days=14)
"""After the leap, by the agency's own time."""

_EXPIRE = Statement(
    sa.delete(SAVEPOINT).where(
        SAVEPOINT.c.agency == AGENCY_ID, SAVEPOINT.c.leapt_to < sa.bindparam("before")
    )
)


class _Saved(NamedTuple):
    kind: str
    key: str
    body: str


def save(database: Database, agency: str, snapshot: Snapshot, leap: Leap) -> None:
    """Nothing is saved if the agency has moved on, as by an erasure, since it was read."""
    row = {
        "agency": agency,
        "version": snapshot.version,
        "leapt_from": leap.start.astimezone(UTC),
        "leapt_to": leap.end.astimezone(UTC),
        "body": _packed(snapshot.records),
    }
    insert = database.insert(SAVEPOINT)
    upsert = insert.on_conflict_do_update(
        index_elements=["agency", "version"], set_={"leapt_to": insert.excluded.leapt_to}
    )
    version = (
        sa.select(AGENCY.c.version).where(AGENCY.c.id == agency).with_for_update(key_share=True)
    )
    with database.writing() as connection:
        if connection.scalar(version) == snapshot.version:
            connection.execute(upsert, row)


def expire(connection: sa.Connection, agency: str, now: datetime) -> None:
    _EXPIRE.run(connection, [{"of": agency, "before": now.astimezone(UTC) - KEPT}])


def discard_all(connection: sa.Connection, agency: str) -> None:
    connection.execute(sa.delete(SAVEPOINT).where(SAVEPOINT.c.agency == agency))


def saved_before_leap_over(
    connection: sa.Connection, agency: str, instant: datetime
) -> Snapshot | None:
    """The state from before the leap that skipped this instant."""
    query = sa.select(SAVEPOINT.c.version, SAVEPOINT.c.body).where(
        SAVEPOINT.c.agency == agency,
        SAVEPOINT.c.leapt_from <= instant.astimezone(UTC),
        SAVEPOINT.c.leapt_to > instant.astimezone(UTC),
    )
    row = connection.execute(query).first()
    if row is None:
        return None
    with Decoding(agency, "the savepoint of version {}", row.version):
        saved = from_json(unpack(row.body))
        records = [StoredRecord(kind, key, body).parsed(agency) for kind, key, body in saved]
    return Snapshot(records, row.version)


def _packed(records: Sequence[Write]) -> bytes:
    def saved(record: Write) -> _Saved:
        body = adapter(RECORD_TYPES[record.kind]).dump_json(record.value, exclude_defaults=True)
        return _Saved(record.kind, record.key, body.decode())

    return pack(to_json([saved(record) for record in records]))
