"""The settings of a GitHub source."""

from typing import ClassVar, Self

from pydantic import field_validator, model_validator

from connectors.clock import Clock
from connectors.forge.settings import FormSettings
from connectors.github import urls
from connectors.github.app import AppSettings
from connectors.github.fields import SAVED
from connectors.github.pull import GitHub
from connectors.github.urls import PUBLIC_API, is_organisation, is_repository, list_params
from connectors.tracker import Tracker


class GitHubSettings(FormSettings):
    url_help = "a GitHub repository, organisation or issue search (https://github.com/OWNER/REPO)"
    search_url: ClassVar = urls.search_url
    saved_reply = SAVED
    parse_url: ClassVar = staticmethod(urls.parse_url)
    owns: ClassVar = staticmethod(urls.owns)

    type: str = "github"
    url: str = PUBLIC_API
    app: AppSettings | None = None

    @field_validator("url")
    @classmethod
    def _api_root(cls, url: str) -> str:
        return PUBLIC_API if url.lower() in ("https://github.com", "https://www.github.com") else url

    @field_validator("project")
    @classmethod
    def _owner_and_repository(cls, project: str) -> str:
        if not is_repository(project) and not is_organisation(project):
            raise ValueError("must be owner/repository, such as microsoft/vscode, or owner/* for them all")
        return project

    @field_validator("query")
    @classmethod
    def _listable(cls, query: str | None) -> str | None:
        list_params(query)
        return query

    @model_validator(mode="after")
    def _one_way_to_log_in(self) -> Self:
        if self.token and self.app:
            raise ValueError("give token or app, not both")
        return self

    def connect(self, clock: Clock) -> Tracker:
        return GitHub(self, clock, self.app)
