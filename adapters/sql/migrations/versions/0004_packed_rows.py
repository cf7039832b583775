"""Decisions are compressed, and visits are grouped into a row for each patient's week.

An agency's first document moves out of the row that every decision changes, and erasures get a
table. Nothing is parsed, so a damaged row is carried over and does not stop the rest.
"""

import sqlalchemy as sa
from alembic import op

from adapters.sql.packing import pack
from adapters.sql.statements import as_bytes
from adapters.sql.visit_weeks import VisitLine, by_week, repacked, unpack_week
from domain.wall_time import day_of

revision = "0004"
down_revision = "0003"

DECISIONS_AT_ONCE = 50
VISITS_AT_ONCE = 1000


def _agency() -> sa.Column[str]:
    return sa.Column("agency", sa.Text, sa.ForeignKey("agency.id"), primary_key=True)


def upgrade() -> None:
    _move_origins()
    _group_visits()
    _pack_decisions()
    op.create_table(
        "erasure",
        _agency(),
        sa.Column("alias", sa.Text, primary_key=True),
        sa.Column("plan", sa.Text),
    )


def _move_origins() -> None:
    op.create_table("origin", _agency(), sa.Column("body", sa.Text, nullable=False))
    op.execute("INSERT INTO origin SELECT id, origin FROM agency WHERE origin IS NOT NULL")
    op.execute("UPDATE agency SET origin = NULL")  # PostgreSQL only hides a dropped column
    op.drop_column("agency", "origin")


def _group_visits() -> None:
    weeks = op.create_table(
        "visit_week",
        _agency(),
        sa.Column("week", sa.Text, primary_key=True),
        sa.Column("first_day", sa.Integer, nullable=False),
        sa.Column("last_day", sa.Integer, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
        sqlite_with_rowid=False,
    )
    for agency in op.get_bind().scalars(sa.text("SELECT id FROM agency")).all():
        _group_visits_of(agency, weeks)
    op.drop_table("visit")
    op.rename_table("visit_week", "visit")
    op.create_index("visit_by_day", "visit", ["agency", "last_day", "first_day"])


def _group_visits_of(agency: str, weeks: sa.Table) -> None:
    """A week's visits may lie on several pages, so each page is added to the rows made so far."""
    connection = op.get_bind()
    visits = sa.Table(
        "visit",
        sa.MetaData(),
        *(sa.Column(name, sa.Text) for name in ("agency", "id", "body")),
        sa.Column("day", sa.Date),
    )
    first_page = (
        sa.select(visits.c.id, visits.c.day, as_bytes(visits.c.body))
        .where(visits.c.agency == agency)
        .order_by(visits.c.id)
        .limit(VISITS_AT_ONCE)
    )
    page = connection.execute(first_page).all()
    while page:
        changes = by_week(
            {row.id: VisitLine(day_of(row.day), row.body.replace(b"\n", b" ")) for row in page}
        )
        begun = sa.delete(weeks).where(weeks.c.agency == agency, weeks.c.week.in_(changes))
        taken_out = connection.execute(begun.returning(weeks.c.week, weeks.c.body))
        so_far = {week: unpack_week(body) for week, body in taken_out}
        rows = [
            {"agency": agency, "week": week, **packed._asdict()}
            for week, own_changes in changes.items()
            if (packed := repacked(so_far.get(week, {}), own_changes))
        ]
        connection.execute(weeks.insert(), rows)
        page = connection.execute(first_page.where(visits.c.id > page[-1].id)).all()


def _pack_decisions() -> None:
    connection = op.get_bind()
    op.add_column("event", sa.Column("packed", sa.LargeBinary))
    op.add_column("event", sa.Column("written", sa.LargeBinary))
    events = sa.Table(
        "event",
        sa.MetaData(),
        sa.Column("number", sa.BigInteger),
        sa.Column("decision", sa.Text),
        sa.Column("packed", sa.LargeBinary),
    )
    first_page = (
        sa.select(events.c.number, as_bytes(events.c.decision))
        .where(events.c.decision.is_not(None))
        .order_by(events.c.number)
        .limit(DECISIONS_AT_ONCE)
    )
    update = sa.update(events).where(events.c.number == sa.bindparam("row")).values(decision=None)
    page = connection.execute(first_page).all()
    while page:
        connection.execute(update, [{"row": number, "packed": pack(text)} for number, text in page])
        page = connection.execute(first_page.where(events.c.number > page[-1].number)).all()
    op.drop_column("event", "decision")
    op.alter_column("event", "packed", new_column_name="decision")
