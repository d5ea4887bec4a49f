"""What the stand-ins for GitHub, GitLab and Gitea share: several repositories under one owner.

An issue's milestone is its fix version, or else its first version. Other versions are labels.
An issue is in the repository that its `project` names, or in the stand-in's own. Its number there is its id
less any multiple of NUMBERS, so numbers repeat between repositories as real ones do. Besides the interface
in server.py, each has:

    organisation    the config of a source for all the repositories
    repository(name)   its Repository, whose fields may be changed; it is created if need be
    bodies          the body of each issue that has one, by id
    releases        rows to serve, by the repository's name
"""

from dataclasses import dataclass, field

from connectors.vocabulary import resolution_of, type_of
from tests.connectors.standins.server import Response, StandIn

NUMBERS = 10**8


@dataclass
class Repository:
    id: int
    name: str
    archived: bool = False
    has_issues: bool = True
    hidden: bool = False
    extra: dict = field(default_factory=dict)  # more keys for its row
    refusal: Response | None = None  # the answer to any request for its issues


class ForgeStandIn(StandIn):
    owner = "acme"
    project = "acme/widget"
    former_name = "acme/gadget"  # which redirects
    separator = ": "  # within a label
    due_key, due_time = "due_on", "T07:00:00Z"

    def __init__(self, *args, **kwargs):
        self._repositories = {self.project: Repository(77, self.project)}
        self._ids = {}
        self.bodies, self.releases, self.due = {}, {}, {}
        super().__init__(*args, **kwargs)

    @property
    def organisation(self):
        return self.config | {"project": f"{self.owner}/*"}

    def repository(self, name):
        with self._lock:
            name = name or self.project
            return self._repositories.setdefault(name, Repository(77 + len(self._repositories), name))

    def id_of(self, word):
        """A label's or a milestone's, which outlives a renaming."""
        return self._ids.setdefault(word, len(self._ids) + 1)

    def rename(self, kind, old, new):
        prefix = f"component{self.separator}" if kind == "components" else ""
        self._ids[prefix + new] = self.id_of(prefix + old)
        super().rename(kind, old, new)

    def _store(self, bug):
        self.repository(bug.project)
        super()._store(bug)

    def _visible(self):
        return [one for one in self._repositories.values() if not one.hidden]

    def _find(self, name_or_id):
        return next((one for one in self._visible() if name_or_id in (one.name, str(one.id))), None)

    def _issues_in(self, repository):
        own = {name for name, one in self._repositories.items() if one is repository}
        return [(id, bug) for id, bug in self._bugs.items() if (bug.project or self.project) in own]

    def _by_number(self, repository, number):
        """With those that lists leave out."""
        for id, bug in (self._bugs | self._unlisted).items():
            if id % NUMBERS == number and self.repository(bug.project) is repository:
                return id, bug
        return None, None

    def _labels(self, bug, with_type=True):
        marks = [("component", name) for name in bug.components]
        marks += [("version", name) for name in bug.versions[not bug.fix_versions :]]
        marks += [("severity", bug.severity)] if bug.severity else []
        marks += [("type", type_of(bug.type) or "task")] if bug.type and with_type else []
        labels = [*bug.labels, *(self.separator.join(mark) for mark in marks)]
        resolution = resolution_of(bug.resolution)
        return labels + ([resolution] if resolution in ("invalid", "duplicate") else [])

    def _label_rows(self, labels):
        return [{"id": self.id_of(name), "name": name} for name in labels]

    def _milestone(self, bug):
        titles = bug.fix_versions or bug.versions
        return self._milestone_row(titles[0]) if titles else None

    def _milestone_row(self, title):
        day = self.due.get(title)
        return {"id": self.id_of(title), "title": title, self.due_key: day and f"{day}{self.due_time}"}

    def _assignees(self, bug):
        return [{"id": 5, "login": "user5", "username": "user5"}] if bug.assigned else []

    def _named_rows(self, kind):
        if kind == "labels":
            return self._label_rows(f"component{self.separator}{c['name']}" for c in self.named("components"))
        titles = {one["name"] for kind in ("versions", "fix_versions") for one in self.named(kind)}
        return [self._milestone_row(title) for title in sorted({*titles, *self.due})]
