"""Stand-ins for stock, Mozilla and Red Hat Bugzilla. The interface is described in server.py."""

import re
from bisect import bisect_right
from datetime import datetime
from urllib.parse import parse_qs, urlsplit

from connectors.vocabulary import type_of
from tests.connectors.standins.bugzilla_search import finds, without_paging
from tests.connectors.standins.server import Response, StandIn, listing, utc_text


def error(status, code, message):
    return Response(status, {"error": True, "code": code, "message": message})


class StockBugzilla(StandIn):
    type = "bugzilla"
    project = "Widget Works"
    base_path = "/bugzilla"
    default_cap = 10_000
    version = "5.0.4"
    api = "/rest"
    is_active = True
    has_whoami = False

    def key_of(self, request):
        return request.get("Bugzilla_api_key") or request.get("api_key")

    def respond(self, request, path):
        if len(request.target) > 8192:
            return Response(414, "Request-URI Too Long")
        if not path.startswith(f"{self.api}/"):
            return Response(404, "<html>Not found</html>")
        path = path.removeprefix(self.api)
        key = self.key_of(request)
        if key and not self._accepts(key):
            return error(400, 306, "The API key you specified is invalid.")
        sees = bool(key or not self.token)
        if path == "/version":
            return Response(200, {"version": self.version})
        if path == "/user":
            return Response(200, {"users": [{"id": 1}]}) if key else error(401, 505, "Log in to use ids.")
        if path == "/product":
            found = sees and request.get("names") == self.project
            return Response(200, {"products": [self._product()] if found else []})
        if path == "/whoami" and self.has_whoami and key:
            return Response(200, {"id": self.account})
        if one := re.fullmatch(r"/bug/(\d+)", path):
            return self._one(int(one[1]), sees, request)
        if path == "/bug":
            return self._search(request, sees and request.get("product") == self.project, bool(key))
        if history := re.fullmatch(r"/bug/(\d+)/history", path):
            return self._history([int(history[1]), *map(int, request.params.get("ids", []))], sees)
        return error(404, 32614, "A REST API resource was not found.")

    def _product(self):
        names = {kind: self.named(kind) for kind in ("components", "versions")}
        names["components"] = [one | {"default_assigned_to": "triage"} for one in names["components"]]
        names["components"].append({"name": "General", "default_assigned_to": "triage"})
        names |= {"milestones": self.named("fix_versions"), "default_milestone": "Untriaged"}
        return {"id": 1, "name": self.project, "is_active": self.is_active, **names}

    def _one(self, number, sees, request):
        if number not in self._bugs and number not in self._unlisted:
            return error(404, 101, f"Bug #{number} does not exist.")
        if not sees or number in self._hidden:
            return error(401, 102, f"You are not authorized to access bug #{number}.")
        bug = self._bugs.get(number) or self._unlisted[number]
        return Response(200, {"bugs": [self.render(number, bug, request.get("include_fields"))]})

    def _search(self, request, sees, logged_in):
        changed, created = (
            request.get(name) and datetime.fromisoformat(request.get(name))
            for name in ("last_change_time", "creation_time")
        )
        search = without_paging(request.params)

        def matches():
            for number, bug in self._bugs.items():
                if (changed and bug.updated < changed) or (created and bug.created < created):
                    continue
                if not search or finds(search, self.render(number, bug, None), self.now()):
                    yield number

        numbers = self._select((changed, created, search), matches) if sees else []
        by_id = (request.get("f1"), request.get("o1")) == ("bug_id", "greaterthan")
        start = bisect_right(numbers, int(request.get("v1"))) if by_id else 0
        limit = self.limit(int(request.get("limit", 0)), logged_in)
        page = numbers[start : start + limit]
        if request.get("order") != "bug_id":
            page.reverse()
        rows = [self._rendered(number, request.get("include_fields")) for number in page]
        return Response(200, listing("bugs", rows, **self.envelope(len(numbers) - start, limit)))

    def buglist(self, address):
        """The bugs that a browser would be shown."""
        search = parse_qs(urlsplit(address).query)
        return [bug for n, bug in self._bugs.items() if finds(search, self.render(n, bug, None), self.now())]

    def limit(self, asked, logged_in):
        return min(asked or self.page_cap, self.page_cap)

    def envelope(self, matches, limit):
        return {}

    def _history(self, numbers, sees):
        if not sees:
            return error(401, 102, f"You are not authorized to access bug #{numbers[0]}.")
        bugs = []
        for number in numbers:
            if number not in self._bugs:
                return error(404, 101, f"Bug #{number} does not exist.")
            bug = self._bugs[number]
            change = {"field_name": "resolution", "removed": "", "added": bug.resolution or "FIXED"}
            events = [{"when": utc_text(bug.resolved), "changes": [change]}] if bug.resolved else []
            bugs.append({"id": number, "history": events})
        return Response(200, {"bugs": bugs})

    def render(self, number, bug, fields):
        row = {
            "id": number,
            "summary": bug.title,
            "creator": bug.reporter,
            "creation_time": utc_text(bug.created),
            "last_change_time": utc_text(bug.updated),
            "status": bug.status,
            "resolution": bug.resolution,
            "is_open": bug.is_open,
            "severity": bug.severity if not bug.type or type_of(bug.type) == "defect" else "enhancement",
            "priority": "---",
            "product": self.project,
            "version": next(iter(bug.versions), "unspecified"),
            "component": next(iter(bug.components), "General"),
            "target_milestone": next(iter(bug.fix_versions), "Untriaged"),
            "assigned_to": "assignee" if bug.assigned else "triage",
            "keywords": bug.labels,
            "url": "javascript:typed-by-the-reporter",
        } | self.own_fields(bug)
        return {name: row[name] for name in fields.split(",") if name in row} if fields else row

    def own_fields(self, bug):
        return {}


class MozillaBugzilla(StockBugzilla):
    base_path = ""
    version = "20260713.1"
    has_whoami = True

    def key_of(self, request):
        return request.headers.get("X-BUGZILLA-API-KEY") or super().key_of(request)

    def own_fields(self, bug):
        kind = type_of(bug.type) or ("task" if bug.type else "--")
        # Reopening does not clear the date, so every open bug here poses as a reopened one.
        resolved = bug.created if bug.is_open else bug.resolved
        return {"type": kind, "severity": bug.severity or "--", "cf_last_resolved": utc_text(resolved)}


class RedHatBugzilla(StockBugzilla):
    base_path = ""
    version = "5.0.4.rh90"
    default_cap = 1000

    def key_of(self, request):
        return request.headers.get("Authorization", "").removeprefix("Bearer ")

    def respond(self, request, path):
        if super().key_of(request):
            return error(400, 32000, "Credentials must be sent in the Authorization header.")
        return super().respond(request, path)

    def limit(self, asked, logged_in):
        return min(asked if asked and logged_in else 20, self.page_cap)

    def envelope(self, matches, limit):
        return {"total_matches": matches, "offset": 0, "limit": str(limit)}

    def own_fields(self, bug):
        return {
            "version": bug.versions,
            "component": bug.components,
            "assigned_to": "assignee" if bug.assigned else "nobody",
            "target_milestone": "---",
            "target_release": bug.fix_versions or ["---"],
            "cf_last_closed": utc_text(bug.resolved),
        }
