"""Lists the issues of a Gitea or Forgejo source."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from connectors.bug import Bug
from connectors.clock import Clock
from connectors.forge import Checked, Forge, RawPages, Repository, number_of, organisation_in
from connectors.forge.fields import published_release
from connectors.forge.paging import ListPage, Pager
from connectors.gitea.fields import is_pull_request, to_bug
from connectors.gitea.urls import conditions, is_repository, list_params, meets
from connectors.release import Release
from connectors.rest import Position, RestSettings
from connectors.rest.client import Params
from connectors.rest.releases import list_releases
from connectors.rest.replies import Reply
from connectors.rest.values import moment, text
from connectors.tracker import MissingStatus
from connectors.vocabulary.forms import Form

_FULL_PAGE = [("limit", "100")]  # the server cuts it to its own limit, which is 50 unless raised
_SMALL_PAGE = 20
_LONGEST_IMPORT = timedelta(days=1)


class Gitea(Forge):
    overlap = timedelta(minutes=5)

    def __init__(self, settings: RestSettings, clock: Clock, form: Form) -> None:
        self._form, self._wanted = form, conditions(settings.query)
        super().__init__(settings, clock)

    def open_project(self) -> None:
        if self.token:
            self.send_token("Authorization", "token ")
        owner = organisation_in(self.settings.project)
        held = self._find_all(owner) if owner else self._find_one(self.settings.project)
        self.description = f"Gitea or Forgejo, {held}, {'logged in' if self.token else 'not logged in'}"

    def _find_one(self, project: str) -> str:
        reply = self.client.request(f"api/v1/repos/{project}")
        self.set_clock(reply)
        if reply.status == 404 and not reply.field("message"):
            # Where a site is in a folder, an owner's URL looks like a repository's.
            folder, _, owner = project.partition("/")
            self._folder = f"{folder}/"
            if self._first_repositories(owner).status != 404:
                return self._find_all(owner)
        if _lacks_scope(reply):  # a token for issues alone can still list them
            return f"repository {self.select_repository(Repository(0, project))}"
        found = self._found(reply, f"repository '{project}'")
        return f"repository {self.select_repository(self.to_repository({'full_name': project} | found))}"

    def _first_repositories(self, owner: str) -> Reply:
        for kind, page in (("orgs", f"{self._folder}org/{owner}"), ("users", "")):
            self._owner, self._owners_page = f"{self._folder}api/v1/{kind}/{owner}", page
            if (first := self.request_repositories(1)).status != 404:
                break
        return first

    def _find_all(self, owner: str) -> str:
        first = self._first_repositories(owner)
        self.set_clock(first)
        self._found(first, f"organisation or user '{owner}'")
        return f"repositories: {self.select_organisation(owner, first)}"

    def _found(self, reply: Reply, what: str) -> Any:
        if reply.status == 404:
            raise self._not_shown(reply, what, "A private one needs a token that can read it.")
        self._require_access(reply)
        return self._require_found(reply)

    def request_repositories(self, page: int) -> Reply:
        return self.client.request(f"{self._owner}/repos", [*_FULL_PAGE, ("page", str(page))])

    def to_repository(self, row: Any) -> Repository:
        if not is_repository(name := text(row["full_name"])):
            raise ValueError("a repository has no usable name")
        has_issues = row.get("has_issues") is not False and not row.get("external_tracker")
        is_fresh = (
            bool(row.get("original_url")) and self.connected_at - moment(row["created_at"]) < _LONGEST_IMPORT
        )
        return Repository(
            int(row["id"]), name, bool(row.get("archived")), has_issues, may_be_importing=is_fresh
        )

    def inspect_reply(self, reply: Reply) -> None:
        if reply.status == 401:
            raise self.login_rejected(self.client.explain(reply), "Set the source's token to a current one.")

    def _require_access(self, reply: Reply) -> None:
        if reply.status == 403 and reply.field("message"):
            advice = (
                "It needs a token with the scopes read:issue and read:repository. For owner/* add "
                "read:organization, and read:user too if the owner is a person."
            )
            if _lacks_scope(reply):
                raise self.login_rejected(self.client.explain(reply), advice, certain=True)
            self.require(reply, advice, wants_token=True)  # any other refusal may pass

    def account(self) -> str:
        """Only a token with the scope read:user is told."""
        user = self.get_optional(f"{self._folder}api/v1/user") if self.token else None
        return str(user["id"]) if isinstance(user, dict) and "id" in user else super().account()

    def _path(self, repository: Repository) -> str:
        return f"{self._folder}api/v1/repos/{repository.name}"

    def _issues(self, repository: Repository, narrowing: Params, pager: Pager, page: int) -> ListPage:
        size = pager.size if page > 1 else 0  # a resumed pull goes on in pages of the size that it had
        paging = [("limit", str(size))] if size else _FULL_PAGE
        small = min(size or _SMALL_PAGE, _SMALL_PAGE)
        reply = self.client.request(
            f"{self._path(repository)}/issues",
            [("state", "all"), ("type", "issues"), *narrowing, *paging, ("page", str(page))],
            smaller={"limit": str(small), "page": str(pager.renumber(page, small) if size else page)},
        )
        if self.client.is_strained:
            pager.shrink(small)
        self._require_access(reply)
        if reply.status == 404:
            self.require(reply, "Check that the account may read issues, and any user name in the query.")
        self.require(reply)
        return ListPage.of(reply)

    def list_rows(self, repository: Repository, since: datetime | None, at: Position | None) -> RawPages:
        narrowing = [*list_params(self._wanted), *self._changed_since(since)]
        pager = Pager(at, self.stuck(), newest_first=True)
        fetch = partial(self._issues, repository, narrowing, pager)
        for _ in range(2):
            is_disturbed = False
            for step, (rows, page, _) in enumerate(pager.pages(fetch)):
                is_disturbed |= bool(narrowing and step) and any(map(self._is_just_edited, rows))
                # Those that miss the query are not reported as gone: its label may have been renamed.
                issues = [row for row in rows if not is_pull_request(row) and meets(row, self._wanted)]
                yield issues, pager.position, page.total
            # An edit can add a row to a narrowed list, and so hide a deletion from the total.
            if not is_disturbed:
                return
            pager.rewind(keep_place=False)

    def _is_just_edited(self, row: Any) -> bool:
        return moment(row.get("updated_at") or row["created_at"]) >= self.connected_at

    def to_bug(self, repository: Repository, row: Any) -> Bug | None:
        home = f"{self.settings.url}/{self._folder}{repository.name}"
        return to_bug(row, home, self._form) if meets(row, self._wanted) else None

    def check_missing_in(self, repository: Repository, missing: Sequence[Bug]) -> Iterator[Checked]:
        def look_up(bug: Bug) -> MissingStatus | Bug:
            reply = self.client.request(f"{self._path(repository)}/issues/{number_of(bug)}")
            # A gateway's refusal is no evidence. Gitea's own may be translated, but has a link.
            is_own = reply.field("url") or re.search("not found|be found", str(reply.field("message")), re.I)
            if reply.status == 404 and is_own:
                return MissingStatus.GONE
            return self._current(repository, bug, self.require(reply))

        return self.check_one_by_one(missing, look_up)

    def names_of(self, repository: Repository) -> Mapping[str, Collection[str] | None]:
        path, owner = self._path(repository), repository.name.partition("/")[0]
        return {
            "label": self._list_names(f"{path}/labels", _FULL_PAGE, "name"),
            "shared label": self._list_names(f"api/v1/orgs/{owner}/labels", _FULL_PAGE, "name"),
            "milestone": self._list_names(f"{path}/milestones", [("state", "all"), *_FULL_PAGE], "title"),
        }

    def releases_of(self, repository: Repository, known: Sequence[Release]) -> list[Release]:
        path = f"{self._path(repository)}/releases"
        return list_releases(self.client, path, published_release, known, _FULL_PAGE)


def _lacks_scope(reply: Reply) -> bool:
    return reply.status == 403 and "scope" in str(reply.field("message"))
