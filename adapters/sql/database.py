"""Opens SQLite or PostgreSQL, migrates it, and hands out transactions."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory

from adapters.sql.connections import UnusableDatabase
from adapters.sql.postgres_server import PostgresServer
from adapters.sql.sqlite_file import SqliteFile
from adapters.sql.tables import AGENCY
from daemon.ports import Unavailable

__all__ = ["Database", "UnusableDatabase"]

RETRY_SECONDS = 0.25
_REVISION_TABLE = "alembic_version"


class Database:
    """`patience` is how many seconds PostgreSQL lets a stalled client keep its locks.

    With `exclusive`, a SQLite file is refused while another daemon has it. Without `create`, the
    database has to hold Homeround's tables already. Within a block that has a connection, errors
    become `Unavailable`, also those of a cursor that is taken from the driver.
    """

    def __init__(
        self, url: str, exclusive: bool = False, create: bool = True, patience: float = 10
    ) -> None:
        self.url = _parse(url)
        self.shared = self.url.get_backend_name() == "postgresql"
        self._backend: PostgresServer | SqliteFile = (
            PostgresServer(self.url, patience)
            if self.shared
            else SqliteFile(Path(str(self.url.database)))
        )
        self.insert: Callable[[sa.Table], Any] = self._backend.insert
        self.clock = sa.literal_column(f"({self._backend.clock})", sa.Float)
        """Seconds for leases, by the database, so that replicas need not agree on the time."""
        self._writes_are_in_doubt = False
        try:
            self._backend.open(exclusive, create)
            self._migrate(create)
        except (Unavailable, UnusableDatabase, OSError) as error:
            self.close()
            raise UnusableDatabase(getattr(error, "strerror", None) or str(error)) from None

    def glancing(self) -> AbstractContextManager[sa.Connection]:
        """For a single statement that reads."""
        return self._backend.connections.lent()

    def reading(self) -> AbstractContextManager[sa.Connection]:
        """Sees one moment of the database, however many statements it runs."""
        return self._backend.reading()

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """Commits when the block ends. On SQLite, all threads and processes take turns."""
        try:
            with self._backend.writing() as connection:
                yield connection
        except Unavailable:
            self._writes_are_in_doubt = True
            raise

    def take_time(self, connection: sa.Connection) -> None:
        """Let this transaction run for as long as it needs."""
        if isinstance(self._backend, PostgresServer):
            self._backend.take_time(connection)

    def end_stalled_writers(self) -> None:
        """Free the locks of a replica that went silent in the middle of a batch of statements.

        PostgreSQL's own timeout only catches a client that stalls between statements.
        """
        if isinstance(self._backend, PostgresServer):
            self._backend.end_stalled_writers()

    def check_writable(self) -> None:
        """Raise `Unavailable`, with the cause, while writes fail or would fail.

        It writes nothing while all is well. Once a write of this object or a check has failed, it
        makes trial writes until one succeeds.
        """
        in_doubt = self._writes_are_in_doubt
        try:
            self._backend.check_writable(in_doubt)
        except Unavailable:
            self._writes_are_in_doubt = True
            raise
        if in_doubt:
            self._writes_are_in_doubt = False

    def overwrite_remnants(self, seconds: float = 10) -> bool:
        """Get rid of old copies of rows, trying for `seconds`, while others go on writing.

        True only if SQLite's write-ahead log was emptied, or PostgreSQL vacuumed every table.
        """
        deadline = time.monotonic() + seconds
        while True:
            with suppress(Unavailable):
                if self._backend.try_to_overwrite_remnants():
                    return True
            if time.monotonic() >= deadline:
                return False
            time.sleep(RETRY_SECONDS)

    def close(self) -> None:
        self._backend.close()

    def _migrate(self, create: bool) -> None:
        config = Config()
        folder = str(Path(__file__).parent / "migrations")
        config.set_main_option("script_location", folder.replace("%", "%%"))
        scripts = ScriptDirectory.from_config(config)
        current = self._revision()
        if current is None and not create:
            raise UnusableDatabase(f"{self._backend.name} holds no Homeround data")
        if current and current not in {script.revision for script in scripts.walk_revisions()}:
            raise UnusableDatabase(
                "it was written by a newer release of Homeround: upgrade to open it"
            )
        if isinstance(self._backend, SqliteFile):
            self._backend.adopt()
        if current != scripts.get_current_head():
            with ExitStack() as stack:
                if current and isinstance(self._backend, SqliteFile):
                    stack.enter_context(self._backend.without_another_daemon())
                connection = stack.enter_context(self.writing())
                if isinstance(self._backend, PostgresServer):
                    self._backend.take_time(connection)
                    self._backend.wait_for_other_migrations(connection)
                config.attributes["connection"] = connection
                command.upgrade(config, "head")

    def _revision(self) -> str | None:
        """The last migration that was applied, or None where there are no tables yet."""
        tables = self._backend.table_names()
        if not tables:
            return None
        if _REVISION_TABLE in tables and AGENCY.name in tables:
            with self.glancing() as connection:
                revision = connection.scalar(sa.text(f"SELECT version_num FROM {_REVISION_TABLE}"))
            if revision and revision.isdigit():
                return str(revision)
        examples = ", ".join(sorted(tables)[:3])
        raise UnusableDatabase(
            f"{self._backend.name} has another program's tables ({examples}):"
            " give Homeround a database of its own"
        )


def _parse(text: str) -> sa.URL:
    try:
        url = sa.make_url(text if "://" in text else f"sqlite:///{text}")
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite")
    raise UnusableDatabase(
        "the URL must be like sqlite:///homeround.db or postgresql://user@host/name"
    )
