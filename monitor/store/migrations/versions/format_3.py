"""The third format: a bug's further fields, due dates, sent events, and kinds of delivery error."""

from alembic import op
from sqlalchemy import JSON, Boolean, Column, DateTime, Integer, Text, false

revision = "3"
down_revision = "2"


# The words by which the earlier formats told one failed delivery from another.
_ERROR_KINDS = {
    "login_refused": "the login was refused",
    "unconfirmed": "the message was handed over, but the server did not say whether it took it",
}


def upgrade() -> None:
    _upgrade_messages()
    _upgrade_cycles()
    op.add_column("bugs", Column("extra", Text, nullable=False, server_default="{}"))
    op.add_column("sources", Column("due_dates", JSON))
    op.add_column("sources", Column("hidden_ids", JSON))
    op.add_column("sources", Column("file_digest", Text))
    op.add_column("sources", Column("wants_token", Boolean, nullable=False, server_default=false()))
    op.add_column("sources", Column("is_archived", Boolean, nullable=False, server_default=false()))
    op.add_column("sources", Column("newly_seen", Integer, nullable=False, server_default="0"))
    op.drop_table("revisions")
    op.create_table(
        "revisions", Column("source", Text, primary_key=True), Column("number", Integer, nullable=False)
    )
    # The next pull lists each tracker whole, to fill the new fields. One that was under way starts
    # again, since its earlier pages lack them.
    op.execute("UPDATE sources SET listed_at = NULL, cursor = NULL, pull_began = NULL, pull_watermark = NULL")


def _upgrade_cycles() -> None:
    op.add_column("last_cycles", Column("finished_at", DateTime))
    op.add_column("last_cycles", Column("failing_since", DateTime))
    op.execute("UPDATE last_cycles SET finished_at = began_at")
    daemons = "SELECT began_at FROM last_cycles WHERE runner = 'daemon'"
    op.execute(f"DELETE FROM last_cycles WHERE began_at < ({daemons})")


def _upgrade_messages() -> None:
    op.add_column("alerts", Column("counted", Text))
    op.add_column("mutes", Column("since", DateTime))
    op.execute("UPDATE mutes SET since = (SELECT max(complete_to) FROM sources)")
    op.add_column("deliveries", Column("error_kind", Text))
    for kind, words in _ERROR_KINDS.items():
        op.execute(f"UPDATE deliveries SET error_kind = '{kind}' WHERE error LIKE '%{words}%'")
    op.create_table(
        "sent_events", *(Column(name, Text, primary_key=True) for name in ("kind", "about", "key"))
    )
    op.execute("INSERT INTO sent_events SELECT 'source', name, 'broken' FROM sources WHERE notified")
    op.execute(
        "INSERT INTO sent_events SELECT 'source', name, 'rejected' FROM sources WHERE notified AND rejected"
    )
    with op.batch_alter_table("sources") as sources:  # SQLite drops no column before 3.35
        sources.drop_column("notified")
