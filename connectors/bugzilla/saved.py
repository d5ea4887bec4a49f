"""Reads Bugzilla's replies from a file."""

from dataclasses import replace

from connectors.bug import Bug
from connectors.bugzilla.fields import to_bug
from connectors.rest.values import text
from connectors.saved import Json, SavedReply


def _fits(row: Json) -> bool:
    return "id" in row and not row.keys().isdisjoint(("creation_time", "last_change_time"))


def _to_bug(row: Json, reply: Json) -> Bug:
    return replace(to_bug(row, "", None), project=text(row.get("product")))


SAVED = SavedReply("Bugzilla", _fits, ("creation_time",), _to_bug)
