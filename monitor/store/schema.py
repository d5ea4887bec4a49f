"""The tables as they are today. A change here needs a migration."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Date,
    DateTime,
    Dialect,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
)


class Moment(TypeDecorator[datetime]):
    """Stored in UTC without a zone, because SQLite would drop an offset unconverted."""

    impl = DateTime
    cache_ok = True

    def bind_processor(self, dialect: Dialect) -> Callable[[datetime | None], str | None]:
        # Both databases take this text, and it is several times quicker to make than the dialect's own.
        return lambda value: value.astimezone(UTC).isoformat(" ", "microseconds")[:26] if value else None

    def process_result_value(self, value: Any, dialect: Dialect) -> datetime | None:
        return value.replace(tzinfo=UTC) if value else None


metadata = MetaData()

sources = Table(
    "sources",
    metadata,
    Column("name", Text, primary_key=True),
    Column("scope", Text, nullable=False),
    Column("description", Text, nullable=False),
    Column("notes", JSON, nullable=False),
    Column("failure_data", JSON),
    Column("pulled_at", Moment),
    Column("complete_to", Moment),
    Column("watermark", Moment),
    Column("listed_at", Moment),
    Column("listing", Integer, nullable=False),
    Column("pull_began", Moment),
    Column("pull_watermark", Moment),
    Column("pull_is_full", Boolean, nullable=False),
    Column("cursor", Text),
    Column("error", Text),
    Column("failing_since", Moment),
    Column("failures", Integer, nullable=False),
    Column("rejected", Boolean, nullable=False),
    Column("paused_until", Moment),
    Column("refused_removals", Integer, nullable=False),
    Column("account", Text),
    Column("names", JSON),
    Column("issue_warnings", JSON),
    Column("projects", JSON),
    Column("untraced", Integer, nullable=False),
    Column("due_dates", JSON),
    Column("hidden_ids", JSON),
    Column("file_digest", Text),
    Column("wants_token", Boolean, nullable=False),
    Column("is_archived", Boolean, nullable=False),
    Column("newly_seen", Integer, nullable=False),
)

bugs = Table(
    "bugs",
    metadata,
    Column("source", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("key", Text, nullable=False),
    Column("created", Moment, nullable=False),
    Column("updated", Moment),
    Column("is_open", Boolean, nullable=False),
    Column("resolved", Moment),
    Column("title", Text, nullable=False),
    Column("url", Text, nullable=False),
    Column("type", Text, nullable=False),
    Column("severity", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("resolution", Text, nullable=False),
    Column("versions", Text, nullable=False),  # this and the next two are JSON arrays
    Column("components", Text, nullable=False),
    Column("labels", Text, nullable=False),
    Column("listing", Integer, nullable=False),  # the source's latest full listing when it was last seen
    Column("reporter", Text, nullable=False, server_default=""),  # a keyed hash, never a name
    Column("project", Text, nullable=False, server_default=""),
    Column("extra", Text, nullable=False, server_default="{}"),  # JSON, for the other fields of Bug
)

revisions = Table(
    "revisions",
    metadata,
    Column("source", Text, primary_key=True),
    Column("number", Integer, nullable=False),  # goes up whenever the source's bugs change
)

hash_keys = Table(
    "hash_keys",
    metadata,
    Column("purpose", Text, primary_key=True),
    Column("key", LargeBinary, nullable=False),  # random, and made with the database
)

releases = Table(
    "releases",
    metadata,
    Column("source", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("date", Date, nullable=False),
    Column("moment", Moment),
)

mutes = Table(
    "mutes",
    metadata,
    Column("series", Text, primary_key=True),
    Column("until", Date),
    Column("note", Text, nullable=False),
    Column("since", Moment),
)

alerts = Table(
    "alerts",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("series", Text, nullable=False),
    Column("family", Text, nullable=False),
    Column("onset", Text, nullable=False),
    Column("confirmed", Boolean, nullable=False),
    Column("announced", Boolean, nullable=False),
    Column("covered_by", Text),
    Column("last_period", Text, nullable=False),
    Column("raised_at", Moment, nullable=False),
    Column("ended_at", Moment),
    Column("counted", Text),
)

told_waves = Table(
    "told_waves",
    metadata,
    Column("series", Text, primary_key=True),
    Column("source", Text, nullable=False),
    Column("looked_to", Moment, nullable=False),
    Column("ids", JSON, nullable=False),
)

sent_events = Table(
    "sent_events",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("about", Text, primary_key=True),  # a series or a source
    Column("key", Text, primary_key=True),
)

reports = Table(
    "reports",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("slot", Text, unique=True),  # the local date of a weekly slot; null when sent on demand
    Column("created_at", Moment, nullable=False),
    Column("verdicts", JSON, nullable=False),
)

messages = Table(
    "messages",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("subject", Text, nullable=False),
    Column("text", Text, nullable=False),
    Column("mail", LargeBinary, nullable=False),
    Column("created_at", Moment, nullable=False),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("message", Integer, primary_key=True),
    Column("channel", Text, primary_key=True),
    Column("recipient", Text, primary_key=True),
    Column("state", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("tried_at", Moment),
    Column("error", Text),
    Column("error_kind", Text),
)

last_cycles = Table(
    "last_cycles",
    metadata,
    Column("runner", Text, primary_key=True),
    Column("began_at", Moment, nullable=False),
    Column("problems", JSON, nullable=False),
    Column("finished_at", Moment),
    Column("failing_since", Moment),
)
