"""Lists a GitLab source's issues."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import cache, partial
from typing import Any
from urllib.parse import quote

from connectors.bug import Bug
from connectors.errors import TrackerError, TransientError
from connectors.forge import Checked, Forge, RawPages, Repository, number_of, organisation_in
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
_TYPES_AND_STATUSES = """
query ($fullPath: ID!, $iids: [String!]) {
  project(fullPath: $fullPath) {
    workItems(iids: $iids, first: 100) {
      nodes { iid workItemType { name } widgets { ... on WorkItemWidgetStatus { status { name category } } } }
    }
  }
}"""
# How a server from before 18.2, or the Community Edition, refuses that query.
_NOT_IN_SCHEMA = re.compile("exist on type|No such type|accept argument|on scalars|undefined(Field|Type)")


class GitLab(Forge):
    overlap = timedelta(minutes=15)

    @property
    def _api(self) -> str:
        return f"{self._folder}api/v4"

    def open_project(self) -> None:
        self._user: dict[str, Any] = {}
        self._has_statuses: bool | None = None  # unknown until GraphQL has been asked
        self._is_group_read_only = False
        self._role = ""  # the account's access level, which only a single project's reply gives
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
        found = self._require_found(reply)
        if not group:
            roles = filter(None, (found.get("permissions") or {}).values())
            self._role = text(max((role["access_level"] for role in roles), default=None))
            repository = self.to_repository({"path_with_namespace": project} | found)
            return f"project {self.select_repository(repository)}"
        self._is_group_read_only = _is_read_only(found)
        self._owner = f"{self._api}/groups/{int(found['id'])}"
        self._owners_page = f"{self._folder}groups/{group}"
        return f"projects: {self.select_organisation(group, self.request_repositories(1))}"

    def request_repositories(self, page: int) -> Reply:
        return self._page(f"{self._owner}/projects", _OWN_PROJECTS, page)

    def to_repository(self, row: Any) -> Repository:
        is_shown, level = row.get("issues_enabled") is not False, row.get("issues_access_level")
        return Repository(
            int(row["id"]),
            text(row["path_with_namespace"]),
            is_archived=self._is_group_read_only or _is_read_only(row),
            has_issues=is_shown and level != "disabled",
            is_members_only=not is_shown and level == "private",
            # A mirror has this status during each of its updates, which bring no issues.
            is_importing=row.get("import_status") in ("scheduled", "started") and not row.get("mirror"),
        )

    def inspect_reply(self, reply: Reply) -> None:
        if reply.url.endswith("/api/graphql") and reply.status != 401:  # REST may still be allowed
            errors = reply.field("errors")
            if reply.status == 200 and errors and not _NOT_IN_SCHEMA.search(str(errors)):
                raise TransientError(f"GraphQL: {self.client.printable(text(errors[0].get('message')))}")
            return
        lacks_scope = reply.status == 403 and reply.field("error") == "insufficient_scope"
        if reply.status == 401 or lacks_scope:
            detail = self.client.printable(text(reply.field("error_description")))
            raise self.login_rejected(
                self.client.explain(reply) + (detail and f": {detail}"),
                "Set the source's token to a current access token with the scope read_api.",
                certain=lacks_scope,
            )

    def account(self) -> str:
        """A new role counts as a new account, since it may show or hide the confidential issues."""
        return f"{text(self._user.get('id'))} {self._role}".strip() or super().account()

    def _page(self, path: str, params: Params, page: int) -> Reply:
        paging = [("per_page", "100"), ("page", str(page))]
        return self.client.request(path, [*params, *paging], smaller={"per_page": "50"})

    def _issues(self, holder: str, conditions: Params, page: int) -> ListPage:
        params = [*_OLDEST_FIRST, *list_params(self.settings.query).items(), *conditions]
        # The ids of labels show which have been renamed, in a group.
        details = [("with_labels_details", "true")] if self._states else []
        reply = self._page(f"{holder}/issues", params + details, page)
        if reply.status in (403, 404):
            self.require(
                reply,
                "Check that issues are turned on, and that the account is a member.",
            )
        self.require(reply)
        return ListPage.of(reply)

    def _with_work_items(self, repository: Repository, rows: list[Any]) -> list[Any]:
        """Add to a page of issues their custom types and statuses, which only GraphQL has."""
        if not rows or self._has_statuses is False:
            return rows
        variables = {"fullPath": repository.name, "iids": [str(row["iid"]) for row in rows]}
        body = {"query": _TYPES_AND_STATUSES, "variables": variables}
        reply = self.client.request(f"{self._folder}api/graphql", body=body)
        if found := ((reply.field("data") or {}).get("project") or {}).get("workItems"):
            self._has_statuses = True
            items = {int(item["iid"]): item for item in found["nodes"] if item}
            return [row | {"work_item": items.get(row["iid"])} for row in rows]
        problem = f"GraphQL gave no types or statuses for {repository.name} ({self.client.explain(reply)})."
        if self._has_statuses:  # going on would store bugs as if they had lost their type
            raise TrackerError(f"{problem} The next refresh tries again.")
        is_absent = reply.status == 404 or _NOT_IN_SCHEMA.search(str(reply.field("errors")))
        if is_absent or not reply.ok:
            self._has_statuses = False
        if not is_absent:
            self.note(f"{problem} A bug is missed if only its type says so. Let the token use /api/graphql.")
        return rows

    def _path(self, repository: Repository) -> str:
        return f"{self._api}/projects/{repository.id}"

    def list_rows(self, repository: Repository, since: datetime | None, at: Position | None) -> RawPages:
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
                yield self._with_work_items(repository, rows), (start, *pager.position), total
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
                    home = repositories[row["project_id"]]
                    bugs += self._to_bugs(home, self._with_work_items(home, [row]))
                    if has_moved(row):
                        self._moves[row["moved_to_id"]] = created
        return bugs

    def check_missing_in(self, repository: Repository, missing: Sequence[Bug]) -> Iterator[Checked]:
        numbers = [("iids[]", str(number_of(bug))) for bug in missing]

        @cache
        def shown() -> dict[int, Any]:
            fetch = partial(self._issues, self._path(repository), numbers)
            rows = every_row(fetch(1), fetch, len(missing) + 1)
            if rows is None:
                raise self.stuck()
            return {row["iid"]: row for row in self._with_work_items(repository, rows)}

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


def _is_read_only(row: Any) -> bool:
    return any(row.get(key) for key in ("archived", "marked_for_deletion_on", "marked_for_deletion_at"))


def _release(row: Any) -> Release | None:
    return (
        None if row.get("upcoming_release") else Release.at(text(row["tag_name"]), moment(row["released_at"]))
    )


def _is_later(created: str, start: str) -> bool:
    """An impossible date is not sent back, since the server might refuse it."""
    return 1970 < moment(created).year < 3000 and (not start or moment(created) > moment(start))
