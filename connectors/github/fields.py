"""Turns GitHub's fields into a Bug."""

from typing import Any

from connectors.bug import Bug
from connectors.forge.fields import labelled_fields, make_bug
from connectors.rest.values import text, texts
from connectors.vocabulary.forms import USUAL_FORM, Form, with_answers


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


def to_bug(row: Any, home: str, form: Form = USUAL_FORM) -> Bug:
    fields = labelled_fields(row, text(row.get("type")), text(row.get("state_reason")))
    fields["severity"] = _severity_field(row) or fields["severity"]
    fields = with_answers(fields, row.get("body") or "", form, "/".join(home.split("/")[-2:]))
    reporter = _login(row.get("user") or {})
    return make_bug(row, int(row["number"]), fields, link=row.get("html_url"), home=home, reporter=reporter)
