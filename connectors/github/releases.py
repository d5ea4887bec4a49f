"""A GitHub repository's published releases."""

from collections.abc import Sequence
from typing import Any

from connectors.release import Release
from connectors.rest.client import Client
from connectors.rest.releases import list_releases
from connectors.rest.values import moment, text


def releases_of(client: Client, repository: str, known: Sequence[Release]) -> list[Release]:
    return list_releases(client, f"repos/{repository}/releases", to_release, known, [("per_page", "100")])


def to_release(row: Any) -> Release | None:
    if row.get("draft") or row.get("prerelease"):
        return None
    # created_at is the date of the commit, which can be long before.
    return Release.at(text(row.get("tag_name") or row.get("name")), moment(row["published_at"]))
