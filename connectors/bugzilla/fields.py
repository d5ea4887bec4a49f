"""Turns Bugzilla's fields into a Bug."""

from dataclasses import replace
from typing import Any

from connectors.bug import Bug
from connectors.rest.values import moment, optional_moment, text, texts
from connectors.tracker import Json, SavedReply

FIELDS = (
    "id,summary,creation_time,last_change_time,status,resolution,is_open,severity,priority,version,"
    "component,keywords,type,cf_last_resolved,cf_last_closed,creator"
)


def _is_open(row: Any) -> bool:
    return bool(row.get("is_open", not row.get("resolution")))


def needs_history(row: Any) -> bool:
    return not _is_open(row) and "cf_last_resolved" not in row and "cf_last_closed" not in row


def to_bug(row: Any, site: str, resolved_in_history: str | None) -> Bug:
    number = str(int(row["id"]))
    is_open = _is_open(row)
    resolved = row.get("cf_last_resolved") or row.get("cf_last_closed") or resolved_in_history
    severity = text(row.get("severity", row.get("priority")))
    kind = text(row.get("type"))
    if kind in ("", "--"):  # without types, a feature request is marked by its severity
        kind = "enhancement" if severity.casefold() == "enhancement" else "defect"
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
        components=texts(row.get("component")),
        labels=texts(row.get("keywords")),
        reporter=text(row.get("creator")),
    )


def _fits(row: Json) -> bool:
    return "id" in row and not row.keys().isdisjoint(("creation_time", "last_change_time"))


def _saved_to_bug(row: Json, reply: Json) -> Bug:
    return replace(to_bug(row, "", None), project=text(row.get("product")))


SAVED = SavedReply("Bugzilla", _fits, ("creation_time",), _saved_to_bug)
