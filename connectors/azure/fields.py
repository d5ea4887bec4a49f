"""Turns an Azure DevOps work item into a Bug."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import quote

from connectors.bug import Bug
from connectors.rest.values import moment, optional_moment, text, texts
from connectors.tracker import Json, SavedReply
from connectors.vocabulary import DISMISSED, resolution_of

SEVERITY = "Microsoft.VSTS.Common.Severity"
PRIORITY = "Microsoft.VSTS.Common.Priority"
FOUND_IN = "Microsoft.VSTS.Build.FoundIn"
ITERATION = "System.IterationPath"
RESOLVED_REASON = "Microsoft.VSTS.Common.ResolvedReason"
DUPLICATE_OF = "System.LinkTypes.Duplicate-Reverse"
_END_DATES = ("Microsoft.VSTS.Common.ResolvedDate", "Microsoft.VSTS.Common.ClosedDate")
_CLOSED_CATEGORIES = ("Resolved", "Completed", "Removed")
_CLOSED_STATES = ("Resolved", "Closed", "Done", "Completed", "Removed")  # of the stock processes


@dataclass(frozen=True)
class Process:
    """The project's states and chosen fields, which a work item does not explain."""

    categories: Mapping[tuple[str, str], str] = field(default_factory=dict)  # by type and state
    severity_field: str = SEVERITY
    version_field: str = FOUND_IN
    fix_version_field: str = ITERATION


UNKNOWN_PROCESS = Process()


def to_bug(item: Any, site: str, process: Process = UNKNOWN_PROCESS) -> Bug:
    """`site` is the organisation's or the collection's URL, or empty where it is not known."""
    number, fields = str(int(item["id"])), item["fields"]
    kind, state = text(fields.get("System.WorkItemType")), text(fields.get("System.State"))
    ended = fields.get(_END_DATES[0]) or fields.get(_END_DATES[1])
    category = process.categories.get((kind, state))
    is_open = category not in _CLOSED_CATEGORIES if category else not (ended or state in _CLOSED_STATES)
    ended = ended or fields.get("Microsoft.VSTS.Common.StateChangeDate")
    tags = tuple(filter(None, map(str.strip, text(fields.get("System.Tags")).split(";"))))
    project = quote(text(fields.get("System.TeamProject")), safe="")
    return Bug(
        id=number,
        key=number,
        created=moment(fields["System.CreatedDate"]),
        updated=optional_moment(fields.get("System.ChangedDate")),
        is_open=is_open,
        resolved=None if is_open else optional_moment(ended),
        title=text(fields.get("System.Title")),
        url=site and "/".join(filter(None, (site, project, "_workitems/edit", number))),
        type=kind,
        severity=_severity(fields, process.severity_field),
        status=state,
        resolution="Duplicate" * _is_duplicate(item) if is_open else _resolution(item),
        versions=texts(_value(fields, process.version_field)),
        fix_versions=texts(_value(fields, process.fix_version_field)),
        # An empty field is left out, but so is one that a saved reply was not asked for.
        assigned=bool(fields.get("System.AssignedTo")) or (False if ITERATION in fields else None),
        components=texts(_value(fields, "System.AreaPath")),
        labels=tags,
        reporter=_person(fields.get("System.CreatedBy")),
    )


def _value(fields: Any, name: str) -> str:
    """A path starts with the project's name, which tells nothing and changes when the project is renamed."""
    value = text(fields.get(name)).strip()
    return value.partition("\\")[2] if name in ("System.AreaPath", ITERATION) else value


def _severity(fields: Any, name: str) -> str:
    if name != PRIORITY and (severity := _value(fields, name)):
        return severity
    priority = _value(fields, PRIORITY)
    return priority and f"Priority {priority}"


def _is_duplicate(item: Any) -> bool:
    return any(link.get("rel") == DUPLICATE_OF for link in item.get("relations") or ())


def _resolution(item: Any) -> str:
    """Any field may say duplicate or invalid, while the workflow fills another with Fixed."""
    fields = item["fields"]
    reasons = [text(fields.get(name)) for name in (RESOLVED_REASON, "System.Reason")]
    own = [
        value
        for name, value in fields.items()
        if name.endswith(("Resolution", "Reason"))
        and not name.startswith(("System.", "Microsoft."))
        and isinstance(value, str)
    ]
    words = [*texts(own), *reasons, "Duplicate" * _is_duplicate(item)]
    known = [word for word in words if resolution_of(word)]
    discarded = [word for word in known if resolution_of(word) in DISMISSED]
    # System.Reason is mostly a sentence about the last move, such as "Moved to state Done".
    return next(iter(discarded + known), reasons[0])


def _person(identity: Any) -> str:
    if isinstance(identity, dict):
        return text(identity.get("uniqueName") or identity.get("id") or identity.get("displayName"))
    return text(identity).rpartition("<")[2].removesuffix(">")  # older servers write "Name <address>"


def _fits(item: Json) -> bool:
    fields = item.get("fields")
    return isinstance(fields, dict) and any(name.startswith("System.") for name in fields)


def _saved_to_bug(item: Json, reply: Json) -> Bug:
    return replace(to_bug(item, ""), project=text(item["fields"].get("System.TeamProject")))


SAVED = SavedReply("Azure DevOps", _fits, ("fields", "System.CreatedDate"), _saved_to_bug)
