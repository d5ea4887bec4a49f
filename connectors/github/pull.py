"""Lists a GitHub source's issues."""

import logging
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import parse_qsl, urlencode, urljoin, urlsplit

from requests.utils import parse_header_links

from connectors.bug import Bug
from connectors.errors import TrackerError
from connectors.github.fields import to_bug
from connectors.github.query import PUBLIC_API, is_repository, list_params, matches, site_of
from connectors.github.releases import releases_of
from connectors.release import Release
from connectors.rest import Batch, Position, RestTracker, names_in
from connectors.rest.client import Reply, with_params
from connectors.rest.values import moment, text, utc_text
from connectors.tracker import Fate

_MOST_PAGES_OF_NAMES = 10

log = logging.getLogger(__name__)


class GitHub(RestTracker):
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
            advice = f"Authorise {self._token_name} for the organisation."
            raise self._rejected("single sign-on", advice, certain=True)
        refused = reply.status == 403 and ("login attempts" in message or "not accessible by" in message)
        if reply.status == 401 or refused:
            raise self._rejected(
                self._client.explain(reply),
                f"Set {self._token_name} to a current token that can read the repository's issues.",
                certain=refused,
            )

    def account(self) -> str:
        user = self._optional("user") if self._token else None  # an App's token belongs to no user
        return (isinstance(user, dict) and text(user.get("id") or user.get("login"))) or super().account()

    def names(self) -> Mapping[str, Collection[str] | None]:
        return {"label": self._names("labels", "name"), "milestone": self._names("milestones", "title")}

    def _names(self, kind: str, key: str) -> set[str] | None:
        found: set[str] = set()
        for page in range(1, _MOST_PAGES_OF_NAMES + 1):
            params = [("state", "all"), ("per_page", "100"), ("page", str(page))]
            names = names_in(self._optional(f"repos/{self._repository}/{kind}", params), key)
            if names is None:
                return None
            found |= names
            if len(names) < 100:
                return found
        return None  # in part of a list, a new name would push an old one out

    def trace(self, missing: Sequence[Bug]) -> Iterator[tuple[str, Fate | Bug]]:
        yield from self._one_by_one(missing, self._look_up)
        self._check_repository()  # to a token that has lost the repository, every issue is "not found"

    def _look_up(self, bug: Bug) -> Fate | Bug:
        number = bug.key.rpartition("#")[2]
        reply = self._client.request(f"repos/{self._repository}/issues/{number}")
        # 404 is for one that was transferred to where the token cannot follow, or taken down as spam.
        if reply.status in (404, 410) and reply.data is not None:
            return Fate.GONE
        if not reply.ok:
            return Fate.HIDDEN if reply.status in (403, 451) else Fate.UNKNOWN
        found = to_bug(reply.data, f"{site_of(self._settings.url)}/{self._repository}")
        home = text(reply.field("repository_url")).casefold().partition("/repos/")[2]
        if (found.id, found.key) != (bug.id, bug.key) or home not in ("", self._repository.casefold()):
            return Fate.GONE  # transferred, and the redirect was followed
        return found if matches(reply.data, list_params(self._settings.query)) else Fate.GONE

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
            home = f"{site_of(self._settings.url)}/{self._repository}"
            bugs = [to_bug(row, home) for row in fresh if "pull_request" not in row]
            # A link to another server is not stored: fetching it fails, and a stored one would fail for good.
            yield bugs, (following if following and self._client.is_own(following) else url, last), None
            if not following:
                return
            url = following
            visited.add(url)
            reply = self._fetch(url)

    def releases(self, known: Sequence[Release] = ()) -> list[Release]:
        return releases_of(self._client, self._repository, known)

    def _first_url(self, changed_since: datetime | None) -> str:
        params = {"state": "all", "sort": "created", "direction": "asc", "per_page": "100"}
        params |= list_params(self._settings.query)
        # An issue created since a day has also been updated since then.
        if bounds := [time for time in (changed_since, self._since) if time]:
            params["since"] = utc_text(max(bounds))
        return f"{self._settings.url}/repos/{self._repository}/issues?{urlencode(params)}"

    def _fetch(self, url: str) -> Reply:
        # A smaller page would change what a page number means.
        return self._client.request(url, smaller=None if _page_number(url) > 1 else {"per_page": "50"})

    def _rows(self, reply: Reply) -> list[Any]:
        if reply.status == 422 and (refused := _refused_values(reply)):
            self._require(
                reply, f"It does not accept {self._client.printable(refused)}. Correct the source's query."
            )
        if reply.status == 422 and ("page=" in reply.url.replace("per_page=", "") or b"agina" in reply.body):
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


def _refused_values(reply: Reply) -> str:
    errors = reply.field("errors")
    return " or ".join(
        f"{text(error['field'])} '{text(error['value'])}'" if "value" in error else text(error["field"])
        for error in (errors if isinstance(errors, list) else ())
        if isinstance(error, dict) and error.get("field") not in (None, "page")
    )


def _next_url(reply: Reply) -> str | None:
    links = parse_header_links(reply.headers.get("Link", ""))
    return next((urljoin(reply.url, link["url"]) for link in links if link.get("rel") == "next"), None)


def _page_number(url: str) -> int:
    """The page that a link counts to. One with a cursor counts nothing."""
    params = dict(parse_qsl(urlsplit(url).query))
    return 1 if "after" in params else int(params.get("page", 1))
