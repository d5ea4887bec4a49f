"""Lengths of time, the weekly slot and dates of releases, as the config spells them."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from connectors.release import Release
from connectors.rest.values import storable

_FORM = 'should give each release a name and a date, as in {"3.10": 2026-02-01}'
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400}
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def parse_duration(text: str) -> timedelta:
    match = re.fullmatch(r"([0-9]{1,4}) ?([smhdw])", text.strip().lower())
    if not match or not int(match[1]):
        raise ValueError(f"{text!r} is not a length of time: write a number and s, m, h, d or w, such as 1h")
    return timedelta(seconds=int(match[1]) * _SECONDS[match[2]])


def parse_day(text: str) -> date:
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(f"{text!r} should be written as YEAR-MONTH-DAY, such as 2027-03-01") from None


@dataclass(frozen=True)
class WeeklySlot:
    weekday: int
    at: time

    @classmethod
    def parse(cls, text: str) -> "WeeklySlot":
        match = re.fullmatch(r"([a-z]{3,})\s+([01]?[0-9]|2[0-3]):([0-5][0-9])", text.strip().lower())
        days = [number for number, day in enumerate(_DAYS) if match and day.startswith(match[1])]
        if not match or not days:
            raise ValueError(f"{text!r} is not a day and a 24-hour time, such as 'mon 08:00'")
        return cls(days[0], time(int(match[2]), int(match[3])))

    def last(self, now: datetime, zone: ZoneInfo) -> datetime:
        """The latest slot that is not after `now`, in local time."""
        today = now.astimezone(zone).date()
        slot = datetime.combine(today - timedelta(days=(today.weekday() - self.weekday) % 7), self.at, zone)
        # Compared in UTC: within one zone Python compares wall clocks, which repeat in autumn.
        return slot if slot.astimezone(UTC) <= now else slot - timedelta(weeks=1)

    def next(self, now: datetime, zone: ZoneInfo) -> datetime:
        return self.last(now, zone) + timedelta(weeks=1)


def parse_releases(raw: object) -> tuple[Release, ...]:
    """Read names with their dates, or a list in the form that the JSON has."""
    if isinstance(raw, dict):
        return tuple(_release(name, when) for name, when in raw.items())
    if isinstance(raw, list) and all(isinstance(one, dict) and set(one) == {"name", "date"} for one in raw):
        return tuple(_release(one["name"], one["date"]) for one in raw)
    raise ValueError(_FORM)


def _release(name: object, when: object) -> Release:
    if not isinstance(name, str) or not name.strip():
        raise ValueError(_FORM)
    try:
        return Release(storable(name.strip()), date.fromisoformat(str(when).strip()))
    except ValueError:
        raise ValueError(
            f"the date of {name!r} should be written as YEAR-MONTH-DAY, such as 2026-02-01"
        ) from None
