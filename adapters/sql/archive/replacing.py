"""Repairs a damaged agency: takes it back to an archive, and queues its later events again."""

from collections.abc import Iterable

import sqlalchemy as sa

from adapters.sql.archive.loading import AgencyHead, AgencyLoader, for_each_line
from adapters.sql.database import Database
from adapters.sql.requeueing import Requeued, sift_queue, undo_decisions
from adapters.sql.tables import AGENCY, ERASURE, ORIGIN, RECORD, SAVEPOINT, VISIT
from daemon.ports import UnknownAgency
from domain.documents.faults import Fault
from domain.documents.json import BadInput, JsonObject


def replace_agency(database: Database, agency: str, lines: Iterable[bytes]) -> Requeued:
    """All or nothing. The daemon may be running. Tokens and calendar links stay as they are."""
    with database.writing() as connection:
        database.take_time(connection)
        replacer = _Replacer(database, connection, agency)
        for_each_line(lines, replacer.take)
        return replacer.finish()


class _Replacer:
    def __init__(self, database: Database, connection: sa.Connection, agency: str) -> None:
        self._connection = connection
        self._agency = agency
        self._loader = AgencyLoader(database, connection, agency)
        self._was_found = False
        self._is_within = False
        """Whether the lines that are passing belong to this agency."""

    def take(self, line: JsonObject) -> None:
        if "agency" in line:
            self._is_within = line["agency"] == self._agency
            if self._is_within:
                self._was_found = True
                self._go_back_to(AgencyHead.of(line))
                # Every event that was sent is undecided, until the archive gives its decision.
                undo_decisions(self._connection, self._agency, after_version=0)
        elif self._is_within and "token" not in line and "feed" not in line:
            self._loader.take(line)

    def finish(self) -> Requeued:
        if not self._was_found:
            raise BadInput([Fault("", f'the archive has no agency "{self._agency}"')])
        self._loader.flush()
        return sift_queue(self._connection, self._agency)

    def _go_back_to(self, head: AgencyHead) -> None:
        """The version rises past both, so that every daemon reads the agency anew."""
        is_own = AGENCY.c.id == self._agency
        query = (
            sa.select(AGENCY.c.version, AGENCY.c.published)
            .where(is_own)
            .with_for_update(key_share=True)
        )
        stored = self._connection.execute(query).first()
        if stored is None:
            raise UnknownAgency(self._agency)
        new_values = {
            "version": max(stored.version, head.version) + 1,
            "published": max(stored.published, head.published),
            "trimmed": head.trimmed,
            "opened": head.opened,
        }
        self._connection.execute(sa.update(AGENCY).where(is_own).values(new_values))
        for table in (ORIGIN, RECORD, VISIT, ERASURE, SAVEPOINT):
            self._connection.execute(sa.delete(table).where(table.c.agency == self._agency))
        if head.origin is not None:
            self._connection.execute(ORIGIN.insert(), {"agency": self._agency, "body": head.origin})
