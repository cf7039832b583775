"""Loads an archive into the database."""

import json
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from adapters.sql.archive.seal import unsealed
from adapters.sql.database import Database
from adapters.sql.event_rows import in_utc
from adapters.sql.packing import pack
from adapters.sql.paging import ROWS_AT_ONCE
from adapters.sql.store import add_agency
from adapters.sql.tables import EVENT, FEED, RECORD, TOKEN
from adapters.sql.visit_rows import VisitWriter, changed_weeks, line_of
from adapters.sql.visit_weeks import Lines
from domain.documents.faults import Fault
from domain.documents.json import BadInput, JsonObject, dump_text, load, parse_json, read_event
from domain.fields import STORED
from domain.state import RECORD_TYPES
from domain.visits import Visit

_EVENT_CONTENT = ("body", "received", "sender", "version", "decided", "decision")


class AgencyHead(NamedTuple):
    """The line with which an agency begins. `origin` is JSON text."""

    id: str
    opened: datetime
    origin: str | None
    version: int
    published: int
    trimmed: int

    @classmethod
    def of(cls, line: JsonObject) -> "AgencyHead":
        return cls(
            id=line["agency"],
            opened=in_utc(line["opened"]),
            origin=None if line["origin"] is None else _json(line["origin"]),
            version=int(line["version"]),
            published=int(line["published"]),
            trimmed=int(line["trimmed"]),
        )


def read_archive(database: Database, lines: Iterable[bytes]) -> list[str]:
    """Load all of it or none of it. Returns the agencies, which must be new to the database."""
    loaders: list[AgencyLoader] = []
    with database.writing() as connection:
        database.take_time(connection)

        def take(line: JsonObject) -> None:
            if "agency" in line:
                if loaders:
                    loaders[-1].flush()
                head = AgencyHead.of(line)
                _add(database, connection, head)
                loaders.append(AgencyLoader(database, connection, head.id))
            elif "token" in line:
                connection.execute(database.insert(TOKEN).on_conflict_do_nothing(), line["token"])
            else:
                loaders[-1].take(line)

        for_each_line(lines, take)
        if loaders:
            loaders[-1].flush()
    return [loader.agency for loader in loaders]


def for_each_line(lines: Iterable[bytes], take: Callable[[JsonObject], None]) -> None:
    """Give `take` each line of the archive's content. Its faults are said to be on that line."""
    for number, text in unsealed(lines):
        where = f"line {number}"
        try:
            take(parse_json(text, number))
        except BadInput as error:
            raise BadInput(
                fault if fault.field.startswith("line") else Fault(where, str(fault))
                for fault in error.faults
            ) from None
        except (KeyError, TypeError, ValueError, IndexError):
            raise BadInput([Fault(where, "is not part of a Homeround archive")]) from None


def _add(database: Database, connection: sa.Connection, head: AgencyHead) -> None:
    versions = {"version": head.version, "published": head.published, "trimmed": head.trimmed}
    add_agency(database, connection, head.id, head.opened, head.origin, **versions)


class AgencyLoader:
    """Turns the lines that follow an agency's head into rows, and stores them in batches.

    An event takes the place of a stored one with the same id.
    """

    def __init__(self, database: Database, connection: sa.Connection, agency: str) -> None:
        self.agency = agency
        self._connection = connection
        self._visit_writer = VisitWriter(database)
        self._visits: Lines = {}
        self._rows: dict[sa.Table, list[JsonObject]] = {RECORD: [], FEED: [], EVENT: []}
        events = database.insert(EVENT)
        put_events = events.on_conflict_do_update(
            index_elements=["agency", "id"],
            set_={name: events.excluded[name] for name in _EVENT_CONTENT},
        )
        self._inserts = {RECORD: RECORD.insert(), FEED: FEED.insert(), EVENT: put_events}

    def take(self, line: JsonObject) -> None:
        if "feed" in line:
            names = (column.name for column in FEED.columns if column.name != "agency")
            self._add(FEED, **{name: str(line["feed"][name]) for name in names})
        elif "record" in line:
            load(RECORD_TYPES[line["record"]], line["body"], STORED)
            self._add(RECORD, kind=line["record"], key=line["key"], body=_json(line["body"]))
        elif "visit" in line:
            self._take_visit(load(Visit, line["visit"]))
        else:
            self._take_event(line)
        if len(self._visits) + sum(map(len, self._rows.values())) >= ROWS_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        for table, rows in self._rows.items():
            if rows:
                self._connection.execute(self._inserts[table], rows)
            rows.clear()
        weeks = changed_weeks(self._connection, self.agency, self._visits)
        self._visit_writer.write(self._connection, weeks)
        self._visits.clear()

    def _take_visit(self, visit: Visit) -> None:
        if not visit.id.isprintable():
            raise BadInput([Fault("visit.id", "must be printable text")])
        self._visits[visit.id] = line_of(visit)

    def _take_event(self, line: JsonObject) -> None:
        decision = line["decision"]
        self._add(
            EVENT,
            id=line["id"],
            body=line["event"] and dump_text(read_event(line["event"])),
            received=in_utc(line["received"]),
            sender=line["sender"],
            version=line["version"],
            decided=line["decided"] and in_utc(line["decided"]),
            decision=None if decision is None else pack(_json(decision).encode()),
        )

    def _add(self, table: sa.Table, **row: Any) -> None:
        self._rows[table].append({"agency": self.agency, **row})


def _json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))
