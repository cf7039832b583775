"""An agency's whole state as rows: its visits in one table, and every other record in another."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from adapters.sql.damage import DamagedRow
from adapters.sql.database import Database
from adapters.sql.record_rows import (
    ChangedRecords,
    RecordWriter,
    StoredRecord,
    changed_records,
    fetch_records,
)
from adapters.sql.visit_rows import (
    ChangedWeeks,
    StoredWeek,
    VisitWriter,
    changed_weeks,
    fetch_days,
    line_of,
    merged_weeks,
    visits_on,
)
from adapters.sql.visit_weeks import LineChanges
from domain.state import DAYS_REMEMBERED, Kind, Progress, Write
from domain.wall_time import Day, day_of

LAST_DAY = day_of(date.max)
ALWAYS_THERE: tuple[Kind, ...] = ("settings", "progress", "travel")


class ChangedRows(NamedTuple):
    """What some writes come to. It is made before a transaction begins, to keep that short."""

    records: ChangedRecords
    weeks: ChangedWeeks


def first_rows(agency: str, writes: Sequence[Write]) -> ChangedRows:
    """The rows of an agency that has none yet."""
    weeks = merged_weeks(agency, stored={}, changes=_changed_lines(writes))
    return ChangedRows(_changed_records(agency, writes), weeks)


def changed_rows(connection: sa.Connection, agency: str, writes: Sequence[Write]) -> ChangedRows:
    weeks = changed_weeks(connection, agency, _changed_lines(writes))
    return ChangedRows(_changed_records(agency, writes), weeks)


def _changed_records(agency: str, writes: Sequence[Write]) -> ChangedRecords:
    return changed_records(agency, (write for write in writes if write.kind != "visit"))


def _changed_lines(writes: Sequence[Write]) -> LineChanges:
    visits = {key: value for kind, key, value in writes if kind == "visit"}
    return {key: None if visit is None else line_of(visit) for key, visit in visits.items()}


class StateWriter:
    """Turns writes into rows, and stores them."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._records = RecordWriter(database)
        self._visits = VisitWriter(database)

    def prepare(self, agency: str, writes: Sequence[Write]) -> ChangedRows:
        """The result is good while the agency's version stays what it was before this call."""
        with self._database.glancing() as connection:
            return changed_rows(connection, agency, writes)

    def write(self, connection: sa.Connection, rows: ChangedRows) -> None:
        self._records.write(connection, rows.records)
        self._visits.write(connection, rows.weeks)


class StoredState(NamedTuple):
    """A state as rows. It is parsed after its transaction has ended, to keep that short."""

    agency: str
    records: list[StoredRecord]
    weeks: list[StoredWeek]
    oldest_day: Day

    def parsed(self) -> list[Write]:
        records = [record.parsed(self.agency) for record in self.records]
        visits = visits_on(self.agency, self.weeks, self.oldest_day, LAST_DAY)
        return records + [Write("visit", visit.id, visit) for visit in visits]


def fetch_state(connection: sa.Connection, agency: str, kinds: Collection[Kind]) -> StoredState:
    """The records of these kinds. Visits too old for any rule are left out."""
    records = fetch_records(connection, agency, kinds)
    require_whole(agency, kinds, found={record.kind for record in records})
    if "visit" not in kinds:
        return StoredState(agency, records, weeks=[], oldest_day=0)
    stored_progress = next(record for record in records if record.kind == "progress")
    progress: Progress = stored_progress.parsed(agency).value
    oldest_day = day_of(progress.now.date()) - DAYS_REMEMBERED
    weeks = fetch_days(connection, agency, oldest_day, LAST_DAY)
    return StoredState(agency, records, weeks, oldest_day)


def require_whole(agency: str, wanted: Collection[Kind], found: Collection[str]) -> None:
    """Raise where a record that every agency has is missing."""
    for kind in ALWAYS_THERE:
        if kind in wanted and kind not in found:
            raise DamagedRow(agency, f"the {kind} record, which is missing")
