"""The daemon's `Store`, in SQL."""

import json
import secrets
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any

import sqlalchemy as sa

from adapters.sql.database import Database
from adapters.sql.tables import AGENCY, EVENT, RECORD, VISIT
from daemon import ports
from daemon.ports import Arrival, DecidedEvent, Declined, Receipt, Snapshot, StoredEvent
from domain.agency import Agency
from domain.documents.json import EVENT_TYPES, adapter, dump_text, load
from domain.events import Event
from domain.fields import STORED
from domain.state import DAYS_REMEMBERED, RECORD_TYPES, Kind, Write
from domain.visits import Visit
from domain.wall_time import shifted

_agency = sa.bindparam("of", type_=sa.Text)
_waiting = (EVENT.c.agency == _agency, EVENT.c.version.is_(None))
_DEPTH = sa.select(sa.select(sa.func.count()).where(*_waiting).scalar_subquery()).where(
    AGENCY.c.id == _agency
)
_VERSION = sa.select(AGENCY.c.version).where(AGENCY.c.id == _agency)
_STORED = sa.select(EVENT.c.id, EVENT.c.body, EVENT.c.decision).where(
    EVENT.c.agency == _agency, EVENT.c.id.in_(sa.bindparam("ids", expanding=True))
)
_UNDECIDED = (
    sa.select(EVENT.c.number, EVENT.c.body, EVENT.c.received, EVENT.c.sender)
    .where(*_waiting)
    .order_by(EVENT.c.number)
    .limit(sa.bindparam("most"))
)
_BACKLOG = (
    sa.select(EVENT.c.agency, sa.func.count())
    .where(EVENT.c.version.is_(None))
    .group_by(EVENT.c.agency)
)
_DECIDE = sa.update(EVENT).where(EVENT.c.number == sa.bindparam("entry"))
_REMOVE = sa.delete(RECORD).where(
    RECORD.c.agency == _agency,
    RECORD.c.kind == sa.bindparam("of_kind"),
    RECORD.c.key == sa.bindparam("with_key"),
)


class SqlStore:
    def __init__(self, database: Database, lease_seconds: float = 10) -> None:
        self._database = database
        # One daemon at a time has a SQLite file, so its successor need not wait for a lease.
        self.holder = secrets.token_hex(8) if database.shared else "the daemon"
        mine, lease = AGENCY.c.holder == self.holder, database.clock + lease_seconds
        own_row = sa.update(AGENCY).where(AGENCY.c.id == _agency)
        self._claim = (
            own_row.where(mine | (AGENCY.c.held_until < database.clock))
            .values(holder=self.holder, held_until=lease)
            .returning(AGENCY.c.version)
        )
        self._move_on = own_row.where(mine, AGENCY.c.version == sa.bindparam("expected")).values(
            version=sa.bindparam("reached"), held_until=lease
        )
        records, visits = database.insert(RECORD), database.insert(VISIT)
        self._put_record = records.on_conflict_do_update(
            index_elements=["agency", "kind", "key"], set_={"body": records.excluded.body}
        )
        self._put_visit = visits.on_conflict_do_update(
            index_elements=["agency", "id"],
            set_={"day": visits.excluded.day, "body": visits.excluded.body},
        )
        self._add_event = database.insert(EVENT).on_conflict_do_nothing().returning(EVENT.c.number)

    def agencies(self) -> list[str]:
        with self._database.glancing() as connection:
            return sorted(connection.scalars(sa.select(AGENCY.c.id)))

    def create(self, origin: Agency, opened: datetime, records: Sequence[Write]) -> None:
        rows = _rows(origin.id, records)
        with self._database.writing() as connection:
            self._database.take_time(connection)
            add_agency(self._database, connection, origin.id, opened, dump_text(origin))
            self._write(connection, *rows)

    def read(self, agency: str, kinds: Collection[Kind] | None = None) -> Snapshot:
        wanted = RECORD.c.kind.in_(list(kinds or RECORD_TYPES))
        query = sa.select(RECORD.c.kind, RECORD.c.key, RECORD.c.body).where(
            RECORD.c.agency == agency, wanted
        )
        with self._database.reading() as connection:
            version = _version(connection, agency)
            rows = [tuple(row) for row in connection.execute(query.order_by(RECORD.c.position))]
            if kinds is None or "visit" in kinds:
                now = next(json.loads(body)["now"] for kind, _, body in rows if kind == "progress")
                first = shifted(datetime.fromisoformat(now).date(), -DAYS_REMEMBERED)
                rows += [
                    ("visit", *row) for row in connection.execute(_visits(agency, first, date.max))
                ]
        records = [
            Write(k, key, adapter(RECORD_TYPES[k]).validate_json(body, context=STORED))
            for k, key, body in rows
        ]
        return Snapshot(records, version)

    def version(self, agency: str) -> int:
        with self._database.glancing() as connection:
            return _version(connection, agency)

    def visits(self, agency: str, first: date, last: date) -> list[Visit]:
        with self._database.glancing() as connection:
            rows = connection.execute(_visits(agency, first, last)).all()
        visits: list[Visit] = [adapter(Visit).validate_json(body) for _, body in rows]
        return sorted(visits, key=lambda visit: (visit.start, visit.id))

    def accept(self, arrivals: Sequence[Arrival], received: datetime) -> list[Receipt | Declined]:
        with self._database.writing() as connection:
            names = {arrival.agency for arrival in arrivals}
            found = {name: connection.scalar(_DEPTH, {"of": name}) for name in names}
            depths = Counter({name: depth for name, depth in found.items() if depth is not None})
            return [self._accept(connection, arrival, received, depths) for arrival in arrivals]

    def _accept(
        self, connection: sa.Connection, arrival: Arrival, received: datetime, depths: Counter[str]
    ) -> Receipt | Declined:
        agency, event = arrival.agency, replace(arrival.event, agency=None)
        if agency not in depths:
            return ports.UnknownAgency(agency)
        row = {"agency": agency, "id": event.id, "body": dump_text(event), "sender": arrival.sender}
        if depths[agency] < ports.MOST_UNDECIDED and connection.scalar(
            self._add_event, row | {"received": received.astimezone(UTC)}
        ):
            depths[agency] += 1
            return Receipt(is_new=True)
        stored = connection.execute(_STORED, {"of": agency, "ids": [event.id]}).first()
        if stored is None:
            return ports.QueueFull(agency)
        if stored.body is not None and _event(stored.body) != event:
            return ports.IdReused(event.id)
        return Receipt(is_new=False, decision=stored.decision)

    def decisions(self, agency: str, event_ids: Collection[str]) -> dict[str, str | None]:
        with self._database.glancing() as connection:
            rows = connection.execute(_STORED, {"of": agency, "ids": list(event_ids)})
            return {row.id: row.decision for row in rows}

    def log(self, agency: str, after: int, most: int) -> list[tuple[int, str]]:
        query = sa.select(EVENT.c.version, EVENT.c.decision).where(
            EVENT.c.agency == agency, EVENT.c.version > after
        )
        with self._database.glancing() as connection:
            return [
                (v, text)
                for v, text in connection.execute(query.order_by(EVENT.c.version).limit(most))
            ]

    def undecided(self, agency: str, most: int) -> list[StoredEvent]:
        with self._database.glancing() as connection:
            rows = connection.execute(_UNDECIDED, {"of": agency, "most": most}).all()
        return [
            StoredEvent(number, _event(body), in_utc(at), sender)
            for number, body, at, sender in rows
        ]

    def backlog(self) -> dict[str, int]:
        with self._database.glancing() as connection:
            return {agency: count for agency, count in connection.execute(_BACKLOG)}  # noqa: C416

    def claim(self, agency: str) -> int | None:
        with self._database.writing() as connection:
            version: int | None = connection.scalar(self._claim, {"of": agency})
            return version

    def release(self) -> None:
        with self._database.writing() as connection:
            connection.execute(
                sa.update(AGENCY)
                .where(AGENCY.c.holder == self.holder)
                .values(holder=None, held_until=0)
            )

    def commit(self, agency: str, version: int, verdicts: Sequence[DecidedEvent]) -> None:
        rows = _rows(agency, [write for verdict in verdicts for write in verdict.decision.writes])
        decided, advances = [], []
        for reached, (number, decision, text) in enumerate(verdicts, version + 1):
            row = {"version": reached, "decided": decision.at.astimezone(UTC), "decision": text}
            if number is None:
                advances.append(
                    row | {"agency": agency, "received": row["decided"], "sender": "homeround"}
                )
            else:
                decided.append(row | {"entry": number})
        with self._database.writing() as connection:
            step = {"of": agency, "expected": version, "reached": version + len(verdicts)}
            if not connection.execute(self._move_on, step).rowcount:
                raise ports.Superseded(agency)
            if decided:
                connection.execute(_DECIDE, decided)
            if advances:
                connection.execute(EVENT.insert(), advances)
            self._write(connection, *rows)

    def _write(self, connection: sa.Connection, *rows: list[dict[str, Any]]) -> None:
        for statement, own in zip((self._put_visit, self._put_record, _REMOVE), rows, strict=True):
            if own:
                connection.execute(statement, own)


def add_agency(
    database: Database,
    connection: sa.Connection,
    agency: str,
    opened: datetime,
    origin: str | None,
    **counts: int,
) -> None:
    row = {"version": 0, "published": 0, "trimmed": 0, **counts, "held_until": 0}
    row_values = {"id": agency, "opened": opened.astimezone(UTC), "origin": origin, **row}
    statement = database.insert(AGENCY).on_conflict_do_nothing().returning(AGENCY.c.id)
    if connection.scalar(statement, row_values) is None:
        raise ports.AgencyExists(agency)


def in_utc(stored: datetime) -> datetime:
    """SQLite gives instants back without their zone."""
    return stored.astimezone(UTC) if stored.tzinfo else stored.replace(tzinfo=UTC)


def _rows(agency: str, writes: Sequence[Write]) -> tuple[list[dict[str, Any]], ...]:
    """Visits to put, other records to put, and records to remove; the last write of each."""
    visits, records, removed = [], [], []
    for (kind, key), value in {(kind, key): value for kind, key, value in writes}.items():
        if value is None:
            removed.append({"of": agency, "of_kind": kind, "with_key": key})
            continue
        body = adapter(RECORD_TYPES[kind]).dump_json(value, exclude_defaults=True).decode()
        if kind == "visit":
            visits.append({"agency": agency, "id": key, "day": value.date, "body": body})
        else:
            records.append({"agency": agency, "kind": kind, "key": key, "body": body})
    return visits, records, removed


def _version(connection: sa.Connection, agency: str) -> int:
    version: int | None = connection.scalar(_VERSION, {"of": agency})
    if version is None:
        raise ports.UnknownAgency(agency)
    return version


def _visits(agency: str, first: date, last: date) -> sa.Select[Any, Any]:
    query = sa.select(VISIT.c.id, VISIT.c.body).where(
        VISIT.c.agency == agency, VISIT.c.day.between(first, last)
    )
    return query.order_by(VISIT.c.day)


def _event(body: str) -> Event:
    document = json.loads(body)
    return load(EVENT_TYPES[document["type"]], document)
