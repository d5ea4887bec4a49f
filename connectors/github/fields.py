"""Turns an issue of GitHub into a Bug, whether it comes from the API or from a saved reply."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from connectors.bug import Bug
from connectors.forge.fields import labelled_fields, make_bug
from connectors.rest.values import text, texts
from connectors.tracker import Json, SavedReply
from connectors.vocabulary.forms import USUAL_FORM, Form, with_answers
from connectors.vocabulary.labels import read_labels


def is_pull_request(row: Any) -> bool:
    """Old servers give an issue the key too, with only nulls under it."""
    links = row.get("pull_request")
    if isinstance(links, dict):
        return not links or any(link is not None for link in links.values())
    return bool(links)


def _severity(row: Any, labels: Sequence[str]) -> str:
    """Take the Severity field, a severity label, the Priority field or a priority label, in that order."""
    values = {
        text(field.get("issue_field_name")).casefold(): field.get("single_select_option")
        or field.get("value")
        for field in row.get("issue_field_values") or ()
    }
    marks = read_labels(labels)
    severity_label = "" if marks.is_priority else marks.severity
    found = values.get("severity") or severity_label or values.get("priority") or marks.severity
    return next(iter(texts(found)), "")


def _login(user: Any) -> str:
    """Every deleted account is shown as "ghost", which is no one person."""
    login = text(user.get("login"))
    return "" if login == "ghost" else login


def to_bug(row: Any, home: str, form: Form = USUAL_FORM) -> Bug:
    fields = labelled_fields(row, text(row.get("type")), text(row.get("state_reason")))
    fields["severity"] = _severity(row, fields["labels"])
    fields = with_answers(fields, row.get("body") or "", form, "/".join(home.split("/")[-2:]))
    reporter = _login(row.get("user") or {})
    return make_bug(row, int(row["number"]), fields, link=row.get("html_url"), home=home, reporter=reporter)


def _is_own_issue(row: Json) -> bool:
    """Gitea's issues are much the same, but for a few keys."""
    is_gitea = "is_locked" in row or "original_author" in row
    is_whole = "number" in row and row.get("state") in ("open", "closed", "OPEN", "CLOSED")
    return is_whole and not is_gitea and not row.keys().isdisjoint(("created_at", "html_url"))


def _saved_bug(row: Json, reply: Json) -> Bug | None:
    if is_pull_request(row) or "head" in row:
        return None
    home = text(row.get("html_url")).rpartition("/issues/")[0]
    if isinstance(row.get("user"), str):  # as jq is often told to shorten it
        row = {**row, "user": {"login": row["user"]}}
    bug = to_bug(row, home)
    # By its number, as gh and exports have it, so that they merge.
    return replace(bug, id=bug.key.lstrip("#"), project="/".join(home.split("/")[3:]))


SAVED = SavedReply("GitHub", _is_own_issue, ("created_at",), _saved_bug, (30, 100))
