"""Opens SQLite or PostgreSQL, migrates it, and hands out transactions."""

import fcntl
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy.dialects import postgresql, sqlite
from sqlmodel import create_engine

from daemon.ports import Unavailable

MIGRATION_LOCK = 0x486F6D65
_END_STALLED = sa.text(
    "SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity"
    " WHERE datname = current_database() AND usename = current_user"
    " AND application_name = 'homeround' AND backend_xid IS NOT NULL"
    " AND wait_event IN ('ClientRead', 'ClientWrite')"
    " AND extract(epoch from clock_timestamp() - query_start) > :patience"
)


class UnusableDatabase(Exception):
    """It cannot be opened, for the reason given."""


class Database:
    """`patience` is how many seconds PostgreSQL lets a stalled client keep its locks.

    With `exclusive`, a SQLite file is refused while another daemon has it. Without `create`, it
    has to exist.
    """

    def __init__(
        self, url: str, exclusive: bool = False, create: bool = True, patience: float = 10
    ) -> None:
        self.url, self._resources = _parse(url), ExitStack()
        self.shared = self.url.get_backend_name() == "postgresql"
        self.insert: Callable[[sa.Table], Any] = postgresql.insert if self.shared else sqlite.insert
        epoch = (
            "extract(epoch from clock_timestamp())"
            if self.shared
            else "(julianday('now') - 2440587.5) * 86400"
        )
        self.clock = sa.literal_column(f"({epoch})", sa.Float)
        """Seconds by the database's own clock, so that replicas need not agree on the time."""
        self._write_turn, self._patience = threading.Lock(), patience
        self._engine = _postgres(self.url, patience) if self.shared else _sqlite(self.url)
        self._resources.callback(self._engine.dispose)
        try:
            if not self.shared:
                self._open_file(Path(str(self.url.database)), exclusive, create)
            self._migrate()
        except (Unavailable, UnusableDatabase, OSError) as error:
            self.close()
            raise UnusableDatabase(getattr(error, "strerror", None) or str(error)) from None

    @contextmanager
    def glancing(self) -> Iterator[sa.Connection]:
        """For a single statement."""
        with _as_unavailable(), self._engine.connect() as connection:
            yield connection

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """Sees one moment of the database, however many statements it runs."""
        with self._transaction(
            "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY" if self.shared else "BEGIN"
        ) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        with ExitStack() as stack:
            if not self.shared:  # SQLite makes other writers poll; a queue is faster and fair
                stack.enter_context(self._write_turn)
            yield stack.enter_context(
                self._transaction("BEGIN" if self.shared else "BEGIN IMMEDIATE")
            )

    def take_time(self, connection: sa.Connection) -> None:
        """Let this transaction run for as long as it needs."""
        if self.shared:
            for limit in ("idle_in_transaction_session", "statement", "lock"):
                connection.exec_driver_sql(f"SET LOCAL {limit}_timeout = 0")
            connection.exec_driver_sql("SET LOCAL application_name = 'homeround, taking time'")

    def end_stalled_writers(self) -> None:
        """Free the locks of a replica that went silent in the middle of a batch of statements.

        PostgreSQL's own timeout only catches a client that stalls between statements.
        """
        with self.glancing() as connection:
            connection.execute(_END_STALLED, {"patience": self._patience})

    def overwrite_remnants(self) -> None:
        """Get rid of old copies of rows, as far as that can be done without locking anyone out."""
        with self.glancing() as connection:
            connection.exec_driver_sql(
                "VACUUM agency, record, visit, event"
                if self.shared
                else "PRAGMA wal_checkpoint(TRUNCATE)"
            )

    def close(self) -> None:
        self._resources.close()

    @contextmanager
    def _transaction(self, opening: str) -> Iterator[sa.Connection]:
        """Connections are in autocommit, so that a lone statement costs one round trip."""
        with self.glancing() as connection:
            connection.exec_driver_sql(opening)
            yield connection  # on an error, the pool rolls back as it takes the connection
            connection.exec_driver_sql("COMMIT")

    def _open_file(self, path: Path, exclusive: bool, create: bool) -> None:
        if not path.exists():
            if not create:
                raise UnusableDatabase(f"{path} does not exist")
            path.touch(mode=0o600)
        if exclusive:
            lock = self._resources.enter_context(Path(f"{path.resolve()}.lock").open("w"))  # noqa: SIM115
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise UnusableDatabase(
                    f"another daemon is using {path}; replicas need PostgreSQL"
                ) from None

    def _migrate(self) -> None:
        config = Config()
        folder = str(Path(__file__).parent / "migrations")
        config.set_main_option("script_location", folder.replace("%", "%%"))
        scripts = ScriptDirectory.from_config(config)
        with self.glancing() as connection:
            current = MigrationContext.configure(connection).get_current_revision()
        if current and current not in {script.revision for script in scripts.walk_revisions()}:
            raise UnusableDatabase(
                "it was written by a newer release of Homeround: upgrade to open it"
            )
        if current != scripts.get_current_head():
            with self.writing() as connection:
                self.take_time(connection)
                if self.shared:
                    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(MIGRATION_LOCK)))
                config.attributes["connection"] = connection
                command.upgrade(config, "head")


@contextmanager
def _as_unavailable() -> Iterator[None]:
    try:
        yield
    except sa.exc.DBAPIError as error:  # further lines may quote a row
        raise Unavailable(str(error.orig).partition("\n")[0]) from None
    except sa.exc.TimeoutError:
        raise Unavailable("no connection to the database came free") from None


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


# Statements carry patient data, which must stay out of error messages.
_COMMON: dict[str, Any] = {"hide_parameters": True, "isolation_level": "AUTOCOMMIT"}


def _sqlite(url: sa.URL) -> sa.Engine:
    def prepare(connection: Any, _: Any) -> None:
        for pragma in (
            "busy_timeout=30000",
            "journal_mode=WAL",
            "synchronous=FULL",
            "foreign_keys=ON",
            "secure_delete=ON",
        ):
            connection.execute(f"PRAGMA {pragma}")

    engine = create_engine(url, pool_size=16, max_overflow=-1, pool_use_lifo=True, **_COMMON)
    sa.event.listen(engine, "connect", prepare)
    return engine


def _postgres(url: sa.URL, patience: float) -> sa.Engine:
    def prepare(connection: Any, _: Any) -> None:
        connection.execute(f"SET idle_in_transaction_session_timeout = {int(1000 * patience)}")
        connection.execute(f"SET lock_timeout = {int(4000 * patience)}")
        connection.execute("SET statement_timeout = '60s'")
        connection.execute("SET application_name = 'homeround'")
        connection.commit()

    # Without these, a cut cable would block a thread for a quarter of an hour.
    limits = {
        "connect_timeout": 5,
        "tcp_user_timeout": 20_000,
        "keepalives_idle": 10,
        "keepalives_interval": 5,
    }
    unset = {name: value for name, value in limits.items() if name not in url.query}
    engine = create_engine(
        url, pool_size=10, max_overflow=10, pool_timeout=10, connect_args=unset, **_COMMON
    )
    sa.event.listen(engine, "connect", prepare)
    return engine
