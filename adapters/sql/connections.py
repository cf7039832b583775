"""Lends open connections, and turns the driver's errors into `Unavailable`."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import sqlalchemy as sa

from daemon.ports import Unavailable

MOST_IDLE = 10
WAIT_SECONDS = 10

ENGINE_OPTIONS: dict[str, Any] = {
    "hide_parameters": True,  # they carry patient data, which must stay out of error messages
    "isolation_level": "AUTOCOMMIT",  # so that a lone statement costs one round trip
    "poolclass": sa.NullPool,
}


class UnusableDatabase(Exception):
    """It cannot be opened, for the reason given."""


class Diagnosis(NamedTuple):
    """What an error of the driver means. With `needs_reconnecting`, new connections may work."""

    cause: str
    needs_reconnecting: bool = False


class _Line(NamedTuple):
    """One connection, as SQLAlchemy sees it and as the driver does."""

    connection: sa.Connection
    driver: Any


class Connections:
    """Keeps whole `sa.Connection`s, since making one around a pooled one costs more than a query.

    No more than `most` are lent at once.
    """

    def __init__(
        self, engine: sa.Engine, diagnose: Callable[[Any], Diagnosis], most: int | None = None
    ) -> None:
        self._engine = engine
        self._diagnose = diagnose
        self._driver_error: type[Exception] = engine.dialect.loaded_dbapi.Error
        self._places = threading.Semaphore(most) if most else None
        self._idle: list[_Line] = []
        self._renewals = 0
        self._is_closed = False
        self._guard = threading.Lock()

    @contextmanager
    def lent(self, opening: str | None = None) -> Iterator[sa.Connection]:
        """With `opening`, which begins a transaction, the block is committed or rolled back."""
        if self._places and not self._places.acquire(timeout=WAIT_SECONDS):
            raise Unavailable("no connection to the database came free")
        try:
            renewals = self._renewals
            line = self._take()
            try:
                if opening:
                    line.driver.execute(opening)
                yield line.connection
                if opening:
                    line.driver.execute("COMMIT")
            except BaseException:
                self._roll_back(line)
                raise
            finally:
                self._put_back(line, renewals)
        except sa.exc.DBAPIError as error:
            raise self._unavailable(error.orig) from None
        except self._driver_error as error:
            raise self._unavailable(error) from None
        finally:
            if self._places:
                self._places.release()

    def renew(self) -> None:
        """Close the idle connections now, and those that are lent when they come back."""
        with self._guard:
            self._renewals += 1
            outdated = self._idle
            self._idle = []
        for line in outdated:
            self._hang_up(line)

    def close(self) -> None:
        self._is_closed = True
        self.renew()

    def _take(self) -> _Line:
        with self._guard:
            if self._idle:
                return self._idle.pop()
        if self._is_closed:
            raise Unavailable("the database is closed")
        connection = self._engine.connect()
        connection.begin()  # sends nothing, but keeps Alembic from committing by itself
        return _Line(connection, connection.connection.driver_connection)

    def _put_back(self, line: _Line, renewals: int) -> None:
        # Options stay on a connection, and must not reach whoever borrows it next.
        is_fit = not (line.connection.get_execution_options() or line.connection.invalidated)
        with self._guard:
            if is_fit and renewals == self._renewals and len(self._idle) < MOST_IDLE:
                self._idle.append(line)
                return
        self._hang_up(line)

    def _roll_back(self, line: _Line) -> None:
        try:
            line.driver.rollback()
        except self._driver_error:  # it is cut off, and so most likely are the others
            self.renew()

    def _hang_up(self, line: _Line) -> None:
        line.connection.invalidate()  # closes it without a word to a server that may be gone
        with suppress(sa.exc.SQLAlchemyError):
            line.connection.close()

    def _unavailable(self, error: BaseException | None) -> Unavailable:
        diagnosis = self._diagnose(error)
        if diagnosis.needs_reconnecting:
            self.renew()
        return Unavailable(diagnosis.cause.partition("\n")[0])  # further lines may quote a row
