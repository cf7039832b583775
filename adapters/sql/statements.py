"""Statements that are compiled once, and run on the driver's own cursor.

SQLAlchemy takes ten times as long to run a small statement as SQLite does, so those on every
event's path go past it. Nothing here is kept in the database's session.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

Parameters = Mapping[str, object]
"""The values of a statement's parameters, by name."""

AGENCY_ID = sa.bindparam("of", type_=sa.Text)
"""The parameter by which a statement names its agency."""


class _Compiled(NamedTuple):
    sql: str
    constants: dict[str, object]
    converters: dict[str, Callable[[Any], object]]
    """For the parameters whose values the driver cannot take as they are."""

    def bound(self, parameters: Parameters) -> dict[str, object]:
        values = {**self.constants, **parameters}
        for name, convert in self.converters.items():
            values[name] = convert(values[name])
        return values


class Statement:
    """Rows come back as the driver's plain tuples. `Database` turns its errors into ours."""

    def __init__(self, statement: sa.ClauseElement) -> None:
        self._statement = statement
        self._by_dialect: dict[str, _Compiled] = {}

    def rows(self, connection: sa.Connection, **parameters: object) -> list[tuple[Any, ...]]:
        """Run a statement that gives rows."""
        compiled = self._compiled(connection.dialect)
        driver: Any = connection.connection.driver_connection
        rows: list[Any] = driver.execute(compiled.sql, compiled.bound(parameters)).fetchall()
        return rows

    def value(self, connection: sa.Connection, **parameters: object) -> Any:
        """The first value of the first row, or None without a row."""
        rows = self.rows(connection, **parameters)
        return rows[0][0] if rows else None

    def run(self, connection: sa.Connection, each: Sequence[Parameters]) -> int:
        """Run it once for each set of parameters, and say how many rows were changed in all."""
        if not each:
            return 0
        compiled = self._compiled(connection.dialect)
        values = [compiled.bound(parameters) for parameters in each]
        driver: Any = connection.connection.driver_connection
        cursor = driver.cursor()
        if len(values) == 1:  # psycopg would set up a pipeline for it
            cursor.execute(compiled.sql, values[0])
        else:
            cursor.executemany(compiled.sql, values)
        return int(cursor.rowcount)

    def _compiled(self, dialect: sa.Dialect) -> _Compiled:
        if dialect.name not in self._by_dialect:
            self._by_dialect[dialect.name] = _compile(self._statement, dialect)
        return self._by_dialect[dialect.name]


def _compile(statement: sa.ClauseElement, dialect: sa.Dialect) -> _Compiled:
    by_name = sqlite.dialect(paramstyle="named") if dialect.name == "sqlite" else dialect
    compiled = statement.compile(dialect=by_name)
    assert isinstance(compiled, SQLCompiler)
    constants = {}
    converters: dict[str, Callable[[Any], object]] = {}
    for parameter, name in compiled.bind_names.items():
        if not parameter.required:
            constants[name] = parameter.value
        is_bytes = isinstance(parameter.type, sa.LargeBinary)  # both drivers take them as they are
        convert = parameter.type.dialect_impl(dialect).bind_processor(dialect)
        if convert and not is_bytes:
            converters[name] = convert
    return _Compiled(compiled.string, constants, converters)


class _Texts(sa.TypeDecorator[Sequence[str]]):
    """A list of texts as one value: an array in PostgreSQL, and JSON in SQLite."""

    impl = sa.Text
    cache_ok = True

    def load_dialect_impl(self, dialect: sa.Dialect) -> sa.types.TypeEngine[Any]:
        return sa.Text() if dialect.name == "sqlite" else postgresql.ARRAY(sa.Text)

    def process_bind_param(self, value: Sequence[str] | None, dialect: sa.Dialect) -> object:
        return json.dumps(value) if dialect.name == "sqlite" else value


class _Among(FunctionElement[Any]):
    inherit_cache = True


def among(column: sa.ColumnElement[Any], parameter: str) -> sa.ColumnElement[bool]:
    """The column has one of the texts in a list. The SQL is the same for a list of any length."""
    return _Among(column, sa.bindparam(parameter, type_=_Texts))


@compiles(_Among, "sqlite")
def _among_in_sqlite(element: _Among, compiler: SQLCompiler, **options: Any) -> str:
    column, texts = (compiler.process(part, **options) for part in element.clauses)
    return f"{column} IN (SELECT value FROM json_each({texts}))"


@compiles(_Among, "postgresql")
def _among_in_postgresql(element: _Among, compiler: SQLCompiler, **options: Any) -> str:
    column, texts = (compiler.process(part, **options) for part in element.clauses)
    return f"{column} = ANY({texts})"


class _AsBytes(FunctionElement[bytes]):
    type = sa.LargeBinary()
    inherit_cache = True


def as_bytes(column: sa.Column[Any]) -> sa.Label[bytes]:
    """A column's bytes. SQLite's driver would fail on damaged text, and quote it in its error."""
    return _AsBytes(column).label(column.name)


@compiles(_AsBytes, "sqlite")
def _as_bytes_in_sqlite(element: _AsBytes, compiler: SQLCompiler, **options: Any) -> str:
    return f"CAST({compiler.process(element.clauses, **options)} AS BLOB)"


@compiles(_AsBytes, "postgresql")
def _as_bytes_in_postgresql(element: _AsBytes, compiler: SQLCompiler, **options: Any) -> str:
    (column,) = element.clauses
    name = compiler.process(column, **options)
    return name if isinstance(column.type, sa.LargeBinary) else f"convert_to({name}, 'UTF8')"


def insert_of(statement: Any, *names: str) -> Any:
    """An insert that takes these columns from the parameters of the same names."""
    return statement.values({name: sa.bindparam(name) for name in names}).inline()
