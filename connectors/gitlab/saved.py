"""Reads GitLab's replies from a file."""

from dataclasses import replace

from connectors.bug import Bug
from connectors.gitlab.fields import has_moved, to_bug
from connectors.saved import Json, SavedReply


def _fits(row: Json) -> bool:
    """GraphQL's issues have an iid too, and other names for the rest."""
    return {"id", "iid", "state"} <= row.keys() and "createdAt" not in row


def _to_bug(row: Json, reply: Json) -> Bug | None:
    if has_moved(row) or "source_branch" in row:
        return None
    if "label_links" in row:  # as in the export of a whole project
        row = {**row, "labels": [link["label"]["title"] for link in row["label_links"]]}
    bug = to_bug(row)
    home = bug.url.rpartition("/-/")[0] or bug.url.rpartition("/issues/")[0]
    # By its number, as the CSV export has it, so that they merge.
    return replace(bug, id=bug.key.lstrip("#"), project="/".join(home.split("/")[3:]))


SAVED = SavedReply("GitLab", _fits, ("created_at",), _to_bug, (20, 100))
