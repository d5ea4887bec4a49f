"""The settings of a Bugzilla source."""

import re
from typing import ClassVar
from urllib.parse import parse_qsl

from pydantic import field_validator

from connectors.bugzilla import urls
from connectors.bugzilla.fields import SAVED
from connectors.bugzilla.pull import Bugzilla
from connectors.bugzilla.query import is_reserved
from connectors.clock import Clock
from connectors.rest import RestSettings
from connectors.tracker import Tracker


class BugzillaSettings(RestSettings):
    url_help = "a Bugzilla product or search (https://HOST/buglist.cgi?product=NAME)"
    search_url: ClassVar = urls.search_url
    saved_reply = SAVED
    parse_url: ClassVar = staticmethod(urls.parse_url)

    type: str = "bugzilla"

    @field_validator("url")
    @classmethod
    def _without_api_path(cls, url: str) -> str:
        return re.sub(r"(?<!/)/(rest|rest\.cgi|index\.cgi)$", "", url)

    @field_validator("query")
    @classmethod
    def _search_parameters(cls, query: str | None) -> str | None:
        if query and "=" not in query:
            raise ValueError("must be search parameters, such as component=Networking&op_sys=Linux")
        for name, _ in parse_qsl(query or ""):
            if is_reserved(name):
                raise ValueError(f"cannot hold '{name}', which would upset paging or the login: remove it")
        return query

    def connect(self, clock: Clock) -> Tracker:
        return Bugzilla(self, clock)
