"""What is particular to PostgreSQL, reached directly or through a pooler such as PgBouncer.

A pooler may run each transaction in another session. So the limits that protect leases are set in
every transaction, and only a direct connection keeps anything in its session.
"""

import secrets
from contextlib import AbstractContextManager
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql

from adapters.sql.connections import ENGINE_OPTIONS, Connections, Diagnosis, UnusableDatabase
from adapters.sql.tables import AGENCY
from daemon.ports import Unavailable

MOST_CONNECTIONS = 20
MIGRATION_LOCK = 0x486F6D65
_READ_ONLY_TRANSACTION = "25006"

# Without these, a cut cable would block a thread for a quarter of an hour.
_NETWORK_LIMITS = {
    "connect_timeout": 5,
    "tcp_user_timeout": 20_000,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
}
_END_STALLED = sa.text(
    "SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity"
    " WHERE datname = current_database() AND usename = current_user"
    " AND application_name = 'homeround' AND backend_xid IS NOT NULL"
    " AND wait_event IN ('ClientRead', 'ClientWrite')"
    " AND extract(epoch from clock_timestamp() - query_start) > :patience"
)
_TABLE_NAMES = sa.text(
    "SELECT relname FROM pg_class WHERE relkind IN ('r', 'p') AND pg_table_is_visible(oid)"
    " AND relnamespace <> 'pg_catalog'::regnamespace AND oid NOT IN"
    " (SELECT objid FROM pg_depend WHERE classid = 'pg_class'::regclass AND deptype = 'e')"
)
"""Without the tables of the system and of extensions."""
_MAY_CREATE = sa.text("SELECT has_schema_privilege(current_schema(), 'CREATE')")


class PostgresServer:
    """`Database` says what each method promises."""

    insert = staticmethod(postgresql.insert)
    clock = "extract(epoch from clock_timestamp())"

    def __init__(self, url: sa.URL, patience: float) -> None:
        self.name = f'"{url.database}"' if url.database else "it"
        self._patience = patience
        self._limits = [
            f"idle_in_transaction_session_timeout = {int(1000 * patience)}",
            f"lock_timeout = {int(4000 * patience)}",
            "statement_timeout = '60s'",
            "application_name = 'homeround'",
        ]
        local_limits = "".join(f"; SET LOCAL {limit}" for limit in self._limits)
        self._begin_reading = f"BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY{local_limits}"
        self._begin_writing = f"BEGIN{local_limits}"

        unset = {name: value for name, value in _NETWORK_LIMITS.items() if name not in url.query}
        arguments = unset | {"client_encoding": "utf8"}
        engine = sa.create_engine(url, connect_args=arguments, **ENGINE_OPTIONS)
        sa.event.listen(engine, "connect", self._prepare, insert=True)
        self.connections = Connections(engine, _diagnose, MOST_CONNECTIONS)

    def open(self, exclusive: bool, create: bool) -> None:
        """Without `create` any encoding passes, so that a backup can get the data out."""
        with self.connections.lent() as connection:
            encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
        if create and encoding != "UTF8":
            raise UnusableDatabase(
                f"{self.name} has the encoding {encoding}, which cannot hold every name: make one"
                " with `createdb --encoding UTF8 --template template0`, and move any data with"
                " `homeround backup` and `homeround restore`"
            )

    def table_names(self) -> list[str]:
        with self.connections.lent() as connection:
            return list(connection.scalars(_TABLE_NAMES))

    def reading(self) -> AbstractContextManager[sa.Connection]:
        return self.connections.lent(self._begin_reading)

    def writing(self) -> AbstractContextManager[sa.Connection]:
        return self.connections.lent(self._begin_writing)

    def take_time(self, connection: sa.Connection) -> None:
        for limit in ("idle_in_transaction_session", "statement", "lock"):
            connection.exec_driver_sql(f"SET LOCAL {limit}_timeout = 0")
        connection.exec_driver_sql("SET LOCAL application_name = 'homeround, taking time'")

    def wait_for_other_migrations(self, connection: sa.Connection) -> None:
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(MIGRATION_LOCK)))

    def end_stalled_writers(self) -> None:
        with self.connections.lent() as connection:
            connection.execute(_END_STALLED, {"patience": self._patience})

    def try_to_overwrite_remnants(self) -> bool:
        """Vacuum every table. PostgreSQL only warns of one that is locked, or is not ours."""
        tables = ", ".join(f'"{name}"' for name in AGENCY.metadata.tables)
        severities: list[str] = []

        def note(notice: Any) -> None:
            severities.append(notice.severity_nonlocalized)

        with self.connections.lent() as connection:
            driver: Any = connection.connection.driver_connection
            driver.add_notice_handler(note)
            try:
                driver.execute(f"VACUUM (SKIP_LOCKED) {tables}")
            finally:
                driver.remove_notice_handler(note)
        return "WARNING" not in severities

    def check_writable(self, in_doubt: bool) -> None:
        with self.connections.lent() as connection:
            read_only = connection.exec_driver_sql("SHOW transaction_read_only").scalar()
        if read_only == "on":
            self.connections.renew()  # the address may lead to a new primary by now
            raise Unavailable("PostgreSQL is read-only")
        if in_doubt:
            self._try_writing()

    def close(self) -> None:
        self.connections.close()

    def _prepare(self, driver: Any, _: Any) -> None:
        """A pooler gives itself away by greeting clients with a made-up process id."""
        (process_id,) = driver.execute("SELECT pg_backend_pid()").fetchone()
        if process_id == driver.info.backend_pid:
            driver.execute("; ".join(f"SET {limit}" for limit in self._limits))
        else:
            driver.prepare_threshold = None
        driver.commit()

    def _try_writing(self) -> None:
        """Take 4 MB of the disk and give them back. A small write might fit into a free page."""
        scratch = f"homeround_scratch_{secrets.token_hex(8)}"
        with self.writing() as connection:
            if connection.scalar(_MAY_CREATE):
                connection.exec_driver_sql(
                    f"CREATE UNLOGGED TABLE {scratch} AS"
                    " SELECT repeat('x', 1000) FROM generate_series(1, 4000)"
                )
                connection.exec_driver_sql(f"DROP TABLE {scratch}")


def _diagnose(error: Any) -> Diagnosis:
    return Diagnosis(str(error), needs_reconnecting=error.sqlstate == _READ_ONLY_TRANSACTION)
