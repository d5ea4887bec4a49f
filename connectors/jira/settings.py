"""The settings of a Jira source."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import ClassVar, Self

from pydantic import field_validator, model_validator

from connectors.clock import Clock
from connectors.jira import jql, urls
from connectors.jira.fields import SAVED
from connectors.jira.pull import Jira
from connectors.rest import RestSettings
from connectors.tracker import Tracker


class JiraSettings(RestSettings):
    url_help = "a Jira project, issue or JQL search (https://HOST/browse/KEY)"
    login_hint = "user: you@example.org        # Jira Cloud only"
    saved_reply = SAVED
    parse_url: ClassVar = staticmethod(urls.parse_url)
    owns: ClassVar = staticmethod(urls.owns)

    type: str = "jira"
    user: str | None = None  # Cloud: the account's e-mail address. Data Center: only with a password
    severity_field: str | None = None  # a field's name or id; by default the one named Severity

    @field_validator("project")
    @classmethod
    def _project_key(cls, project: str) -> str:
        if not re.fullmatch(r"\w[\w-]*", project):
            raise ValueError("must be the project's key, such as KAFKA in KAFKA-123")
        return project

    @field_validator("query")
    @classmethod
    def _condition(cls, query: str | None) -> str | None:
        return jql.condition(query or "") or None

    @model_validator(mode="after")
    def _user_has_token(self) -> Self:
        if self.user and not self.token:
            raise ValueError("user needs a token as well: add one, or remove user to read without logging in")
        return self

    def connect(self, clock: Clock) -> Tracker:
        return Jira(self, clock, self.user, self.severity_field)

    def scope(self) -> str:
        return f"{super().scope()} {self.severity_field}" if self.severity_field else super().scope()

    def for_links(self, names: Mapping[str, Sequence[str]]) -> Self:
        found = {"url": names.get("site"), "severity_field": names.get("severity field")}
        return self.model_copy(update={key: values[0] for key, values in found.items() if values})

    def search_url(self, created_since: date, words: Mapping[str, Sequence[str]]) -> str:
        return urls.search_url(self, created_since, words, self.severity_field)
