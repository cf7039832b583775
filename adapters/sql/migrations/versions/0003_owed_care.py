"""Records may say what is owed, arranged and pending.

No table changes. The revision makes an earlier release, which cannot read those fields, refuse the
database. Each agency's records are brought up to date by its next decision.
"""

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    """Alembic stores the revision, which is all that is needed."""
