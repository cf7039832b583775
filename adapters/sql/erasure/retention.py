"""Retention: deletes old visits, and cuts old events and decisions down to a summary."""

import json
from datetime import datetime

import sqlalchemy as sa

from adapters.sql.damage import DamagedRow, decoding_decision, decoding_visits
from adapters.sql.database import Database
from adapters.sql.packing import pack, unpack
from adapters.sql.paging import ROWS_AT_ONCE, pages
from adapters.sql.statements import as_bytes
from adapters.sql.tables import AGENCY, EVENT, ORIGIN, VISIT
from adapters.sql.visit_rows import fetch_weeks
from adapters.sql.visit_weeks import PackedWeek, repacked, unpack_week
from domain.wall_time import Day, day_of

SUMMARY = ("agency", "version", "sender", "event", "type", "decided_at", "outcome")

_CUT_DOWN = (
    sa.update(EVENT).where(EVENT.c.number == sa.bindparam("row")).values(body=None, written=None)
)


def trim(database: Database, agency: str, before: datetime, only_published: bool) -> None:
    """Apply retention to what is from before then, in short transactions.

    A damaged row is left as it is. `Unreadable` is raised for it once all the rest is done.
    """
    trimmer = _Trimmer(database, agency, before)
    trimmer.trim_log(only_published)
    trimmer.trim_visits()
    trimmer.trim_origin()
    if trimmer.damage:
        raise trimmer.damage


class _Trimmer:
    def __init__(self, database: Database, agency: str, before: datetime) -> None:
        self._database = database
        self._agency = agency
        self._before = before
        self._first_day: Day = day_of(before.date())
        """Visits from this day on stay."""
        self.damage: DamagedRow | None = None

    def trim_log(self, only_published: bool) -> None:
        is_own = AGENCY.c.id == self._agency
        with self._database.glancing() as connection:
            versions = sa.select(AGENCY.c.version, AGENCY.c.published, AGENCY.c.trimmed)
            agency = connection.execute(versions.where(is_own)).one()
        last_version = agency.published if only_published else agency.version
        is_old = (EVENT.c.decided < self._before).label("is_old")
        query = sa.select(
            EVENT.c.number, EVENT.c.version, as_bytes(EVENT.c.decision), is_old
        ).where(
            EVENT.c.agency == self._agency,
            EVENT.c.version.between(agency.trimmed + 1, last_version),
        )
        for page in pages(self._database.glancing, query, EVENT.c.version):
            old = [row for row in page if row.is_old]
            if not old:
                return
            summaries = [
                {"row": row.number, "decision": self._summary(row.version, row.decision)}
                for row in old
            ]
            with self._database.writing() as connection:
                connection.execute(sa.update(AGENCY).where(is_own).values(trimmed=old[-1].version))
                connection.execute(_CUT_DOWN, summaries)

    def trim_visits(self) -> None:
        query = sa.select(VISIT.c.week, VISIT.c.last_day).where(
            VISIT.c.agency == self._agency, VISIT.c.first_day < self._first_day
        )
        with self._database.glancing() as connection:
            rows = connection.execute(query).all()
        for start in range(0, len(rows), ROWS_AT_ONCE):
            batch = rows[start : start + ROWS_AT_ONCE]
            self._delete_weeks([week for week, last_day in batch if last_day < self._first_day])
            self._shorten_weeks([week for week, last_day in batch if last_day >= self._first_day])

    def trim_origin(self) -> None:
        is_old = sa.exists().where(AGENCY.c.id == self._agency, AGENCY.c.opened < self._before)
        with self._database.writing() as connection:
            connection.execute(sa.delete(ORIGIN).where(ORIGIN.c.agency == self._agency, is_old))

    def _summary(self, version: int, packed: bytes) -> bytes:
        try:
            with decoding_decision(self._agency, version):
                decision = json.loads(unpack(packed))
                summary = {name: decision[name] for name in SUMMARY}
        except DamagedRow as damage:
            self.damage = self.damage or damage
            return packed
        summary |= {"admitted": [], "reasons": [], "changes": [], "trimmed": True}
        return pack(json.dumps(summary, separators=(",", ":")).encode())

    def _delete_weeks(self, weeks: list[str]) -> None:
        if not weeks:
            return
        all_old = sa.delete(VISIT).where(
            VISIT.c.agency == self._agency,
            VISIT.c.week.in_(weeks),
            VISIT.c.last_day < self._first_day,
        )
        with self._database.writing() as connection:
            connection.execute(all_old)

    def _shorten_weeks(self, weeks: list[str]) -> None:
        """A row that someone else changes meanwhile is left for the next time."""
        with self._database.glancing() as connection:
            stored = fetch_weeks(connection, self._agency, weeks)
        rows = [
            {"with_key": week, "old_body": body, **shorter._asdict()}
            for week, body in stored
            if (shorter := self._without_old_visits(week, body))
        ]
        if not rows:
            return
        if_unchanged = sa.update(VISIT).where(
            VISIT.c.agency == self._agency,
            VISIT.c.week == sa.bindparam("with_key"),
            VISIT.c.body == sa.bindparam("old_body"),
        )
        with self._database.writing() as connection:
            connection.execute(if_unchanged, rows)

    def _without_old_visits(self, week: str, body: bytes) -> PackedWeek | None:
        try:
            with decoding_visits(self._agency, week):
                lines = unpack_week(body)
        except DamagedRow as damage:
            self.damage = self.damage or damage
            return None
        old_ids = [visit_id for visit_id, line in lines.items() if line.day < self._first_day]
        return repacked(lines, dict.fromkeys(old_ids))
