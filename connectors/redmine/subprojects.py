"""The subprojects that a Redmine source has issues in, and which of them have fallen silent."""

from collections.abc import Iterator
from typing import Any

from connectors.bug import Bug
from connectors.errors import TrackerError
from connectors.project import Project, Projects, list_names
from connectors.rest.client import Client
from connectors.rest.values import text, utc_text

CLOSED = 5  # a project's status


class Subprojects:
    """They are learnt from the issues, since Redmine cannot list a project's descendants."""

    def __init__(self, client: Client, stored: Projects, drop_hidden: bool) -> None:
        self._client = client
        self.projects = {id: project.copy() for id, project in stored.items()}
        self.versions: dict[str, Any] = {}  # by id, for those that could be listed
        self._titles: dict[str, str] = {}  # by identifier
        for id in stored:
            self._look_up(id)
            if drop_hidden and self.projects[id]["standing"] == "hidden":
                del self.projects[id]

    def name_of(self, home: Any, bug: Bug) -> str:
        """Note that the issue is in the subproject `home`, and give its identifier: titles are not unique."""
        id, filed = str(int(home["id"])), utc_text(bug.created)
        if id not in self.projects:
            self.projects[id] = Project(
                name="",
                standing="live",
                problem="",
                read_to=filed,
                is_due_whole=False,
                last_filed="",
                names={},
            )
            self._look_up(id)
        project = self.projects[id]
        project["name"] = project["name"] or text(home)
        project["last_filed"] = max(project["last_filed"], filed)
        if project["standing"] == "hidden":
            project["standing"] = "live"
        return project["name"]

    def forget_all_but(self, names: set[str]) -> None:
        """After a full listing, a subproject that shows but gave no issues has left the source."""
        kept = names | self.hidden()
        self.projects = {id: project for id, project in self.projects.items() if project["name"] in kept}

    def hidden(self) -> set[str]:
        return {project["name"] for project in self.projects.values() if project["standing"] == "hidden"}

    def notes(self) -> Iterator[str]:
        closed = [one.copy() for one in self.projects.values() if one["standing"] == "archived"]
        for one in closed:
            if (title := self._titles.get(one["name"], one["name"])) != one["name"]:
                one["name"] = f"{title} ({one['name']})"
        if closed:
            yield f"Closed, so that no new bug can be filed: {list_names(closed)}."
        if names := list_names(one for one in self.projects.values() if one["standing"] == "hidden"):
            yield (
                f"Archived, deleted or hidden from this account: {names}. "
                "The stored issues are kept; `relmon refresh --accept-removals` removes them."
            )

    def _look_up(self, id: str) -> None:
        """Only an account that may view a project's issues is shown its versions."""
        project = self.projects[id]
        is_known = bool(project["name"])  # a new one's issues cannot be stored without its identifier
        try:
            about = self._client.request(f"projects/{id}.json", once=is_known)
            versions = self._client.request(f"projects/{id}/versions.json", once=True) if about.ok else about
        except TrackerError:
            if not is_known:
                raise
            return  # which is no evidence, so it stands as it did
        if row := about.field("project"):
            project["name"] = project["name"] or text(row.get("identifier"))
            project["standing"] = "archived" if row.get("status") == CLOSED else "live"
            project["names"] = {"parent": text((row.get("parent") or {}).get("id"))}
            self._titles[project["name"]] = text(row)
        if isinstance(versions.field("versions"), list):
            self.versions[id] = versions.field("versions")
        elif (versions.status in (401, 403) or about.status == 404) and not versions.body.strip():
            project["standing"] = "hidden"  # a gateway's refusal would not be empty
