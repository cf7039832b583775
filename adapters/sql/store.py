"""The daemon's `Store`, in SQL."""

import json
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.sqlite import insert

from adapters.sql.database import Database
from adapters.sql.tables import AGENCY, EVENT, RECORD, VISIT
from daemon.ports import AgencyExists, Entry, IdReused, Snapshot, Superseded, UnknownAgency
from domain.clock import shifted
from domain.decisions import Decision
from domain.documents import EVENT_TYPES, adapter, dump_text, load
from domain.events import Event
from domain.state import DAYS_REMEMBERED, RECORD_TYPES, Kind, Write
from domain.visits import Visit

_agency = sa.bindparam("for_agency", type_=sa.Text)
_VERSION = sa.select(AGENCY.c.version).where(AGENCY.c.id == _agency)
_NEXT_VERSION = (
    sa.update(AGENCY)
    .where(AGENCY.c.id == _agency, AGENCY.c.version == sa.bindparam("expected"))
    .values(version=AGENCY.c.version + 1)
)
_ENTRIES = sa.select(EVENT.c.number, EVENT.c.body, EVENT.c.received, EVENT.c.decision).where(
    EVENT.c.agency == _agency
)
_ENTRY = _ENTRIES.where(EVENT.c.id == sa.bindparam("event_id"))
_UNDECIDED = (
    _ENTRIES.where(EVENT.c.version.is_(None)).order_by(EVENT.c.number).limit(sa.bindparam("most"))
)
_DECIDE = sa.update(EVENT).where(EVENT.c.number == sa.bindparam("entry"))
_REMOVE = sa.delete(RECORD).where(
    RECORD.c.agency == _agency,
    RECORD.c.kind == sa.bindparam("of_kind"),
    RECORD.c.key == sa.bindparam("with_key"),
)


class SqlStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        records, visits = insert(RECORD), insert(VISIT)
        self._put_record = records.on_conflict_do_update(
            index_elements=["agency", "kind", "key"], set_={"body": records.excluded.body}
        )
        self._put_visit = visits.on_conflict_do_update(
            index_elements=["agency", "id"],
            set_={"day": visits.excluded.day, "body": visits.excluded.body},
        )
        self._add_agency = insert(AGENCY).on_conflict_do_nothing().returning(AGENCY.c.id)
        self._add_event = insert(EVENT).on_conflict_do_nothing().returning(EVENT.c.number)

    def agencies(self) -> list[str]:
        with self._database.reading() as connection:
            return list(connection.scalars(sa.select(AGENCY.c.id).order_by(AGENCY.c.id)))

    def create(self, agency: str, records: Sequence[Write]) -> None:
        with self._database.writing() as connection:
            if connection.scalar(self._add_agency, {"id": agency, "version": 0}) is None:
                raise AgencyExists(agency)
            self._write(connection, agency, records)

    def read(self, agency: str, kinds: Collection[Kind] | None = None) -> Snapshot:
        wanted = RECORD.c.kind.in_(list(kinds or RECORD_TYPES))
        query = sa.select(RECORD.c.kind, RECORD.c.key, RECORD.c.body).where(
            RECORD.c.agency == agency, wanted
        )
        with self._database.reading() as connection:
            version = _version(connection, agency)
            records = [
                Write(kind, key, adapter(RECORD_TYPES[kind]).validate_json(body))
                for kind, key, body in connection.execute(query.order_by(RECORD.c.position))
            ]
            if kinds is None or "visit" in kinds:
                now = next(record.value.now for record in records if record.kind == "progress")
                recent = _visits(
                    connection, agency, shifted(now.date(), -DAYS_REMEMBERED), date.max
                )
                records += [Write("visit", visit.id, visit) for visit in recent]
        return Snapshot(records, version)

    def visits(self, agency: str, first: date, last: date) -> list[Visit]:
        with self._database.reading() as connection:
            return sorted(_visits(connection, agency, first, last), key=lambda v: (v.start, v.id))

    def accept(self, agency: str, event: Event, received: datetime) -> tuple[Entry, bool]:
        event = replace(event, agency=None)
        row = {
            "agency": agency,
            "id": event.id,
            "body": dump_text(event),
            "received": received.astimezone(UTC),
        }
        with self._database.writing() as connection:
            _version(connection, agency)
            if (number := connection.scalar(self._add_event, row)) is not None:
                return Entry(number, event, received), True
            stored = _entry(
                connection.execute(_ENTRY, {"for_agency": agency, "event_id": event.id}).one()
            )
        if stored.event != event:
            raise IdReused(event.id)
        return stored, False

    def entry(self, agency: str, event_id: str) -> Entry | None:
        with self._database.reading() as connection:
            row = connection.execute(_ENTRY, {"for_agency": agency, "event_id": event_id}).first()
            if row is None:
                _version(connection, agency)
            return _entry(row) if row else None

    def undecided(self, agency: str, most: int) -> list[Entry]:
        with self._database.reading() as connection:
            return [
                _entry(row)
                for row in connection.execute(_UNDECIDED, {"for_agency": agency, "most": most})
            ]

    def commit(
        self, agency: str, version: int, number: int | None, decision: Decision, text: str
    ) -> None:
        decided = {"version": version + 1, "decision": text}
        with self._database.writing() as connection:
            if not connection.execute(
                _NEXT_VERSION, {"for_agency": agency, "expected": version}
            ).rowcount:
                raise Superseded(agency)
            if number is None:
                connection.execute(
                    EVENT.insert(),
                    {"agency": agency, "received": decision.at.astimezone(UTC), **decided},
                )
            else:
                connection.execute(_DECIDE, {"entry": number, **decided})
            self._write(connection, agency, decision.writes)

    def _write(self, connection: sa.Connection, agency: str, writes: Sequence[Write]) -> None:
        visits, records, removed = [], [], []
        for kind, key, value in writes:
            if value is None:
                removed.append({"for_agency": agency, "of_kind": kind, "with_key": key})
                continue
            body = adapter(RECORD_TYPES[kind]).dump_json(value, exclude_defaults=True).decode()
            if kind == "visit":
                visits.append({"agency": agency, "id": key, "day": value.date, "body": body})
            else:
                records.append({"agency": agency, "kind": kind, "key": key, "body": body})
        for statement, rows in (
            (self._put_visit, visits),
            (self._put_record, records),
            (_REMOVE, removed),
        ):
            if rows:
                connection.execute(statement, rows)


def _version(connection: sa.Connection, agency: str) -> int:
    version: int | None = connection.scalar(_VERSION, {"for_agency": agency})
    if version is None:
        raise UnknownAgency(agency)
    return version


def _visits(connection: sa.Connection, agency: str, first: date, last: date) -> list[Visit]:
    query = sa.select(VISIT.c.body).where(
        VISIT.c.agency == agency, VISIT.c.day.between(first, last)
    )
    return [adapter(Visit).validate_json(body) for body in connection.scalars(query)]


def _entry(row: Any) -> Entry:
    document = json.loads(row.body)
    received = row.received if row.received.tzinfo else row.received.replace(tzinfo=UTC)
    return Entry(row.number, load(EVENT_TYPES[document["type"]], document), received, row.decision)
