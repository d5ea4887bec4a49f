"""Reads GitHub's replies from a file."""

from dataclasses import replace

from connectors.bug import Bug
from connectors.github.fields import to_bug
from connectors.rest.values import text
from connectors.saved import Json, SavedReply


def _fits(row: Json) -> bool:
    """Gitea's issues are much the same, but for a few keys."""
    is_gitea = "is_locked" in row or "original_author" in row
    is_whole = "number" in row and row.get("state") in ("open", "closed", "OPEN", "CLOSED")
    return is_whole and not is_gitea and not row.keys().isdisjoint(("created_at", "html_url"))


def _to_bug(row: Json, reply: Json) -> Bug | None:
    if row.get("pull_request") or "head" in row:
        return None
    home = text(row.get("html_url")).rpartition("/issues/")[0]
    if isinstance(row.get("user"), str):  # as jq is often told to shorten it
        row = {**row, "user": {"login": row["user"]}}
    bug = to_bug(row, home)
    # By its number, as gh and exports have it, so that they merge.
    return replace(bug, id=bug.key.lstrip("#"), project="/".join(home.split("/")[3:]))


SAVED = SavedReply("GitHub", _fits, ("created_at",), _to_bug, (30, 100))
