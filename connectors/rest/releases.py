"""Reads releases and due dates, which are context and so must cost few requests."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from typing import Any, TypeVar

from connectors.errors import TrackerError
from connectors.release import Release
from connectors.rest.client import Client, Params
from connectors.rest.connection import with_params
from connectors.rest.replies import next_link
from connectors.rest.values import text

MAX_PAGES = 10
_T = TypeVar("_T")


def list_releases(
    client: Client,
    path: str,
    read: Callable[[Any], Release | None],
    known: Sequence[Release] = (),
    params: Params = (),
) -> list[Release]:
    """`read` gives None for a row that is only a draft or a plan.

    A paged list must come newest first: it is read only as far as the first page with a known release.
    """
    found: dict[str, Release] = {}
    for page in range(1, MAX_PAGES + 1):
        reply = client.request(path, params)
        rows = reply.data
        if not reply.ok or not isinstance(rows, list):
            raise TrackerError(f"{client.root} did not list the releases ({client.explain(reply)}).")
        found |= {release.name: release for release in readable(read, rows) if release.name}
        following = next_link(reply)
        if not following:
            return list(found.values())
        if any(release.name in found for release in known):
            break
        path, params = following, ()
        if not client.is_own(path):  # a server behind a proxy may know itself by another URL
            path = with_params(reply.url, {"page": str(page + 1)})
    return list(({release.name: release for release in known} | found).values())


def readable(read: Callable[[Any], _T | None], rows: Any) -> Iterator[_T]:
    """Read each row. One with no name or no readable date must not cost the others."""
    for row in rows:
        with suppress(LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
            if found := read(row):
                yield found


def due_dates_in(versions: Any, date_key: str) -> dict[str, date | None]:
    """Give each version's date by its name. Of several with one name, the latest counts."""
    found: dict[str, date | None] = {}
    for name, day in readable(lambda row: (text(row), row.get(date_key)), versions):
        days = [*readable(lambda day: date.fromisoformat(day[:10]), [day]), found.get(name)]
        found[name] = max(filter(None, days), default=None)
    return found
