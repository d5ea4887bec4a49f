"""The repositories of an organisation: which are read, how far, and which have fallen silent."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from connectors.bug import Bug
from connectors.forge.fields import due_dates_of, names_on
from connectors.project import Project, Projects, Standing, list_names
from connectors.rest.values import moment, utc_text

_MOST_PROBLEMS = 5


@dataclass(frozen=True)
class Repository:
    id: int
    name: str  # with its owner's
    is_archived: bool = False  # or read-only because it is about to be deleted
    has_issues: bool = True  # as far as this account can see
    is_members_only: bool = False  # which is why it has none
    is_importing: bool = False
    may_be_importing: bool = False  # on a forge that does not say when an import has ended


def organisation_in(project: str) -> str | None:
    """Return the owner in "owner/*", or None for the name of one repository."""
    return project[:-2] if project.endswith("/*") else None


class RepositoryStates:
    def __init__(
        self, stored: Projects | None, listed: Sequence[Repository], drop_hidden: bool = False
    ) -> None:
        """`stored` is None where the issues are only looked at, and not kept."""
        self.is_kept = stored is not None
        self.projects = {id: project.copy() for id, project in (stored or {}).items()}
        self._dropped: list[Project] = []
        by_id = {str(repository.id): repository for repository in listed}
        names = {repository.name.casefold() for repository in listed}
        for id, project in list(self.projects.items()):
            if id not in by_id:
                is_replaced = project["standing"] == "replaced" or project["name"].casefold() in names
                project["standing"] = "replaced" if is_replaced else "hidden"
            elif not by_id[id].has_issues:
                project["standing"] = "hidden" if by_id[id].is_members_only else "off"
            else:
                if drop_hidden:  # the full listing that follows shows whether it still has issues
                    project["last_filed"] = ""
                continue
            if drop_hidden:
                self._dropped.append(self.projects.pop(id))

    def entry(self, repository: Repository) -> Project:
        unread = Project(
            name=repository.name,
            standing="live",
            problem="",
            read_to="",
            is_due_whole=True,
            last_filed="",
            names={},
        )
        project = self.projects.setdefault(str(repository.id), unread)
        # Until its issues have been read under the new name, they are stored under the old.
        project["is_due_whole"] |= project["name"] != repository.name
        return project

    def is_readable(self, id: str) -> bool:
        return id in self.projects and self.projects[id]["standing"] in ("live", "archived")

    def notice(self, repository: Repository, bugs: Sequence[Bug], rows: Sequence[Any]) -> None:
        """Record a page. A renamed label or milestone shows its new name on the first issue to change."""
        project, names = self.entry(repository), names_on(rows)
        if due := due_dates_of([row.get("milestone") for row in rows]):
            project["due_dates"] = project.get("due_dates", {}) | due
        project["last_filed"] = max([project["last_filed"], *(utc_text(bug.created) for bug in bugs)])
        project["is_due_whole"] |= any(project["names"].get(id, name) != name for id, name in names.items())
        project["names"] = {**project["names"], **names}

    def finish(self, repository: Repository, began: datetime, was_whole: bool) -> None:
        project = self.entry(repository)
        project["standing"] = "archived" if repository.is_archived else "live"
        project["problem"], project["read_to"] = "", utc_text(began)
        if was_whole:
            project["name"], project["is_due_whole"] = repository.name, False

    def expect_history(self, repository: Repository, is_one_page: bool) -> None:
        """List it whole next time too if an import may be filling it. For an empty one that costs nothing."""
        project = self.entry(repository)
        is_empty = is_one_page and not project["last_filed"] and not repository.is_archived
        project["is_due_whole"] |= is_empty or repository.may_be_importing

    def fail(self, repository: Repository, problem: str) -> None:
        project = self.entry(repository)
        project["standing"], project["problem"] = "failing", problem

    def due_dates(self) -> dict[str, str]:
        """Match the repositories' milestones by title. A release is due when its last part is."""
        read = [project for project in self.projects.values() if project["standing"] != "replaced"]
        return dict(sorted(pair for project in read for pair in project.get("due_dates", {}).items()))

    def notes(self) -> Iterator[str]:
        failing = [project for project in self.projects.values() if project["standing"] == "failing"]
        for project in failing[:_MOST_PROBLEMS]:
            state = f" after {_day(project)}" if project["read_to"] else ", and is not counted yet"
            yield f"{project['name']} could not be read{state if self.is_kept else ''}. {project['problem']}"
        if failing[_MOST_PROBLEMS:]:
            yield f"These could not be read either: {list_names(failing[_MOST_PROBLEMS:])}."
        advice = "The stored issues are kept; `relmon refresh --accept-removals` removes them."
        if names := self._standing("hidden"):
            yield f"Hidden from this account, deleted or moved away: {names}. {advice}"
        if names := self._standing("replaced"):
            yield (
                f"Replaced by another repository of the same name: {names}. An issue that both have is "
                "counted once; `relmon refresh --accept-removals` removes those that only the old one had."
            )
        if names := self._standing("off"):
            yield f"Issues have been turned off in {names}. {advice}"
        if names := self._standing("archived"):
            yield f"Archived or about to be deleted, so that no new bug can be filed: {names}."
        if names := list_names([project for project in self._dropped if project["last_filed"]]):
            yield f"The tracker no longer shows the issues of {names}, so they have been removed."

    def _standing(self, standing: Standing) -> str:
        return list_names(
            [p for p in self.projects.values() if p["standing"] == standing and p["last_filed"]]
        )


def _day(project: Project) -> str:
    read_to = moment(project["read_to"])
    return f"{read_to.day} {read_to:%b %Y}"
