"""GitHub.com and GitHub Enterprise Server, through the REST API."""

import logging
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any
from urllib.parse import parse_qsl, urlencode, urljoin, urlsplit

from pydantic import field_validator
from requests.utils import parse_header_links

from connectors.bug import Bug
from connectors.clock import Clock
from connectors.errors import TrackerError
from connectors.http import Reply, with_params
from connectors.labels import issue_fields
from connectors.rest import Batch, Position, RestSettings, RestTracker
from connectors.tracker import Tracker
from connectors.values import identifier, moment, optional_moment, text, texts, utc_text

PUBLIC_API = "https://api.github.com"
# The search qualifiers that the issue list can apply, and its names for them.
LIST_PARAMS = {
    "label": "labels",
    "author": "creator",
    "assignee": "assignee",
    "mentions": "mentioned",
    "type": "type",
}
_TERM = re.compile(r'(?:"(?:[^"\\]|\\.)*"|[^\s()])+|[()]')
_VALUE = re.compile(r'"((?:[^"\\]|\\.)*)"|([^,]+)')

log = logging.getLogger(__name__)


class GitHubSettings(RestSettings):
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
        _list_params(query)
        return query

    def connect(self, clock: Clock) -> Tracker:
        return _GitHub(self, clock)

    def search_url(self, created_since: date, words: Mapping[str, Sequence[str]]) -> str:
        """Severities and components are left out: the spelling of their labels is not known here."""
        terms = ["is:issue", f"created:>={created_since.isoformat()}"]
        if labels := [label for label in words.get("label", ()) if label]:
            terms.append("label:" + ",".join(map(_quoted, labels)))
        states = {word.lower() for word in words.get("status", ())}
        if states in ({"open"}, {"closed"}):
            terms.append(f"is:{states.pop()}")
        reasons = set(words.get("resolution", ()))
        if reasons in ({"completed"}, {"not_planned"}):
            terms.append(f"reason:{_quoted(reasons.pop().replace('_', ' '))}")
        for field, qualifier in (("version", "milestone"), ("type", "type")):
            values = words.get(field, ())
            # A type in lower case was read from a label, and is not an issue type.
            if values and all(value and not (field == "type" and value.islower()) for value in values):
                choices = [f"{qualifier}:{_quoted(value)}" for value in values]
                terms.append(choices[0] if len(choices) == 1 else f"({' OR '.join(choices)})")
        qualifiers = {name: qualifier for qualifier, name in LIST_PARAMS.items()}
        for name, value in _list_params(self.query).items():
            parts = value.split(",") if name in qualifiers else []
            terms += [f"{qualifiers[name]}:{_quoted(part)}" for part in parts]
        return f"{_site(self.url)}/{self.project}/issues?{urlencode({'q': ' '.join(terms)})}"


class _GitHub(RestTracker[GitHubSettings]):
    overlap = timedelta(minutes=5)

    def _open(self) -> None:
        self._token_name = "the source's token"
        if not self._token and self._settings.url == PUBLIC_API:
            self._token, self._token_name = os.environ.get("GITHUB_TOKEN", "").strip(), "GITHUB_TOKEN"
        if self._token:
            self._client.hide(self._token)
            self._send_token("Authorization", "Bearer ")
        else:
            self._client.limit_advice = f" Set {self._token_name} for a far higher limit."
        self._client.send_header("Accept", "application/vnd.github+json")
        self._client.send_header("X-GitHub-Api-Version", "2022-11-28")
        self._check_repository()
        server = "GitHub" if self._settings.url == PUBLIC_API else "GitHub Enterprise Server"
        login = f"logged in with {self._token_name}" if self._token else "not logged in"
        self.description = f"{server}, repository {self._repository}, {login}"

    def _check_repository(self) -> None:
        project = self._repository = self._settings.project
        reply = self._client.request(f"repos/{project}")
        self._set_clock(reply)
        if reply.status == 404:
            reply = self._client.request(f"repos/{project}/issues", [("per_page", "1")])
        if reply.status == 404:
            raise TrackerError(
                f"{self._settings.url} shows no repository '{project}'. Check the source's project; "
                "a private repository needs a token that can read its issues. "
                "An Enterprise Server url ends in /api/v3."
            )
        self._require(reply, "Check the source's url: on Enterprise Server it ends in /api/v3.")
        if reply.field("has_issues") is False:
            raise TrackerError(
                f"{project} has issues turned off. Set project to the repository that holds its issues."
            )
        self._identity = text(reply.field("id"))
        name = text(reply.field("full_name"))
        if name.casefold() != project.casefold() and is_repository(name):
            log.warning(
                "%s is now %s. Change the source's project: the old name can be reused.", project, name
            )
            self._repository = name

    def _inspect(self, reply: Reply) -> None:
        message = str(reply.field("message")).lower()
        if reply.status == 403 and "X-GitHub-SSO" in reply.headers:
            raise self._rejected("single sign-on", f"Authorise {self._token_name} for the organisation.")
        refused = reply.status == 403 and ("login attempts" in message or "not accessible by" in message)
        if reply.status == 401 or refused:
            raise self._rejected(
                self._client.explain(reply),
                f"Set {self._token_name} to a current token that can read the repository's issues.",
            )

    def _list(self, changed_since: datetime | None, position: Position | None) -> Iterator[Batch]:
        first = self._first_url(changed_since)
        url, last = (position[0], position[1]) if position else (first, None)
        reply = self._fetch(url)
        if position and not reply.ok:  # the stored link has expired
            url, last = first, None
            reply = self._fetch(url)
        visited = {url}
        seen: set[int] = set()
        fruitless = 0
        while True:
            rows = self._rows(reply)
            if last:
                rows = self._slipped_back(url, rows, last) + rows
            fresh = list({row["number"]: row for row in rows if row["number"] not in seen}.values())
            seen.update(row["number"] for row in fresh)
            fruitless = 0 if fresh else fruitless + 1
            following = _next_url(reply)
            if following in visited or fruitless > 20:
                raise self._stuck()
            if following and rows:
                last = [rows[-1]["created_at"], rows[-1]["number"]]
            bugs = [self._bug(row) for row in fresh if "pull_request" not in row]
            # A link to another server is not stored: fetching it fails, and a stored one would fail for good.
            yield bugs, (following if following and self._client.is_own(following) else url, last), None
            if not following:
                return
            url = following
            visited.add(url)
            reply = self._fetch(url)

    def _first_url(self, changed_since: datetime | None) -> str:
        params = {"state": "all", "sort": "created", "direction": "asc", "per_page": "100"}
        params |= _list_params(self._settings.query)
        # An issue created since a day has also been updated since then.
        if bounds := [time for time in (changed_since, self._since) if time]:
            params["since"] = utc_text(max(bounds))
        return f"{self._settings.url}/repos/{self._repository}/issues?{urlencode(params)}"

    def _fetch(self, url: str) -> Reply:
        # A smaller page would change what a page number means.
        return self._client.request(url, smaller=None if _page_number(url) > 1 else {"per_page": "50"})

    def _rows(self, reply: Reply) -> list[Any]:
        if reply.status == 422:
            self._require(
                reply, "If the list is too long for it, set a token or narrow the source with since."
            )
        rows = self._require(reply)
        if not isinstance(rows, list):
            raise TypeError("expected a list of issues")
        return rows

    def _slipped_back(self, url: str, rows: list[Any], last: Sequence[Any]) -> list[Any]:
        """Where links count pages, a deletion moves unread rows on to pages already read. Fetch those."""
        created, number = moment(last[0]), last[1]
        slipped: list[Any] = []
        for page in range(_page_number(url) - 1, 0, -1):
            if rows and (
                rows[0]["number"] == number + 1
                or moment(rows[0]["created_at"]) < created
                or any(row["number"] == number for row in rows)
            ):
                break
            rows = self._rows(self._client.request(with_params(url, {"page": str(page)})))
            slipped = [row for row in rows if moment(row["created_at"]) >= created] + slipped
        return slipped

    def _bug(self, row: Any) -> Bug:
        number = int(row["number"])
        milestone = text((row.get("milestone") or {}).get("title"))
        fields = issue_fields(
            text(row.get("type")),
            texts(row.get("labels")),
            milestone,
            text(row["state"]),
            text(row.get("state_reason")),
        )
        fields["severity"] = _severity_field(row) or fields["severity"]
        link = text(row.get("html_url"))
        if not link.startswith(("https://", "http://")):
            link = f"{_site(self._settings.url)}/{self._repository}/issues/{number}"
        return Bug(
            id=identifier(row.get("id", number)),
            key=f"#{number}",
            created=moment(row["created_at"]),
            updated=optional_moment(row.get("updated_at")),
            resolved=None if fields["is_open"] else optional_moment(row.get("closed_at")),
            title=text(row.get("title")),
            url=link,
            **fields,
        )


def is_repository(name: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]*/(?!\.\.?$)[A-Za-z0-9_.-]+", name))


def search_terms(search: str) -> list[tuple[str, str, list[str]]]:
    """Each term of a search as written, with its qualifier ("" for plain words) and its values."""
    terms = []
    for term in _TERM.findall(search):
        qualified = re.fullmatch(r"(-?[A-Za-z-]+):(.+)", term)
        qualifier, rest = (qualified[1].lower(), qualified[2]) if qualified else ("", "")
        values = [re.sub(r"\\(.)", r"\1", quoted) or bare for quoted, bare in _VALUE.findall(rest)]
        terms.append((term, qualifier, values))
    return terms


def _list_params(query: str | None) -> dict[str, str]:
    """A source's query, written as search terms or as parameters of the issue list."""
    problem = ValueError(
        "can hold only label:, author:, assignee:, mentions: and type: terms with one value each, such as "
        "'label:bug author:octocat'; use a series filter for the rest"
    )
    if re.match(r"[a-z_]+=", query or ""):
        params = dict(parse_qsl(query))
        if not params.keys() <= {*LIST_PARAMS.values(), "milestone"}:
            raise problem
        return params
    params = {}
    for term, qualifier, values in search_terms(query or ""):
        if term in ("is:issue", "type:issue"):
            continue
        name = LIST_PARAMS.get(qualifier)
        if not name or len(values) != 1 or "," in values[0] or (name in params and name != "labels"):
            raise problem
        params[name] = f"{params[name]},{values[0]}" if name in params else values[0]
    return params


def _site(api_root: str) -> str:
    return re.sub(r"^https://api\.(github\.com|[^/]+\.ghe\.com)$", r"https://\1", api_root).removesuffix(
        "/api/v3"
    )


def _quoted(word: str) -> str:
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _next_url(reply: Reply) -> str | None:
    links = parse_header_links(reply.headers.get("Link", ""))
    return next((urljoin(reply.url, link["url"]) for link in links if link.get("rel") == "next"), None)


def _page_number(url: str) -> int:
    """The page that a link counts to. One with a cursor counts nothing."""
    params = dict(parse_qsl(urlsplit(url).query))
    return 1 if "after" in params else int(params.get("page", 1))


def _severity_field(row: Any) -> str:
    """An organisation's own Severity field, or failing that its Priority field."""
    values = {
        text(field.get("issue_field_name")).casefold(): field.get("single_select_option")
        or field.get("value")
        for field in row.get("issue_field_values") or ()
    }
    return next(iter(texts(values.get("severity") or values.get("priority"))), "")
