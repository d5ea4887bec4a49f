"""Lists a GitHub source's issues."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import partial
from itertools import count
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from connectors.bug import Bug
from connectors.clock import Clock
from connectors.errors import TrackerError
from connectors.forge import Checked, Forge, RawPages, Repository, number_of, organisation_in
from connectors.forge.fields import published_release
from connectors.forge.paging import ListPage
from connectors.forge.settings import FormSettings
from connectors.github.app import GRANT_ISSUES, AppLogin, AppSettings, require_allowed_ip
from connectors.github.fields import is_pull_request, to_bug
from connectors.github.urls import PUBLIC_API, is_repository, list_params, matches, site_of
from connectors.release import Release
from connectors.rest import Listed, Position
from connectors.rest.connection import with_params
from connectors.rest.releases import list_releases
from connectors.rest.replies import Reply, next_link
from connectors.rest.values import moment, text
from connectors.tracker import MissingStatus

_OLDEST_FIRST = {"state": "all", "sort": "created", "direction": "asc", "per_page": "100"}
_MAY_LACK_PERMISSION = "GitHub leaves issues out for a token that lacks the permission to read them"


class GitHub(Forge):
    overlap = timedelta(minutes=5)
    url_advice = "Check the source's type and url: on Enterprise Server it ends in /api/v3."

    def __init__(self, settings: FormSettings, clock: Clock, app: AppSettings | None) -> None:
        self._form = settings.form
        self._app = app and AppLogin(app, settings, clock)
        self._has_only_pull_requests = False  # in some repository
        super().__init__(settings, clock)

    def close(self) -> None:
        super().close()
        if self._app:
            self._app.close()

    def open_project(self) -> None:
        login = self._log_in()
        self.client.send_header("Accept", "application/vnd.github+json")
        self.client.send_header("X-GitHub-Api-Version", "2022-11-28")
        owner = organisation_in(self.settings.project)
        held = self._find_all(owner) if owner else self._find_one(self.settings.project)
        server = "GitHub" if self.settings.url == PUBLIC_API else "GitHub Enterprise Server"
        self.description = f"{server}, {held}, {login}"

    def _log_in(self) -> str:
        self._token_name = "the source's token"
        if self._app:
            self.client.before_request = partial(self._send_token_of, self._app)
            return "logged in as an App"
        if not self.token and self.settings.url == PUBLIC_API:
            self.token, self._token_name = os.environ.get("GITHUB_TOKEN", "").strip(), "GITHUB_TOKEN"
        if not self.token:
            self.client.limit_advice = f" Set {self._token_name} for a far higher limit."
            return "not logged in"
        self.client.hide(self.token)
        self.send_token("Authorization", "Bearer ")
        return f"logged in with {self._token_name}"

    def _send_token_of(self, app: AppLogin) -> None:
        if (token := app.token()) != self.token:
            self.token = token
            self.client.hide(token)
            self.send_token("Authorization", "Bearer ")

    def _find_one(self, project: str) -> str:
        reply = self.client.request(f"repos/{project}")
        self.set_clock(reply)
        if reply.status == 404:
            reply = self.client.request(f"repos/{project}/issues", [("per_page", "1")])
        if reply.status == 404:
            raise self._not_shown(
                reply, f"repository '{project}'", "A private one needs a token that can read its issues."
            )
        found = self._require_found(reply)
        row = {"id": 0, "full_name": project} | (found if isinstance(found, dict) else {})
        return f"repository {self.select_repository(self.to_repository(row))}"

    def _find_all(self, owner: str) -> str:
        self._listing = "installation/repositories?" if self._app else f"orgs/{owner}/repos?type=all&"
        first = self.request_repositories(1)
        if first.status == 404 and not self._app:
            # A person's private repositories are only in the list of their own.
            is_own = self._user().get("login", "").casefold() == owner.casefold()
            self._listing = "user/repos?affiliation=owner&" if is_own else f"users/{owner}/repos?"
            first = self.request_repositories(1)
        self.set_clock(first)
        if first.status == 404:
            raise self._not_shown(first, f"organisation or user '{owner}'")
        return f"repositories: {self.select_organisation(owner, first)}"

    def request_repositories(self, page: int) -> Reply:
        order = "sort=created&direction=asc"
        return self.client.request(f"{self._listing}{order}&per_page=100&page={page}")

    def repositories_in(self, reply: Reply) -> ListPage:
        found = self._require_found(reply)
        return ListPage(found["repositories"] if self._app else found, None, next_link(reply) is not None)

    def to_repository(self, row: Any) -> Repository:
        if not is_repository(name := text(row["full_name"])):
            raise ValueError("a repository has no usable name")
        return Repository(int(row["id"]), name, bool(row.get("archived")), row.get("has_issues") is not False)

    def inspect_reply(self, reply: Reply) -> None:
        if self._app:
            self._app.notice(reply)
        require_allowed_ip(self.client, reply)
        message = str(reply.field("message")).lower()
        if reply.status == 403 and "X-GitHub-SSO" in reply.headers:
            advice = f"Authorise {self._token_name} for the organisation."
            raise self.login_rejected("single sign-on", advice, certain=True)
        refused = reply.status == 403 and ("login attempts" in message or "not accessible by" in message)
        if reply.status == 401 or refused:
            advice = f"Set {self._token_name} to a current token that can read the repository's issues."
            advice = GRANT_ISSUES if self._app else advice
            raise self.login_rejected(self.client.explain(reply), advice, certain=refused)

    def account(self) -> str:
        if self._app:
            return f"installation {self._app.installation}"
        user = self._user()
        return text(user.get("id") or user.get("login")) or super().account()

    def _user(self) -> dict[str, Any]:
        user = self.get_optional("user") if self.token else None  # an App's token belongs to no user
        return user if isinstance(user, dict) else {}

    def names_of(self, repository: Repository) -> Mapping[str, Collection[str] | None]:
        params = [("state", "all"), ("per_page", "100")]
        return {
            "label": self._list_names(f"repos/{repository.name}/labels", params, "name"),
            "milestone": self._list_names(f"repos/{repository.name}/milestones", params, "title"),
        }

    def check_missing_in(self, repository: Repository, missing: Sequence[Bug]) -> Iterator[Checked]:
        return self.check_one_by_one(missing, partial(self._look_up, repository))

    def _look_up(self, repository: Repository, bug: Bug) -> MissingStatus | Bug:
        reply = self.client.request(f"repos/{repository.name}/issues/{number_of(bug)}")
        # 404 is for one that was transferred to where the token cannot follow, or taken down as spam.
        is_unfound = reply.status == 404 and "not found" in str(reply.field("message")).lower()
        if is_unfound or (reply.status == 410 and reply.data is not None):
            return MissingStatus.GONE
        if not reply.ok:
            return MissingStatus.HIDDEN if reply.status in (403, 451) else MissingStatus.UNKNOWN
        is_wanted = not _was_transferred(reply, repository) and matches(
            reply.data, list_params(self.settings.query)
        )
        return self._current(repository, bug, reply.data) if is_wanted else MissingStatus.GONE

    def to_bug(self, repository: Repository, row: Any) -> Bug:
        return to_bug(row, f"{site_of(self.settings.url)}/{repository.name}", self._form)

    def list_issues(self, changed_since: datetime | None, position: Position | None) -> Iterator[Listed]:
        yield from super().list_issues(changed_since, position)
        projects = self._states.projects.values() if self._states else ()
        if self._has_only_pull_requests and not any(project["last_filed"] for project in projects):
            self.note(f"Only pull requests are listed. {_MAY_LACK_PERMISSION}, so check {self._token_name}.")

    def list_rows(self, repository: Repository, since: datetime | None, at: Position | None) -> RawPages:
        kinds: set[bool] = set()
        params = list_params(self.settings.query) | dict(self._changed_since(since))
        for rows, after in self._issues_and_pull_requests(self._list_url(repository, params), at):
            kinds.update(map(is_pull_request, rows))
            yield [row for row in rows if not is_pull_request(row)], after, None
        # An App's permissions have been checked, and an empty list of changes is no sign of anything.
        if False in kinds or not self.token or self._app or (since and not kinds):
            return
        had_issues = self._states.entry(repository)["last_filed"] if self._states else since
        if had_issues and self._hides_issues(repository):
            raise TrackerError(
                f"{repository.name} no longer lists any issue. {_MAY_LACK_PERMISSION}, so check "
                f"{self._token_name}. If they were deleted, run `relmon refresh --accept-removals`.",
                wants_token=True,
            )
        self._has_only_pull_requests |= bool(kinds) and not since

    def _hides_issues(self, repository: Repository) -> bool:
        """Tell whether the unfiltered list has no issue, although the first was not deleted or moved."""
        numbers = set()
        for rows, _ in self._issues_and_pull_requests(self._list_url(repository, {}), None):
            if not all(map(is_pull_request, rows)):
                return False
            numbers |= {row["number"] for row in rows}
        first = next(number for number in count(1) if number not in numbers)
        reply = self.client.request(f"repos/{repository.name}/issues/{first}")
        return not (reply.status == 410 or _was_transferred(reply, repository))

    def _issues_and_pull_requests(self, first: str, at: Position | None) -> Iterator[tuple[Any, Position]]:
        url, last = (at[0], at[1]) if at else (first, None)
        reply = self._fetch(url)
        if at and not reply.ok:  # the stored link has expired
            url, last = first, None
            reply = self._fetch(url)
        visited = {url}
        seen: set[int] = set()
        fruitless = 0
        while True:
            rows = self._issues_in(reply)
            if last:
                rows = self._slipped_back(reply.url, rows, last) + rows
            fresh = list({row["number"]: row for row in rows if row["number"] not in seen}.values())
            seen.update(row["number"] for row in fresh)
            fruitless = 0 if fresh else fruitless + 1
            following = next_link(reply)
            if following in visited or fruitless > 20:
                raise self.stuck()
            if following and rows:
                last = [rows[-1]["created_at"], rows[-1]["number"]]
            # A link to another server is not stored: fetching it fails, and a stored one would fail for good.
            yield fresh, (following if following and self.client.is_own(following) else url, last)
            if not following:
                return
            url = following
            visited.add(url)
            reply = self._fetch(url)

    def releases_of(self, repository: Repository, known: Sequence[Release]) -> list[Release]:
        path = f"repos/{repository.name}/releases"
        return list_releases(self.client, path, published_release, known, [("per_page", "100")])

    def _list_url(self, repository: Repository, params: dict[str, str]) -> str:
        return f"{self.settings.url}/repos/{repository.name}/issues?{urlencode(_OLDEST_FIRST | params)}"

    def _fetch(self, url: str) -> Reply:
        smaller, page = {"per_page": "50"}, _page_number(url)
        if page > 1 and "per_page=100" in url:  # the same row starts a later page of half the size
            smaller["page"] = str(2 * page - 1)
        return self.client.request(url, smaller=smaller)

    def _issues_in(self, reply: Reply) -> list[Any]:
        if reply.status == 422 and (refused := _refused_values(reply)):
            advice = f"It does not accept {self.client.printable(refused)}. Correct the source's query."
            self.require(reply, advice)
        if reply.status == 422 and ("page=" in reply.url.replace("per_page=", "") or b"agina" in reply.body):
            advice = "If the list is too long for it, set a token or narrow the source with since."
            self.require(reply, advice, wants_token=True)
        rows = self.require(reply)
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
            rows = self._issues_in(self.client.request(with_params(url, {"page": str(page)})))
            slipped = [row for row in rows if moment(row["created_at"]) >= created] + slipped
        return slipped


def _was_transferred(reply: Reply, repository: Repository) -> bool:
    """The client follows the redirect, so only the issue itself tells where it is now."""
    home = text(reply.field("repository_url")).casefold().partition("/repos/")[2]
    return home not in ("", repository.name.casefold())


def _refused_values(reply: Reply) -> str:
    errors = reply.field("errors")
    return " or ".join(
        f"{text(error['field'])} '{text(error['value'])}'" if "value" in error else text(error["field"])
        for error in (errors if isinstance(errors, list) else ())
        if isinstance(error, dict) and error.get("field") not in (None, "page")
    )


def _page_number(url: str) -> int:
    """Return the page number in a link, or 1 if it pages by cursor."""
    params = dict(parse_qsl(urlsplit(url).query))
    return 1 if "after" in params else int(params.get("page", 1))
