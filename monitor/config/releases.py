"""A series' own list of releases."""

from datetime import date

from connectors.release import Release
from connectors.rest.values import storable

_FORM = 'should give each release a name and a date, as in {"3.10": 2026-02-01}'


def parse_releases(raw: object) -> tuple[Release, ...]:
    """Names with their dates, or a list in the form that the JSON has."""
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
