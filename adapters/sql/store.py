"""The daemon's `Store`, in SQL. `daemon.ports` says what each method promises."""

import secrets
from collections.abc import Collection, Sequence
from datetime import UTC, date, datetime

import sqlalchemy as sa

from adapters.sql import savepoints
from adapters.sql.catching_up import fetch_changes, pack_written
from adapters.sql.database import Database
from adapters.sql.event_rows import decision_text
from adapters.sql.inbox import Inbox
from adapters.sql.packing import pack
from adapters.sql.state_rows import StateWriter, fetch_state, first_rows
from adapters.sql.statements import AGENCY_ID, Parameters, Statement, among, as_bytes, insert_of
from adapters.sql.tables import AGENCY, EVENT, ORIGIN
from adapters.sql.visit_rows import fetch_days, visits_on
from daemon import ports
from daemon.ports import (
    Arrival,
    DecidedEvent,
    Declined,
    Leap,
    LoggedDecision,
    Receipt,
    Snapshot,
    StoredEvent,
)
from domain.agency import Agency
from domain.documents.json import dump_text
from domain.state import RECORD_TYPES, Kind, Write
from domain.visits import Visit
from domain.wall_time import day_of

POSTGRESQL_WRITES_AT_ONCE = 12
"""It leaves some of a process's connections to reads."""

_VERSION = Statement(sa.select(AGENCY.c.version).where(AGENCY.c.id == AGENCY_ID))
_DECISIONS_BY_ID = Statement(
    sa.select(EVENT.c.id, EVENT.c.version, as_bytes(EVENT.c.decision)).where(
        EVENT.c.agency == AGENCY_ID, among(EVENT.c.id, "ids")
    )
)
_LOG = Statement(
    sa.select(EVENT.c.version, as_bytes(EVENT.c.decision))
    .where(EVENT.c.agency == AGENCY_ID, EVENT.c.version > sa.bindparam("after"))
    .order_by(EVENT.c.version)
    .limit(sa.bindparam("most", type_=sa.Integer))
)
_DECISION_COLUMNS = ("version", "decided", "decision", "written")
_SET_DECISION = Statement(
    sa.update(EVENT)
    .where(EVENT.c.number == sa.bindparam("event_number"))
    .values({name: sa.bindparam(name) for name in _DECISION_COLUMNS})
)
_ADD_DECISION = Statement(
    insert_of(EVENT.insert(), "agency", "received", "sender", *_DECISION_COLUMNS)
)


class SqlStore:
    """One replica's access to the database. `holder` is the name on its leases.

    A replica's worker processes are each given the `holder` that its first store made up.
    """

    def __init__(
        self, database: Database, lease_seconds: float = 10, holder: str | None = None
    ) -> None:
        self._database = database
        self.writes_at_once = POSTGRESQL_WRITES_AT_ONCE if database.shared else 1
        self._inbox = Inbox(database)
        self._state_writer = StateWriter(database)
        # One daemon at a time has a SQLite file, so its successor need not wait for a lease.
        self.holder = holder or (secrets.token_hex(8) if database.shared else "the daemon")

        update_agency = sa.update(AGENCY).where(AGENCY.c.id == AGENCY_ID)
        lease_is_ours = AGENCY.c.holder == self.holder
        lease_has_lapsed = has_lapsed(database)
        new_lease_ends = database.clock + sa.bindparam("lease_seconds", float(lease_seconds))
        self._take_lease = Statement(
            update_agency.where(lease_is_ours | lease_has_lapsed)
            .values(holder=self.holder, held_until=new_lease_ends)
            .returning(AGENCY.c.version)
        )
        self._raise_version = Statement(
            update_agency.where(lease_is_ours, AGENCY.c.version == sa.bindparam("expected")).values(
                version=sa.bindparam("reached"), held_until=new_lease_ends
            )
        )

    def agencies(self) -> list[str]:
        with self._database.glancing() as connection:
            return sorted(connection.scalars(sa.select(AGENCY.c.id)))

    def create(self, origin: Agency, opened: datetime, records: Sequence[Write]) -> None:
        rows = first_rows(origin.id, records)
        document = dump_text(origin)
        with self._database.writing() as connection:
            self._database.take_time(connection)
            add_agency(self._database, connection, origin.id, opened, document)
            self._state_writer.write(connection, rows)

    def read(self, agency: str, kinds: Collection[Kind] | None = None) -> Snapshot:
        with self._database.reading() as connection:
            version = stored_version(connection, agency)
            stored = fetch_state(connection, agency, kinds or RECORD_TYPES)
        return Snapshot(stored.parsed(), version)

    def read_since(self, agency: str, version: int) -> Snapshot | None:
        if self.version(agency) == version:
            return Snapshot([], version)
        with self._database.reading() as connection:
            latest = stored_version(connection, agency)
            changes = fetch_changes(connection, agency, version, latest)
        return None if changes is None else Snapshot(changes.parsed(), latest)

    def version(self, agency: str) -> int:
        with self._database.glancing() as connection:
            return stored_version(connection, agency)

    def visits(self, agency: str, first: date, last: date) -> list[Visit]:
        with self._database.glancing() as connection:
            weeks = fetch_days(connection, agency, day_of(first), day_of(last))
        return visits_on(agency, weeks, day_of(first), day_of(last))

    def accept(self, arrivals: Sequence[Arrival], received: datetime) -> list[Receipt | Declined]:
        return self._inbox.accept(arrivals, received)

    def decisions(self, agency: str, event_ids: Collection[str]) -> dict[str, str | None]:
        with self._database.glancing() as connection:
            rows = _DECISIONS_BY_ID.rows(connection, of=agency, ids=list(event_ids))
        return {
            event_id: None if version is None else decision_text(agency, version, packed)
            for event_id, version, packed in rows
        }

    def log(self, agency: str, after: int, most: int) -> list[LoggedDecision]:
        with self._database.glancing() as connection:
            rows = _LOG.rows(connection, of=agency, after=after, most=most)
        return [
            LoggedDecision(version, decision_text(agency, version, packed))
            for version, packed in rows
        ]

    def undecided(self, agency: str, most: int) -> list[StoredEvent]:
        return self._inbox.undecided(agency, most)

    def backlog(self) -> dict[str, int]:
        return self._inbox.backlog()

    def claim(self, agency: str) -> int | None:
        with self._database.writing() as connection:
            version: int | None = self._take_lease.value(connection, of=agency)
            return version

    def release(self) -> None:
        our_agencies = sa.update(AGENCY).where(AGENCY.c.holder == self.holder)
        with self._database.writing() as connection:
            connection.execute(our_agencies.values(holder=None, held_until=0))

    def save(self, agency: str, snapshot: Snapshot, leap: Leap) -> None:
        savepoints.save(self._database, agency, snapshot, leap)

    def commit(self, agency: str, version: int, decided: Sequence[DecidedEvent]) -> None:
        writes = [write for event in decided for write in event.decision.writes]
        rows = self._state_writer.prepare(agency, writes)
        sent_events: list[Parameters] = []
        advances: list[Parameters] = []
        for reached, event in enumerate(decided, start=version + 1):
            at = event.decision.at.astimezone(UTC)
            row: dict[str, object] = {
                "version": reached,
                "decided": at,
                "decision": pack(event.text.encode()),
                "written": pack_written(event.decision.writes),
            }
            if event.number is None:
                advances.append(
                    row | {"agency": agency, "received": at, "sender": ports.DAEMON_SENDER}
                )
            else:
                sent_events.append(row | {"event_number": event.number})
        step = {"of": agency, "expected": version, "reached": version + len(decided)}
        with self._database.writing() as connection:
            if not self._raise_version.run(connection, [step]):
                raise ports.Superseded(agency)
            _SET_DECISION.run(connection, sent_events)
            if advances:
                _ADD_DECISION.run(connection, advances)
                savepoints.expire(connection, agency, decided[-1].decision.at)
            self._state_writer.write(connection, rows)


def has_lapsed(database: Database) -> sa.ColumnElement[bool]:
    """An agency's lease is over, or ends so late that the database's clock must have gone back."""
    longest = sa.bindparam("longest_lease", float(ports.LONGEST_LEASE_SECONDS), sa.Float)
    return ~AGENCY.c.held_until.between(database.clock, database.clock + longest)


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
        "held_until": 0,
        "version": 0,
        "published": 0,
        "trimmed": 0,
        **versions,
    }
    statement = database.insert(AGENCY).on_conflict_do_nothing().returning(AGENCY.c.id)
    if connection.scalar(statement, row) is None:
        raise ports.AgencyExists(agency)
    if origin is not None:
        connection.execute(ORIGIN.insert(), {"agency": agency, "body": origin})


def stored_version(connection: sa.Connection, agency: str) -> int:
    version: int | None = _VERSION.value(connection, of=agency)
    if version is None:
        raise ports.UnknownAgency(agency)
    return version
