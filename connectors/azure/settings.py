"""The settings of an Azure DevOps source."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import ClassVar
from urllib.parse import unquote, urlsplit

from pydantic import field_validator

from connectors.azure import urls, wiql
from connectors.azure.fields import FOUND_IN, ITERATION, SAVED, SEVERITY, Process
from connectors.azure.pull import Azure
from connectors.clock import Clock
from connectors.rest import RestSettings
from connectors.tracker import Tracker

_FIELD_SETTINGS = {"severity_field", "version_field", "fix_version_field"}


class AzureSettings(RestSettings):
    url_help = "an Azure DevOps project or query (https://dev.azure.com/ORG/PROJECT)"
    saved_reply = SAVED
    parse_url: ClassVar = staticmethod(urls.parse_url)
    owns: ClassVar = staticmethod(urls.owns)

    type: str = "azure"
    severity_field: str | None = None  # a field's reference name, such as Custom.Impact
    version_field: str | None = None
    fix_version_field: str | None = None

    @field_validator("url")
    @classmethod
    def _organisation(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.hostname == "dev.azure.com" and parts.path.count("/") != 1:
            raise ValueError("must end with the organisation, as in https://dev.azure.com/ORG")
        return url

    @field_validator("project")
    @classmethod
    def _project_name(cls, project: str) -> str:
        project = unquote(project)  # as copied from a URL; no name holds a %
        if any(c in project for c in "/\\") or project.startswith(".") or not project.isprintable():
            raise ValueError("must be the project's name alone, with the organisation in url")
        return project

    @field_validator("query")
    @classmethod
    def _condition(cls, query: str | None) -> str | None:
        return wiql.condition(query or "") or None

    @field_validator(*_FIELD_SETTINGS)
    @classmethod
    def _reference_name(cls, name: str | None) -> str | None:
        if name and not (name.replace("-", "_").replace(".", "_").isidentifier() and "." in name):
            raise ValueError(
                "must be a field's reference name, such as System.IterationPath or Custom.Impact"
            )
        return name

    def connect(self, clock: Clock) -> Tracker:
        return Azure(self, clock, self.model_dump(include=_FIELD_SETTINGS))

    def search_url(self, created_since: date, words: Mapping[str, Sequence[str]]) -> str:
        process = Process(
            {},
            self.severity_field or SEVERITY,
            self.version_field or FOUND_IN,
            self.fix_version_field or ITERATION,
        )
        return urls.search_url(self, created_since, words, process)

    def scope(self) -> str:
        scope = f"{super().scope()} {self.severity_field} {self.version_field}"
        return f"{scope} {self.fix_version_field}" if self.fix_version_field else scope
