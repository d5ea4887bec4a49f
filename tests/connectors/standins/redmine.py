"""A stand-in for Redmine, for the faults that a real one cannot be made to show. See server.py."""

import re
from bisect import bisect_left
from datetime import datetime
from zlib import crc32

from connectors.vocabulary import resolution_of
from tests.connectors.standins.server import Response, StandIn, listing, utc_text


def named(name, **more):
    return {"id": crc32(name.encode(errors="replace")) % 10**6, "name": name, **more}


class Redmine(StandIn):
    """An issue whose `project` is set is in another project of the site.

    That is a subproject if `subprojects` gives its status: 1 if active, 5 if closed and 9 if archived.
    `versions` holds further rows to serve, by the project's identifier.
    """

    type = "redmine"
    project = "widget-works"
    base_path = "/redmine"
    default_cap = 100
    is_public = False  # even with a token, so that a bad key is served as a visitor is

    def __init__(self, *args, **kwargs):
        self.subprojects, self.versions, self.status = {}, {}, 1
        super().__init__(*args, **kwargs)

    def respond(self, request, path):
        logged_in = bool(self.token) and self._accepts(request.headers.get("X-Redmine-API-Key"))
        if path == "/users/current.json":
            user = named(self.account, login=self.account, admin=False, api_key=self.token)
            return Response(200, {"user": user}) if logged_in else Response(401)
        if path == "/issue_statuses.json":
            states = {(bug.status, not bug.is_open) for bug in self._bugs.values()}
            return Response(200, {"issue_statuses": [named(name, is_closed=flag) for name, flag in states]})
        if path == "/enumerations/issue_priorities.json":
            return Response(200, {"issue_priorities": [named("Normal")]})
        call = path.removeprefix(f"/projects/{self.project}")
        if issue := re.fullmatch(r"/issues/(\d+)\.json", path):
            return self._issue(int(issue[1]), logged_in)
        for name, status in self.subprojects.items():
            own = {"project": named(name, identifier=name, status=status, parent=named(self.project))}
            bodies = {".json": own, "/versions.json": {"versions": self.versions.get(name, [])}}
            if body := bodies.get(path.removeprefix(f"/projects/{named(name)['id']}")):
                return Response(403) if status == 9 else Response(200, body)
        if call == path or call[:1] not in "./":
            return Response(404)
        if self.token and not (logged_in or self.is_public):
            return Response(401)
        if call == ".json":
            lists = {"trackers": self._names(lambda bug: [bug.type or "Bug"])}
            lists["issue_categories"] = self._names(lambda bug: bug.components[:1])
            return Response(200, {"project": named(self.project, status=self.status, **lists)})
        if call == "/versions.json":
            plans = [
                one | {"status": "open", "due_date": (day := self.due.get(one["name"])) and str(day)}
                for one in self._names(lambda bug: bug.fix_versions or bug.versions[:1])
            ]
            return Response(200, {"versions": plans + self.versions.get(self.project, [])})
        return self._search(request) if call == "/issues.json" else Response(404)

    def _issue(self, number, logged_in):
        if not (bug := self._bugs.get(number) or self._unlisted.get(number)):
            return Response(404)
        is_hidden = number in self._hidden or self.subprojects.get(bug.project) == 9
        if is_hidden or (self.token and not (logged_in or self.is_public)):
            return Response(403 if logged_in else 401)
        return Response(200, {"issue": self.render(number, bug, None)})

    def _names(self, of):
        return [named(name) for name in {name for bug in self._bugs.values() for name in of(bug)}]

    def _search(self, request):
        asked = {name: request.get(name) for name in request.params if name not in ("issue_id", "limit")}
        times = {name: asked[name] for name in ("created_on", "updated_on") if name in asked}
        if not all(re.fullmatch(r">=[\d-]+T[\d:]+Z", time) for time in times.values()):
            return Response(422, {"errors": ["Updated is invalid"]})
        times = {name[:7]: datetime.fromisoformat(time[2:]) for name, time in times.items()}

        def matches(bug):
            categories = {str(named(name)["id"]) for name in bug.components[:1]}
            return (
                (not bug.project or self.subprojects.get(bug.project) in (1, 5))
                and (bug.is_open or asked.get("status_id") == "*")
                and all(getattr(bug, name) >= time for name, time in times.items())
                and ("category_id" not in asked or categories & set(asked["category_id"].split("|")))
                and ("duplicates" not in asked or resolution_of(bug.resolution) == "duplicate")
            )

        numbers = self._select(
            (asked, dict(self.subprojects)),
            lambda: (number for number, bug in self._bugs.items() if matches(bug)),
        )
        wanted = request.get("issue_id", ">=0")
        if not wanted.startswith(">="):
            numbers, wanted = [number for number in numbers if str(number) in wanted.split(",")], ">=0"
        start = bisect_left(numbers, int(wanted[2:]))
        limit = min(int(request.get("limit", 25)), self.page_cap, 100)
        page = numbers[start : start + limit] if asked.get("sort") == "id" else numbers[start:][::-1][:limit]
        rows = [self._rendered(number, asked.get("include")) for number in page]
        return Response(200, listing("issues", rows, total_count=len(numbers) - start, offset=0, limit=limit))

    def render(self, number, bug, fields):
        is_duplicate = resolution_of(bug.resolution) == "duplicate"
        relation = {"issue_id": number, "issue_to_id": 1, "relation_type": "duplicates"}
        row = {
            "id": number,
            "project": named(bug.project or self.project),
            "tracker": named(bug.type or "Bug"),
            "status": named(bug.status, is_closed=not bug.is_open),
            "priority": named(bug.severity) if bug.severity else None,
            "author": named(bug.reporter) if bug.reporter else None,
            "category": named(bug.components[0]) if bug.components else None,
            "fixed_version": named(target[0]) if (target := bug.fix_versions or bug.versions) else None,
            "assigned_to": named("assignee") if bug.assigned else None,
            "subject": bug.title,
            "custom_fields": [
                named("Resolution", value=None if is_duplicate else bug.resolution),
                named("Tags", multiple=True, value=bug.labels),
                *([named("Found in", multiple=True, value=bug.versions)] if bug.fix_versions else []),
            ],
            "created_on": utc_text(bug.created),
            "updated_on": utc_text(bug.updated),
            # Reopening does not clear the date, so every open issue here poses as a reopened one.
            "closed_on": utc_text(bug.created if bug.is_open else bug.resolved),
            "relations": [relation] * is_duplicate if fields == "relations" else None,
        }
        return {name: value for name, value in row.items() if value is not None}
