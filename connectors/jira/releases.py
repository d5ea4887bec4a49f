"""A Jira project's released versions."""

from datetime import date
from typing import Any
from urllib.parse import quote

from connectors.release import Release
from connectors.rest.client import Client
from connectors.rest.releases import list_releases
from connectors.rest.values import text


def releases_of(client: Client, project: str, cloud: bool) -> list[Release]:
    return list_releases(client, f"rest/api/{3 if cloud else 2}/project/{quote(project)}/versions", _release)


def _release(row: Any) -> Release | None:
    """The date of a version that is not released is only a plan."""
    if not row.get("released"):
        return None
    return Release(text(row["name"]), date.fromisoformat(row["releaseDate"][:10]))
