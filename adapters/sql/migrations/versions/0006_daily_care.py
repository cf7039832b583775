"""Records may hold cycles, shares, modes of transport and the other fields of daily care.

No table changes. The revision makes an earlier release, which would take such records for damaged
ones, refuse the database.
"""

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    """Alembic stores the revision, which is all that is needed."""
