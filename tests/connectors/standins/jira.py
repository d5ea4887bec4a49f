"""Stand-ins for Jira Cloud and Data Center. The interface is described in server.py."""

import json
import re
from base64 import b64decode
from bisect import bisect_left
from datetime import timedelta, timezone

from tests.connectors.standins.jira_search import matcher
from tests.connectors.standins.server import Response, StandIn, listing

SEVERITY_FIELD = "customfield_10020"
_ZONE = timezone(timedelta(hours=5, minutes=30))
_SEARCH = re.compile(
    r'project = "(?P<project>\w+)"( AND \((?P<query>.*)\))?( AND updated >= (?P<updated>\d+))?'
    r"( AND created >= (?P<created>\d+))?( AND id = (?P<id>\d+))?( ORDER BY created ASC, key ASC)?"
)


def error(status, message):
    return Response(status, {"errorMessages": [message], "errors": {}})


def _time(time):
    return time and time.astimezone(_ZONE).isoformat(timespec="milliseconds").replace("+05:30", "+0530")


def _millis(time):
    return round(time.timestamp() * 1000)


def _named(name):
    return {"name": name} if name else None


class _Jira(StandIn):
    """`severities` maps an id to the value of its custom Severity field. `Bug.severity` is the priority."""

    type = "jira"
    project = "WID"
    locale = "en_US"
    types = ()  # those that the project lists
    archives = True  # or an unlisted issue is one that the index has lost

    def __init__(self, *args, **kwargs):
        self.severities = {}
        super().__init__(*args, **kwargs)

    def respond(self, request, path):
        offered = request.headers.get("Authorization")
        logged_in = bool(offered) and self._accepts(self.token_in(offered))
        response = self._route(request, path, logged_in, sees=logged_in or not self.token)
        return Response(response.status, response.body, self.login_headers(bool(offered), logged_in))

    def _route(self, request, path, logged_in, sees):
        resource = re.sub(rf"^/rest/api/[{self.api_versions}]/", "", path)
        if resource == "serverInfo":
            info = {"deploymentType": self.deployment, "version": "10.3.0", "baseUrl": self.url}
            return Response(200, info | {"serverTime": _time(self.now())})
        if resource == "myself":
            me = {"displayName": "Monitor", "key": self.account, "locale": self.locale}
            return Response(200, me) if logged_in else Response(401, "Log in first.")
        if resource == "field":
            names = {"priority": "Priority", "customfield_10010": "CVE Severity", SEVERITY_FIELD: "Severity"}
            return Response(200, [{"id": id, "name": name} for id, name in names.items()])
        if sees and resource == f"project/{self.project}/versions":
            return Response(200, self.planned("releaseDate"))
        if resource.startswith("project/"):
            found = sees and resource == f"project/{self.project}"
            project = {"id": "1", "key": self.project, "issueTypes": list(map(_named, self.types))}
            project |= {kind: self.named(kind) for kind in ("components", "versions")}
            project["versions"] += self.named("fix_versions")
            return Response(200, project) if found else error(404, "No such project.")
        if one := re.fullmatch(r"issue/(\d+)", resource):
            number = int(one[1])
            bug = self._bugs.get(number) or self._unlisted.get(number)
            if not sees or not bug or number in self._hidden:
                return error(404, "Issue Does Not Exist")
            return Response(200, self.render(number, bug, request.get("fields")))
        return self.own_route(request, path, sees) or Response(404, "<html>Not found</html>")

    def _matches(self, jql, sees):
        """The sorted (created, number) keys and the first to match, or None for an unseen project."""
        if not (search := _SEARCH.fullmatch(jql)):
            raise ValueError(jql)
        terms = {name: value for name, value in search.groupdict().items() if value}
        if not sees or terms.get("project") != self.project:
            return None
        changed, query = int(terms.get("updated", 0)), terms.get("query")
        finds = query and matcher(query, self.now())
        keys = self._select(
            (changed, query, terms.get("id")),
            lambda: (
                (_millis(bug.created), number)
                for number, bug in self._bugs.items()
                if (not changed or _millis(bug.updated) >= changed)
                and (not query or finds(bug))
                and terms.get("id") in (None, str(number))
            ),
        )
        return keys, bisect_left(keys, (self.compared_as(int(terms.get("created", 0))),))

    def navigator(self, jql):
        """The issues that a browser would be shown."""
        return list(filter(matcher(jql, self.now()), self._bugs.values()))

    def compared_as(self, millis):
        return millis

    def _size(self, request):
        return min(int(request.get("maxResults", 50)), self.page_cap)

    def person(self, name):
        return {"name": name, "key": "JIRAUSER1", "displayName": "A User"}

    def render(self, number, bug, fields):
        if not fields:
            return {"id": str(number)}
        severity = self.severities.get(bug.id)
        values = {
            "summary": bug.title,
            "reporter": self.person(bug.reporter) if bug.reporter else None,
            "created": _time(bug.created),
            "updated": _time(bug.updated),
            "resolutiondate": _time(bug.resolved),
            "issuetype": _named(bug.type),
            "priority": _named(bug.severity),
            "status": {"name": bug.status, "statusCategory": {"key": "new" if bug.is_open else "done"}},
            "resolution": _named(bug.resolution),
            "versions": [_named(name) for name in bug.versions],
            "fixVersions": [_named(name) for name in bug.fix_versions],
            "assignee": self.person("assignee") if bug.assigned else None,
            "components": [_named(name) for name in bug.components],
            "labels": bug.labels,
            "project": {"key": self.project},
            "archiveddate": _time(self.now()) if self.archives and number in self._unlisted else None,
            SEVERITY_FIELD: severity and {"value": severity},
        }
        chosen = {name: values[name] for name in fields.split(",") if name in values}
        return {"id": str(number), "key": f"{self.project}-{number}", "fields": chosen}


class JiraCloud(_Jira):
    """`unindexed` holds served ids that searches miss although the issues exist."""

    deployment = "Cloud"
    api_versions = "23"
    default_cap = 100
    user = "monitor@example.org"
    unindexed = frozenset()

    @property
    def config(self):
        return super().config | ({"user": self.user} if self.token else {})

    def token_in(self, header):
        scheme, _, value = header.partition(" ")
        return b64decode(value).decode().removeprefix(f"{self.user}:") if scheme == "Basic" else ""

    def login_headers(self, offered, logged_in):
        return {"X-Seraph-LoginReason": "AUTHENTICATED_FAILED"} if offered and not logged_in else {}

    def person(self, name):
        return {"accountId": name.encode().hex(), "displayName": name}

    def own_route(self, request, path, sees):
        if path in ("/rest/api/2/search", "/rest/api/3/search"):
            return error(410, "The requested API has been removed.")
        if path == "/rest/api/3/issue/bulkfetch" and request.method == "POST":
            wanted = json.loads(request.body)
            if len(wanted["issueIdsOrKeys"]) > 100:
                return error(400, "At most 100 issues.")
            found = [n for n in map(int, wanted["issueIdsOrKeys"]) if sees and n in self._bugs]
            rows = [self._rendered(number, ",".join(wanted["fields"])) for number in found]
            return Response(200, listing("issues", rows, issueErrors=[]))
        return self._search(request, sees) if path == "/rest/api/3/search/jql" else None

    def _search(self, request, sees):
        try:
            keys, start = self._matches(request.get("jql"), sees) or ([], 0)
        except ValueError as problem:
            return error(400, f"Error in the JQL Query: {problem}")
        if token := request.get("nextPageToken"):
            jql, issued, *after = json.loads(bytes.fromhex(token))
            if jql != request.get("jql") or self.now().timestamp() - issued > 7 * 86400:
                return error(400, "The provided next page token is invalid or expired.")
            start = bisect_left(keys, tuple(after))
        end = start + self._size(request)
        paging = {"isLast": end >= len(keys)}
        if end < len(keys):
            created, number = keys[end - 1]
            state = [request.get("jql"), self.now().timestamp(), created, number + 1]
            paging["nextPageToken"] = json.dumps(state).encode().hex()
        numbers = [number for _, number in keys[start:end] if str(number) not in self.unindexed]
        rows = [self._rendered(number, request.get("fields")) for number in numbers]
        return Response(200, listing("issues", rows, **paging))


class JiraDataCenter(_Jira):
    deployment = "Server"
    api_versions = "2"
    base_path = "/jira"
    default_cap = 1000
    result_window = 10_000

    def token_in(self, header):
        return header.removeprefix("Bearer ")

    def login_headers(self, offered, logged_in):
        return {"X-AUSERNAME": "monitor" if logged_in else "anonymous", "Retry-After": "0"}

    def own_route(self, request, path, sees):
        if path != "/rest/api/2/search":
            return None
        try:
            found = self._matches(request.get("jql"), sees)
        except ValueError as problem:
            return error(400, f"Error in the JQL Query: {problem}")
        if found is None:
            return error(400, "The value does not exist for the field 'project'.")
        keys, first = found
        offset, size = int(request.get("startAt", 0)), self._size(request)
        page = keys[first + offset : first + min(offset + size, self.result_window)]
        rows = [self._rendered(number, request.get("fields")) for _, number in page]
        return Response(
            200, listing("issues", rows, startAt=offset, maxResults=size, total=len(keys) - first)
        )
