"""The daemon's `Store`, in SQL. `daemon.ports` says what each method promises."""

import json
import secrets
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime

import sqlalchemy as sa

from adapters.sql.database import Database
from adapters.sql.state_rows import (
    Row,
    RowWriter,
    changed_rows,
    fetch_state,
    fetch_visits,
    parse_visits,
)
from adapters.sql.tables import AGENCY, EVENT
from daemon import ports
from daemon.ports import (
    Arrival,
    DecidedEvent,
    Declined,
    LoggedDecision,
    Receipt,
    Snapshot,
    StoredEvent,
)
from domain.agency import Agency
from domain.documents.json import EVENT_TYPES, dump_text, load
from domain.events import Event
from domain.state import Kind, Write
from domain.visits import Visit

# The statements on every event's path are built once. Their parameter `of` is the agency's id.
_AGENCY_ID = sa.bindparam("of", type_=sa.Text)
_IS_UNDECIDED = EVENT.c.version.is_(None)
_COUNT_UNDECIDED = sa.select(sa.func.count()).where(EVENT.c.agency == _AGENCY_ID, _IS_UNDECIDED)
_QUEUE_LENGTH = sa.select(_COUNT_UNDECIDED.scalar_subquery()).where(AGENCY.c.id == _AGENCY_ID)
"""Gives no row for an unknown agency."""
_VERSION = sa.select(AGENCY.c.version).where(AGENCY.c.id == _AGENCY_ID)
_EVENTS_BY_ID = sa.select(EVENT.c.id, EVENT.c.body, EVENT.c.decision).where(
    EVENT.c.agency == _AGENCY_ID, EVENT.c.id.in_(sa.bindparam("ids", expanding=True))
)
_UNDECIDED = (
    sa.select(EVENT.c.number, EVENT.c.body, EVENT.c.received, EVENT.c.sender)
    .where(EVENT.c.agency == _AGENCY_ID, _IS_UNDECIDED)
    .order_by(EVENT.c.number)
    .limit(sa.bindparam("most"))
)
_BACKLOG = (
    sa.select(EVENT.c.agency, sa.func.count().label("length"))
    .where(_IS_UNDECIDED)
    .group_by(EVENT.c.agency)
)
_SET_DECISION = sa.update(EVENT).where(EVENT.c.number == sa.bindparam("event_number"))


class SqlStore:
    """One replica's access to the database. `holder` is the name on its leases."""

    def __init__(self, database: Database, lease_seconds: float = 10) -> None:
        self._database = database
        self._row_writer = RowWriter(database)
        # One daemon at a time has a SQLite file, so its successor need not wait for a lease.
        self.holder = secrets.token_hex(8) if database.shared else "the daemon"

        update_agency = sa.update(AGENCY).where(AGENCY.c.id == _AGENCY_ID)
        lease_is_ours = AGENCY.c.holder == self.holder
        lease_has_lapsed = AGENCY.c.held_until < database.clock
        new_lease_ends = database.clock + lease_seconds
        self._take_lease = (
            update_agency.where(lease_is_ours | lease_has_lapsed)
            .values(holder=self.holder, held_until=new_lease_ends)
            .returning(AGENCY.c.version)
        )
        self._raise_version = update_agency.where(
            lease_is_ours, AGENCY.c.version == sa.bindparam("expected")
        ).values(version=sa.bindparam("reached"), held_until=new_lease_ends)
        self._add_event = database.insert(EVENT).on_conflict_do_nothing().returning(EVENT.c.number)

    def agencies(self) -> list[str]:
        with self._database.glancing() as connection:
            return sorted(connection.scalars(sa.select(AGENCY.c.id)))

    def create(self, origin: Agency, opened: datetime, records: Sequence[Write]) -> None:
        rows = changed_rows(origin.id, records)
        with self._database.writing() as connection:
            self._database.take_time(connection)
            add_agency(self._database, connection, origin.id, opened, dump_text(origin))
            self._row_writer.write(connection, rows)

    def read(self, agency: str, kinds: Collection[Kind] | None = None) -> Snapshot:
        with self._database.reading() as connection:
            version = _version(connection, agency)
            stored = fetch_state(connection, agency, kinds)
        return Snapshot(stored.parsed(), version)

    def version(self, agency: str) -> int:
        with self._database.glancing() as connection:
            return _version(connection, agency)

    def visits(self, agency: str, first: date, last: date) -> list[Visit]:
        with self._database.glancing() as connection:
            bodies = fetch_visits(connection, agency, first, last)
        return sorted(parse_visits(bodies), key=lambda visit: (visit.start, visit.id))

    def accept(self, arrivals: Sequence[Arrival], received: datetime) -> list[Receipt | Declined]:
        with self._database.writing() as connection:
            queue_lengths: dict[str, int | None] = {
                agency: connection.scalar(_QUEUE_LENGTH, {"of": agency})
                for agency in {arrival.agency for arrival in arrivals}
            }
            receipts: list[Receipt | Declined] = []
            for arrival in arrivals:
                length = queue_lengths[arrival.agency]
                if length is None:
                    receipts.append(ports.UnknownAgency(arrival.agency))
                elif length < ports.MOST_UNDECIDED and self._add(connection, arrival, received):
                    queue_lengths[arrival.agency] = length + 1
                    receipts.append(Receipt(is_new=True))
                else:
                    receipts.append(_why_not_added(connection, arrival))
            return receipts

    def _add(self, connection: sa.Connection, arrival: Arrival, received: datetime) -> bool:
        """False where the agency has an event with this id already."""
        row = {
            "agency": arrival.agency,
            "id": arrival.event.id,
            "body": dump_text(_as_stored(arrival.event)),
            "sender": arrival.sender,
            "received": received.astimezone(UTC),
        }
        return connection.scalar(self._add_event, row) is not None

    def decisions(self, agency: str, event_ids: Collection[str]) -> dict[str, str | None]:
        with self._database.glancing() as connection:
            rows = connection.execute(_EVENTS_BY_ID, {"of": agency, "ids": list(event_ids)})
            return {row.id: row.decision for row in rows}

    def log(self, agency: str, after: int, most: int) -> list[LoggedDecision]:
        query = (
            sa.select(EVENT.c.version, EVENT.c.decision)
            .where(EVENT.c.agency == agency, EVENT.c.version > after)
            .order_by(EVENT.c.version)
            .limit(most)
        )
        with self._database.glancing() as connection:
            return [LoggedDecision(version, text) for version, text in connection.execute(query)]

    def undecided(self, agency: str, most: int) -> list[StoredEvent]:
        with self._database.glancing() as connection:
            rows = connection.execute(_UNDECIDED, {"of": agency, "most": most}).all()
        return [
            StoredEvent(
                number=row.number,
                event=_parse_event(row.body),
                received=in_utc(row.received),
                sender=row.sender,
            )
            for row in rows
        ]

    def backlog(self) -> dict[str, int]:
        with self._database.glancing() as connection:
            return {row.agency: row.length for row in connection.execute(_BACKLOG)}

    def claim(self, agency: str) -> int | None:
        with self._database.writing() as connection:
            version: int | None = connection.scalar(self._take_lease, {"of": agency})
            return version

    def release(self) -> None:
        our_agencies = sa.update(AGENCY).where(AGENCY.c.holder == self.holder)
        with self._database.writing() as connection:
            connection.execute(our_agencies.values(holder=None, held_until=0))

    def commit(self, agency: str, version: int, decided: Sequence[DecidedEvent]) -> None:
        rows = changed_rows(agency, (write for event in decided for write in event.decision.writes))
        sent_events: list[Row] = []
        advances: list[Row] = []
        for reached, event in enumerate(decided, start=version + 1):
            at = event.decision.at.astimezone(UTC)
            row: Row = {"version": reached, "decided": at, "decision": event.text}
            if event.number is None:
                advances.append(
                    row | {"agency": agency, "received": at, "sender": ports.DAEMON_SENDER}
                )
            else:
                sent_events.append(row | {"event_number": event.number})
        step = {"of": agency, "expected": version, "reached": version + len(decided)}
        with self._database.writing() as connection:
            if not connection.execute(self._raise_version, step).rowcount:
                raise ports.Superseded(agency)
            if sent_events:
                connection.execute(_SET_DECISION, sent_events)
            if advances:
                connection.execute(EVENT.insert(), advances)
            self._row_writer.write(connection, rows)


def add_agency(
    database: Database,
    connection: sa.Connection,
    agency: str,
    opened: datetime,
    origin: str | None,
    **versions: int,
) -> None:
    """Add the agency's own row. A restore gives its `version`, `published` and `trimmed`."""
    row = {
        "id": agency,
        "opened": opened.astimezone(UTC),
        "origin": origin,
        "held_until": 0,
        "version": 0,
        "published": 0,
        "trimmed": 0,
        **versions,
    }
    statement = database.insert(AGENCY).on_conflict_do_nothing().returning(AGENCY.c.id)
    if connection.scalar(statement, row) is None:
        raise ports.AgencyExists(agency)


def in_utc(stored: datetime) -> datetime:
    """A stored instant in UTC. SQLite gives instants back without their zone."""
    return stored.astimezone(UTC) if stored.tzinfo else stored.replace(tzinfo=UTC)


def _version(connection: sa.Connection, agency: str) -> int:
    version: int | None = connection.scalar(_VERSION, {"of": agency})
    if version is None:
        raise ports.UnknownAgency(agency)
    return version


def _why_not_added(connection: sa.Connection, arrival: Arrival) -> Receipt | Declined:
    """The event is a repeat, or its id is taken, or else the queue is full."""
    event = _as_stored(arrival.event)
    stored = connection.execute(_EVENTS_BY_ID, {"of": arrival.agency, "ids": [event.id]}).first()
    if stored is None:
        return ports.QueueFull(arrival.agency)
    # Retention and erasure delete the body. Any event with that id then counts as a repeat.
    if stored.body is not None and _parse_event(stored.body) != event:
        return ports.IdReused(event.id)
    return Receipt(is_new=False, decision=stored.decision)


def _as_stored(event: Event) -> Event:
    """Without its agency, so that it is the same whether it came over HTTP or Kafka."""
    return replace(event, agency=None)


def _parse_event(body: str) -> Event:
    document = json.loads(body)
    return load(EVENT_TYPES[document["type"]], document)
