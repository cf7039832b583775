"""States that are saved before an agency's time leaps ahead."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "savepoint",
        sa.Column("agency", sa.Text, sa.ForeignKey("agency.id"), primary_key=True),
        sa.Column("version", sa.BigInteger, primary_key=True),
        sa.Column("leapt_from", sa.DateTime(timezone=True), nullable=False),
        sa.Column("leapt_to", sa.DateTime(timezone=True), nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
