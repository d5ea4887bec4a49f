"""Lists a Redmine project's issues."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import chain
from typing import Any

from connectors.bug import Bug
from connectors.clock import Clock
from connectors.errors import TrackerError
from connectors.project import Projects
from connectors.redmine.custom_values import CustomValues
from connectors.redmine.fields import SiteFields, is_duplicate, to_bug
from connectors.redmine.query import filters, is_built_in, scope_filters
from connectors.redmine.subprojects import CLOSED, Subprojects
from connectors.release import Release
from connectors.rest import Listed, Position, RestSettings, RestTracker, names_in
from connectors.rest.releases import due_dates_in, readable
from connectors.rest.replies import Reply
from connectors.rest.values import text, utc_text
from connectors.tracker import MissingStatus, Page
from connectors.vocabulary import fold

PAGE, SMALL_PAGE = 100, 25  # the first is the server's limit
_URL_ADVICE = "Check that the source's url is Redmine's front page."
_API_SETTING = "Administration > Settings > API"


class Redmine(RestTracker):
    overlap = timedelta(minutes=15)  # Redmine itself sends no Date, so the clock may be this machine's

    def __init__(self, settings: RestSettings, clock: Clock, chosen: tuple[tuple[str, str], ...]) -> None:
        self._chosen = chosen  # as in SiteFields
        super().__init__(settings, clock)

    def open_project(self) -> None:
        self._base = f"projects/{self.settings.project}"
        self._user: Any = {}
        self._subprojects = Subprojects(self.client, {}, drop_hidden=False)
        if self.token:
            self.send_token("X-Redmine-API-Key")
            self._check_login()
        self._project = self._check_project()
        self._statuses = self.client.request("issue_statuses.json").field("issue_statuses")
        self._custom = CustomValues(self.client, self._user.get("admin") is True, lambda: self._versions)
        closed = {status["id"]: bool(status.get("is_closed")) for status in self._statuses or ()}
        self._fields = SiteFields(closed, self._chosen, self._custom.names)
        for name in filters(self.settings.query):
            if not is_built_in(name):
                self.note(
                    f"Redmine has no filter named {name} built in. "
                    "Unless a plugin adds it, the query's is ignored."
                )
        if self._project.get("status") == CLOSED:
            self.is_archived = True
            self.note(f"{text(self._project)} is closed, so no new bug can be filed in it.")
        name = text(self._user.get("login")) or "the owner of the key"
        login = f"logged in as {name}" if self.token else "not logged in"
        self.description = self.client.printable(f"Redmine, project {text(self._project)}, {login}")

    def _check_login(self) -> None:
        """Everywhere else a bad key is served as a visitor is, with the public issues."""
        reply = self.client.request("users/current.json")
        if reply.status == 403 and not reply.body.strip():
            raise TrackerError(
                f"{self.settings.url} has its REST API turned off, and so ignores the source's token. "
                f"Ask an administrator to enable it under {_API_SETTING}."
            )
        user = self.require(reply, _URL_ADVICE)["user"]
        self._user = {name: user.get(name) for name in ("id", "login", "admin")}  # the rest holds the key

    def _check_project(self) -> Any:
        url, name = self.settings.url, self.settings.project
        reply = self.client.request(
            f"{self._base}.json", [("include", "trackers,issue_categories,enabled_modules")]
        )
        self.set_clock(reply)
        if reply.status == 404 and not reply.body.strip():
            raise TrackerError(
                f"{url} has no project with the identifier '{name}'. Check the source's project and url."
            )
        if reply.status == 403 and not reply.body.strip():
            cause = (
                "Either it is archived, or the token's account is not a member of it."
                if self.token
                else f"Unless it is archived, it needs a token, and the API on ({_API_SETTING})."
            )
            raise TrackerError(
                f"{url} does not show the project '{name}' (HTTP 403). {cause}", wants_token=True
            )
        project = self.require(reply, _URL_ADVICE)["project"]
        modules = project.get("enabled_modules")
        if modules is not None and "issue_tracking" not in map(text, modules):
            raise TrackerError(f"The project '{name}' at {url} has its issue tracking module turned off.")
        return project

    @cached_property
    def _versions(self) -> Any:
        return self._rows(f"{self._base}/versions.json", "versions")

    def _rows(self, path: str, key: str) -> Any:
        """Get a list that a pull can do without, or None."""
        body = self.get_optional(path)
        return body.get(key) if isinstance(body, dict) else None

    def inspect_reply(self, reply: Reply) -> None:
        # To a visitor, 401 is also how one private issue, or one list, is refused.
        needed = re.search(rf"/{self._base}(/issues)?\.json", reply.url)
        if reply.status == 401 and (self.token or needed):
            raise self.login_rejected(
                self.client.explain(reply), "Set the source's token to the API access key under My account."
            )

    def account(self) -> str:
        return text(self._user.get("id")) or super().account()

    def names(self) -> Mapping[str, Collection[str] | None]:
        statuses = names_in(self._statuses)
        closed = {f"{id} {is_closed}" for id, is_closed in self._fields.closed_statuses.items()}
        subprojects = self._subprojects.projects
        return {
            **{f"version of {id}": names_in(rows) for id, rows in self._subprojects.versions.items()},
            "subproject": {f"{id} {one['names'].get('parent')}" for id, one in subprojects.items()},
            "type": names_in(self._project.get("trackers")),
            "component": names_in(self._project.get("issue_categories")),
            "version": names_in(self._versions),
            "status": statuses and statuses | closed,
            "priority": names_in(self._rows("enumerations/issue_priorities.json", "issue_priorities")),
        }

    def load_project_state(self, projects: Projects, drop_hidden: bool) -> None:
        with self.reading():
            self._subprojects = Subprojects(self.client, projects, drop_hidden)

    def releases(self, known: Sequence[Release] = ()) -> list[Release]:
        """A subproject's are named "IDENTIFIER VERSION"."""
        homes = {id: f"{one['name']} " for id, one in self._subprojects.projects.items()}
        homes[str(self._project["id"])] = ""

        def release(version: Any) -> Release | None:
            day = date.fromisoformat(version["due_date"])
            home = homes.get(str(version.get("project", self._project)["id"]))  # None for another's, shared
            # The date of an open version is only a plan, and so is one that is still to come.
            is_out = version["status"] != "open" and day <= self.connected_at.date()
            return Release(home + text(version), day) if is_out and home is not None else None

        return list(dict.fromkeys(readable(release, self._all_versions())))

    def due_dates(self) -> Mapping[str, date | None]:
        return due_dates_in(self._all_versions(), "due_date")

    def _all_versions(self) -> list[Any]:
        """Each project's list also holds the versions that other projects share with it."""
        if not isinstance(self._versions, list):
            raise TrackerError(f"{self.settings.url} did not list the project's versions.")
        return list(chain(self._versions, *self._subprojects.versions.values()))

    def pages(self, changed_since: datetime | None = None, cursor: str | None = None) -> Iterator[Page]:
        for page in super().pages(changed_since, cursor):
            yield replace(page, projects=self._subprojects.projects or None)

    def list_issues(self, changed_since: datetime | None, position: Position | None) -> Iterator[Listed]:
        last_id = position[0] if position else 0
        changed = {"updated_on": f">={utc_text(changed_since)}"} if changed_since else {}
        unseen = {fold(name): role for role, name in self._chosen}
        listed: set[int] = set()
        homes: set[str] = set()
        total = None
        while True:
            page = self._search({**changed, "issue_id": f">={last_id + 1}", "sort": "id"})
            rows = list(page["issues"])
            ids = [last_id, *(int(row["id"]) for row in rows)]
            left = page.get("total_count")
            self.require_rising(ids, left)
            if not last_id:
                total = left
            last_id = ids[-1]
            listed.update(ids[1:])
            for field in (field for row in rows if unseen for field in row.get("custom_fields") or ()):
                unseen.pop(fold(text(field)), None)
            if rows:
                bugs = self._bugs(rows)
                homes.update(bug.project for bug in bugs)
                yield bugs, (last_id,), total
            if not rows or left == len(rows) < page.get("limit", 0):
                break
        latest = self._latest_duplicates() if changed_since else []
        duplicates = self._bugs([row for row in latest if row["id"] not in listed])
        if self.token:
            self._check_login()
        has_subprojects = bool(self._subprojects.projects)
        if is_whole := not (changed_since or position):
            self._subprojects.forget_all_but(homes)
        if duplicates or has_subprojects:  # whose state is saved only with a page
            yield duplicates, (last_id,), total
        self.notes = [*self.notes, *self._subprojects.notes()]
        self._note_custom_fields(unseen.values() if listed and is_whole else ())

    def _latest_duplicates(self) -> list[Any]:
        """Marking an issue as a duplicate does not count as a change to it."""
        if "duplicates" in filters(self.settings.query):
            return []
        return list(
            filter(is_duplicate, self._search({"duplicates": "*", "sort": "updated_on:desc"})["issues"])
        )

    def _note_custom_fields(self, missing_roles: Collection[str]) -> None:
        for role in missing_roles:
            self.note(f"No issue has the custom field that {role}_field names.")
        for role in sorted(self._custom.unnamed):
            self.note(
                f"The custom field for the {role} holds ids that this account cannot put names to, "
                "so they are ignored. An administrator's token can."
            )

    def _search(self, conditions: Mapping[str, str]) -> Any:
        created = {"created_on": f">={utc_text(self.since)}"} if self.since else {}
        params = {**created, **scope_filters(self.settings.query), **conditions}
        params |= {"limit": str(PAGE), "include": "relations"}
        reply = self.client.request(
            f"{self._base}/issues.json", list(params.items()), smaller={"limit": str(SMALL_PAGE)}
        )
        if reply.status == 403 and not reply.body.strip():
            if self.token:
                self._check_login()
            return self.require(
                reply,
                "The source needs the token of an account with the right to view issues.",
                wants_token=True,
            )
        return self.require(reply)

    def _bugs(self, rows: list[Any]) -> list[Bug]:
        bugs = []
        for row in rows:
            bug, home = to_bug(row, self.settings.url, self._fields), row.get("project", self._project)
            if home["id"] == self._project["id"]:
                name = text(self._project.get("identifier")) or self.settings.project
            else:
                name = self._subprojects.name_of(home, bug)
            bugs.append(replace(bug, project=name))
        return bugs

    def check_missing(self, missing: Sequence[Bug]) -> Iterator[tuple[str, MissingStatus | Bug]]:
        return self.check_one_by_one(missing, self._look_up)

    def _look_up(self, bug: Bug) -> MissingStatus:
        if bug.project in self._subprojects.hidden():  # which a note names already
            return MissingStatus.PRESENT
        reply = self.client.request(f"issues/{bug.id}.json")
        if reply.status in (401, 403, 404):
            if reply.is_page or reply.field("message"):
                return MissingStatus.UNKNOWN  # a gateway's, since Redmine's own refusals are empty
            return MissingStatus.GONE if reply.status == 404 else MissingStatus.HIDDEN
        home = self.require(reply)["issue"]["project"]["id"]
        if home == self._project["id"] and not self.settings.query:
            return MissingStatus.PRESENT
        # Only a search can tell whether that is a subproject, or whether the query still matches.
        return MissingStatus.PRESENT if self._search({"issue_id": bug.id})["issues"] else MissingStatus.GONE
