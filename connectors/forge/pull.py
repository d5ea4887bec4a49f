"""The base class of a pull from one repository, or from each repository of an organisation in turn."""

import logging
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from connectors.bug import Bug
from connectors.clock import Clock
from connectors.errors import Blocked, TrackerError
from connectors.forge.fields import due_dates_of
from connectors.forge.paging import ListPage, every_row
from connectors.forge.repositories import Repository, RepositoryStates
from connectors.project import Projects
from connectors.release import Release
from connectors.rest import Listed, Position, RestSettings, RestTracker, names_in
from connectors.rest.client import Params
from connectors.rest.replies import Reply
from connectors.rest.values import identifier, moment, utc_text
from connectors.tracker import MissingStatus, Page

# For each page: its issues as JSON, the position after them, and the total if it is known.
RawPages = Iterator[tuple[list[Any], Position, int | None]]
Checked = tuple[str, MissingStatus | Bug]
_MOST_PAGES_OF_NAMES = 10
_MOST_PAGES_OF_REPOSITORIES = 2000
_CHECKED_AT_ONCE = 50
_MOST_NAMED = 20
_IDLE_BETWEEN_PAGES = 25  # each page saves every state, so an idle repository gets none of its own

log = logging.getLogger(__name__)


class Forge(RestTracker):
    """A subclass calls `select_repository` or `select_organisation` in `open_project`."""

    url_advice = "Check the source's type, and that its url is the site's first page."

    def __init__(self, settings: RestSettings, clock: Clock) -> None:
        self._listed: list[Repository] = []  # all that the organisation shows
        self._repositories: list[Repository] = []  # those that are read
        self._states: RepositoryStates | None = None  # only for an organisation
        self._folder = ""  # the site's own, with a slash after it, if the source took that for an owner
        self._owners_page = ""  # the path of its list of issues, where it has one
        self._gone: list[str] = []
        self._changed: set[Repository] = set()
        self._due: dict[str, str] = {}  # of a single repository's milestones
        self._own_notes: list[str] = []  # as against those of the repositories' states
        super().__init__(settings, clock)

    @abstractmethod
    def list_rows(self, repository: Repository, since: datetime | None, at: Position | None) -> RawPages:
        """Yield the repository's issues as JSON, or only those changed `since`, resuming `at` a position."""

    @abstractmethod
    def to_bug(self, repository: Repository, row: Any) -> Bug | None:
        """Convert an issue. Return None for one that does not belong to the source, or no longer does."""

    @abstractmethod
    def check_missing_in(self, repository: Repository, missing: Sequence[Bug]) -> Iterator[Checked]:
        """Look up issues that a full listing left out. They are few enough to fit on one page."""

    @abstractmethod
    def names_of(self, repository: Repository) -> Mapping[str, Collection[str] | None]: ...

    @abstractmethod
    def releases_of(self, repository: Repository, known: Sequence[Release]) -> list[Release]: ...

    @abstractmethod
    def request_repositories(self, page: int) -> Reply:
        """Ask for one page of the organisation's repositories."""

    @abstractmethod
    def to_repository(self, row: Any) -> Repository: ...

    def repositories_in(self, reply: Reply) -> ListPage:
        self._require_found(reply)
        return ListPage.of(reply)

    def note(self, note: str) -> None:
        if note not in self._own_notes:
            self._own_notes.append(note)
            super().note(note)

    def _require_found(self, reply: Reply) -> Any:
        """Give the body of a reply about a repository or its owner. A JSON refusal is not the url's fault."""
        if reply.status in (403, 451) and reply.field("message"):
            self.require(reply, "Ask its owner or the site's administrator to let this account read it.")
        return self.require(reply, self.url_advice)

    def _changed_since(self, time: datetime | None) -> Params:
        """Give the list's `since` parameter. An issue created since a day has also changed since then."""
        bounds = [bound for bound in (time, self.since) if bound]
        return [("since", utc_text(max(bounds)))] if bounds else []

    def _not_shown(self, reply: Reply, what: str, advice: str = "") -> TrackerError:
        """Explain a 404. One that is not in JSON comes from some other kind of server."""
        cause = f"Check the source's project. {advice}" if reply.field("message") else self.url_advice
        wants_token = bool(advice and reply.field("message"))
        return TrackerError(f"{self.settings.url} shows no {what}. {cause}".strip(), wants_token=wants_token)

    def select_repository(self, repository: Repository) -> str:
        """Make one repository the source, and return its name."""
        project = self.settings.project
        if repository.is_members_only:
            raise TrackerError(_for_members([repository]), wants_token=True)
        if not repository.has_issues:
            raise TrackerError(
                f"{project} has issues turned off. Set project to the repository that holds its issues."
            )
        if not f"/{project}".casefold().endswith(f"/{repository.name}".casefold()):
            log.warning(
                "%s is now %s. Change the source's project: the old name can be reused.",
                project,
                repository.name,
            )
        if repository.is_archived:
            self.is_archived = True
            self.note(
                f"{repository.name} is archived or about to be deleted, so no new bug can be filed in it."
            )
        self._repositories, self.identity = [repository], str(repository.id)
        return repository.name

    def select_organisation(self, owner: str, first: Reply) -> str:
        """Make all of an owner's repositories the source, and describe them. `first` is their first page."""
        rows = every_row(
            self.repositories_in(first),
            lambda page: self.repositories_in(self.request_repositories(page)),
            _MOST_PAGES_OF_REPOSITORIES,
        )
        if rows is None:
            raise self.stuck()
        self._listed = [self.to_repository(row) for row in rows]
        self._repositories = sorted((one for one in self._listed if one.has_issues), key=lambda one: one.id)
        if closed := [one for one in self._listed if one.is_members_only]:
            if not self._repositories:
                raise TrackerError(_for_members(closed), wants_token=True)
            self.note(_for_members(closed))
        if not self._repositories:
            raise TrackerError(
                f"{self.settings.url} shows no repository with issues in '{owner}'. "
                "Reading private ones needs a token that has access to them.",
                wants_token=True,
            )
        self._states = RepositoryStates(None, self._listed)
        return f"all {len(self._repositories):,} with issues in {owner}"

    def load_project_state(self, projects: Projects, drop_hidden: bool) -> None:
        if self._states:
            self._states = RepositoryStates(projects, self._listed, drop_hidden)

    def pages(self, changed_since: datetime | None = None, cursor: str | None = None) -> Iterator[Page]:
        for page in super().pages(changed_since, cursor):
            gone, self._gone = self._gone, []
            yield replace(page, gone=gone, projects=self._states.projects if self._states else None)

    def check_missing(self, missing: Sequence[Bug]) -> Iterator[Checked]:
        by_repository = defaultdict(list)
        for bug in missing:
            by_repository[bug.id.partition(":")[0] if self._states else self.identity].append(bug)
        for repository in self._repositories:
            id = str(repository.id)
            if id in by_repository and (not self._states or self._states.is_readable(id)):
                try:
                    yield from self._check_while_readable(repository, by_repository.pop(id))
                except TrackerError as error:
                    if not self._states or isinstance(error, Blocked):
                        raise
        # One that cannot be read is named already, and must not hold up the rest.
        for id, bugs in by_repository.items():
            is_named = self._states and id in self._states.projects
            status = MissingStatus.PRESENT if is_named else MissingStatus.HIDDEN
            yield from ((bug.id, status) for bug in bugs)

    def _check_while_readable(self, repository: Repository, missing: Sequence[Bug]) -> Iterator[Checked]:
        for first in range(0, len(missing), _CHECKED_AT_ONCE):
            batch = missing[first : first + _CHECKED_AT_ONCE]
            statuses = list(self.check_missing_in(repository, batch))
            # To an account that has lost the repository, every issue is "not found".
            with self.reading():
                next(self.list_rows(repository, self.connected_at, None))
            yield from statuses
            if len(statuses) < len(batch):
                return

    def _current(self, repository: Repository, bug: Bug, row: Any) -> MissingStatus | Bug:
        """Compare a stored issue with `row`, which the tracker now has under its number."""
        found = self._as_bug(repository, row)
        if found and (found.id, number_of(found)) == (bug.id, number_of(bug)):
            return found
        return MissingStatus.GONE

    def _list_names(self, path: str, params: Params, key: str) -> set[str] | None:
        """List labels or milestones. A very long list gives None, since part of one would look renamed."""

        def fetch(number: int) -> ListPage:
            page = ListPage.of(self.client.request(path, [*params, ("page", str(number))], once=True))
            return replace(page, has_next=bool(page.has_next)) if page.total is None else page

        try:
            with self.reading():
                first = fetch(1)
                if (first.total or 0) > _MOST_PAGES_OF_NAMES * len(first.rows):
                    return None
                rows = every_row(first, fetch, _MOST_PAGES_OF_NAMES)
                if rows and path.endswith("/milestones"):  # moving a date changes no issue
                    self._due |= due_dates_of(rows)
                return names_in(rows, key)
        except Blocked:
            raise
        except TrackerError:
            return None

    def names(self) -> Mapping[str, Collection[str] | None]:
        """In an organisation, renamings are seen on the issues, which saves two requests a repository."""
        if self._states:
            return {"owner's page": {f"0 {self._owners_page}"}}
        (repository,) = self._repositories
        # A name that is gone by the next pull makes that one a full listing.
        importing = {f"0 {utc_text(self.connected_at)}"} if repository.may_be_importing else set()
        return {"repository": {f"{repository.id} {repository.name}", *importing}, **self.names_of(repository)}

    def due_dates(self) -> Mapping[str, date | None]:
        days = self._states.due_dates() if self._states else self._due
        return {title: date.fromisoformat(day) if day else None for title, day in days.items()}

    def releases(self, known: Sequence[Release] = ()) -> list[Release]:
        """In an organisation, only repositories whose issues changed are asked."""
        if not self._states:
            return self.releases_of(self._repositories[0], known)
        names = {project["name"] for project in self._states.projects.values()}
        found = {name: [one for one in known if one.name.startswith(f"{name} ")] for name in names}
        for repository in self._changed:
            prefix = f"{repository.name} "
            own = [replace(one, name=one.name[len(prefix) :]) for one in found.get(repository.name, ())]
            with suppress(TrackerError):
                releases = self.releases_of(repository, own)
                found[repository.name] = [replace(one, name=prefix + one.name) for one in releases]
        return [release for releases in found.values() for release in releases]

    def list_issues(self, changed_since: datetime | None, position: Position | None) -> Iterator[Listed]:
        if not self._states:
            (repository,) = self._repositories
            self._check_import(repository)
            for rows, after, total in self.list_rows(repository, changed_since, position):
                self._due = due_dates_of([row.get("milestone") for row in rows]) | self._due
                yield self._to_bugs(repository, rows), after, total
            return
        idle, errors = 0, []
        due = [one for one in self._repositories if not position or one.id >= position[0]]
        for repository in due:
            try:
                resumed = position if position and position[0] == repository.id else None
                for bugs, after, _ in self._list_repository(self._states, repository, changed_since, resumed):
                    idle = 0 if bugs or self._gone else idle + 1
                    if idle % _IDLE_BETWEEN_PAGES == 0:
                        yield bugs, after, None
            except Blocked:
                raise
            except TrackerError as error:
                yield [], (repository.id,), None  # to resume here, if the fault is the whole server's
                with self.reading():
                    self.repositories_in(self.request_repositories(1))
                self._states.fail(repository, str(error))
                errors.append(error)
        if len(errors) == len(self._repositories):
            raise errors[0]
        moved = self.moved_issues()
        self.notes = [*self._states.notes(), *self._own_notes]
        yield moved, (self._repositories[-1].id + 1,), None

    def _check_import(self, repository: Repository) -> None:
        """Imported issues keep their old times, so no list of changes would bring the rest."""
        if repository.is_importing:
            raise TrackerError(f"{repository.name} is still being imported. It is read once that has ended.")
        if repository.may_be_importing:
            self.note(f"{repository.name} was imported in the last day, so issues may still be missing.")

    def _list_repository(
        self,
        states: RepositoryStates,
        repository: Repository,
        changed_since: datetime | None,
        position: Position | None,
    ) -> Iterator[Listed]:
        """List a repository from where it was last read, or whole if it has just joined."""
        project = states.entry(repository)
        project["is_due_whole"] |= changed_since is None or repository.is_importing
        self._check_import(repository)
        if repository.is_archived and project["standing"] == "archived" and not project["is_due_whole"]:
            return
        since = None if project["is_due_whole"] else moment(project["read_to"]) - self.overlap
        if not states.is_kept:
            since = changed_since
        mark = since and utc_text(since)
        began, at = (
            position[2:] if position and position[1:2] == (mark,) else (utc_text(self.connected_at), None)
        )
        pages = 0
        with self.reading():
            for rows, after, _ in self.list_rows(repository, since, at and tuple(at)):
                pages += 1
                bugs = self._to_bugs(repository, rows)
                states.notice(repository, bugs, rows)
                if any(not since or (bug.updated or bug.created) >= since + self.overlap for bug in bugs):
                    self._changed.add(repository)
                yield bugs, (repository.id, mark, began, after), None
        states.finish(repository, moment(began), was_whole=since is None)
        if project["is_due_whole"] and states.is_kept:
            log.info("A label or milestone of %s was renamed, so it is listed whole again.", repository.name)
            yield from self._list_repository(states, repository, changed_since, None)
        states.expect_history(repository, is_one_page=not since and pages == 1)

    def moved_issues(self) -> list[Bug]:
        """Fetch issues that moved within the organisation, which a list of changes may leave out."""
        return []

    def _to_bugs(self, repository: Repository, rows: Sequence[Any]) -> list[Bug]:
        found = [self._as_bug(repository, row) for row in rows]
        self._gone += [
            self._id(repository, row["id"]) for row, bug in zip(rows, found, strict=True) if not bug
        ]
        return [bug for bug in found if bug]

    def _as_bug(self, repository: Repository, row: Any) -> Bug | None:
        bug, name = self.to_bug(repository, row), repository.name
        if bug and self._states:
            return replace(bug, id=self._id(repository, bug.id), key=name + bug.key, project=name)
        return bug

    def _id(self, repository: Repository, issue_id: Any) -> str:
        """In an organisation, an issue's id starts with its repository's, which outlives a renaming."""
        return f"{repository.id}:{identifier(issue_id)}" if self._states else identifier(issue_id)


def number_of(bug: Bug) -> int:
    return int(bug.key.rpartition("#")[2])


def _for_members(repositories: Sequence[Repository]) -> str:
    names = ", ".join(one.name for one in repositories[:_MOST_NAMED])
    more = f" and {len(repositories) - _MOST_NAMED:,} more" if repositories[_MOST_NAMED:] else ""
    return f"Only members may read the issues of {names}{more}. That needs a token whose account is a member."
