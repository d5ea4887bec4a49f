"""Turns the fields of Gitea and Forgejo into a Bug."""

from typing import Any

from connectors.bug import Bug
from connectors.forge.fields import labelled_fields, make_bug
from connectors.rest.values import text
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
