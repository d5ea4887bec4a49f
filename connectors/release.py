"""A release of the product that a tracker's issues are about."""

from dataclasses import dataclass
from datetime import date, datetime


@dataclass(frozen=True)
class Release:
    name: str
    date: date
    moment: datetime | None = None  # where the tracker records more than the day

    @classmethod
    def at(cls, name: str, moment: datetime) -> "Release":
        return cls(name, moment.date(), moment)
