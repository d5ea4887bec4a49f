"""Reads Redmine's replies from a file."""

from dataclasses import replace

from connectors.bug import Bug
from connectors.redmine.fields import to_bug
from connectors.rest.values import text
from connectors.saved import Json, SavedReply


def _fits(row: Json) -> bool:
    return "subject" in row and isinstance(row.get("tracker"), dict)


def _to_bug(row: Json, reply: Json) -> Bug:
    return replace(to_bug(row, ""), project=text(row.get("project")))


SAVED = SavedReply("Redmine", _fits, ("created_on",), _to_bug, "total_count")
