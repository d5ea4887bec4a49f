"""The settings of a Gitea or Forgejo source."""

from typing import ClassVar

from pydantic import field_validator

from connectors.clock import Clock
from connectors.forge.settings import FormSettings
from connectors.gitea import urls
from connectors.gitea.fields import SAVED
from connectors.gitea.pull import Gitea
from connectors.gitea.urls import conditions, is_repository
from connectors.tracker import Tracker


class GiteaSettings(FormSettings):
    url_help = "a Gitea or Forgejo repository or organisation (https://codeberg.org/OWNER/REPO)"
    other_names = ("forgejo",)
    search_url: ClassVar = urls.search_url
    saved_reply = SAVED
    parse_url: ClassVar = staticmethod(urls.parse_url)
    owns: ClassVar = staticmethod(urls.owns)

    type: str = "gitea"

    @field_validator("url")
    @classmethod
    def _site(cls, url: str) -> str:
        return url.removesuffix("/api/v1")

    @field_validator("project")
    @classmethod
    def _owner_and_repository(cls, project: str) -> str:
        if not is_repository(project):
            raise ValueError("must be owner/repository, or owner/* for a whole organisation")
        return project

    @field_validator("query")
    @classmethod
    def _listable(cls, query: str | None) -> str | None:
        conditions(query)
        return query

    def connect(self, clock: Clock) -> Tracker:
        return Gitea(self, clock, self.form)
