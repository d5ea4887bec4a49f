"""Turns an issue of GitLab into a Bug, whether it comes from the API or from a saved reply."""

import re
from dataclasses import replace
from typing import Any

from connectors.bug import Bug
from connectors.forge.fields import labelled_fields, make_bug
from connectors.gitlab.urls import BUILT_IN_TYPES
from connectors.rest.values import text
from connectors.tracker import Json, SavedReply
from connectors.vocabulary.scales import DISMISSED, resolution_of, type_of


def has_moved(row: Any) -> bool:
    """A move closes the issue and makes a copy in the other project. Only the copy counts."""
    return row.get("moved_to_id") is not None and row.get("state") == "closed"


def to_bug(row: Any, project_url: str = "") -> Bug:
    """`row` may have the issue's type and status from GraphQL, under "work_item"."""
    number, fields, item = int(row["iid"]), labelled_fields(row), row.get("work_item") or {}
    fields["type"] = _type(text(row.get("issue_type")), text(item.get("workItemType")), fields["type"])
    if not fields["is_open"] and fields["resolution"] not in DISMISSED:
        fields["resolution"] = _resolution(item) or fields["resolution"]
    if (severity := text(row.get("severity")).lower()) not in ("", "unknown"):
        fields["severity"] = severity
    if not fields["is_open"] and (row.get("_links") or {}).get("closed_as_duplicate_of"):
        fields["resolution"] = "duplicate"
    home = project_url and f"{project_url}/-"
    return make_bug(row, number, fields, link=row.get("web_url"), home=home, reporter=_reporter(row))


def _type(base: str, name: str, by_label: str) -> str:
    """The built-in types include no bug, so a label beats them. A custom type such as Bug beats a label."""
    if name and name.lower().replace(" ", "_") not in BUILT_IN_TYPES:
        return name if type_of(name) else by_label or name
    return by_label or ("" if base == "issue" else base.replace("_", " "))


def _resolution(item: Any) -> str:
    """Give the resolution that a closed issue's status amounts to. Done says no more than closed does."""
    status: Any = next(filter(None, (widget.get("status") for widget in item.get("widgets") or ())), {})
    if resolution_of(text(status)) not in (None, "fixed"):
        return text(status)
    return "wontfix" if text(status.get("category")).lower() in ("canceled", "cancelled") else ""


def _reporter(row: Any) -> str:
    """One account files all that comes by mail, and another, ghost, inherits from deleted accounts."""
    login = text((row.get("author") or {}).get("username"))
    # On anyone else's issue, the reply-to is the project's own e-mail address, left by a move or a clone.
    if re.match("(gitlab)?[-_]?support[-_]?bot", login, re.IGNORECASE):
        return text(row.get("service_desk_reply_to")) or login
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
