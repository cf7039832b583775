"""Reads and writes an agency's records other than visits. Each is a row of JSON text."""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import sqlalchemy as sa

from adapters.sql.damage import decoding_record
from adapters.sql.database import Database
from adapters.sql.statements import AGENCY_ID, Parameters, Statement, among, as_bytes, insert_of
from adapters.sql.tables import RECORD
from domain.documents.json import adapter
from domain.fields import STORED
from domain.state import RECORD_TYPES, Kind, Write

_OF_KINDS = (
    sa.select(RECORD.c.kind, RECORD.c.key, as_bytes(RECORD.c.body))
    .where(RECORD.c.agency == AGENCY_ID, among(RECORD.c.kind, "kinds"))
    .order_by(RECORD.c.position)
)
_RECORDS_BY_KIND = Statement(_OF_KINDS)
_RECORDS_BY_KEY = Statement(_OF_KINDS.where(among(RECORD.c.key, "keys")))
_REMOVE_RECORD = Statement(
    sa.delete(RECORD).where(
        RECORD.c.agency == AGENCY_ID,
        RECORD.c.kind == sa.bindparam("of_kind"),
        RECORD.c.key == sa.bindparam("with_key"),
    )
)


class RecordName(NamedTuple):
    kind: Kind
    key: str


class StoredRecord(NamedTuple):
    kind: Kind
    key: str
    body: bytes

    def parsed(self, agency: str) -> Write:
        with decoding_record(agency, self.kind, self.key):
            value: Any = adapter(RECORD_TYPES[self.kind]).validate_json(self.body, context=STORED)
        return Write(self.kind, self.key, value)


def fetch_records(
    connection: sa.Connection, agency: str, kinds: Collection[Kind]
) -> list[StoredRecord]:
    """The records of these kinds, in the order in which they were added."""
    rows = _RECORDS_BY_KIND.rows(connection, of=agency, kinds=list(kinds))
    return [StoredRecord(*row) for row in rows]


def fetch_named(
    connection: sa.Connection, agency: str, names: Collection[RecordName]
) -> list[StoredRecord]:
    """Those of these records that exist, in the order in which they were added."""
    kinds = list({name.kind for name in names})
    keys = list({name.key for name in names})
    rows = _RECORDS_BY_KEY.rows(connection, of=agency, kinds=kinds, keys=keys)
    return [StoredRecord(*row) for row in rows if row[:2] in names]


class ChangedRecords(NamedTuple):
    """The rows that some writes come to. One that is in both lists is added anew, at the end."""

    put: list[Parameters]
    removed: list[Parameters]

    def set(self, agency: str, kind: Kind, key: str, body: bytes) -> None:
        self.put.append({"agency": agency, "kind": kind, "key": key, "body": body.decode()})

    def remove(self, agency: str, kind: Kind, key: str) -> None:
        self.removed.append({"of": agency, "of_kind": kind, "with_key": key})


def changed_records(agency: str, writes: Iterable[Write]) -> ChangedRecords:
    changed = ChangedRecords(put=[], removed=[])
    last_values: dict[tuple[Kind, str], Any] = {}
    for kind, key, value in writes:
        if value is None:
            last_values.pop((kind, key), None)
            changed.remove(agency, kind, key)
        else:
            last_values[kind, key] = value
    for (kind, key), value in last_values.items():
        body = adapter(RECORD_TYPES[kind]).dump_json(value, exclude_defaults=True)
        changed.set(agency, kind, key, body)
    return changed


class RecordWriter:
    """Writes changed records, in the dialect of one database."""

    def __init__(self, database: Database) -> None:
        insert = insert_of(database.insert(RECORD), "agency", "kind", "key", "body")
        self._put = Statement(
            insert.on_conflict_do_update(
                index_elements=["agency", "kind", "key"], set_={"body": insert.excluded.body}
            )
        )

    def write(self, connection: sa.Connection, changed: ChangedRecords) -> None:
        _REMOVE_RECORD.run(connection, changed.removed)
        self._put.run(connection, changed.put)
