"""The first format."""

from alembic import op
from sqlalchemy import JSON, Boolean, Column, DateTime, Integer, LargeBinary, Text

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "sources",
        Column("name", Text, primary_key=True),
        Column("scope", Text, nullable=False),
        Column("description", Text, nullable=False),
        Column("notes", JSON, nullable=False),
        Column("failure_data", JSON),
        Column("pulled_at", DateTime),
        Column("complete_to", DateTime),
        Column("watermark", DateTime),
        Column("listed_at", DateTime),
        Column("listing", Integer, nullable=False),
        Column("pull_began", DateTime),
        Column("pull_watermark", DateTime),
        Column("pull_is_full", Boolean, nullable=False),
        Column("cursor", Text),
        Column("error", Text),
        Column("failing_since", DateTime),
        Column("failures", Integer, nullable=False),
        Column("rejected", Boolean, nullable=False),
        Column("paused_until", DateTime),
        Column("refused_removals", Integer, nullable=False),
        Column("notified", Boolean, nullable=False),
    )
    op.create_table(
        "bugs",
        Column("source", Text, primary_key=True),
        Column("id", Text, primary_key=True),
        Column("key", Text, nullable=False),
        Column("created", DateTime, nullable=False),
        Column("updated", DateTime),
        Column("is_open", Boolean, nullable=False),
        Column("resolved", DateTime),
        Column("title", Text, nullable=False),
        Column("url", Text, nullable=False),
        Column("type", Text, nullable=False),
        Column("severity", Text, nullable=False),
        Column("status", Text, nullable=False),
        Column("resolution", Text, nullable=False),
        Column("versions", Text, nullable=False),
        Column("components", Text, nullable=False),
        Column("labels", Text, nullable=False),
        Column("listing", Integer, nullable=False),
    )
    op.create_table(
        "alerts",
        Column("id", Integer, primary_key=True),
        Column("series", Text, nullable=False),
        Column("family", Text, nullable=False),
        Column("onset", Text, nullable=False),
        Column("confirmed", Boolean, nullable=False),
        Column("announced", Boolean, nullable=False),
        Column("covered_by", Text),
        Column("last_period", Text, nullable=False),
        Column("raised_at", DateTime, nullable=False),
        Column("ended_at", DateTime),
    )
    op.create_table(
        "reports",
        Column("id", Integer, primary_key=True),
        Column("slot", Text, unique=True),
        Column("created_at", DateTime, nullable=False),
        Column("verdicts", JSON, nullable=False),
    )
    op.create_table(
        "messages",
        Column("id", Integer, primary_key=True),
        Column("subject", Text, nullable=False),
        Column("text", Text, nullable=False),
        Column("mail", LargeBinary, nullable=False),
        Column("created_at", DateTime, nullable=False),
    )
    op.create_table(
        "deliveries",
        Column("message", Integer, primary_key=True),
        Column("channel", Text, primary_key=True),
        Column("recipient", Text, primary_key=True),
        Column("state", Text, nullable=False),
        Column("attempts", Integer, nullable=False),
        Column("tried_at", DateTime),
        Column("error", Text),
    )
    op.create_table(
        "last_cycles",
        Column("runner", Text, primary_key=True),
        Column("began_at", DateTime, nullable=False),
        Column("problems", JSON, nullable=False),
    )
