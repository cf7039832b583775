"""The tables. Each change to them needs a migration in `migrations/versions`."""

from datetime import datetime

from sqlalchemy import (
    BigInteger,
    DateTime,
    Double,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    UniqueConstraint,
    text,
)
from sqlmodel import Field, SQLModel

# SQLite numbers rows by itself only where the key's type is exactly INTEGER.
SERIAL = BigInteger().with_variant(Integer(), "sqlite")
INSTANT = DateTime(timezone=True)
_UNDECIDED = text("version IS NULL")


class AgencyRow(SQLModel, table=True):
    """`version` counts decisions. Only the `holder` of the lease can commit the next.

    The log of decisions is also the outbox: those up to `published` have been sent. Those up to
    `trimmed` have been cut down by retention.
    """

    __tablename__ = "agency"

    id: str = Field(primary_key=True, sa_type=Text)
    version: int = Field(sa_type=BigInteger)
    published: int = Field(sa_type=BigInteger)
    trimmed: int = Field(sa_type=BigInteger)
    holder: str | None = Field(sa_type=Text)
    held_until: float = Field(sa_type=Double)
    opened: datetime = Field(sa_type=INSTANT)


class OriginRow(SQLModel, table=True):
    """The document that opened an agency, until retention deletes it."""

    __tablename__ = "origin"

    agency: str = Field(primary_key=True, foreign_key="agency.id", sa_type=Text)
    body: str = Field(sa_type=Text)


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
    """One patient's visits of one week. `visit_weeks.py` has the format."""

    __tablename__ = "visit"
    __table_args__ = (
        Index("visit_by_day", "agency", "last_day", "first_day"),
        {"sqlite_with_rowid": False},
    )

    agency: str = Field(primary_key=True, foreign_key="agency.id", sa_type=Text)
    week: str = Field(primary_key=True, sa_type=Text)
    first_day: int
    last_day: int
    body: bytes = Field(sa_type=LargeBinary)


class EventRow(SQLModel, table=True):
    """Inbox and log in one. The daily advance and a repair have no `id` or `body`.

    Erasure and retention empty `body` but keep the row, so that a repeat still changes nothing.
    `decision` is packed JSON. `written` names the records that it changed: see `catching_up.py`.
    """

    __tablename__ = "event"
    __table_args__ = (
        UniqueConstraint("agency", "id", name="event_identity"),
        Index("event_by_version", "agency", "version", unique=True),
        Index(
            "event_undecided",
            "agency",
            "number",
            sqlite_where=_UNDECIDED,
            postgresql_where=_UNDECIDED,
        ),
        {"sqlite_autoincrement": True},
    )

    number: int | None = Field(default=None, primary_key=True, sa_type=SERIAL)
    agency: str = Field(foreign_key="agency.id", sa_type=Text)
    id: str | None = Field(sa_type=Text)
    body: str | None = Field(sa_type=Text)
    received: datetime = Field(sa_type=INSTANT)
    sender: str = Field(sa_type=Text)
    version: int | None = Field(sa_type=BigInteger)
    decided: datetime | None = Field(sa_type=INSTANT)
    decision: bytes | None = Field(sa_type=LargeBinary)
    written: bytes | None = Field(sa_type=LargeBinary)


class ErasureRow(SQLModel, table=True):
    """An erasure that is not finished. Without a `plan`, only old copies of rows are left."""

    __tablename__ = "erasure"

    agency: str = Field(primary_key=True, foreign_key="agency.id", sa_type=Text)
    alias: str = Field(primary_key=True, sa_type=Text)
    plan: str | None = Field(sa_type=Text)


class SavepointRow(SQLModel, table=True):
    """An agency's state at `version`, just before its time leapt. See `savepoints.py`."""

    __tablename__ = "savepoint"

    agency: str = Field(primary_key=True, foreign_key="agency.id", sa_type=Text)
    version: int = Field(primary_key=True, sa_type=BigInteger)
    leapt_from: datetime = Field(sa_type=INSTANT)
    leapt_to: datetime = Field(sa_type=INSTANT)
    body: bytes = Field(sa_type=LargeBinary)


class TokenRow(SQLModel, table=True):
    """Only a hash of the secret is kept. No `agency` means all of them."""

    __tablename__ = "token"

    id: str = Field(primary_key=True, sa_type=Text)
    digest: str = Field(unique=True, sa_type=Text)
    name: str = Field(sa_type=Text)
    agency: str | None = Field(sa_type=Text)
    can_write: bool
    revoked: bool


class FeedRow(SQLModel, table=True):
    """A link to a caregiver's or a patient's calendar. Revoking it deletes the row."""

    __tablename__ = "feed"

    id: str = Field(primary_key=True, sa_type=Text)
    digest: str = Field(unique=True, sa_type=Text)
    agency: str = Field(foreign_key="agency.id", sa_type=Text)
    whose: str = Field(sa_type=Text)
    person: str = Field(sa_type=Text)
    created: str = Field(sa_type=Text)
    creator: str = Field(sa_type=Text)


AGENCY: Table = SQLModel.metadata.tables["agency"]
ORIGIN: Table = SQLModel.metadata.tables["origin"]
RECORD: Table = SQLModel.metadata.tables["record"]
VISIT: Table = SQLModel.metadata.tables["visit"]
EVENT: Table = SQLModel.metadata.tables["event"]
ERASURE: Table = SQLModel.metadata.tables["erasure"]
SAVEPOINT: Table = SQLModel.metadata.tables["savepoint"]
TOKEN: Table = SQLModel.metadata.tables["token"]
FEED: Table = SQLModel.metadata.tables["feed"]
