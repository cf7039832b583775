"""Records may be of the kinds `intake` and `untried`.

No table changes. The revision makes an earlier release, which would neither carry an intake on nor
erase a patient from it, refuse the database.
"""

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    """Alembic stores the revision, which is all that is needed."""
