"""Turns Bugzilla's fields into a Bug."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from connectors.bug import Bug
from connectors.rest.values import moment, optional_moment, text, texts
from connectors.tracker import Json, SavedReply

FIELDS = (
    "id,summary,creation_time,last_change_time,status,resolution,is_open,severity,priority,version,"
    "component,keywords,type,cf_last_resolved,cf_last_closed,creator,assigned_to,target_milestone,target_release"
)
_UNSET = "---"
_NOBODY = re.compile(r"(nobody|unassigned)\b", re.IGNORECASE)
_TAKEN = ("ASSIGNED", "IN_PROGRESS")


@dataclass(frozen=True)
class Defaults:
    """What a product fills in on a new bug, and which therefore stands for "not set"."""

    milestone: str = _UNSET
    assignees: Mapping[str, str] = field(default_factory=dict)  # by component

    @classmethod
    def of(cls, product: Any) -> "Defaults":
        assignees = {
            text(one): text(one.get("default_assigned_to")) for one in product.get("components") or ()
        }
        return cls(text(product.get("default_milestone")) or _UNSET, assignees)


def _is_open(row: Any) -> bool:
    return bool(row.get("is_open", not row.get("resolution")))


def needs_history(row: Any) -> bool:
    return not _is_open(row) and "cf_last_resolved" not in row and "cf_last_closed" not in row


def to_bug(row: Any, site: str, resolved_in_history: str | None, defaults: Defaults) -> Bug:
    number = str(int(row["id"]))
    is_open = _is_open(row)
    resolved = row.get("cf_last_resolved") or row.get("cf_last_closed") or resolved_in_history
    severity = text(row.get("severity", row.get("priority")))
    kind = text(row.get("type"))
    if kind in ("", "--"):  # without types, a feature request is marked by its severity
        kind = "enhancement" if severity.casefold() == "enhancement" else "defect"
    planned = (*texts(row.get("target_milestone")), *texts(row.get("target_release")))  # Red Hat has both
    return Bug(
        id=number,
        key=number,
        created=moment(row["creation_time"]),
        updated=optional_moment(row.get("last_change_time")),
        is_open=is_open,
        resolved=None if is_open else optional_moment(resolved),
        title=text(row.get("summary")),
        url=f"{site}/show_bug.cgi?id={number}",
        type=kind,
        severity=severity,
        status=text(row.get("status")),
        resolution=text(row.get("resolution")),
        versions=texts(row.get("version")),
        fix_versions=tuple(
            name for name in dict.fromkeys(planned) if name not in (_UNSET, defaults.milestone)
        ),
        assigned=_is_assigned(row, defaults) if "assigned_to" in row else None,
        components=texts(row.get("component")),
        labels=texts(row.get("keywords")),
        reporter=text(row.get("creator")),
    )


def _is_assigned(row: Any, defaults: Defaults) -> bool:
    """Every bug has an assignee. A component's default one counts once the status says that it is taken."""
    assignee = text(row["assigned_to"])
    is_default = assignee in (defaults.assignees.get(name) for name in texts(row.get("component")))
    return bool(assignee) and not _NOBODY.match(assignee) and (not is_default or row.get("status") in _TAKEN)


def _fits(row: Json) -> bool:
    return "id" in row and not row.keys().isdisjoint(("creation_time", "last_change_time"))


def _saved_to_bug(row: Json, reply: Json) -> Bug:
    return replace(to_bug(row, "", None, Defaults()), project=text(row.get("product")))


SAVED = SavedReply("Bugzilla", _fits, ("creation_time",), _saved_to_bug)
