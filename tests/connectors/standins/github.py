"""Stand-ins for GitHub.com and Enterprise Server. The interface is described in server.py."""

import json
import re
from bisect import bisect_right
from datetime import datetime
from urllib.parse import urlencode

from connectors.vocabulary import resolution_of, type_of
from tests.connectors.standins.server import Response, StandIn, utc_text

_PULL_REQUESTS = 10**9  # added to an issue's number to number the pull request that follows it
_REASONS = {"fixed": "completed", "duplicate": "duplicate"}


class GitHub(StandIn):
    """Links carry a cursor. `former_name` is a name that the repository redirects from."""

    type = "github"
    project = "acme/widget"
    former_name = "acme/gadget"
    default_cap = 100
    has_types = True
    has_cursors = True

    def respond(self, request, path):
        offered = request.headers.get("Authorization")
        if not request.headers.get("User-Agent"):
            return Response(403, "Please make sure your request has a User-Agent header.")
        if offered and not self._accepts(offered.removeprefix("Bearer ")):
            return Response(401, {"message": "Bad credentials"})
        if path.startswith(f"/repos/{self.former_name}"):
            target = request.target.replace(f"/repos/{self.former_name}", "/repositories/77")
            return Response(301, {"message": "Moved Permanently"}, {"Location": self.origin + target})
        path = path.replace(f"/repos/{self.project}", "/repositories/77")
        if offered or not self.token:
            if path == "/repositories/77":
                return Response(200, {"id": 77, "full_name": self.project, "has_issues": True})
            if path == "/repositories/77/issues":
                return self._list(request)
            if path == "/user" and offered:
                return Response(200, {"id": self.account})
            if path == "/repositories/77/labels":
                return Response(200, [{"name": f"component: {c['name']}"} for c in self.named("components")])
            if path == "/repositories/77/milestones":
                return Response(200, [{"title": version["name"]} for version in self.named("versions")])
            if one := re.fullmatch(r"/repositories/77/issues/(\d+)", path):
                return self._one(int(one[1]))
        return Response(404, {"message": "Not Found"})

    def _one(self, number):
        if number in self._hidden:
            return Response(404, {"message": "Not Found"})
        if bug := self._bugs.get(number) or self._unlisted.get(number):
            return Response(200, self.render(number, bug, None))
        return Response(410, {"message": "This issue was deleted"})

    def _list(self, request):
        if (request.get("sort"), request.get("direction")) != ("created", "asc"):
            return Response(422, {"message": "The stand-in lists only by creation, oldest first."})
        search = state, since, labels = request.get("state"), request.get("since"), request.get("labels")
        changed = since and datetime.fromisoformat(since)

        def matches():
            for number, bug in self._bugs.items():
                if (changed and bug.updated < changed) or not (state == "all" or bug.is_open):
                    continue
                if not labels or set(labels.split(",")) <= set(self._labels(bug)):
                    yield int(bug.created.timestamp()), number
                    if number % 10 == 0:
                        yield int(bug.created.timestamp()), number + _PULL_REQUESTS

        keys = [] if since == "1970-01-01T00:00:00Z" else self._select(search, matches)
        size, page = min(int(request.get("per_page", 30)), self.page_cap), int(request.get("page", 1))
        start = (page - 1) * size
        if self.has_cursors and request.get("after"):
            start = bisect_right(keys, tuple(json.loads(bytes.fromhex(request.get("after")))))
        elif self.has_cursors and start >= 9900:
            return Response(422, {"message": "Pagination with the page parameter is not supported here."})
        headers = {}
        if start + size < len(keys):
            params = {name: values[0] for name, values in request.params.items()} | {"page": page + 1}
            if self.has_cursors:
                params["after"] = json.dumps(keys[start + size - 1]).encode().hex()
            headers["Link"] = f'<{self.url}/repositories/77/issues?{urlencode(params)}>; rel="next"'
        rows = [self._row(number) for _, number in keys[start : start + size]]
        return Response(200, f"[{','.join(rows)}]", headers)

    def _row(self, number):
        if number in self._bugs:
            return self._rendered(number)
        row = self.render(number, self._bugs[number - _PULL_REQUESTS], None)
        return json.dumps(row | {"pull_request": {}})

    def _labels(self, bug):
        labels = [*bug.labels, *(f"component: {name}" for name in bug.components)]
        labels += [f"version: {name}" for name in bug.versions[1:]]
        if bug.severity:
            labels.append(f"severity: {bug.severity}")
        if bug.type and not self.has_types:
            labels.append(f"type: {type_of(bug.type) or 'task'}")
        if resolution_of(bug.resolution) in ("invalid", "duplicate"):
            labels.append(resolution_of(bug.resolution))
        return labels

    def render(self, number, bug, fields):
        reason = _REASONS.get(resolution_of(bug.resolution), "not_planned") if bug.resolution else None
        row = {
            "id": number,
            "number": number,
            "title": bug.title,
            "html_url": f"{self.origin}/{self.project}/issues/{number}",
            "state": "open" if bug.is_open else "closed",
            "state_reason": None if bug.is_open else reason,
            "created_at": utc_text(bug.created),
            "updated_at": utc_text(bug.updated),
            "closed_at": utc_text(bug.resolved),
            "labels": [{"name": name} for name in self._labels(bug)],
            "milestone": {"title": bug.versions[0]} if bug.versions else None,
        }
        return row | ({"type": {"name": bug.type} if bug.type else None} if self.has_types else {})


class GitHubEnterprise(GitHub):
    """An older server: no issue types, and links that only count pages."""

    base_path = "/api/v3"
    has_types = False
    has_cursors = False
