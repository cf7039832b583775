"""Archives: whole agencies with their logs, as JSON lines that any supported database can load."""

import json
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from adapters.sql.database import Database
from adapters.sql.store import add_agency, in_utc
from adapters.sql.tables import AGENCY, EVENT, FEED, RECORD, TOKEN, VISIT
from daemon.ports import UnknownAgency
from domain.documents.json import BadInput, dump_text, load, parse_json, read_event
from domain.documents.validation import Fault
from domain.fields import STORED
from domain.state import RECORD_TYPES
from domain.visits import Visit

FORMAT = 2
"""In format 2, records may say what is owed, arranged and pending."""
FORMATS_READ = (1, FORMAT)
ROWS_AT_ONCE = 1000

Line = dict[str, Any]


def write_archive(database: Database, agency: str | None) -> Iterator[str]:
    """One agency; or with None, all of them and the tokens. The daemon may be running."""
    with database.reading() as connection:
        database.take_time(connection)
        query = sa.select(AGENCY).order_by(AGENCY.c.id)
        rows = connection.execute(
            query if agency is None else query.where(AGENCY.c.id == agency)
        ).all()
        if agency is not None and not rows:
            raise UnknownAgency(agency)
        yield json.dumps({"homeround_archive": FORMAT})
        count = 0
        for lines in [
            *(_agency_lines(connection, row) for row in rows),
            _tokens(connection) if agency is None else (),
        ]:
            for line in lines:
                count += 1
                yield json.dumps(line, separators=(",", ":"))
        yield json.dumps({"end": count})


def _agency_lines(connection: sa.Connection, agency: Any) -> Iterator[Line]:
    counts = {name: getattr(agency, name) for name in ("version", "published", "trimmed")}
    yield {
        "agency": agency.id,
        **counts,
        "opened": _text(agency.opened),
        "origin": _value(agency.origin),
    }
    for row in paged(connection, RECORD.c.position, agency.id):
        yield {"record": row.kind, "key": row.key, "body": _value(row.body)}
    for row in paged(connection, VISIT.c.id, agency.id):
        yield {"visit": _value(row.body)}
    for row in paged(connection, FEED.c.id, agency.id):
        yield {"feed": {name: value for name, value in row._asdict().items() if name != "agency"}}
    for row in paged(connection, EVENT.c.number, agency.id):
        yield {
            "event": _value(row.body),
            "id": row.id,
            "received": _text(row.received),
            "sender": row.sender,
            "version": row.version,
            "decided": row.decided and _text(row.decided),
            "decision": _value(row.decision),
        }


def _tokens(connection: sa.Connection) -> Iterator[Line]:
    for row in connection.execute(sa.select(TOKEN)).all():
        yield {"token": row._asdict()}


def paged(connection: sa.Connection, key: sa.Column[Any], agency: str) -> Iterator[Any]:
    """An agency's rows in the order of `key`, a page at a time. Rows may be changed on the way."""
    query = (
        sa.select(key.table).where(key.table.c.agency == agency).order_by(key).limit(ROWS_AT_ONCE)
    )
    rows = connection.execute(query).all()
    while rows:
        yield from rows
        rows = connection.execute(query.where(key > getattr(rows[-1], key.name))).all()


def read_archive(database: Database, lines: Iterable[bytes]) -> list[str]:
    """Load all of it or none of it. Returns the agencies, which must be new to the database."""
    with database.writing() as connection:
        database.take_time(connection)
        loader, count, ended = _Loader(database, connection), -1, False
        for number, text in enumerate(lines, 1):
            if not text.strip():
                continue
            try:
                line = parse_json(text, number)
                if count < 0:
                    _check_header(line)
                elif ended or "end" in line:
                    ended = not ended and line["end"] == count
                else:
                    loader.take(line)
            except BadInput as error:
                raise BadInput(
                    f if f.field.startswith("line") else Fault(f"line {number}", str(f))
                    for f in error.faults
                ) from None
            except (KeyError, TypeError, ValueError, IndexError):
                raise BadInput(
                    [Fault(f"line {number}", "is not part of a Homeround archive")]
                ) from None
            count += 1
        if not ended:
            raise BadInput([Fault("", "the archive is incomplete, so nothing was loaded")])
        loader.flush()
        return loader.agencies


def _check_header(line: Any) -> None:
    if line["homeround_archive"] not in FORMATS_READ:
        raise BadInput([Fault("", "the archive was written by a newer release of Homeround")])


class _Loader:
    def __init__(self, database: Database, connection: sa.Connection) -> None:
        self._database, self._connection = database, connection
        self._rows: dict[sa.Table, list[Line]] = {RECORD: [], VISIT: [], FEED: [], EVENT: []}
        self.agencies: list[str] = []

    def take(self, line: Line) -> None:
        if "agency" in line:
            counts = {name: int(line[name]) for name in ("version", "published", "trimmed")}
            opened, origin = _instant(line["opened"]), _json(line["origin"])
            add_agency(self._database, self._connection, line["agency"], opened, origin, **counts)
            self.agencies.append(line["agency"])
        elif "token" in line:
            self._connection.execute(
                self._database.insert(TOKEN).on_conflict_do_nothing(), line["token"]
            )
        elif "feed" in line:
            names = (column.name for column in FEED.columns if column.name != "agency")
            self._add(FEED, **{name: str(line["feed"][name]) for name in names})
        elif "record" in line:
            load(RECORD_TYPES[line["record"]], line["body"], STORED)
            self._add(RECORD, kind=line["record"], key=line["key"], body=_json(line["body"]))
        elif "visit" in line:
            visit = load(Visit, line["visit"])
            self._add(VISIT, id=visit.id, day=visit.date, body=_json(line["visit"]))
        else:
            self._add(
                EVENT,
                body=line["event"] and dump_text(read_event(line["event"])),
                received=_instant(line["received"]),
                decided=line["decided"] and _instant(line["decided"]),
                decision=_json(line["decision"]),
                **{name: line[name] for name in ("id", "sender", "version")},
            )

    def flush(self) -> None:
        for table, rows in self._rows.items():
            if rows:
                self._connection.execute(table.insert(), rows)
            rows.clear()

    def _add(self, table: sa.Table, **row: Any) -> None:
        self._rows[table].append({"agency": self.agencies[-1], **row})
        if len(self._rows[table]) >= ROWS_AT_ONCE:
            self.flush()


def _text(instant: datetime) -> str:
    return in_utc(instant).isoformat()


def _instant(text: str) -> datetime:
    return in_utc(datetime.fromisoformat(text))


def _value(text: str | None) -> Any:
    return text and json.loads(text)


def _json(value: Any) -> str | None:
    return None if value is None else json.dumps(value, separators=(",", ":"))
