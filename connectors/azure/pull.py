"""Lists an Azure DevOps project's work items: their ids by a query, and then their fields in batches."""

import os
import re
from base64 import b64encode
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any
from urllib.parse import quote

from connectors.azure.fields import FOUND_IN, ITERATION, SEVERITY, Process, to_bug
from connectors.azure.urls import SERVICES
from connectors.azure.wiql import scope_clauses
from connectors.bug import Bug
from connectors.clock import Clock
from connectors.errors import TrackerError
from connectors.rest import Listed, Position, RestSettings, RestTracker
from connectors.rest.releases import due_dates_in
from connectors.rest.replies import Reply
from connectors.rest.values import text, utc_text
from connectors.tracker import MissingStatus

TOKEN_VARIABLE = "AZURE_DEVOPS_EXT_PAT"  # the one that Microsoft's command line reads
BATCH, SMALL_BATCH = 200, 25
IDS_PER_QUERY = 10_000
_HIGHEST_ID = 2**31 - 1
_VERSION = ("api-version", "5.0")  # Services, and Server from 2019 on
_ENTRA_TOKEN = re.compile(r"eyJ[\w-]+\.[\w-]+\.[\w-]+")
_SIGN_IN = re.compile(r"/_signin|//login\.(microsoftonline|live|windows)\.", re.IGNORECASE)


class Azure(RestTracker):
    overlap = timedelta(minutes=5)

    def __init__(self, settings: RestSettings, clock: Clock, chosen: Mapping[str, str | None]) -> None:
        self._chosen = chosen  # the reference names of fields, by the setting that gives them
        super().__init__(settings, clock)

    def open_project(self) -> None:
        project = self.settings.project
        self._api = f"{quote(project, safe='')}/_apis/wit"
        self._span = IDS_PER_QUERY  # of the next range of ids, if it comes to ranges
        self._log_in()
        reply = self.client.request(f"{self._api}/workitemtypes", [_VERSION])
        self.set_clock(reply)
        if reply.status in (403, 404) and reply.field("typeKey"):
            raise TrackerError(
                f"{self.settings.url} shows no project named '{project}' ({self.client.explain(reply)}). "
                "Check the source's project, and that the token's account may see it.",
                wants_token=True,
            )
        advice = "Check that the source's url ends with the organisation or the collection."
        types = self.require(reply, advice)["value"]
        self._process = Process(
            {
                (text(kind), text(state)): text(state.get("category"))
                for kind in types
                for state in kind.get("states") or ()
            },
            self._field(types, "severity_field") or SEVERITY,
            self._field(types, "version_field") or FOUND_IN,
            self._field(types, "fix_version_field") or ITERATION,
        )
        self._user, _, name = reply.headers.get("X-VSS-UserData", "").partition(":")
        login = f"logged in as {name or 'the owner of the token'}" if self.token else "not logged in"
        server = "Azure DevOps Services" if SERVICES.match(self.settings.url) else "Azure DevOps Server"
        self.description = self.client.printable(f"{server}, project {project}, {login}")

    def _log_in(self) -> None:
        self._token_name = "the source's token"
        if not self.token and SERVICES.match(self.settings.url):
            self.token = os.environ.get(TOKEN_VARIABLE, "").strip()
            self._token_name = TOKEN_VARIABLE if self.token else f"the source's token, or {TOKEN_VARIABLE},"
        self.client.send_header("X-TFS-FedAuthRedirect", "Suppress")  # asks for 401, and no sign-in page
        if not self.token:
            return
        pair = b64encode(f":{self.token}".encode(errors="replace")).decode()
        self.client.hide(self.token)
        self.client.hide(pair)
        if _ENTRA_TOKEN.fullmatch(self.token):
            self.send_token("Authorization", "Bearer ")
        else:
            self.client.send_header("Authorization", f"Basic {pair}")

    def _field(self, types: Any, setting: str) -> str | None:
        """Check that the setting's field exists, or it would only seem to be empty."""
        wanted = self._chosen[setting]
        fields = [field for kind in types for field in kind.get("fields") or kind.get("fieldInstances") or ()]
        known = {text(field["referenceName"]).casefold(): text(field["referenceName"]) for field in fields}
        if wanted and known and wanted.casefold() not in known:
            raise TrackerError(
                f"No type of work item in {self.settings.project} has a field '{wanted}'. Set {setting} to "
                f"a referenceName from {self.settings.url}/_apis/wit/fields."
            )
        return wanted and known.get(wanted.casefold(), wanted)

    def inspect_reply(self, reply: Reply) -> None:
        self.require_admitted(reply)
        sent_to_sign_in = _SIGN_IN.search(reply.headers.get("Location", "")) and 300 <= reply.status < 400
        if sent_to_sign_in or reply.status == 401 or (reply.status == 203 and reply.data is None):
            reason = self.client.explain(reply) if reply.status == 401 else "it sent a sign-in page"
            advice = (
                f"Set {self._token_name} to a current personal access token for this organisation, "
                "with the scope Work Items (Read)."
            )
            if self.token and not SERVICES.match(self.settings.url):
                advice += " On a Server, no token works while IIS Basic Authentication is on."
            raise self.login_rejected(reason, advice)

    def account(self) -> str:
        if self.token and not self._user:
            match self.get_optional("_apis/connectionData"):
                case {"authenticatedUser": {"id": str(user)}}:
                    self._user = user
        return (self.token and self._user) or super().account()

    def names(self) -> Mapping[str, Collection[str] | None]:
        states = {
            f"{kind} {state} {category}" for (kind, state), category in self._process.categories.items()
        }
        trees = {"component": self._tree("areas"), "version": self._iterations}
        return {"status": states} | {
            kind: None if tree is None else {f"{node.get('id')} {path}" for path, node in tree.items()}
            for kind, tree in trees.items()
        }

    def due_dates(self) -> Mapping[str, date | None]:
        if self._process.fix_version_field != ITERATION:
            return {}
        if self._iterations is None:
            raise TrackerError(f"{self.settings.url} did not list the project's iterations.")
        sprints = [
            {**(node.get("attributes") or {}), "name": path[1:].partition("\\")[2]}
            for path, node in self._iterations.items()
        ]
        return due_dates_in(sprints, "finishDate")

    @cached_property
    def _iterations(self) -> dict[str, Any] | None:
        is_used = ITERATION in (self._process.version_field, self._process.fix_version_field)
        return self._tree("iterations") if is_used else None

    def _tree(self, kind: str) -> dict[str, Any] | None:
        """Fetch the areas or iterations, by path."""
        root = self.get_optional(f"{self._api}/classificationnodes/{kind}", [("$depth", "14"), _VERSION])
        try:
            return dict(_nodes(root, ""))
        except (LookupError, TypeError, RecursionError):
            return None

    def list_issues(self, changed_since: datetime | None, position: Position | None) -> Iterator[Listed]:
        last_id = position[0] if position else 0
        changed = [f"[System.ChangedDate] >= '{utc_text(changed_since)}'"] if changed_since else []
        while ids := self._ids_after(last_id, changed):
            self.require_rising([last_id, *ids])
            total = len(ids) if not last_id and len(ids) < IDS_PER_QUERY else None
            while ids:
                bugs, asked = self._first_bugs(ids)
                last_id, ids = ids[asked - 1], ids[asked:]
                yield bugs, (last_id,), total

    def _ids_after(self, last_id: int, clauses: list[str]) -> list[int]:
        """Some servers refuse more than 20,000 matches whatever $top says, and take only ranges of ids."""
        reply = self._query([*clauses, f"[System.Id] > {last_id}"])
        if not _is_too_many(reply):
            return self._ids(reply)
        # The projects of an organisation share one run of ids, so a project's may be few and far between.
        start = last_id
        while start < _HIGHEST_ID:
            end = min(start + self._span, _HIGHEST_ID)
            reply = self._query([*clauses, f"[System.Id] > {start}", f"[System.Id] <= {end}"])
            if _is_too_many(reply) and self._span > IDS_PER_QUERY:
                self._span //= 2
                continue
            if len(ids := self._ids(reply)) < IDS_PER_QUERY / 2:
                self._span = min(2 * self._span, _HIGHEST_ID)
            if ids:
                return ids
            start = end
        return []

    def _query(self, clauses: list[str]) -> Reply:
        created = [f"[System.CreatedDate] >= '{utc_text(self.since)}'"] if self.since else []
        condition = " AND ".join([*scope_clauses(self.settings.query), *created, *clauses])
        return self.client.request(
            f"{self._api}/wiql",
            [("timePrecision", "true"), ("$top", str(IDS_PER_QUERY)), _VERSION],
            body={"query": f"SELECT [System.Id] FROM WorkItems WHERE {condition} ORDER BY [System.Id]"},
        )

    def _ids(self, reply: Reply) -> list[int]:
        return [int(item["id"]) for item in self.require(reply)["workItems"]]

    def _first_bugs(self, ids: list[int]) -> tuple[list[Bug], int]:
        """Fetch a batch, and say how many ids it took. Items deleted since the query are left out."""
        # Naming fields would rule the links out, and one that a process lacks would fail the batch.
        body = {"ids": ids[:BATCH], "errorPolicy": "omit", "$expand": "relations"}
        smaller = body | {"ids": ids[:SMALL_BATCH]}
        reply = self.client.request(
            f"{self._api}/workitemsbatch", [_VERSION], body=body, smaller_body=smaller
        )
        items = self.require(reply, "Try again later.")["value"]
        bugs = [to_bug(item, self.settings.url, self._process) for item in items if item is not None]
        return bugs, min(len(ids), SMALL_BATCH if self.client.is_strained else BATCH)

    def check_missing(self, missing: Sequence[Bug]) -> Iterator[tuple[str, MissingStatus | Bug]]:
        return self.check_one_by_one(missing, self._look_up)

    def _look_up(self, bug: Bug) -> MissingStatus:
        reply = self.client.request(f"{self._api}/workitems/{bug.id}", [_VERSION])
        # An item that is hidden gets the same answer as one that is deleted, and no other is to be had.
        if reply.status == 404 and "TF401232" in str(reply.field("message")):
            return MissingStatus.GONE
        home = text(self.require(reply)["fields"]["System.TeamProject"])
        if home.casefold() == self.settings.project.casefold() and not self.settings.query:
            return MissingStatus.PRESENT
        # Only a query can tell whether the source's own still matches, or whether that is the project's id.
        return (
            MissingStatus.PRESENT
            if self._ids(self._query([f"[System.Id] = {bug.id}"]))
            else MissingStatus.GONE
        )


def _is_too_many(reply: Reply) -> bool:
    return "VS402337" in str(reply.field("message"))


def _nodes(node: Any, parent: str) -> Iterator[tuple[str, Any]]:
    path = f"{parent}\\{text(node['name'])}"
    yield path, node
    for child in node.get("children") or ():
        yield from _nodes(child, path)
