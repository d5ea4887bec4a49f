"""Turns the values in a tracker's JSON into ones that any database can store."""

import re
from datetime import UTC, datetime
from typing import Any

# PostgreSQL refuses NUL, and no database takes half of a surrogate pair.
UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_FIRST, _LAST = datetime(1000, 1, 1, tzinfo=UTC), datetime(9000, 1, 1, tzinfo=UTC)


def storable(words: str) -> str:
    return words if words.isprintable() else UNSTORABLE.sub("\ufffd", words)


def text(value: Any) -> str:
    """Read a string, a number, null, or an object that has a `name` or a `value`."""
    if isinstance(value, dict):
        value = value.get("name", value.get("value"))
    if isinstance(value, str):
        return storable(value)
    if value is None:
        return ""
    if isinstance(value, int | float):
        return str(value)
    raise TypeError(f"expected text, got a {type(value).__name__}")


def texts(value: Any) -> tuple[str, ...]:
    """Read one value or a list of them, without the empty ones."""
    if not value:
        return ()
    return tuple(filter(None, map(text, value if isinstance(value, list) else [value])))


def web_url(url: str) -> str:
    """Give back a link, or "" for one that a report must not lead to."""
    return url if url.startswith(("https://", "http://")) else ""


def identifier(value: Any) -> str:
    if not (found := text(value)):
        raise ValueError("an issue has no id")
    return found


def moment(value: str) -> datetime:
    """Read an ISO time. An impossible date becomes the year 1000 or 9000, and is later set aside."""
    try:
        time = datetime.fromisoformat(value)
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        if not (year := re.match(r"([-+]?[0-9]{1,9})-[0-9]{1,2}-[0-9]{1,2}", value)):
            raise
        return _LAST if int(year[1]) >= _LAST.year else _FIRST


def optional_moment(value: str | None) -> datetime | None:
    return moment(value) if value else None


def utc_text(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
