"""Turns GitLab's fields into a Bug."""

from typing import Any

from connectors.bug import Bug
from connectors.forge.fields import labelled_fields, make_bug
from connectors.rest.values import text


def has_moved(row: Any) -> bool:
    """A move closes the issue and makes a copy in the other project. Only the copy counts."""
    return row.get("moved_to_id") is not None and row.get("state") == "closed"


def to_bug(row: Any, project_url: str = "") -> Bug:
    number, fields = int(row["iid"]), labelled_fields(row)
    # The built-in types include no bug, so a label that says "bug" wins even on a task or an incident.
    if not fields["type"] and (kind := text(row.get("issue_type"))) != "issue":
        fields["type"] = kind.replace("_", " ")
    if (severity := text(row.get("severity")).lower()) not in ("", "unknown"):
        fields["severity"] = severity
    if not fields["is_open"] and (row.get("_links") or {}).get("closed_as_duplicate_of"):
        fields["resolution"] = "duplicate"
    home = project_url and f"{project_url}/-"
    return make_bug(row, number, fields, link=row.get("web_url"), home=home, reporter=_reporter(row))


def _reporter(row: Any) -> str:
    """One account files all that comes by mail, and another, ghost, inherits from deleted accounts."""
    login = text(row.get("service_desk_reply_to")) or text((row.get("author") or {}).get("username"))
    return "" if login == "ghost" else login
