"""Takes an agency back from the future into which a wrong clock has moved it."""

from datetime import UTC, datetime

import sqlalchemy as sa

from adapters.sql import savepoints
from adapters.sql.damage import decoding_origin
from adapters.sql.database import Database
from adapters.sql.event_rows import in_utc
from adapters.sql.record_rows import fetch_records
from adapters.sql.requeueing import Requeued, sift_queue, undo_decisions
from adapters.sql.state_rows import LAST_DAY, StateWriter, changed_rows
from adapters.sql.tables import AGENCY, ORIGIN, RECORD
from adapters.sql.visit_rows import fetch_days, visits_on
from daemon.handlers.open_agency import open_agency
from daemon.ports import Snapshot, UnknownAgency
from daemon.runtime.clocks import Clock
from domain.agency import Agency
from domain.documents.json import load, parse_json
from domain.fields import STORED
from domain.state import DAYS_REMEMBERED, Progress, Write
from domain.wall_time import day_of


class CannotRewind(Exception):
    """Nothing has been changed, for the reason given."""


def rewind(database: Database, agency: str, clock: Clock) -> Requeued:
    """Go back to the state before the leap, and queue the events since then again.

    It is all or nothing, and the daemon may be running.
    """
    is_own = AGENCY.c.id == agency
    with database.writing() as connection:
        database.take_time(connection)
        head = connection.execute(
            sa.select(AGENCY).where(is_own).with_for_update(key_share=True)
        ).first()
        if head is None:
            raise UnknownAgency(agency)
        if not clock.seconds_ahead(_time_of(connection, agency)):
            raise CannotRewind("the agency's time is not ahead of this machine's clock")
        now = clock.now()
        opened = in_utc(head.opened)
        earlier = (
            _opened_anew(connection, agency, now)
            if opened > now
            else savepoints.saved_before_leap_over(connection, agency, now)
        )
        if earlier is None:
            raise CannotRewind(
                "no state was saved before the agency's time leapt. Take it back to a backup "
                "instead: `homeround restore BACKUP --replace AGENCY`"
            )
        _put_back(database, connection, agency, earlier.records)
        savepoints.discard_all(connection, agency)
        undo_decisions(connection, agency, after_version=earlier.version)
        # Raising the version makes any daemon read the agency again, and locks its writer out.
        new_values = {
            "version": head.version + 1,
            "trimmed": min(head.trimmed, earlier.version),
            "opened": min(opened, now).astimezone(UTC),
        }
        connection.execute(sa.update(AGENCY).where(is_own).values(new_values))
        return sift_queue(connection, agency)


def _time_of(connection: sa.Connection, agency: str) -> datetime:
    (record,) = fetch_records(connection, agency, ["progress"])
    progress: Progress = record.parsed(agency).value
    return progress.now


def _opened_anew(connection: sa.Connection, agency: str, now: datetime) -> Snapshot | None:
    """For an agency that was created in the future."""
    text = connection.scalar(sa.select(ORIGIN.c.body).where(ORIGIN.c.agency == agency))
    if text is None:
        return None
    with decoding_origin(agency):
        document = load(Agency, parse_json(text.encode()), STORED)
    return Snapshot(open_agency(document, now).records(), version=0)


def _put_back(
    database: Database, connection: sa.Connection, agency: str, records: list[Write]
) -> None:
    """Visits that were too old to be in the state then have not changed since, and stay."""
    progress: Progress = next(record.value for record in records if record.kind == "progress")
    oldest_day = day_of(progress.now.date()) - DAYS_REMEMBERED
    weeks = fetch_days(connection, agency, oldest_day, LAST_DAY)
    stored = visits_on(agency, weeks, oldest_day, LAST_DAY)
    removals = [Write("visit", visit.id, None) for visit in stored]
    connection.execute(sa.delete(RECORD).where(RECORD.c.agency == agency))
    StateWriter(database).write(connection, changed_rows(connection, agency, removals + records))
