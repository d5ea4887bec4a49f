"""The settings of a Redmine source."""

import re
from typing import ClassVar

from pydantic import field_validator

from connectors.clock import Clock
from connectors.redmine import urls
from connectors.redmine.fields import SAVED
from connectors.redmine.pull import Redmine
from connectors.redmine.query import filters
from connectors.rest import RestSettings
from connectors.tracker import Tracker


class RedmineSettings(RestSettings):
    url_help = "a Redmine project or issue list (https://HOST/projects/IDENTIFIER/issues)"
    search_url: ClassVar = urls.search_url
    saved_reply = SAVED
    parse_url: ClassVar = staticmethod(urls.parse_url)

    type: str = "redmine"
    # The names of custom fields, where they are not the usual ones.
    severity_field: str | None = None
    version_field: str | None = None
    resolution_field: str | None = None

    @field_validator("project", mode="before")
    @classmethod
    def _number_as_text(cls, project: object) -> object:
        return str(project) if isinstance(project, int) else project

    @field_validator("project")
    @classmethod
    def _identifier(cls, project: str) -> str:
        if not re.fullmatch(urls.IDENTIFIER, project):
            raise ValueError("must be the identifier in lower case, as in /projects/IDENTIFIER, not the name")
        return project

    @field_validator("query")
    @classmethod
    def _short_filters(cls, query: str | None) -> str | None:
        filters(query)
        return query

    def chosen_fields(self) -> tuple[tuple[str, str], ...]:
        names = {
            "severity": self.severity_field,
            "version": self.version_field,
            "resolution": self.resolution_field,
        }
        return tuple((role, name) for role, name in names.items() if name)

    def connect(self, clock: Clock) -> Tracker:
        return Redmine(self, clock, self.chosen_fields())

    def scope(self) -> str:
        return f"{super().scope()} {self.chosen_fields()}"
