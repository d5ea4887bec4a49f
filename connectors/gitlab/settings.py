"""The settings of a GitLab source."""

from typing import ClassVar

from pydantic import field_validator

from connectors.clock import Clock
from connectors.gitlab import urls
from connectors.gitlab.fields import SAVED
from connectors.gitlab.pull import GitLab
from connectors.gitlab.urls import PUBLIC_SITE, is_project, list_params
from connectors.rest import RestSettings
from connectors.tracker import Tracker


class GitLabSettings(RestSettings):
    url_help = "a GitLab project, group or issue list (https://gitlab.com/GROUP/PROJECT)"
    search_url: ClassVar = urls.search_url
    saved_reply = SAVED
    parse_url: ClassVar = staticmethod(urls.parse_url)
    owns: ClassVar = staticmethod(urls.owns)

    type: str = "gitlab"
    url: str = PUBLIC_SITE

    @field_validator("url")
    @classmethod
    def _site(cls, url: str) -> str:
        return url.removesuffix("/api/v4")

    @field_validator("project")
    @classmethod
    def _group_and_project(cls, project: str) -> str:
        if not is_project(project):
            raise ValueError(
                "must be the project's whole path, such as group/app, or group/* for a whole group"
            )
        return project

    @field_validator("query")
    @classmethod
    def _listable(cls, query: str | None) -> str | None:
        list_params(query)
        return query

    def connect(self, clock: Clock) -> Tracker:
        return GitLab(self, clock)
