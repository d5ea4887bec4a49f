"""Lists a GitLab source's issues."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import cache, partial
from typing import Any
from urllib.parse import quote

from connectors.bug import Bug
from connectors.errors import TrackerError
from connectors.forge import Checked, Forge, RawPage, Repository, number_of, organisation_in
from connectors.forge.paging import ListPage, Pager, every_row
from connectors.gitlab.fields import has_moved, to_bug
from connectors.gitlab.urls import list_params
from connectors.release import Release
from connectors.rest import Position
from connectors.rest.client import Params
from connectors.rest.releases import list_releases
from connectors.rest.replies import Reply
from connectors.rest.values import moment, text, utc_text
from connectors.tracker import MissingStatus

_OLDEST_FIRST = [("scope", "all"), ("state", "all"), ("order_by", "created_at"), ("sort", "asc")]
_OWN_PROJECTS = [("include_subgroups", "true"), ("with_shared", "false"), ("order_by", "id"), ("sort", "asc")]


class GitLab(Forge):
    overlap = timedelta(minutes=15)

    @property
    def _api(self) -> str:
        return f"{self._folder}api/v4"

    def open_project(self) -> None:
        self._user: dict[str, Any] = {}
        self._moves: dict[int, str] = {}  # the id of each copy, with the time when its original was filed
        if self.token:
            self.send_token("PRIVATE-TOKEN")
        held = self._find(self.settings.project)
        if self.token:
            # A public project is shown to some tokens that can read nothing else.
            reply = self.client.request(f"{self._api}/user")
            self._user = reply.data if reply.ok else {}
        login = f"logged in as {text(self._user.get('username'))}" if self._user else "logged in"
        self.description = f"GitLab, {held}, {login if self.token else 'not logged in'}"

    def _find(self, project: str) -> str:
        group = organisation_in(project)
        path = quote(group or project, safe="")
        reply = self.client.request(f"{self._api}/{'groups' if group else 'projects'}/{path}")
        self.set_clock(reply)
        folder, _, rest = project.partition("/")
        if reply.status == 404 and reply.data is None and "/" in rest and not self._folder:
            # In a pasted URL, the site's own folder looks like a group.
            self._folder = f"{folder}/"
            return self._find(rest)
        if reply.status == 404 and reply.data == {"error": "404 Not Found"} and "%2F" in path:
            raise TrackerError(
                f"{self.settings.url} has no such call as the one that finds '{project}'. A proxy in front "
                "of it seems to turn %2F into /, which it must not (in Apache: AllowEncodedSlashes NoDecode)."
            )
        if reply.status == 404 and reply.data is not None:
            # A subgroup's URL looks like a project's, and a person's like a group's.
            self._owner = f"{self._api}/{'users' if group else 'groups'}/{path}"
            if (first := self.request_repositories(1)).ok:
                self._owners_page = "" if group else f"{self._folder}groups/{project}"
                return f"projects: {self.select_organisation(group or project, first)}"
            what = f"group '{group}'" if group else f"project '{project}'"
            raise self._not_shown(reply, what, "A private one needs a token with the scope read_api.")
        found = self.require(reply, self.url_advice)
        if not group:
            repository = self.to_repository({"path_with_namespace": project} | found)
            return f"project {self.select_repository(repository)}"
        self._owner = f"{self._api}/groups/{int(found['id'])}"
        self._owners_page = f"{self._folder}groups/{group}"
        return f"projects: {self.select_organisation(group, self.request_repositories(1))}"

    def request_repositories(self, page: int) -> Reply:
        return self._page(f"{self._owner}/projects", _OWN_PROJECTS, page)

    def to_repository(self, row: Any) -> Repository:
        has_issues = row.get("issues_enabled") is not False and row.get("issues_access_level") != "disabled"
        name = text(row["path_with_namespace"])
        return Repository(int(row["id"]), name, bool(row.get("archived")), has_issues)

    def inspect_reply(self, reply: Reply) -> None:
        lacks_scope = reply.status == 403 and reply.field("error") == "insufficient_scope"
        if reply.status == 401 or lacks_scope:
            detail = self.client.printable(text(reply.field("error_description")))
            raise self.login_rejected(
                self.client.explain(reply) + (detail and f": {detail}"),
                "Set the source's token to a current access token with the scope read_api.",
                certain=lacks_scope,
            )

    def account(self) -> str:
        return text(self._user.get("id")) or super().account()

    def _page(self, path: str, params: Params, page: int) -> Reply:
        paging = [("per_page", "100"), ("page", str(page))]
        return self.client.request(path, [*params, *paging], smaller={"per_page": "50"})

    def _issues(self, holder: str, conditions: Params, page: int) -> ListPage:
        params = [*_OLDEST_FIRST, *list_params(self.settings.query).items(), *conditions]
        # The ids of labels show which have been renamed, in a group.
        details = [("with_labels_details", "true")] if self._states else []
        reply = self._page(f"{holder}/issues", params + details, page)
        if reply.status in (403, 404):
            self.require(reply, "Check that issues are turned on, and that the account may read them.")
        self.require(reply)
        return ListPage.of(reply)

    def _path(self, repository: Repository) -> str:
        return f"{self._api}/projects/{repository.id}"

    def list_rows(
        self, repository: Repository, since: datetime | None, at: Position | None
    ) -> Iterator[RawPage]:
        """Each page starts at the last time of creation. Pages are counted only among equal times."""
        start = at[0] if at else utc_text(self.since) if self.since else ""
        total: int | None = None
        pager = Pager(at and at[1:], self.stuck(), newest_first=False)

        def fetch(page: int) -> ListPage:
            times = [("updated_after", since and utc_text(since)), ("created_after", start)]
            return self._issues(self._path(repository), [(name, time) for name, time in times if time], page)

        while True:
            for rows, page, is_last in pager.pages(fetch):
                total = total or (None if at else page.total)
                if since:
                    self._moves |= {row["moved_to_id"]: row["created_at"] for row in rows if has_moved(row)}
                has_advanced = bool(rows) and _is_later(pager.last_created, start)
                if has_advanced:
                    start = pager.last_created
                    pager.rewind(keep_place=True)
                yield rows, (start, *pager.position), total
                if is_last:
                    return
                if has_advanced:
                    break

    def to_bug(self, repository: Repository, row: Any) -> Bug | None:
        return None if has_moved(row) else to_bug(row, f"{self.settings.url}/{self._folder}{repository.name}")

    def moved_issues(self) -> list[Bug]:
        """The copy that a move makes may keep the original's time of change."""
        repositories, bugs = {one.id: one for one in self._repositories}, []
        while self._moves:
            id, created = self._moves.popitem()
            span = [
                ("created_after", created),
                ("created_before", utc_text(moment(created) + timedelta(0, 1))),
            ]
            params = [*_OLDEST_FIRST, *list_params(self.settings.query).items(), *span, ("per_page", "100")]
            for row in self.get_optional(f"{self._owner}/issues", params) or ():
                if row["id"] == id and row["project_id"] in repositories:
                    bugs += self._to_bugs(repositories[row["project_id"]], [row])
                    if has_moved(row):
                        self._moves[row["moved_to_id"]] = created
        return bugs

    def check_missing_in(self, repository: Repository, missing: Sequence[Bug]) -> Iterator[Checked]:
        numbers = [("iids[]", str(number_of(bug))) for bug in missing]

        @cache
        def shown() -> dict[int, Any]:
            rows = every_row(partial(self._issues, self._path(repository), numbers), len(missing) + 1)
            if rows is None:
                raise self.stuck()
            return {row["iid"]: row for row in rows}

        def look_up(bug: Bug) -> MissingStatus | Bug:
            row = shown().get(number_of(bug))
            return self._current(repository, bug, row) if row else MissingStatus.GONE

        return self.check_one_by_one(missing, look_up)

    def names_of(self, repository: Repository) -> Mapping[str, Collection[str] | None]:
        path = self._path(repository)
        ancestors = [("include_ancestors", "true"), ("per_page", "100")]
        return {
            "label": self._list_names(f"{path}/labels", [("per_page", "100")], "name"),
            "milestone": self._list_names(f"{path}/milestones", ancestors, "title"),
        }

    def releases_of(self, repository: Repository, known: Sequence[Release]) -> list[Release]:
        path = f"{self._path(repository)}/releases"
        return list_releases(self.client, path, _release, known, [("per_page", "100")])


def _release(row: Any) -> Release | None:
    return (
        None if row.get("upcoming_release") else Release.at(text(row["tag_name"]), moment(row["released_at"]))
    )


def _is_later(created: str, start: str) -> bool:
    """An impossible date is not sent back, since the server might refuse it."""
    return 1970 < moment(created).year < 3000 and (not start or moment(created) > moment(start))
