"""Stand-ins for GitHub.com and Enterprise Server. The interface is described in server.py and forge.py."""

import json
import re
from bisect import bisect_right
from datetime import datetime
from urllib.parse import urlencode

from connectors.vocabulary import resolution_of
from tests.connectors.standins.forge import NUMBERS, ForgeStandIn
from tests.connectors.standins.server import Response, utc_text

_PULL_REQUESTS = 10**9  # added to an issue's number to number the pull request that follows it
_NOT_FOUND = Response(404, {"message": "Not Found"})
_REASONS = {"fixed": "completed", "duplicate": "duplicate"}


class GitHub(ForgeStandIn):
    """Links carry a cursor."""

    type = "github"
    owner_kind = "orgs"
    default_cap = 100
    has_types = True
    has_cursors = True
    may_read_issues = True

    def respond(self, request, path):
        offered = request.headers.get("Authorization")
        if not request.headers.get("User-Agent"):
            return Response(403, "Please make sure your request has a User-Agent header.")
        if offered and not self._accepts(offered.removeprefix("Bearer ")):
            return Response(401, {"message": "Bad credentials"})
        if path.startswith(f"/repos/{self.former_name}"):
            target = request.target.replace(f"/repos/{self.former_name}", "/repositories/77")
            return Response(301, {"message": "Moved Permanently"}, {"Location": self.origin + target})
        visible = bool(offered or not self.token)
        if path == "/user" and offered:
            return Response(200, {"id": self.account, "login": self.account})
        if path == f"/{self.owner_kind}/{self.owner}/repos":
            return self._page(request, [self._repository_row(one) for one in self._visible() * visible])
        route = re.fullmatch(r"/(?:repos/([^/]+/[^/]+)|repositories/(\d+))/?(\w*)/?(\d*)", path)
        if not (route and visible and (repository := self._find(route[1] or route[2]))):
            return _NOT_FOUND
        if route[3] in ("labels", "milestones"):
            return self._page(request, self._named_rows(route[3]))
        if route[3] == "releases":
            return self._page(request, self.releases.get(repository.name, []))
        if route[3] != "issues":
            return Response(200, self._repository_row(repository))
        if repository.refusal:
            return repository.refusal
        return self._one(repository, int(route[4])) if route[4] else self._list(request, repository)

    def _repository_row(self, one):
        row = {"id": one.id, "full_name": one.name, "archived": one.archived, "has_issues": one.has_issues}
        return row | one.extra

    def _page(self, request, rows):
        page, headers = int(request.get("page", 1)), {}
        if page * 100 < len(rows):
            headers["Link"] = f'<{self.origin}{request.path}?page={page + 1}>; rel="next"'
        return Response(200, rows[(page - 1) * 100 : page * 100], headers)

    def _one(self, repository, number):
        id, bug = self._by_number(repository, number)
        if id in self._hidden:
            return _NOT_FOUND
        if bug:
            return Response(200, self.render(id, bug, None))
        return Response(410, {"message": "This issue was deleted"})

    def _list(self, request, repository):
        if (request.get("sort"), request.get("direction")) != ("created", "asc"):
            return Response(422, {"message": "The stand-in lists only by creation, oldest first."})
        search = state, since, labels = request.get("state"), request.get("since"), request.get("labels")
        changed = since and datetime.fromisoformat(since)

        def matches():
            for number, bug in self._issues_in(repository):
                if (changed and bug.updated < changed) or not (state == "all" or bug.is_open):
                    continue
                if not labels or set(labels.split(",")) <= set(self._labels(bug)):
                    if self.may_read_issues:
                        yield int(bug.created.timestamp()), number
                    if number % 10 == 0:
                        yield int(bug.created.timestamp()), number + _PULL_REQUESTS

        keys = (
            []
            if since == "1970-01-01T00:00:00Z"
            else self._select((search, repository.id, self.may_read_issues), matches)
        )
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
            headers["Link"] = (
                f'<{self.url}/repositories/{repository.id}/issues?{urlencode(params)}>; rel="next"'
            )
        rows = [self._row(number) for _, number in keys[start : start + size]]
        return Response(200, f"[{','.join(rows)}]", headers)

    def _row(self, number):
        if number in self._bugs:
            return self._rendered(number)
        row = self.render(number, self._bugs[number - _PULL_REQUESTS], None)
        return json.dumps(row | {"number": number, "pull_request": {}})

    def _labels(self, bug):
        return super()._labels(bug, with_type=not self.has_types)

    def render(self, number, bug, fields):
        reason = _REASONS.get(resolution_of(bug.resolution), "not_planned") if bug.resolution else None
        row = {
            "id": number,
            "number": number % NUMBERS,
            "body": self.bodies.get(bug.id),
            "title": bug.title,
            "html_url": f"{self.origin}/{self.repository(bug.project).name}/issues/{number % NUMBERS}",
            "state": "open" if bug.is_open else "closed",
            "state_reason": None if bug.is_open else reason,
            "created_at": utc_text(bug.created),
            "updated_at": utc_text(bug.updated),
            "closed_at": utc_text(bug.resolved),
            "labels": self._label_rows(self._labels(bug)),
            "milestone": self._milestone(bug),
            "assignees": self._assignees(bug),
            "user": {"login": bug.reporter} if bug.reporter else None,
        }
        return row | ({"type": {"name": bug.type} if bug.type else None} if self.has_types else {})


class GitHubEnterprise(GitHub):
    """An older server: no issue types, and links that only count pages."""

    base_path = "/api/v3"
    has_types = False
    has_cursors = False
