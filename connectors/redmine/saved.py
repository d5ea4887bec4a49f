"""Reads Redmine's replies from a file."""

from dataclasses import replace

from connectors.bug import Bug
from connectors.redmine.fields import to_bug
from connectors.rest.values import text
from connectors.saved import Json, SavedReply
from connectors.vocabulary import state_of


def _fits(row: Json) -> bool:
    return "subject" in row and isinstance(row.get("tracker"), dict)


def _to_bug(row: Json, reply: Json) -> Bug:
    status = row.get("status") or {}
    # Before Redmine 5 a reply does not say which statuses close, and the date of closing survives reopening.
    state = state_of(text(status))
    if "is_closed" not in status and (state == "open" or (state and "closed_on" not in row)):
        row = {**row, "status": status | {"is_closed": state == "closed"}}
    return replace(to_bug(row, ""), project=text(row.get("project")))


SAVED = SavedReply("Redmine", _fits, ("created_on",), _to_bug)
