"""Lists a Jira source's issues."""

import re
from base64 import b64encode
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cached_property, partial
from typing import Any
from urllib.parse import quote

from connectors.bug import Bug
from connectors.clock import Clock
from connectors.errors import CredentialsRejected, TrackerError
from connectors.jira import jql
from connectors.jira.fields import CUSTOM_FIELD, FIELDS, to_bug
from connectors.jira.paging import Pager, SearchPage, millis
from connectors.release import Release
from connectors.rest import Listed, Position, RestSettings, RestTracker, names_in
from connectors.rest.releases import due_dates_in, readable
from connectors.rest.replies import Reply, is_rate_limit
from connectors.rest.values import moment, text, texts, web_url
from connectors.tracker import MissingStatus
from connectors.vocabulary import type_of

_LOGIN_ADVICE = (
    "For Jira Cloud, set user to the account's e-mail address and token to a current API token; "
    "a scoped one also needs the url and scopes given in docs/trackers.md. "
    "For Data Center, set token to a current personal access token and leave user out."
)
_CLOUD_HOST = re.compile(r"://[^/]+\.atlassian\.(net|com)(/|$)")
_ORDER = "ORDER BY created ASC, key ASC"
_WHEREABOUTS = ("project", "archiveddate")
_ENGLISH_TYPES = {"Task", "Improvement", "New Feature"}  # Bug and Story stay as they are in many languages


class Jira(RestTracker):
    overlap = timedelta(minutes=15)  # the search index lags behind edits

    def __init__(self, settings: RestSettings, clock: Clock, user: str | None, severity: str | None) -> None:
        self._user, self._wanted_severity = user or "", severity
        super().__init__(settings, clock)

    def open_project(self) -> None:
        self._cloud = False
        self._me: Any = {}
        self._project: Any = {}
        # Cloud then answers in English, whatever the account's language.
        self.client.send_header("Accept-Language", "en")
        self.client.send_header("X-Force-Accept-Language", "true")
        self._log_in()
        info = self.client.request("rest/api/2/serverInfo")
        with suppress(ValueError, TypeError):
            self.connected_at = moment(info.field("serverTime"))
        self.set_clock(info)
        self._cloud = info.field("deploymentType") == "Cloud"
        self._site = self.settings.url
        if "/ex/jira/" in self._site:  # the gateway for scoped tokens has no pages
            self._site = web_url(text(info.field("baseUrl"))).rstrip("/") or self._site
        login = f"logged in as {self._check_login()}" if self.token else "not logged in"
        self._project_key = self._check_project()
        self._severity_fields = self._find_severity_fields(self._wanted_severity)
        self._check_language()
        server = "Jira Cloud" if self._cloud else f"Jira {text(info.field('version'))}"
        self.description = self.client.printable(f"{server.strip()}, project {self._project_key}, {login}")

    def _log_in(self) -> None:
        if self._user:
            pair = b64encode(f"{self._user}:{self.token}".encode()).decode()
            self.client.hide(pair)
            self.client.send_header("Authorization", f"Basic {pair}")
        elif self.token:
            self.send_token("Authorization", "Bearer ")

    def _get(self, path: str) -> Reply:
        return self.client.request(f"rest/api/{3 if self._cloud else 2}/{path}")

    def _check_login(self) -> str:
        reply = self._get("myself")
        if reply.ok and isinstance(reply.data, dict):
            self._me = reply.data
        return text(reply.field("displayName") or reply.field("name")) or "the token's owner"

    def _check_project(self) -> str:
        key = self.settings.project
        reply = self._get(f"project/{quote(key)}")
        if reply.field("archived") is True or reply.field("deleted") is True:
            raise TrackerError(
                f"Project {key} at {self.settings.url} is archived or in the trash, which hides its issues "
                "from searches. Restore it or remove the source."
            )
        if reply.ok:
            self._project = reply.data
            return text(reply.field("key")) or key
        search = self._search(f"project = {jql.quoted(key)}", {"fields": "created", "maxResults": "1"})
        if search.field("issues"):
            return key
        if search.status != 400:
            self.require(search, "Check that the source's url is Jira's front page, with any /jira path.")
        raise TrackerError(
            f"{self.settings.url} shows no project with the key '{key}'. Check the source's project; "
            "a private project needs the token of an account that can browse it.",
            wants_token=True,
        )

    def _find_severity_fields(self, wanted: str | None) -> list[str]:
        """Find the ids of the fields with that name or id, or else of those named Severity."""
        if wanted and wanted.casefold() == "priority":
            return []
        reply = self.client.request("rest/api/2/field")
        if not isinstance(reply.data, list) and b"scope" not in reply.body[:2000]:
            reply = self.client.request("rest/api/2/field")  # a stray refusal would store wrong severities
        if not isinstance(reply.data, list):
            problem = f"{self.settings.url} does not list its fields ({self.client.explain(reply)})"
            if wanted and not CUSTOM_FIELD.fullmatch(wanted):
                raise TrackerError(f"{problem}. Give severity_field as an id, such as customfield_10020.")
            if not wanted and reply.status != 404:
                self.note(
                    f"{problem}, so the priority stands for the severity. Set severity_field to a field's "
                    "id, such as customfield_10020, or to priority. "
                    "A scoped token needs read:field:jira for the list."
                )
            return [wanted] if wanted else []
        name = (wanted or "severity").casefold()
        found = sorted(
            text(field["id"])
            for field in reply.data
            if name in (text(field.get(key)).casefold() for key in ("id", "name", "untranslatedName"))
        )
        if wanted and not found:
            raise TrackerError(
                f"{self.settings.url} has no field '{wanted}'. Set severity_field to a name or id from "
                f"{self.settings.url}/rest/api/2/field, or to priority."
            )
        return found

    def _check_language(self) -> None:
        """Data Center ignores the request for English, and does not tell a visitor its language."""
        locale, types = text(self._me.get("locale")), set(texts(self._project.get("issueTypes")))
        has_no_bugs = bool(types) and "defect" not in map(type_of, types)
        is_foreign = locale[:2] != "en" and (has_no_bugs or (bool(locale) and not self._cloud))
        if is_foreign and not _ENGLISH_TYPES & types:
            whose = f"the account's language ({self.client.printable(locale)})"
            self.note(
                f"Jira may answer in {whose if locale else 'another language'}, and a type, priority or "
                "resolution whose translation relmon does not know is miscounted. "
                "Use the token of an account whose profile is set to English."
            )

    def inspect_reply(self, reply: Reply) -> None:
        self.require_admitted(reply)
        headers = reply.headers
        if reply.status == 403 and "X-Authentication-Denied-Reason" in headers:
            advice = "Log in once with a browser, then correct the source's token."
            raise self.login_rejected("locked after failed logins", advice, certain=True, may_lock=True)
        if reply.url.endswith("/field"):  # it needs a scope of its own, and the login was just seen to work
            return
        is_search = bool(re.search("/rest/api/./search", reply.url))
        if reply.status == 401 and b"scope does not match" in reply.body[:2000]:
            raise self.login_rejected(
                self.client.explain(reply),
                "Give the source's token the scopes read:jira-work and read:jira-user.",
                certain=True,
            )
        # On Data Center, a user goes with a password, and a few wrong ones lock the account.
        may_lock = bool(self._user) and not self._cloud and not _CLOUD_HOST.search(self.settings.url)
        refused = reply.status == 401 or (reply.status == 403 and reply.url.endswith("/myself"))
        if refused and (self.token or is_search) and not is_rate_limit(reply):
            raise self.login_rejected(self.client.explain(reply), _LOGIN_ADVICE, may_lock=may_lock)
        failed = re.search("FAILED|AUTHENTICATION_DENIED", headers.get("X-Seraph-LoginReason", ""))
        # Pages that need no login, and error pages, may say "anonymous" whatever the token.
        anonymous = headers.get("X-AUSERNAME") == "anonymous" and is_search and reply.status < 429
        if self.token and (failed or anonymous):
            raise self.login_rejected(
                "it answered as if nobody were logged in", _LOGIN_ADVICE, may_lock=may_lock
            )

    def account(self) -> str:
        known = (self._me.get(name) for name in ("accountId", "key", "name"))
        return text(next(filter(None, known), self._user)) or super().account()

    def names(self) -> Mapping[str, Collection[str] | None]:
        lists = {"component": "components", "version": "versions", "type": "issueTypes"}
        return {kind: names_in(self._project.get(key)) for kind, key in lists.items()} | {
            "language": None if self._cloud else {text(self._me.get("locale"))},
            "severity field": set(self._severity_fields) or {"priority"},
            "site": {self._site},
            "project": {text(self._project["id"])} if "id" in self._project else None,
        }

    def _search(self, query: str, params: Mapping[str, str]) -> Reply:
        pairs = [("jql", query), *params.items()]
        smaller = {"maxResults": "50"} if params["maxResults"] == "1000" else None  # Cloud sends 100 at most
        if not self._cloud:
            reply = self.client.request("rest/api/2/search", pairs, smaller=smaller)
            if reply.status != 410:
                return reply
            self._cloud = True  # a Cloud site that did not say so
        return self.client.request("rest/api/3/search/jql", pairs, smaller=smaller)

    def _page(self, changed_since: datetime | None, floor: int, paging: Mapping[str, str]) -> SearchPage:
        """Fetch one page of the issues created at or after `floor`, in epoch milliseconds."""
        clauses = [f"project = {jql.quoted(self.settings.project)}"]
        if self.settings.query:
            clauses.append(f"({self.settings.query})")
        if changed_since:
            clauses.append(f"updated >= {millis(changed_since)}")
        if floor > 0:
            clauses.append(f"created >= {floor}")
        query = f"{' AND '.join(clauses)} {_ORDER}"
        reply = self._search(query, {"fields": ",".join(self._fields()), "maxResults": "1000", **paging})
        if self.token and not reply.ok:
            self._check_login()  # to a caller whose token has expired, the project "does not exist"
        page = self.require(reply)
        if self._cloud and (warnings := page.get("warnings")):
            raise TrackerError(
                f"{self.settings.url} warns that the search is incomplete "
                f"({self.client.printable(str(warnings))}). Simplify the source's query."
            )
        bugs = [to_bug(issue, self._site, self._severity_fields) for issue in page["issues"]]
        total = None if self._cloud or page.get("total") is None else int(page["total"])
        return SearchPage(
            bugs, total, page.get("nextPageToken"), page.get("isLast", not page.get("nextPageToken"))
        )

    def list_issues(self, changed_since: datetime | None, position: Position | None) -> Iterator[Listed]:
        # A position is a creation time rather than a page token or an offset: it never expires or shifts.
        floor, last_id = position or (millis(self.since) if self.since else 0, None)
        seen: set[str] = set()
        pager = Pager(self.settings.url, partial(self._page, changed_since), seen, self.stuck())
        first = pager.fetch(floor, {} if self._cloud else {"startAt": "0"})  # which may show it to be Cloud
        total = None if position else first.total
        for page in (pager.by_token if self._cloud else pager.by_creation)(first, floor):
            ids = [bug.id for bug in page.bugs]
            if last_id in ids:
                seen.update(ids[: ids.index(last_id) + 1])
            fresh = [bug for bug in page.bugs if bug.id not in seen]
            seen.update(ids)
            if fresh:
                yield fresh, (millis(fresh[-1].created), fresh[-1].id), total
        if self.token:
            self._check_login()

    def releases(self, known: Sequence[Release] = ()) -> list[Release]:
        return list(readable(_release, self._versions))

    def due_dates(self) -> Mapping[str, date | None]:
        return due_dates_in(self._versions, "releaseDate")

    @cached_property
    def _versions(self) -> list[Any]:
        versions = self.get_optional(
            f"rest/api/{3 if self._cloud else 2}/project/{quote(self._project_key)}/versions"
        )
        if not isinstance(versions, list):
            raise TrackerError(f"{self.settings.url} did not list the project's versions.")
        return versions

    def check_missing(self, missing: Sequence[Bug]) -> Iterator[tuple[str, MissingStatus | Bug]]:
        """An archived issue leaves the search, and Cloud's index can lose any for a while."""
        with self.reading():
            for start in range(0, len(missing), 100):
                batch = missing[start : start + 100]
                answered = 0
                for answer in self.check_one_by_one(batch, partial(self._look_up, self._fetch_many(batch))):
                    answered += 1
                    yield answer
                if answered < len(batch):
                    break
            if self.token:
                self._check_login()

    def _fetch_many(self, bugs: Sequence[Bug]) -> dict[str, Any] | None:
        """Fetch issues by id, with None for each that failed. Gives None if the server has no bulk call."""
        if not self._cloud:
            return None
        wanted = {"issueIdsOrKeys": [bug.id for bug in bugs], "fields": self._fields(*_WHEREABOUTS)}
        try:
            reply = self.client.request("rest/api/3/issue/bulkfetch", body=wanted)
        except CredentialsRejected:
            raise
        except TrackerError:  # one broken issue may fail them all
            return None
        if not reply.ok:
            return None
        failed = {text(error.get("id")): None for error in reply.field("issueErrors") or ()}
        return failed | {text(issue["id"]): issue for issue in reply.data["issues"]}

    def _look_up(self, fetched: Mapping[str, Any] | None, bug: Bug) -> MissingStatus | Bug:
        if fetched and bug.id in fetched:
            return self._status_of(fetched[bug.id], bug) if fetched[bug.id] else MissingStatus.UNKNOWN
        reply = self._get(f"issue/{quote(bug.id)}?fields={','.join(self._fields(*_WHEREABOUTS))}")
        # A gateway's 404 is no evidence, unless Jira itself has left the issue out of those fetched.
        if reply.status == 404 and (reply.field("errorMessages") is not None or fetched is not None):
            return MissingStatus.GONE  # or hidden, which Jira does not tell apart
        if reply.status in (401, 403) and not reply.is_page:
            return MissingStatus.HIDDEN
        return self._status_of(reply.data, bug) if reply.ok else MissingStatus.UNKNOWN

    def _status_of(self, issue: Any, stored: Bug) -> MissingStatus | Bug:
        fields = issue.get("fields") or {}
        project = (fields.get("project") or {}).get("key") or issue["key"].rpartition("-")[0]
        if project.casefold() != self._project_key.casefold():
            return MissingStatus.GONE
        if self.settings.query and not fields.get("archiveddate") and self._has_left_query(stored):
            return MissingStatus.GONE
        return (
            to_bug(issue, self._site, self._severity_fields)
            if "issuetype" in fields
            else MissingStatus.PRESENT
        )

    def _has_left_query(self, bug: Bug) -> bool:
        """The index may have lost an issue, so a search must also find it without the query."""
        project = f"project = {jql.quoted(self.settings.project)}"
        return self._finds(project, bug) and not self._finds(f"{project} AND ({self.settings.query})", bug)

    def _finds(self, condition: str, bug: Bug) -> bool:
        asked = {"fields": "created", "maxResults": "100"}
        reply = self._search(f"{condition} AND id = {int(bug.id)}", asked)
        if reply.status == 400:  # Data Center may refuse an id that it cannot find
            reply = self._search(f"{condition} AND created >= {millis(bug.created)} {_ORDER}", asked)
        return any(text(row["id"]) == bug.id for row in self.require(reply)["issues"])

    def _fields(self, *more: str) -> list[str]:
        own = ["statuscategorychangedate"] if self._cloud else []
        return [*FIELDS.split(","), *self._severity_fields, *own, *more]


def _release(version: Any) -> Release | None:
    """The date of a version that is not released is only a plan."""
    if not version.get("released"):
        return None
    return Release(text(version["name"]), date.fromisoformat(version["releaseDate"][:10]))
