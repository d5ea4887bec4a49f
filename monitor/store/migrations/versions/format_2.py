"""The second format: who reported a bug and in which project, releases, and mutes."""

import secrets

from alembic import op
from sqlalchemy import JSON, Column, Date, DateTime, Integer, LargeBinary, Text

revision = "2"
down_revision = "1"


def upgrade() -> None:
    # A constant default lets both databases add a column without rewriting the table.
    op.add_column("bugs", Column("reporter", Text, nullable=False, server_default=""))
    op.add_column("bugs", Column("project", Text, nullable=False, server_default=""))
    op.add_column("sources", Column("account", Text))
    op.add_column("sources", Column("names", JSON))
    op.add_column("sources", Column("issue_warnings", JSON))
    op.add_column("sources", Column("projects", JSON))
    op.add_column("sources", Column("untraced", Integer, nullable=False, server_default="0"))
    keys = op.create_table(
        "hash_keys", Column("purpose", Text, primary_key=True), Column("key", LargeBinary, nullable=False)
    )
    op.bulk_insert(keys, [{"purpose": "reporter", "key": secrets.token_bytes(32)}])
    op.create_table(
        "releases",
        Column("source", Text, primary_key=True),
        Column("name", Text, primary_key=True),
        Column("date", Date, nullable=False),
        Column("moment", DateTime),
    )
    op.create_table(
        "mutes",
        Column("series", Text, primary_key=True),
        Column("until", Date),
        Column("note", Text, nullable=False),
    )
    op.create_table(
        "revisions", Column("source", Text, primary_key=True), Column("token", Text, nullable=False)
    )
    op.create_table(
        "told_waves",
        Column("series", Text, primary_key=True),
        Column("source", Text, nullable=False),
        Column("looked_to", DateTime, nullable=False),
        Column("ids", JSON, nullable=False),
    )
    # The next pull lists each tracker whole, to fill the new columns. One that was under way starts
    # again, since its earlier pages lack them.
    op.execute("UPDATE sources SET listed_at = NULL, cursor = NULL, pull_began = NULL, pull_watermark = NULL")
