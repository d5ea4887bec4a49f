"""Stand-ins for Azure DevOps Services and Server. The interface is described in server.py."""

import json
import operator
import re
from base64 import b64decode
from datetime import UTC, datetime
from zlib import crc32

from connectors.vocabulary import resolution_of, severity_of
from tests.connectors.standins.server import Response, StandIn, listing

COMMON = "Microsoft.VSTS.Common"
SEVERITIES = {"blocker": "1 - Critical", "critical": "1 - Critical", "major": "2 - High", "minor": "4 - Low"}
SIGN_IN = "<html><title>Azure DevOps Services | Sign In</title></html>"
_COMPARISONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}


def error(status, message):
    return Response(status, {"$id": "1", "message": message, "typeKey": "SomeException", "errorCode": 0})


def _time(time):
    return time and f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%f}".rstrip("0").rstrip(".") + "Z"


class Condition:
    """A WHERE clause, as a test of an item's fields. Raises ValueError with the server's complaint."""

    def __init__(self, text, project, time_precision):
        self.tokens = re.findall(r"'(?:[^']|'')*'|\[[^\]]*\]|[<>=]+|[(),]|[^\s(),]+", text)
        self.project, self.time_precision = project, time_precision
        self.test = self._joined("OR")
        if self.tokens:
            raise ValueError(f"TF51006: The query has an error near {self.tokens[0]}.")

    def _take(self, word):
        return bool(self.tokens) and self.tokens[0].upper() == word and self.tokens.pop(0)

    def _joined(self, joint):
        parts = []
        while not parts or self._take(joint):
            parts.append(self._joined("AND") if joint == "OR" else self._clause())
        combine = any if joint == "OR" else all
        return lambda fields: combine(part(fields) for part in parts)

    def _clause(self):
        if self._take("("):
            inner = self._joined("OR")
            self._take(")")
            return inner
        name, negated = self.tokens.pop(0).strip("[]"), bool(self._take("NOT"))
        if not name.startswith(("System.", "Microsoft.", "Custom.")):
            raise ValueError("TF51005: The query references a field that does not exist.")
        how, values = self.tokens.pop(0).upper(), []
        listed = self._take("(")
        while not values or self._take(","):
            values.append(self._value(self.tokens.pop(0), name))
        if listed:
            self._take(")")
        first = values[0]
        test = {
            "CONTAINS": lambda own: first in (own.split("; ") if name == "System.Tags" else own),
            "UNDER": lambda own: f"{own}\\".startswith(f"{first}\\"),
            "<>": lambda own: own != first,
            "=": lambda own: own == first,
            "IN": lambda own: own in values,
        }.get(how) or (lambda own: own != "" and _COMPARISONS[how](own, first))
        return lambda fields: test(self._own(fields.get(name) or "")) != negated

    def _own(self, value):
        return value.casefold() if isinstance(value, str) else value

    def _value(self, token, name):
        if token.isdecimal():
            return int(token)
        word = self.project if token.lower() == "@project" else token[1:-1].replace("''", "'")
        if not name.endswith("Date"):
            return word.casefold()
        if "T" in word and not self.time_precision:
            raise ValueError(
                "You cannot supply a time with the date when running a query using date precision."
            )
        return datetime.fromisoformat(word).replace(tzinfo=UTC)


class AzureServices(StandIn):
    """An issue whose `project` is set is in another project of the organisation.

    A `page_cap` under 100 cuts the lists of ids short, so that a few issues make several pages.
    Without a token it answers anyone, which the real service does not.
    """

    type = "azure"
    project = "Widget Works"
    base_path = "/acme"
    default_cap = 20_000
    most_matches = 20_000
    heeds_top = True  # when it decides whether there are too many matches

    def refusal(self, request):
        if request.headers.get("X-TFS-FedAuthRedirect") == "Suppress":
            return Response(401)
        return Response(203, SIGN_IN)

    def token_of(self, request):
        scheme, _, value = request.headers.get("Authorization", "").partition(" ")
        return b64decode(value).decode().partition(":")[2] if scheme == "Basic" else value

    def respond(self, request, path):
        token = self.token_of(request)
        if (token or self.token) and not self._accepts(token):
            return self.refusal(request)
        project, found, call = path[1:].partition("/_apis/wit/")
        if not found:
            return Response(404, "<html>Page not found</html>")
        if not request.get("api-version"):
            return error(400, "No api-version was supplied for the request.")
        if project.casefold() != self.project.casefold():
            return error(404, f"TF200016: The following project does not exist: {project}.")
        answer = self._call(request, call)
        user = f"{crc32(self.account.encode())}:{self.account}@example.org"
        return Response(answer.status, answer.body, {"X-VSS-UserData": user if token else None})

    def _call(self, request, call):
        if call == "workitemtypes":
            return Response(200, {"value": self._types()})
        if call == "classificationnodes/areas":
            areas = {name for bug in self._bugs.values() for name in bug.components[:1]}
            children = [{"id": crc32(name.encode()), "name": name} for name in sorted(areas)]
            return Response(200, {"id": 1, "name": self.project, "children": children})
        if call == "classificationnodes/iterations":
            sprints = [
                {"id": crc32(row["name"].encode()), "name": row.pop("name"), "attributes": row}
                for row in self.planned("finishDate")
            ]
            return Response(200, {"id": 2, "name": self.project, "children": sprints})
        if call == "wiql":
            return self._query(request)
        if call == "workitemsbatch":
            return self._batch(json.loads(request.body))
        if not (item := re.fullmatch(r"workitems/(\d+)", call)):
            return Response(404, "<html>Page not found</html>")
        row = self._row(int(item[1]))
        return Response(200, row) if row else self._missing(item[1])

    def _row(self, number, fields=None):
        if number in self._unlisted and number not in self._hidden:
            return json.dumps(self.render(number, self._unlisted[number], fields))
        return self._rendered(number, fields) if number in self._bugs else None

    def _missing(self, number):
        return error(
            404, f"TF401232: Work item {number} does not exist, or you do not have permissions to read it."
        )

    def _types(self):
        states = {}
        for kind, state, is_open in {(bug.type, bug.status, bug.is_open) for bug in self._bugs.values()}:
            category = "InProgress" if is_open else "Completed"
            states.setdefault(kind or "Bug", []).append({"name": state, "category": category})
        names = ("System.IterationPath", f"{COMMON}.Severity", f"{COMMON}.Priority")
        fields = [{"referenceName": name} for name in names]
        return [{"name": kind, "states": own, "fields": fields} for kind, own in states.items()]

    def matching(self, wiql, time_precision=False):
        """The ids that a query finds, as on the page that shows it."""
        where = re.search(r"(?is)\bWHERE\b(.*?)(?:\bORDER BY\b.*)?$", wiql)[1]
        test = Condition(where, self.project, time_precision).test
        cache = self._json.setdefault("values", {})
        for number in self._bugs.keys() - cache.keys():
            cache[number] = self.fields_of(number, self._bugs[number])
        return sorted(number for number in self._bugs if test(cache[number]))

    def _query(self, request):
        wiql = json.loads(request.body)["query"]
        try:
            found = self._select(wiql, lambda: self.matching(wiql, request.get("timePrecision") == "true"))
        except ValueError as complaint:
            return error(400, str(complaint))
        page = found[: int(request.get("$top", len(found)))]
        if len(page if self.heeds_top else found) > self.most_matches:
            return error(
                400,
                f"VS402337: The number of work items returned exceeds the size limit of {self.most_matches}.",
            )
        page = page[: self.page_cap] if self.page_cap < 100 else page
        if not wiql.endswith("ORDER BY [System.Id]"):
            page.reverse()
        return Response(200, {"asOf": _time(self.now()), "workItems": [{"id": number} for number in page]})

    def _batch(self, asked):
        if len(asked["ids"]) > 200 or ("fields" in asked and "$expand" in asked):
            return error(400, "VS403474: The request is too large, or names fields and expands too.")
        rows = [self._row(number, tuple(asked.get("fields", ())) or None) for number in asked["ids"]]
        if None in rows and asked.get("errorPolicy") != "omit":
            return self._missing(asked["ids"][rows.index(None)])
        return Response(200, listing("value", [row or "null" for row in rows], count=len(rows)))

    def fields_of(self, number, bug):
        project = bug.project or self.project
        return {
            "System.Id": number,
            "System.TeamProject": project,
            "System.AreaPath": "\\".join([project, *bug.components[:1]]),
            "System.IterationPath": "\\".join([project, *bug.fix_versions[:1]]),
            "System.AssignedTo": bug.assigned and self.person("assignee"),
            "System.WorkItemType": bug.type or "Bug",
            "System.Title": bug.title,
            "System.State": bug.status,
            "System.Reason": f"Moved to state {bug.status}",
            "System.Tags": "; ".join(bug.labels),
            "System.CreatedDate": bug.created,
            "System.ChangedDate": bug.updated,
            "System.CreatedBy": bug.reporter and self.person(bug.reporter),
            f"{COMMON}.ClosedDate": bug.resolved,
            f"{COMMON}.ResolvedReason": bug.resolution,
            f"{COMMON}.Priority": 2,
            f"{COMMON}.Severity": bug.severity and SEVERITIES.get(severity_of(bug.severity), "3 - Medium"),
            "Microsoft.VSTS.Build.FoundIn": next(iter(bug.versions), ""),
        }

    def person(self, login):
        return {"displayName": "A User", "id": str(crc32(login.encode())), "uniqueName": login}

    def render(self, number, bug, fields):
        values = {
            name: _time(value) if isinstance(value, datetime) else value
            for name, value in self.fields_of(number, bug).items()
            if value and (not fields or name in fields)
        }
        is_linked = bug.is_open and resolution_of(bug.resolution) == "duplicate"
        links = [{"rel": "System.LinkTypes.Duplicate-Reverse"}] * is_linked
        return {"id": number, "rev": 1, "fields": values, "relations": links}


class AzureServer(AzureServices):
    """It takes the harder reading wherever the documents allow two."""

    base_path = "/tfs/DefaultCollection"
    heeds_top = False

    def refusal(self, request):
        return Response(203, SIGN_IN)

    def person(self, login):
        return f"A User <{login}>"
