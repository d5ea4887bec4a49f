"""Stand-ins for GitLab. The interface is described in server.py and forge.py."""

import json
import re
from bisect import bisect_left
from dataclasses import replace
from datetime import UTC, datetime
from urllib.parse import unquote, urlsplit

from connectors.vocabulary import resolution_of
from tests.connectors.standins.forge import NUMBERS, ForgeStandIn
from tests.connectors.standins.server import Response

_NO_ROUTE = Response(404, {"error": "404 Not Found"})


def _time(time):
    return time and time.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class GitLab(ForgeStandIn):
    """Counts pages, and gives no total above `most_counted` rows."""

    type = "gitlab"
    default_cap = 100
    separator = "::"
    most_counted = 10_000
    due_key, due_time = "due_date", ""

    def __init__(self, *args, **kwargs):
        self._moved = {}
        super().__init__(*args, **kwargs)

    def move(self, id, copy_id, project):
        """The copy keeps the original's times."""
        bug = self._bugs[int(id)]
        self._store(replace(bug, id=copy_id, project=project))
        self._moved[int(id)] = int(copy_id)
        self.put(replace(bug, is_open=False, resolved=self.now()))

    def respond(self, request, path):
        offered = request.headers.get("PRIVATE-TOKEN")
        if path == "/api/graphql":
            return self._graphql(json.loads(request.body)["variables"])
        if not path.startswith("/api/v4/"):
            return Response(404, "<html>Not found</html>")
        if (offered or path == "/api/v4/user") and not (offered and self._accepts(offered)):
            return Response(401, {"message": "401 Unauthorized"})
        if path == "/api/v4/user":
            return Response(200, {"id": self.id_of(self.account), "username": self.account})
        route = re.fullmatch(
            r".*/api/v4/(projects|groups|users)/([^/]+)/?(\w*)", urlsplit(request.target).path
        )
        if not route:
            return _NO_ROUTE
        kind, name, page = route[1], unquote(route[2]), route[3]
        if offered or not self.token:
            if kind == "projects" and name == self.former_name:
                return Response(301, {"message": "301 Moved"}, {"Location": f"{self.url}/api/v4/projects/77"})
            if kind == "projects" and (project := self._find(name)):
                return self._of_project(request, project, page)
            group = next((path for path, id in self._ids.items() if str(id) == name), name)
            members = [one for one in self._visible() if one.name.startswith(f"{group}/")]
            if kind == "groups" and (members or group == self.owner):
                return self._of_group(request, group, members, page)
        return Response(404, {"message": f"404 {kind[:-1].capitalize()} Not Found"})

    def _graphql(self, variables):
        """As the Community Edition answers."""
        message = "No such type WorkItemWidgetStatus, so it can't be a fragment condition"
        return Response(200, {"errors": [{"message": message}]})

    def _of_group(self, request, group, members, page):
        if page == "issues":
            return self._list(request, [one for one in members if not one.archived])
        if page != "projects":
            return Response(200, {"id": self.id_of(group), "full_path": group})
        if request.get("include_subgroups") != "true":
            members = [one for one in members if one.name.rpartition("/")[0] == group]
        return self._page(request, members, lambda one: json.dumps(self._project_row(one)))

    def _of_project(self, request, project, page):
        if page == "issues":
            refusal = project.refusal if project.has_issues else Response(403, {"message": "403 Forbidden"})
            return refusal or self._list(request, [project])
        if page in ("labels", "milestones"):
            return self._page(request, self._named_rows(page), json.dumps)
        if page == "releases":
            return self._page(request, self.releases.get(project.name, []), json.dumps)
        return _NO_ROUTE if page else Response(200, self._project_row(project))

    def _project_row(self, one):
        row = {"id": one.id, "path_with_namespace": one.name, "archived": one.archived}
        return row | {"issues_enabled": one.has_issues} | one.extra

    def _list(self, request, projects):
        if (request.get("order_by"), request.get("sort")) != ("created_at", "asc"):
            return Response(400, {"error": "The stand-in lists only by creation, oldest first."})
        search = {
            name: values for name, values in request.params.items() if name not in ("page", "created_after")
        }
        changed = request.get("updated_after") and datetime.fromisoformat(request.get("updated_after"))

        def matches():
            issues = [issue for project in projects for issue in self._issues_in(project)]
            if numbers := request.params.get("iids[]"):
                found = (self._by_number(projects[0], int(number)) for number in numbers)
                issues = [(id, bug) for id, bug in found if bug and id not in self._hidden]
            for id, bug in issues:
                if not (changed and bug.updated < changed) and self.meets(bug, request.get):
                    yield bug.created, id

        keys = self._select((search, [project.id for project in projects]), matches)
        if after := request.get("created_after"):
            keys = keys[bisect_left(keys, (datetime.fromisoformat(after), 0)) :]
        if before := request.get("created_before"):
            keys = [key for key in keys if key[0] <= datetime.fromisoformat(before)]
        details = request.get("with_labels_details") == "true"
        if "iids[]" in request.params or details:
            bugs = self._bugs | self._unlisted
            return self._page(
                request, keys, lambda key: json.dumps(self.render(key[1], bugs[key[1]], details))
            )
        return self._page(request, keys, lambda key: self._rendered(key[1]))

    def meets(self, bug, get):
        labels, milestone = set(self._labels(bug)), bug.versions[0] if bug.versions else "None"
        return (
            set(filter(None, get("labels", "").split(","))) <= (labels or {"None"})
            and labels.isdisjoint(get("not[labels]", "").split(","))
            and get("milestone", milestone) in (milestone, *(["Any"] if bug.versions else []))
            and get("author_username", bug.reporter) == bug.reporter
            and get("not[author_username]") != bug.reporter
            and get("search", "").lower() in bug.title.lower()
        )

    def _page(self, request, items, render):
        size, page = min(int(request.get("per_page", 20)), self.page_cap), int(request.get("page", 1))
        headers = {"X-Page": str(page), "X-Next-Page": str(page + 1) if page * size < len(items) else ""}
        if len(items) <= self.most_counted:
            headers["X-Total"] = str(len(items))
        return Response(200, f"[{','.join(map(render, items[(page - 1) * size : page * size]))}]", headers)

    def render(self, number, bug, label_details):
        project, is_duplicate = self.repository(bug.project), resolution_of(bug.resolution) == "duplicate"
        is_duplicate &= not bug.is_open
        labels = [label for label in self._labels(bug) if not (is_duplicate and label == "duplicate")]
        return {
            "id": number,
            "iid": number % NUMBERS,
            "project_id": project.id,
            "title": bug.title,
            "description": self.bodies.get(bug.id),
            "state": "opened" if bug.is_open else "closed",
            "created_at": _time(bug.created),
            "updated_at": _time(bug.updated),
            "closed_at": _time(bug.resolved),
            "labels": self._label_rows(labels) if label_details else labels,
            "milestone": self._milestone(bug),
            "assignees": self._assignees(bug),
            "author": {"username": bug.reporter or "ghost"},
            "issue_type": "issue",
            "severity": "UNKNOWN",
            "web_url": f"{self.url}/{project.name}/-/work_items/{number % NUMBERS}",
            "moved_to_id": self._moved.get(number),
            "_links": {"closed_as_duplicate_of": f"{self.url}/api/v4/x" if is_duplicate else None},
        }


class PremiumGitLab(GitLab):
    """Has custom types and statuses in place of labels. Only GraphQL tells them."""

    def _labels(self, bug):
        return super()._labels(replace(bug, resolution=""), with_type=False)

    def _graphql(self, variables):
        project = self._find(variables["fullPath"])
        found = (self._by_number(project, int(iid)) for iid in variables["iids"])
        nodes = [self._work_item(id, bug) for id, bug in found if bug]
        return Response(200, {"data": {"project": {"workItems": {"nodes": nodes[:100]}}}})

    def _work_item(self, id, bug):
        name = "To do" if bug.is_open else bug.resolution.replace("Fixed", "Done")
        status = {"name": name, "category": {"To do": "to_do", "Done": "done"}.get(name, "canceled")}
        kind = {"name": bug.type or "Issue"}
        return {"iid": str(id % NUMBERS), "workItemType": kind, "widgets": [{}, {"status": status}]}

    def render(self, number, bug, label_details):
        return super().render(number, replace(bug, resolution=""), label_details)


class LargeGitLab(GitLab):
    """In a folder of its host, and with lists too long to be given a total."""

    base_path = "/gitlab"
    most_counted = 0
