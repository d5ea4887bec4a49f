"""The record that every tracker and export is read into."""

from dataclasses import dataclass
from datetime import datetime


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
    type: str = ""
    severity: str = ""  # the priority, where the tracker has no severity
    status: str = ""
    resolution: str = ""
    versions: tuple[str, ...] = ()
    components: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    reporter: str = ""  # a login, name or address. Only a keyed hash of it is stored
    project: str = ""  # only in a source that holds several
