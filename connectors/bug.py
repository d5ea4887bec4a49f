"""The record that every tracker and export is read into, and the table of its fields."""

from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import TypeVar

_T = TypeVar("_T")


def _field(default: _T, name: str, splits: bool = False, cause: str = "") -> _T:
    """Declare a field that a series can be filtered on by `name`, and perhaps split by.

    With a `cause`, a rise may be explained by it, in those words.
    """
    return field(default=default, metadata={"name": name, "splits": splits, "cause": cause})


@dataclass(frozen=True, slots=True, kw_only=True)
class Bug:
    """One issue of any type, in the tracker's own words. Times are timezone-aware.

    `connectors.vocabulary` puts the words on one scale each time a series is counted,
    so a changed mapping needs no new pull.
    """

    id: str  # stable within its source, even when the issue is renamed
    key: str  # what people call it: KAFKA-12, #12, 12
    created: datetime
    updated: datetime | None = None
    is_open: bool = True
    resolved: datetime | None = None  # None while open, or where the date is unknown
    title: str = ""
    url: str = ""
    assigned: bool | None = None  # None where the source does not say
    found_in: tuple[str, ...] = ()  # only where `versions` also holds a milestone: those that it was found in

    # Filters apply in this order: first what is known when a bug is filed, and last what changes later.
    type: str = _field("", "type")
    project: str = _field("", "project", splits=True, cause="in {}")  # only in a source that holds several
    severity: str = _field("", "severity", splits=True, cause="of {} severity")  # or else the priority
    versions: tuple[str, ...] = _field(
        (),
        "version",
        splits=True,
        cause="on version {}, which draws more than earlier releases did at its age",
    )
    fix_versions: tuple[str, ...] = _field((), "fix_version", splits=True)  # that it is planned for
    components: tuple[str, ...] = _field((), "component", splits=True, cause="in {}")
    labels: tuple[str, ...] = _field((), "label", cause="labelled {}")
    reporter: str = _field("", "reporter")  # a login, name or address. Only a keyed hash of it is stored
    status: str = _field("", "status")
    resolution: str = _field("", "resolution")


@dataclass(frozen=True)
class Field:
    attribute: str  # of Bug
    name: str
    splits: bool
    cause: str


FIELDS = {one.metadata["name"]: Field(one.name, **one.metadata) for one in fields(Bug) if one.metadata}
DEFAULTS = {one.name: one.default for one in fields(Bug)}
