"""Reads the replies of Azure DevOps from a file."""

from dataclasses import replace

from connectors.azure.fields import to_bug
from connectors.bug import Bug
from connectors.rest.values import text
from connectors.saved import Json, SavedReply


def _fits(item: Json) -> bool:
    fields = item.get("fields")
    return isinstance(fields, dict) and any(name.startswith("System.") for name in fields)


def _to_bug(item: Json, reply: Json) -> Bug:
    return replace(to_bug(item, ""), project=text(item["fields"].get("System.TeamProject")))


SAVED = SavedReply("Azure DevOps", _fits, ("fields", "System.CreatedDate"), _to_bug)
