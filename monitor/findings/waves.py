"""The waves of a source, and which of them belong to each of its series."""

from dataclasses import dataclass
from datetime import datetime

from connectors.bug import Bug


@dataclass(frozen=True)
class SeriesWave:
    found: datetime  # when it could first be told
    words: str
    reports: tuple[Bug, ...]  # oldest first, with those that joined it after it was found
    people: int | None  # None where the source names no reporters
    is_current: bool  # it drew a report in the last week
