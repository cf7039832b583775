"""Opens a database, migrates it, and hands out transactions."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlmodel import create_engine

from daemon.ports import Unavailable


class UnusableDatabase(Exception):
    """It cannot be opened, for the reason given."""


class Database:
    def __init__(self, url: str) -> None:
        try:
            self.url = sa.make_url(url if "://" in url else f"sqlite:///{url}")
        except (sa.exc.ArgumentError, ValueError):
            raise UnusableDatabase("not a database URL, such as sqlite:///homeround.db") from None
        if self.url.get_backend_name() != "sqlite" or self.url.database in (None, "", ":memory:"):
            raise UnusableDatabase("only a SQLite file is supported, as in sqlite:///homeround.db")
        # Statements carry patient data, which must stay out of error messages.
        self._engine = create_engine(self.url, hide_parameters=True, max_overflow=-1)
        sa.event.listen(self._engine, "connect", _prepare_sqlite)
        self._write_turn = threading.Lock()
        try:
            self._migrate()
        except Unavailable as error:
            raise UnusableDatabase(str(error)) from None

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """Sees one moment of the database, however many statements it runs."""
        with self._transaction("BEGIN") as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        # SQLite has one writer, and makes the others poll. Queueing here is faster and fair.
        with self._write_turn, self._transaction("BEGIN IMMEDIATE") as connection:
            yield connection

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _transaction(self, opening: str) -> Iterator[sa.Connection]:
        try:
            with self._engine.begin() as connection:
                connection.exec_driver_sql(opening)
                yield connection
        except sa.exc.DBAPIError as error:
            raise Unavailable(str(error.orig).partition("\n")[0]) from None

    def _migrate(self) -> None:
        config = Config()
        folder = str(Path(__file__).parent / "migrations")
        config.set_main_option("script_location", folder.replace("%", "%%"))
        known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
        with self.writing() as connection:
            current = MigrationContext.configure(connection).get_current_revision()
            if current and current not in known:
                raise UnusableDatabase(
                    "it was written by a newer release of Homeround: upgrade to open it"
                )
            config.attributes["connection"] = connection
            command.upgrade(config, "head")


def _prepare_sqlite(connection: Any, _: Any) -> None:
    connection.isolation_level = None  # the driver must not open transactions by itself
    for pragma in ("busy_timeout=10000", "journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")
