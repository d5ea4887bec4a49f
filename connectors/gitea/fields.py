"""Turns an issue of Gitea and Forgejo into a Bug, whether it comes from the API or from a saved reply."""

from dataclasses import replace
from typing import Any

from connectors.bug import Bug
from connectors.forge.fields import labelled_fields, make_bug
from connectors.rest.values import text
from connectors.tracker import Json, SavedReply
from connectors.vocabulary.forms import USUAL_FORM, Form, with_answers


def is_pull_request(row: Any) -> bool:
    """An issue has the key too, set to null."""
    return row.get("pull_request") is not None


def to_bug(row: Any, home: str = "", form: Form = USUAL_FORM) -> Bug:
    product = text((row.get("repository") or {}).get("full_name"))
    fields = with_answers(labelled_fields(row), row.get("body") or "", form, product)
    number = int(row["number"])
    return make_bug(row, number, fields, link=row.get("html_url"), home=home, reporter=_reporter(row))


def _reporter(row: Any) -> str:
    """A migrated issue belongs to whoever migrated it, and all deleted accounts share the id -1."""
    user = row.get("user") or {}
    return text(row.get("original_author")) or ("" if user.get("id") == -1 else text(user.get("login")))


def _is_own_issue(row: Json) -> bool:
    return "number" in row and ("is_locked" in row or "original_author" in row)


def _saved_bug(row: Json, reply: Json) -> Bug | None:
    if is_pull_request(row) or "head" in row:
        return None
    return replace(to_bug(row), project=text((row.get("repository") or {}).get("full_name")))


SAVED = SavedReply("Gitea", _is_own_issue, ("created_at",), _saved_bug, (30, 50))
