"""Links to calendars."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "feed",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("digest", sa.Text, nullable=False, unique=True),
        sa.Column("agency", sa.Text, sa.ForeignKey("agency.id"), nullable=False),
        *(
            sa.Column(name, sa.Text, nullable=False)
            for name in ("whose", "person", "created", "creator")
        ),
    )
