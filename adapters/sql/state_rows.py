"""An agency's state as rows: its visits in one table, and every other record in another."""

import json
from collections.abc import Collection, Iterable
from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from adapters.sql.database import Database
from adapters.sql.tables import RECORD, VISIT
from domain.documents.json import adapter
from domain.fields import STORED
from domain.state import DAYS_REMEMBERED, RECORD_TYPES, Kind, Write
from domain.visits import Visit
from domain.wall_time import shifted

Row = dict[str, object]
"""The values of a statement's parameters, by name."""

_REMOVE_RECORD = sa.delete(RECORD).where(
    RECORD.c.agency == sa.bindparam("of", type_=sa.Text),
    RECORD.c.kind == sa.bindparam("of_kind"),
    RECORD.c.key == sa.bindparam("with_key"),
)


class ChangedRows(NamedTuple):
    """What some writes come to. It is made before a transaction begins, to keep that short."""

    visits: list[Row]
    records: list[Row]
    removed_records: list[Row]


def changed_rows(agency: str, writes: Iterable[Write]) -> ChangedRows:
    last_values = {(write.kind, write.key): write.value for write in writes}
    rows = ChangedRows(visits=[], records=[], removed_records=[])
    for (kind, key), value in last_values.items():
        if value is None:
            rows.removed_records.append({"of": agency, "of_kind": kind, "with_key": key})
            continue
        body = adapter(RECORD_TYPES[kind]).dump_json(value, exclude_defaults=True).decode()
        if kind == "visit":
            rows.visits.append({"agency": agency, "id": key, "day": value.date, "body": body})
        else:
            rows.records.append({"agency": agency, "kind": kind, "key": key, "body": body})
    return rows


class RowWriter:
    """Writes changed rows, in the dialect of one database."""

    def __init__(self, database: Database) -> None:
        records = database.insert(RECORD)
        self._put_record = records.on_conflict_do_update(
            index_elements=["agency", "kind", "key"], set_={"body": records.excluded.body}
        )
        visits = database.insert(VISIT)
        self._put_visit = visits.on_conflict_do_update(
            index_elements=["agency", "id"],
            set_={"day": visits.excluded.day, "body": visits.excluded.body},
        )

    def write(self, connection: sa.Connection, rows: ChangedRows) -> None:
        if rows.visits:
            connection.execute(self._put_visit, rows.visits)
        if rows.records:
            connection.execute(self._put_record, rows.records)
        if rows.removed_records:
            connection.execute(_REMOVE_RECORD, rows.removed_records)


class StoredState(NamedTuple):
    """A state as JSON text. It is parsed after its transaction has ended, to keep that short."""

    records: list[tuple[Kind, str, str]]
    """Kind, key and body."""
    visits: list[str]

    def parsed(self) -> list[Write]:
        records = [
            Write(kind, key, adapter(RECORD_TYPES[kind]).validate_json(body, context=STORED))
            for kind, key, body in self.records
        ]
        return records + [Write("visit", visit.id, visit) for visit in parse_visits(self.visits)]


def fetch_state(
    connection: sa.Connection, agency: str, kinds: Collection[Kind] | None
) -> StoredState:
    """The records of these kinds, or of all. Visits too old for any rule are left out."""
    query = (
        sa.select(RECORD.c.kind, RECORD.c.key, RECORD.c.body)
        .where(RECORD.c.agency == agency, RECORD.c.kind.in_(list(kinds or RECORD_TYPES)))
        .order_by(RECORD.c.position)
    )
    records = [(kind, key, body) for kind, key, body in connection.execute(query)]
    if kinds is not None and "visit" not in kinds:
        return StoredState(records, visits=[])
    progress = next(json.loads(body) for kind, _, body in records if kind == "progress")
    oldest_day = shifted(datetime.fromisoformat(progress["now"]).date(), -DAYS_REMEMBERED)
    return StoredState(records, fetch_visits(connection, agency, oldest_day, date.max))


def fetch_visits(connection: sa.Connection, agency: str, first: date, last: date) -> list[str]:
    """The JSON text of each visit that starts on these days, day by day."""
    query = (
        sa.select(VISIT.c.body)
        .where(VISIT.c.agency == agency, VISIT.c.day.between(first, last))
        .order_by(VISIT.c.day)
    )
    return list(connection.scalars(query).all())


def parse_visits(bodies: list[str]) -> list[Visit]:
    parse = adapter(Visit).validator.validate_json
    return [parse(body) for body in bodies]
