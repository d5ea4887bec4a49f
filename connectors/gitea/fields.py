"""Turns the fields of Gitea and Forgejo into a Bug."""

from typing import Any

from connectors.bug import Bug
from connectors.rest.values import identifier, moment, optional_moment, text, texts
from connectors.vocabulary.forms import USUAL_FORM, Form, with_answers
from connectors.vocabulary.labels import closing_reason, issue_fields


def is_pull_request(row: Any) -> bool:
    """An issue has the key too, set to null."""
    return row.get("pull_request") is not None


def to_bug(row: Any, repository_url: str = "", form: Form = USUAL_FORM) -> Bug:
    number, labels = int(row["number"]), texts(row.get("labels"))
    milestone = text((row.get("milestone") or {}).get("title"))
    fields = issue_fields("", labels, milestone, text(row["state"]), closing_reason(labels))
    fields = with_answers(fields, row.get("body") or "", form, text(row.get("repository")))
    link = text(row.get("html_url"))
    if not link.startswith(("https://", "http://")):
        link = repository_url and f"{repository_url}/issues/{number}"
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
    """A migrated issue belongs to whoever migrated it, and all deleted accounts share the id -1."""
    user = row.get("user") or {}
    return text(row.get("original_author")) or ("" if user.get("id") == -1 else text(user.get("login")))
