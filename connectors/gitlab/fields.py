"""Turns GitLab's fields into a Bug."""

from typing import Any

from connectors.bug import Bug
from connectors.rest.values import identifier, moment, optional_moment, text, texts
from connectors.vocabulary.labels import closing_reason, issue_fields


def has_moved(row: Any) -> bool:
    """A move closes the issue and makes a copy in the other project. Only the copy counts."""
    return row.get("moved_to_id") is not None and row.get("state") == "closed"


def to_bug(row: Any, project_url: str = "") -> Bug:
    number, labels = int(row["iid"]), texts(row.get("labels"))
    milestone = text((row.get("milestone") or {}).get("title"))
    fields = issue_fields("", labels, milestone, text(row["state"]), closing_reason(labels))
    # The built-in types include no bug, so a label that says "bug" wins even on a task or an incident.
    if not fields["type"] and (kind := text(row.get("issue_type"))) != "issue":
        fields["type"] = kind.replace("_", " ")
    if (severity := text(row.get("severity")).lower()) not in ("", "unknown"):
        fields["severity"] = severity
    if not fields["is_open"] and (row.get("_links") or {}).get("closed_as_duplicate_of"):
        fields["resolution"] = "duplicate"
    link = text(row.get("web_url"))
    if not link.startswith(("https://", "http://")):
        link = project_url and f"{project_url}/-/issues/{number}"
    return Bug(
        id=identifier(row["id"]),
        key=f"#{number}",
        created=moment(row["created_at"]),
        updated=optional_moment(row.get("updated_at")),
        resolved=None if fields["is_open"] else optional_moment(row.get("closed_at")),
        title=text(row.get("title")),
        url=link,
        reporter=_reporter(row),
        **fields,
    )


def _reporter(row: Any) -> str:
    """One account files all that comes by mail, and another, ghost, inherits from deleted accounts."""
    login = text(row.get("service_desk_reply_to")) or text((row.get("author") or {}).get("username"))
    return "" if login == "ghost" else login
