"""The settings of a GitHub source."""

from typing import ClassVar

from pydantic import field_validator

from connectors.clock import Clock
from connectors.github import addresses
from connectors.github.pull import GitHub
from connectors.github.query import PUBLIC_API, is_repository, list_params
from connectors.rest import RestSettings
from connectors.tracker import Tracker


class GitHubSettings(RestSettings):
    address_help = "a GitHub repository or issue search (https://github.com/OWNER/REPO)"
    search_url: ClassVar = addresses.search_url
    read_address: ClassVar = staticmethod(addresses.read_address)
    owns: ClassVar = staticmethod(addresses.owns)

    type: str = "github"
    url: str = PUBLIC_API

    @field_validator("url")
    @classmethod
    def _api_root(cls, url: str) -> str:
        return PUBLIC_API if url.lower() in ("https://github.com", "https://www.github.com") else url

    @field_validator("project")
    @classmethod
    def _owner_and_repository(cls, project: str) -> str:
        if not is_repository(project):
            raise ValueError("must be owner/repository, such as microsoft/vscode")
        return project

    @field_validator("query")
    @classmethod
    def _listable(cls, query: str | None) -> str | None:
        list_params(query)
        return query

    def connect(self, clock: Clock) -> Tracker:
        return GitHub(self, clock)
