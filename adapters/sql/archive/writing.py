"""Writes an archive. Every row is decoded on the way, so that what is written can be loaded."""

import json
from collections.abc import Collection, Iterator
from contextlib import nullcontext
from datetime import datetime
from itertools import groupby
from typing import Any

import sqlalchemy as sa

from adapters.sql.archive.seal import sealed
from adapters.sql.damage import decoding_decision, decoding_event, decoding_origin, decoding_visits
from adapters.sql.database import Database
from adapters.sql.event_rows import in_utc, parse_event
from adapters.sql.packing import unpack
from adapters.sql.paging import paged
from adapters.sql.record_rows import StoredRecord
from adapters.sql.state_rows import ALWAYS_THERE, require_whole
from adapters.sql.statements import as_bytes
from adapters.sql.tables import AGENCY, EVENT, FEED, ORIGIN, RECORD, TOKEN, VISIT
from adapters.sql.visit_weeks import unpack_week
from daemon.ports import UnknownAgency
from domain.documents.json import JsonObject, adapter
from domain.visits import Visit


def _unparsed(instant: sa.Column[Any]) -> sa.Label[Any]:
    """As the driver gives it, so that a damaged one fails where its row is known."""
    return sa.type_coerce(instant, sa.Text).label(instant.name)


_AGENCIES = sa.select(
    AGENCY.c.id, AGENCY.c.version, AGENCY.c.published, AGENCY.c.trimmed, _unparsed(AGENCY.c.opened)
).order_by(AGENCY.c.id)


def write_archive(
    database: Database, agency: str | None, without: Collection[str] = ()
) -> Iterator[str]:
    """One agency; or with None, the tokens and every agency but those `without`.

    The daemon may be running.
    """
    with database.reading() as connection:
        database.take_time(connection)
        wanted = AGENCY.c.id.not_in(without) if agency is None else AGENCY.c.id == agency
        agencies = connection.execute(_AGENCIES.where(wanted)).all()
        if agency is not None and not agencies:
            raise UnknownAgency(agency)

        def lines() -> Iterator[JsonObject]:
            for row in agencies:
                yield from _AgencyLines(connection, row).all()
            if agency is None:
                tokens = connection.execute(sa.select(TOKEN)).all()
                yield from ({"token": token._asdict()} for token in tokens)

        yield from sealed(json.dumps(line, separators=(",", ":")) for line in lines())


class _AgencyLines:
    """The lines of one agency. `row` is its own row."""

    def __init__(self, connection: sa.Connection, row: Any) -> None:
        self._connection = connection
        self._row = row
        self._agency: str = row.id

    def all(self) -> Iterator[JsonObject]:
        yield self._head()
        yield from self._records()
        yield from self._visits()
        yield from self._feeds()
        yield from self._events()

    def _head(self) -> JsonObject:
        query = sa.select(as_bytes(ORIGIN.c.body)).where(ORIGIN.c.agency == self._agency)
        body = self._connection.scalar(query)
        with decoding_origin(self._agency):
            origin = None if body is None else json.loads(body)
            opened = _text(self._row.opened)
        return {
            "agency": self._agency,
            "version": self._row.version,
            "published": self._row.published,
            "trimmed": self._row.trimmed,
            "opened": opened,
            "origin": origin,
        }

    def _records(self) -> Iterator[JsonObject]:
        kinds = set()
        for row in self._rows(
            RECORD.c.position, RECORD.c.kind, RECORD.c.key, as_bytes(RECORD.c.body)
        ):
            StoredRecord(row.kind, row.key, row.body).parsed(self._agency)
            kinds.add(row.kind)
            yield {"record": row.kind, "key": row.key, "body": json.loads(row.body)}
        require_whole(self._agency, ALWAYS_THERE, found=kinds)

    def _visits(self) -> Iterator[JsonObject]:
        """Each patient's in order of id."""
        rows = self._rows(VISIT.c.week, as_bytes(VISIT.c.body))
        for _, own_rows in groupby(rows, key=lambda row: row.week.partition(":")[0]):
            visits = [visit for row in own_rows for visit in self._visits_in(row.week, row.body)]
            visits.sort(key=lambda visit: visit["id"])
            yield from ({"visit": visit} for visit in visits)

    def _visits_in(self, week: str, body: bytes) -> Iterator[JsonObject]:
        with decoding_visits(self._agency, week):
            for line in unpack_week(body).values():
                adapter(Visit).validate_json(line.json)
                yield json.loads(line.json)

    def _feeds(self) -> Iterator[JsonObject]:
        others = (column for column in FEED.columns if column.name not in ("id", "agency"))
        return ({"feed": row._asdict()} for row in self._rows(FEED.c.id, *others))

    def _events(self) -> Iterator[JsonObject]:
        names = ("id", "sender", "version")
        columns = (
            *(EVENT.c[name] for name in names),
            as_bytes(EVENT.c.body),
            as_bytes(EVENT.c.decision),
            _unparsed(EVENT.c.received),
            _unparsed(EVENT.c.decided),
        )
        for row in self._rows(EVENT.c.number, *columns):
            with decoding_decision(self._agency, row.version):
                decision = None if row.version is None else json.loads(unpack(row.decision))
            if row.body is not None:
                parse_event(self._agency, row.number, row.body)
            with decoding_event(self._agency, row.number):
                line = {
                    "event": row.body and json.loads(row.body),
                    "id": row.id,
                    "received": _text(row.received),
                    "sender": row.sender,
                    "version": row.version,
                    "decided": row.decided and _text(row.decided),
                    "decision": decision,
                }
            yield line

    def _rows(self, key: sa.Column[Any], *columns: sa.ColumnElement[Any]) -> Iterator[Any]:
        query = sa.select(key, *columns).where(key.table.c.agency == self._agency)
        return paged(lambda: nullcontext(self._connection), query, key)


def _text(instant: datetime | str) -> str:
    return in_utc(instant).isoformat()
