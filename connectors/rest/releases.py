"""Reads a list of releases, which is context and so must cost few requests."""

from collections.abc import Callable, Sequence
from typing import Any

from connectors.errors import TrackerError
from connectors.release import Release
from connectors.rest.client import Client, Params
from connectors.rest.connection import with_params
from connectors.rest.replies import next_link

MAX_PAGES = 10


def list_releases(
    client: Client,
    path: str,
    read: Callable[[Any], Release | None],
    known: Sequence[Release] = (),
    params: Params = (),
    key: str | None = None,
) -> list[Release]:
    """`read` gives None for a row that is only a draft or a plan. `key` names the rows within the reply.

    A paged list must come newest first: it is read only as far as the first page with a known release.
    """
    found: dict[str, Release] = {}
    for page in range(1, MAX_PAGES + 1):
        reply = client.request(path, params)
        rows = reply.field(key) if key else reply.data
        if not reply.ok or not isinstance(rows, list):
            raise TrackerError(f"{client.root} did not list the releases ({client.explain(reply)}).")
        found |= {release.name: release for row in rows if (release := _dated(read, row))}
        following = next_link(reply)
        if not following:
            return list(found.values())
        if any(release.name in found for release in known):
            break
        path, params = following, ()
        if not client.is_own(path):  # a server behind a proxy may know itself by another URL
            path = with_params(reply.url, {"page": str(page + 1)})
    return list(({release.name: release for release in known} | found).values())


def _dated(read: Callable[[Any], Release | None], row: Any) -> Release | None:
    """One row with no name or no readable date must not cost the others."""
    try:
        release = read(row)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
        return None
    return release if release and release.name else None
