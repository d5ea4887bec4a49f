"""Turns an issue of GitLab into a Bug, whether it comes from the API or from a saved reply."""

from dataclasses import replace
from typing import Any

from connectors.bug import Bug
from connectors.forge.fields import labelled_fields, make_bug
from connectors.rest.values import text
from connectors.tracker import Json, SavedReply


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


def _is_own_issue(row: Json) -> bool:
    """GraphQL's issues have an iid too, and other names for the rest."""
    return {"id", "iid", "state"} <= row.keys() and "createdAt" not in row


def _saved_bug(row: Json, reply: Json) -> Bug | None:
    if has_moved(row) or "source_branch" in row:
        return None
    if "label_links" in row:  # as in the export of a whole project
        row = {**row, "labels": [link["label"]["title"] for link in row["label_links"]]}
    bug = to_bug(row)
    home = bug.url.rpartition("/-/")[0] or bug.url.rpartition("/issues/")[0]
    # By its number, as the CSV export has it, so that they merge.
    return replace(bug, id=bug.key.lstrip("#"), project="/".join(home.split("/")[3:]))


SAVED = SavedReply("GitLab", _is_own_issue, ("created_at",), _saved_bug, (20, 100))
