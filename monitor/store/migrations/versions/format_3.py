"""The third format: a bug's further fields, and the dates on which versions are due."""

from alembic import op
from sqlalchemy import JSON, Boolean, Column, Integer, Text, false

revision = "3"
down_revision = "2"


def upgrade() -> None:
    op.add_column("bugs", Column("extra", Text, nullable=False, server_default="{}"))
    op.add_column("sources", Column("due_dates", JSON))
    op.add_column("sources", Column("file_digest", Text))
    op.add_column("sources", Column("wants_token", Boolean, nullable=False, server_default=false()))
    op.add_column("sources", Column("is_archived", Boolean, nullable=False, server_default=false()))
    op.add_column("sources", Column("newly_seen", Integer, nullable=False, server_default="0"))
    # The next pull lists each tracker whole, to fill the new fields. One that was under way starts
    # again, since its earlier pages lack them.
    op.execute("UPDATE sources SET listed_at = NULL, cursor = NULL, pull_began = NULL, pull_watermark = NULL")
