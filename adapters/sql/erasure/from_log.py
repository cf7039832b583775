"""Erases a patient from an agency's events and decisions, a page at a time."""

import json
from typing import Any, NamedTuple

import sqlalchemy as sa

from adapters.sql.damage import decoding_decision, decoding_event
from adapters.sql.database import Database
from adapters.sql.erasure.scrubbing import Scrubber, json_text
from adapters.sql.packing import pack, unpack
from adapters.sql.paging import pages
from adapters.sql.statements import as_bytes
from adapters.sql.tables import EVENT

_ROWS = sa.select(
    EVENT.c.number,
    EVENT.c.version,
    as_bytes(EVENT.c.body),
    as_bytes(EVENT.c.decision),
    as_bytes(EVENT.c.written),
)
_REWRITE = sa.update(EVENT).where(EVENT.c.number == sa.bindparam("row"))


class _LogRow(NamedTuple):
    number: int
    version: int
    body: bytes | None
    decision: bytes
    written: bytes | None


def erase_from_log(database: Database, agency: str, scrubber: Scrubber, last_version: int) -> None:
    """It may be interrupted and run again. Decisions after `last_version` are left alone."""
    query = _ROWS.where(EVENT.c.agency == agency, EVENT.c.version <= last_version)
    for page in pages(database.glancing, query, EVENT.c.version):
        rows = (_LogRow(*row) for row in page)
        scrubbed = {row: _scrubbed(agency, scrubber, row) for row in rows}
        numbers = [old.number for old, new in scrubbed.items() if new != old]
        if not numbers:
            continue
        with database.writing() as connection:
            # Retention or another erasure may have changed a row since it was read.
            again = query.where(EVENT.c.number.in_(numbers)).order_by(EVENT.c.version)
            current = [_LogRow(*row) for row in connection.execute(again.with_for_update())]
            new_rows = [scrubbed.get(row) or _scrubbed(agency, scrubber, row) for row in current]
            if new_rows:
                connection.execute(_REWRITE, [_parameters(row) for row in new_rows])


def _scrubbed(agency: str, scrubber: Scrubber, row: _LogRow) -> _LogRow:
    body = row.body
    is_about_them = False
    if body is not None and scrubber.may_be_in(body):
        with decoding_event(agency, row.number):
            event = json.loads(body)
            is_about_them = scrubber.traces.is_subject_of(event)
            body = None if is_about_them else _if_changed(event, scrubber.scrubbed(event)) or body
    with decoding_decision(agency, row.version):
        decision = _scrubbed_decision(scrubber, row.decision, is_about_them)
    written = None if _may_name_them(scrubber, row.written) else row.written
    return row._replace(body=body, decision=decision, written=written)


def _scrubbed_decision(scrubber: Scrubber, packed: bytes, is_about_them: bool) -> bytes:
    text = unpack(packed)
    if not is_about_them and not scrubber.may_be_in(text):
        return packed
    decision = json.loads(text)
    kept = decision | {"reasons": []} if is_about_them else decision
    new_text = _if_changed(decision, scrubber.scrubbed(kept))
    return pack(new_text) if new_text else packed


def _may_name_them(scrubber: Scrubber, written: bytes | None) -> bool:
    try:
        return written is not None and scrubber.may_be_in(unpack(written))
    except ValueError:
        return True


def _if_changed(old: Any, new: Any) -> bytes | None:
    return None if new == old else json_text(new).encode()


def _parameters(row: _LogRow) -> dict[str, object]:
    body = None if row.body is None else row.body.decode()
    return {"row": row.number, "body": body, "decision": row.decision, "written": row.written}
