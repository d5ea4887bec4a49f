"""Reads Jira's replies from a file."""

from dataclasses import replace

from connectors.bug import Bug
from connectors.jira.fields import to_bug
from connectors.rest.values import text
from connectors.saved import Json, SavedReply
from connectors.vocabulary import state_of


def _fits(issue: Json) -> bool:
    return "key" in issue and isinstance(issue.get("fields"), dict)


def _to_bug(issue: Json, reply: Json) -> Bug:
    names = reply.get("names") or issue.get("names") or {}  # there with expand=names
    severities = [field for field, name in names.items() if name in ("Severity", "severity")]
    site = text(issue.get("self")).partition("/rest/")[0]
    bug = to_bug({"id": issue["key"], **issue}, site, severities)
    if "statusCategory" not in (issue["fields"].get("status") or {}) and state_of(bug.status) == "closed":
        bug = replace(bug, is_open=False)  # the reply may have been asked for no resolution
    return replace(bug, project=bug.key.rpartition("-")[0])


SAVED = SavedReply("Jira", _fits, ("fields", "created"), _to_bug)
