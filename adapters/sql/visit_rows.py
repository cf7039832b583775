"""Reads and writes an agency's visits, which `visit_weeks` groups into rows."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import sqlalchemy as sa

from adapters.sql.damage import decoding_visits
from adapters.sql.database import Database
from adapters.sql.statements import AGENCY_ID, Parameters, Statement, among, as_bytes, insert_of
from adapters.sql.tables import VISIT
from adapters.sql.visit_weeks import (
    LineChanges,
    PackedWeek,
    VisitLine,
    by_week,
    repacked,
    unpack_days,
    unpack_week,
    week_of,
)
from domain.documents.json import adapter
from domain.visits import Visit
from domain.wall_time import Day

StoredWeek = tuple[str, bytes]
"""A row's key and body."""

_WEEKS = sa.select(VISIT.c.week, as_bytes(VISIT.c.body)).where(VISIT.c.agency == AGENCY_ID)
_WEEKS_BY_KEY = Statement(_WEEKS.where(among(VISIT.c.week, "weeks")))
_WEEKS_BY_DAY = Statement(
    _WEEKS.where(
        VISIT.c.last_day >= sa.bindparam("first"), VISIT.c.first_day <= sa.bindparam("last")
    )
)
_REMOVE_WEEK = Statement(
    sa.delete(VISIT).where(VISIT.c.agency == AGENCY_ID, VISIT.c.week == sa.bindparam("with_key"))
)


def line_of(visit: Visit) -> VisitLine:
    return VisitLine(visit.day, adapter(Visit).serializer.to_json(visit, exclude_defaults=True))


def fetch_weeks(connection: sa.Connection, agency: str, keys: Collection[str]) -> list[StoredWeek]:
    return _WEEKS_BY_KEY.rows(connection, of=agency, weeks=list(keys)) if keys else []


def fetch_days(connection: sa.Connection, agency: str, first: Day, last: Day) -> list[StoredWeek]:
    """The rows that may hold a visit on these days."""
    return _WEEKS_BY_DAY.rows(connection, of=agency, first=first, last=last)


def visits_on(agency: str, weeks: Iterable[StoredWeek], first: Day, last: Day) -> list[Visit]:
    """Those of the rows' visits that start on these days, in order of start."""
    parse = adapter(Visit).validator.validate_json
    visits: list[Visit] = []
    for week, body in weeks:
        with decoding_visits(agency, week):
            visits += map(parse, unpack_days(body, first, last))
    return sorted(visits, key=lambda visit: (visit.start, visit.id))


def visits_by_id(
    agency: str, weeks: Iterable[StoredWeek], ids: Collection[str]
) -> dict[str, Visit]:
    """Those of the rows' visits that have these ids."""
    parse = adapter(Visit).validator.validate_json
    visits = {}
    for week, body in weeks:
        with decoding_visits(agency, week):
            lines = unpack_week(body)
            visits.update({key: parse(line.json) for key, line in lines.items() if key in ids})
    return visits


class ChangedWeeks(NamedTuple):
    """The rows that some changes to visits come to."""

    put: list[Parameters]
    removed: list[Parameters]


def changed_weeks(connection: sa.Connection, agency: str, changes: LineChanges) -> ChangedWeeks:
    """It reads the rows, so it is good only while nobody else changes the agency."""
    stored = fetch_weeks(connection, agency, {week_of(visit_id) for visit_id in changes})
    return merged_weeks(agency, dict(stored), changes)


def merged_weeks(agency: str, stored: Mapping[str, bytes], changes: LineChanges) -> ChangedWeeks:
    """`stored` has the present body of each row that exists."""
    changed = ChangedWeeks(put=[], removed=[])
    for week, own_changes in by_week(changes).items():
        with decoding_visits(agency, week):
            lines = unpack_week(stored[week]) if week in stored else {}
        if packed := repacked(lines, own_changes):
            changed.put.append({"agency": agency, "week": week, **packed._asdict()})
        else:
            changed.removed.append({"of": agency, "with_key": week})
    return changed


class VisitWriter:
    """Writes changed weeks, in the dialect of one database."""

    def __init__(self, database: Database) -> None:
        insert = insert_of(database.insert(VISIT), "agency", "week", *PackedWeek._fields)
        new_values = {name: insert.excluded[name] for name in PackedWeek._fields}
        self._put = Statement(
            insert.on_conflict_do_update(index_elements=["agency", "week"], set_=new_values)
        )

    def write(self, connection: sa.Connection, changed: ChangedWeeks) -> None:
        _REMOVE_WEEK.run(connection, changed.removed)
        self._put.run(connection, changed.put)
