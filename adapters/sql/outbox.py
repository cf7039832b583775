"""The outbox: the stored decisions that have not been published yet."""

import sqlalchemy as sa

from adapters.sql.database import Database
from adapters.sql.store import has_lapsed
from adapters.sql.tables import AGENCY


class Outbox:
    """A decision enters it in the very transaction that makes it, by raising the version."""

    def __init__(self, database: Database, holder: str) -> None:
        self._database = database
        self._is_ours = (AGENCY.c.holder == holder) | has_lapsed(database)

    def due(self) -> dict[str, int]:
        """The last version published, for each agency with more that no other replica is on."""
        query = sa.select(AGENCY.c.id, AGENCY.c.published).where(
            AGENCY.c.published < AGENCY.c.version, self._is_ours
        )
        with self._database.glancing() as connection:
            return {row.id: row.published for row in connection.execute(query)}

    def size(self) -> int:
        with self._database.glancing() as connection:
            return int(
                connection.scalar(sa.select(sa.func.sum(AGENCY.c.version - AGENCY.c.published)))
                or 0
            )

    def mark(self, published: dict[str, int]) -> None:
        with self._database.writing() as connection:
            for agency, version in sorted(published.items()):
                behind = sa.update(AGENCY).where(
                    AGENCY.c.id == agency, AGENCY.c.published < version
                )
                connection.execute(behind.values(published=version))
