"""Reads the replies of Gitea and Forgejo from a file."""

from dataclasses import replace

from connectors.bug import Bug
from connectors.gitea.fields import is_pull_request, to_bug
from connectors.rest.values import text
from connectors.saved import Json, SavedReply


def _fits(row: Json) -> bool:
    return "number" in row and ("is_locked" in row or "original_author" in row)


def _to_bug(row: Json, reply: Json) -> Bug | None:
    if is_pull_request(row) or "head" in row:
        return None
    return replace(to_bug(row), project=text((row.get("repository") or {}).get("full_name")))


SAVED = SavedReply("Gitea", _fits, ("created_at",), _to_bug, (30, 50))
