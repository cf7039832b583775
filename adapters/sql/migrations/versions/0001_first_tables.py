"""Agencies, their records, visits and events, and tokens."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def _agency(primary_key: bool = False) -> sa.Column[str]:
    return sa.Column(
        "agency", sa.Text, sa.ForeignKey("agency.id"), nullable=False, primary_key=primary_key
    )


def upgrade() -> None:
    op.create_table(
        "agency",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("published", sa.BigInteger, nullable=False),
        sa.Column("trimmed", sa.BigInteger, nullable=False),
        sa.Column("holder", sa.Text),
        sa.Column("held_until", sa.Double, nullable=False),
        sa.Column("opened", sa.DateTime(timezone=True), nullable=False),
        sa.Column("origin", sa.Text),
    )
    op.create_table(
        "record",
        sa.Column("position", SERIAL, primary_key=True),
        _agency(),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.UniqueConstraint("agency", "kind", "key", name="record_identity"),
    )
    op.create_table(
        "visit",
        _agency(primary_key=True),
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
    )
    op.create_index("visit_by_day", "visit", ["agency", "day"])
    op.create_table(
        "event",
        sa.Column("number", SERIAL, primary_key=True),
        _agency(),
        sa.Column("id", sa.Text),
        sa.Column("body", sa.Text),
        sa.Column("received", sa.DateTime(timezone=True), nullable=False),
        sa.Column("sender", sa.Text, nullable=False),
        sa.Column("version", sa.BigInteger),
        sa.Column("decided", sa.DateTime(timezone=True)),
        sa.Column("decision", sa.Text),
        sa.UniqueConstraint("agency", "id", name="event_identity"),
        sqlite_autoincrement=True,
    )
    op.create_index("event_by_version", "event", ["agency", "version"], unique=True)
    undecided = sa.text("version IS NULL")
    op.create_index(
        "event_undecided",
        "event",
        ["agency", "number"],
        sqlite_where=undecided,
        postgresql_where=undecided,
    )
    op.create_table(
        "token",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("digest", sa.Text, nullable=False, unique=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("agency", sa.Text),
        sa.Column("can_write", sa.Boolean, nullable=False),
        sa.Column("revoked", sa.Boolean, nullable=False),
    )
