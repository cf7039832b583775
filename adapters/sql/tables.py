"""The tables. Each change to them needs a migration in `migrations/versions`."""

from datetime import date, datetime

from sqlalchemy import BigInteger, DateTime, Index, Integer, Table, Text, UniqueConstraint
from sqlmodel import Field, SQLModel

# SQLite numbers rows by itself only where the key's type is exactly INTEGER.
SERIAL = BigInteger().with_variant(Integer(), "sqlite")


class AgencyRow(SQLModel, table=True):
    """`version` counts decisions. A writer that has missed one cannot commit."""

    __tablename__ = "agency"

    id: str = Field(primary_key=True, sa_type=Text)
    version: int = Field(sa_type=BigInteger)


class RecordRow(SQLModel, table=True):
    """The current state, which is every stored decision applied in turn."""

    __tablename__ = "record"
    __table_args__ = (UniqueConstraint("agency", "kind", "key", name="record_identity"),)

    position: int | None = Field(default=None, primary_key=True, sa_type=SERIAL)
    agency: str = Field(foreign_key="agency.id", sa_type=Text)
    kind: str = Field(sa_type=Text)
    key: str = Field(sa_type=Text)
    body: str = Field(sa_type=Text)


class VisitRow(SQLModel, table=True):
    __tablename__ = "visit"
    __table_args__ = (Index("visit_by_day", "agency", "day"),)

    agency: str = Field(primary_key=True, foreign_key="agency.id", sa_type=Text)
    id: str = Field(primary_key=True, sa_type=Text)
    day: date
    body: str = Field(sa_type=Text)


class EventRow(SQLModel, table=True):
    """Inbox and log in one. The daily advance has a decision here too, but no `id` or `body`."""

    __tablename__ = "event"
    __table_args__ = (
        UniqueConstraint("agency", "id", name="event_identity"),
        Index("event_by_version", "agency", "version"),
        {"sqlite_autoincrement": True},
    )

    number: int | None = Field(default=None, primary_key=True, sa_type=SERIAL)
    agency: str = Field(foreign_key="agency.id", sa_type=Text)
    id: str | None = Field(sa_type=Text)
    body: str | None = Field(sa_type=Text)
    received: datetime = Field(sa_type=DateTime(timezone=True))
    version: int | None = Field(sa_type=BigInteger)
    decision: str | None = Field(sa_type=Text)


AGENCY: Table = SQLModel.metadata.tables["agency"]
RECORD: Table = SQLModel.metadata.tables["record"]
VISIT: Table = SQLModel.metadata.tables["visit"]
EVENT: Table = SQLModel.metadata.tables["event"]
