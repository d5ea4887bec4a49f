"""A stand-in for Gitea and Forgejo. The interface is described in server.py and forge.py."""

import json
import re
from datetime import datetime, timedelta, timezone

from tests.connectors.standins.forge import NUMBERS, ForgeStandIn
from tests.connectors.standins.server import Response

_NOT_FOUND = Response(404, {"message": "The target couldn't be found.", "errors": []})
_ZONE = timezone(timedelta(hours=8))


def _time(time):
    return time and time.astimezone(_ZONE).isoformat(timespec="seconds")


class Gitea(ForgeStandIn):
    """Lists the newest first, in its own time zone, with links to a URL that is not the one in use."""

    type = "gitea"
    base_path = "/git"
    default_cap = 50
    newest_first = True
    separator = "/"
    due_time = "T23:59:59-08:00"
    owner_kind = "orgs"

    def respond(self, request, path):
        offered = request.headers.get("Authorization")
        if offered and not self._accepts(offered.removeprefix("token ")):
            return Response(401, {"message": "user does not exist [uid: 0, name: ]"})
        if path == "/api/v1/user" and offered:
            return Response(200, {"id": self.id_of(self.account), "login": self.account})
        visible = bool(offered or not self.token)
        if path == f"/api/v1/{self.owner_kind}/{self.owner}/repos":
            # Those that the account may not see are dropped after paging.
            rows = [not one.hidden and self._row(one) for one in self._repositories.values()] * visible
            return self._page(request, rows, json.dumps)
        route = re.fullmatch(r"/api/v1/repos/([^/]+/[^/]+)/?(\w*)/?(\d*)", path)
        if route and route[1] == self.former_name:
            moved = self.origin + request.target.replace(self.former_name, self.project)
            return Response(301, "", {"Location": moved})
        if not (route and visible and (repository := self._find(route[1]))):
            return _NOT_FOUND
        if route[2] in ("labels", "milestones"):
            return self._page(request, self._named_rows(route[2]), json.dumps)
        if route[2] == "releases":
            return self._page(request, self.releases.get(repository.name, []), json.dumps)
        if route[2] != "issues":
            return Response(200, self._row(repository))
        if refusal := repository.refusal if repository.has_issues else _NOT_FOUND:
            return refusal
        if not route[3]:
            return self._list(request, repository)
        id, bug = self._by_number(repository, int(route[3]))
        return Response(200, self.render(id, bug, None)) if bug and id not in self._hidden else _NOT_FOUND

    def _row(self, one):
        row = {"id": one.id, "full_name": one.name, "archived": one.archived, "has_issues": one.has_issues}
        return row | one.extra

    def _list(self, request, repository):
        if (request.get("state"), request.get("type")) != ("all", "issues"):
            return Response(422, {"message": "The stand-in lists only issues, open and closed together."})
        search = since, author, _ = request.get("since"), request.get("created_by"), repository.id
        changed = since and datetime.fromisoformat(since)

        def matches():
            for id, bug in self._issues_in(repository):
                if not (changed and bug.updated < changed) and author in (None, bug.reporter):
                    yield -int(bug.created.timestamp()), -id

        return self._page(request, self._select(search, matches), lambda key: self._rendered(-key[1]))

    def _page(self, request, items, render):
        size, page = min(int(request.get("limit", 30)), self.page_cap), int(request.get("page", 1))
        headers = {"X-Total-Count": str(len(items))}
        if page * size < len(items):
            headers["Link"] = f'<https://elsewhere.invalid{request.path}?page={page + 1}>; rel="next"'
        shown = filter(None, items[(page - 1) * size : page * size])
        return Response(200, f"[{','.join(map(render, shown))}]", headers)

    def render(self, number, bug, fields):
        repository = self.repository(bug.project)
        return {
            "id": number,
            "number": number % NUMBERS,
            "title": bug.title,
            "body": self.bodies.get(bug.id, ""),
            "html_url": f"{self.url}/{repository.name}/issues/{number % NUMBERS}",
            "state": "open" if bug.is_open else "closed",
            "created_at": _time(bug.created),
            "updated_at": _time(bug.updated),
            "closed_at": _time(bug.resolved),
            "labels": self._label_rows(self._labels(bug)),
            "milestone": self._milestone(bug),
            "assignees": self._assignees(bug) or None,
            "user": {
                "id": self.id_of(bug.reporter) if bug.reporter else -1,
                "login": bug.reporter or "Ghost",
            },
            "original_author": "",
            "pull_request": None,
            "repository": {"name": repository.name.partition("/")[2], "full_name": repository.name},
        }
