"""Turns Jira's fields into a Bug."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from urllib.parse import quote

from connectors.bug import Bug
from connectors.rest.values import identifier, moment, optional_moment, text, texts
from connectors.tracker import Json, SavedReply
from connectors.vocabulary import state_of

FIELDS = (
    "summary,created,updated,resolutiondate,issuetype,priority,status,resolution,versions,components,labels,"
    "reporter,fixVersions,assignee"
)
CUSTOM_FIELD = re.compile(r"customfield_([0-9]+)")


def to_bug(issue: Any, site: str, severity_fields: Sequence[str]) -> Bug:
    fields = issue["fields"]
    key = identifier(issue["key"])
    status = fields.get("status") or {}
    resolution = text(fields.get("resolution"))
    if resolution == "Unresolved":
        resolution = ""
    category = (status.get("statusCategory") or {}).get("key")
    is_open = category != "done" if category in ("new", "indeterminate", "done") else not resolution
    resolved = fields.get("resolutiondate") or fields.get("statuscategorychangedate")
    severities = [word for name in severity_fields for word in texts(fields.get(name))]
    return Bug(
        id=identifier(issue["id"]),
        key=key,
        created=moment(fields["created"]),
        updated=optional_moment(fields.get("updated")),
        is_open=is_open,
        resolved=None if is_open else optional_moment(resolved),
        title=text(fields.get("summary")),
        url=f"{site}/browse/{quote(key, safe='')}",
        type=text(fields.get("issuetype")),
        severity=severities[0] if severities else text(fields.get("priority")),
        status=text(status),
        resolution="" if is_open else resolution,  # many workflows do not clear it on reopening
        versions=texts(fields.get("versions")),
        fix_versions=texts(fields.get("fixVersions")),
        assigned=bool(fields["assignee"]) if "assignee" in fields else None,
        components=texts(fields.get("components")),
        labels=texts(fields.get("labels")),
        reporter=_person(fields.get("reporter") or {}),
    )


def _person(user: Any) -> str:
    """Give the login. Jira Cloud has none, and there people know each other by the display name."""
    return text(user.get("name") or user.get("displayName") or user.get("accountId"))


def _fits(issue: Json) -> bool:
    return "key" in issue and isinstance(issue.get("fields"), dict)


def _saved_to_bug(issue: Json, reply: Json) -> Bug:
    names = reply.get("names") or issue.get("names") or {}  # there with expand=names
    severities = [field for field, name in names.items() if name in ("Severity", "severity")]
    site = text(issue.get("self")).partition("/rest/")[0]
    bug = to_bug({"id": issue["key"], **issue}, site, severities)
    if "statusCategory" not in (issue["fields"].get("status") or {}) and state_of(bug.status) == "closed":
        bug = replace(bug, is_open=False)  # the reply may have been asked for no resolution
    return replace(bug, project=bug.key.rpartition("-")[0])


SAVED = SavedReply("Jira", _fits, ("fields", "created"), _saved_to_bug)
