"""Turns GitHub's fields into a Bug."""

from typing import Any

from connectors.bug import Bug
from connectors.rest.values import identifier, moment, optional_moment, text, texts
from connectors.vocabulary.forms import USUAL_FORM, Form, with_answers
from connectors.vocabulary.labels import issue_fields


def _severity_field(row: Any) -> str:
    """An organisation's own Severity field, or failing that its Priority field."""
    values = {
        text(field.get("issue_field_name")).casefold(): field.get("single_select_option")
        or field.get("value")
        for field in row.get("issue_field_values") or ()
    }
    return next(iter(texts(values.get("severity") or values.get("priority"))), "")


def _login(user: Any) -> str:
    """Every deleted account is shown as "ghost", which is no one person."""
    login = text(user.get("login"))
    return "" if login == "ghost" else login


def to_bug(row: Any, repository_url: str, form: Form = USUAL_FORM) -> Bug:
    number = int(row["number"])
    milestone = text((row.get("milestone") or {}).get("title"))
    fields = issue_fields(
        text(row.get("type")),
        texts(row.get("labels")),
        milestone,
        text(row["state"]),
        text(row.get("state_reason")),
    )
    fields["severity"] = _severity_field(row) or fields["severity"]
    fields = with_answers(fields, row.get("body") or "", form, repository_url.rpartition("/")[2])
    link = text(row.get("html_url"))
    if not link.startswith(("https://", "http://")):
        link = f"{repository_url}/issues/{number}"
    return Bug(
        id=identifier(row.get("id", number)),
        key=f"#{number}",
        created=moment(row["created_at"]),
        updated=optional_moment(row.get("updated_at")),
        resolved=None if fields["is_open"] else optional_moment(row.get("closed_at")),
        title=text(row.get("title")),
        url=link,
        reporter=_login(row.get("user") or {}),
        **fields,
    )
