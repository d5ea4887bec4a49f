"""Turns a Redmine issue into a Bug."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from connectors.bug import Bug
from connectors.rest.values import moment, optional_moment, text, texts
from connectors.tracker import Json, SavedReply
from connectors.vocabulary import DISMISSED, fold, resolution_of, state_of

# Redmine has none of these fields built in. These are the names that sites give their own.
_USUAL_NAMES = {
    "severity": """severity|bug severity|sévérité|gravité|schweregrad|severidad|gravedad|severidade|gravidade
        |重要度|重大度|深刻度|严重程度|严重性|серьезность|критичность""",
    "version": """affected version|affected versions|affects version|affects versions|found in
        |found in version|detected in version|reported version|version|version affectée|betroffene version
        |versión afectada|versão afetada|発生バージョン|影响版本|发现版本""",
    "resolution": """resolution|lösung|resolución|resolução|解決方法|解决方案|解决结果|резолюция""",
    "label": "tags|labels|keywords",
}
_ROLES = {fold(name): role for role, names in _USUAL_NAMES.items() for name in names.split("|")}

# From a role, an issue, a custom field and the ids in it, their names.
Namer = Callable[[str, int, int, tuple[str, ...]], tuple[str, ...]]


@dataclass(frozen=True)
class SiteFields:
    """The site's statuses and custom fields, which an issue does not explain."""

    closed_statuses: Mapping[int, bool] = field(default_factory=dict)  # for servers before 5.0
    chosen: tuple[tuple[str, str], ...] = ()  # a role, with the name of the custom field that has it
    names: Namer = lambda role, issue, custom_field, ids: ()


UNKNOWN_FIELDS = SiteFields()


def to_bug(row: Any, site: str, fields: SiteFields = UNKNOWN_FIELDS) -> Bug:
    """`site` is the server's URL, or empty where it is not known."""
    number = int(row["id"])
    status = row.get("status") or {}
    # The date survives reopening, so it is the last resort.
    is_open = not status.get(
        "is_closed", fields.closed_statuses.get(status.get("id", 0), row.get("closed_on"))
    )
    custom = _custom_values(row, fields)
    author = text(row.get("author"))
    return Bug(
        id=str(number),
        key=f"#{number}",
        created=moment(row["created_on"]),
        updated=optional_moment(row.get("updated_on")),
        is_open=is_open,
        resolved=None if is_open else optional_moment(row.get("closed_on")),
        title=text(row.get("subject")),
        url=site and f"{site}/issues/{number}",
        type=text(row.get("tracker")),
        severity=next(iter(custom.get("severity", ())), text(row.get("priority"))),
        status=text(status),
        resolution=_resolution(row, is_open, custom.get("resolution", ())),
        # The target is where a bug will be fixed, so it never stands in for an affected version left blank.
        versions=custom.get("version", texts(row.get("fixed_version"))),
        fix_versions=texts(row.get("fixed_version")),
        assigned=bool(row.get("assigned_to")),
        components=texts(row.get("category")),
        labels=custom.get("label", ()),
        reporter="" if author == "Anonymous" else author,  # the one account of all who are not logged in
    )


def is_duplicate(row: Any) -> bool:
    """The original lists the same relation, so the direction matters."""
    return any(
        relation["relation_type"] == "duplicates" and relation["issue_id"] == row["id"]
        for relation in row.get("relations") or ()
    )


@lru_cache(maxsize=1024)
def role_of(name: str, chosen: tuple[tuple[str, str], ...]) -> str | None:
    """Which of a Bug's fields the custom field of this name fills."""
    if role := next((role for role, wanted in chosen if fold(wanted) == fold(name)), None):
        return role
    usual = _ROLES.get(fold(name))
    return None if usual in dict(chosen) else usual


def _custom_values(row: Any, fields: SiteFields) -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]] = {}
    for custom in row.get("custom_fields") or ():
        role = role_of(text(custom.get("name")), fields.chosen)
        if role and not found.get(role):
            values = texts(custom.get("value"))
            # Version fields and key/value lists hold ids.
            are_ids = values and all(map(str.isdecimal, values))
            found[role] = fields.names(role, int(row["id"]), int(custom["id"]), values) if are_ids else values
    return found


def _resolution(row: Any, is_open: bool, own: tuple[str, ...]) -> str:
    """Closing an original closes its duplicates, so many teams leave them open until then."""
    word = next(iter(own), "")
    is_reopened = is_open and row.get("closed_on")  # which clears no field
    if resolution_of(word) in DISMISSED and not is_reopened:
        return word
    return "Duplicate" if is_duplicate(row) else "" if is_open else word


def _fits(row: Json) -> bool:
    return "subject" in row and isinstance(row.get("tracker"), dict)


def _saved_to_bug(row: Json, reply: Json) -> Bug:
    status = row.get("status") or {}
    # Before Redmine 5 a reply does not say which statuses close, and the date of closing survives reopening.
    state = state_of(text(status))
    if "is_closed" not in status and (state == "open" or (state and "closed_on" not in row)):
        row = {**row, "status": status | {"is_closed": state == "closed"}}
    return replace(to_bug(row, ""), project=text(row.get("project")))


SAVED = SavedReply("Redmine", _fits, ("created_on",), _saved_to_bug)
