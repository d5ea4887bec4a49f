"""Lists a Jira source's issues."""

import re
from base64 import b64encode
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from connectors.bug import Bug
from connectors.errors import CredentialsRejected, TrackerError
from connectors.jira import jql
from connectors.jira.fields import FIELDS, to_bug
from connectors.jira.paging import Found, Walk, millis
from connectors.jira.releases import releases_of
from connectors.jira.setup import check_language, find_severity_fields
from connectors.release import Release
from connectors.rest import Batch, Position, RestTracker, names_in
from connectors.rest.replies import Reply, is_rate_limit
from connectors.rest.values import moment, text, web_url
from connectors.tracker import MissingStatus

if TYPE_CHECKING:
    from connectors.jira.settings import JiraSettings


_LOGIN_ADVICE = (
    "For Jira Cloud, set user to the account's e-mail address and token to a current API token; "
    "a scoped one also needs the url and scopes given in docs/trackers.md. "
    "For Data Center, set token to a current personal access token and leave user out."
)
_CLOUD_HOST = re.compile(r"://[^/]+\.atlassian\.(net|com)(/|$)")
_ORDER = "ORDER BY created ASC, key ASC"
_FIELDS_OF_FATE = ("project", "archiveddate")


class Jira(RestTracker):
    _settings: "JiraSettings"
    overlap = timedelta(minutes=15)  # the search index lags behind edits

    def open_project(self) -> None:
        self._cloud = False
        self._me: Any = {}
        self._project: Any = {}
        # Cloud then answers in English, whatever the account's language.
        self._client.send_header("Accept-Language", "en")
        self._client.send_header("X-Force-Accept-Language", "true")
        self._log_in()
        info = self._client.request("rest/api/2/serverInfo")
        with suppress(ValueError, TypeError):
            self.connected_at = moment(info.field("serverTime"))
        self._set_clock(info)
        self._cloud = info.field("deploymentType") == "Cloud"
        self._site = self._settings.url
        if "/ex/jira/" in self._site:  # the gateway for scoped tokens has no pages
            self._site = web_url(text(info.field("baseUrl"))).rstrip("/") or self._site
        login = f"logged in as {self._check_login()}" if self._token else "not logged in"
        self._project_key = self._check_project()
        self._severity_fields = find_severity_fields(self._client, self._settings.severity_field, self._note)
        check_language(self._client, self._me, self._project, self._cloud, self._note)
        server = "Jira Cloud" if self._cloud else f"Jira {text(info.field('version'))}"
        self.description = self._client.printable(f"{server.strip()}, project {self._project_key}, {login}")

    def _log_in(self) -> None:
        if self._settings.user:
            pair = b64encode(f"{self._settings.user}:{self._token}".encode()).decode()
            self._client.hide(pair)
            self._client.send_header("Authorization", f"Basic {pair}")
        elif self._token:
            self._send_token("Authorization", "Bearer ")

    def _get(self, path: str) -> Reply:
        return self._client.request(f"rest/api/{3 if self._cloud else 2}/{path}")

    def _check_login(self) -> str:
        reply = self._get("myself")
        if reply.ok and isinstance(reply.data, dict):
            self._me = reply.data
        return text(reply.field("displayName") or reply.field("name")) or "the token's owner"

    def _check_project(self) -> str:
        key = self._settings.project
        reply = self._get(f"project/{quote(key)}")
        if reply.field("archived") is True:
            raise TrackerError(
                f"Project {key} at {self._settings.url} is archived, which hides its issues from searches. "
                "Restore it or remove the source."
            )
        if reply.ok:
            self._project = reply.data
            return text(reply.field("key")) or key
        search = self._search(f"project = {jql.quoted(key)}", {"fields": "created", "maxResults": "1"})
        if search.field("issues"):
            return key
        if search.status != 400:
            self._require(search, "Check that the source's url is Jira's base address, with any /jira path.")
        raise TrackerError(
            f"{self._settings.url} shows no project with the key '{key}'. Check the source's project; "
            "a private project needs the token of an account that can browse it."
        )

    def inspect_reply(self, reply: Reply) -> None:
        headers = reply.headers
        if reply.status == 403 and "X-Authentication-Denied-Reason" in headers:
            advice = "Log in once with a browser, then correct the source's token."
            raise self.login_rejected("locked after failed logins", advice, certain=True, may_lock=True)
        if reply.url.endswith("/field"):  # it needs a scope of its own, and the login was just seen to work
            return
        is_search = bool(re.search("/rest/api/./search", reply.url))
        if reply.status == 401 and b"scope does not match" in reply.body[:2000]:
            raise self.login_rejected(
                self._client.explain(reply),
                "Give the source's token the scopes read:jira-work and read:jira-user.",
                certain=True,
            )
        # On Data Center, a user goes with a password, and a few wrong ones lock the account.
        user = self._settings.user or ""
        may_lock = bool(user) and not self._cloud and not _CLOUD_HOST.search(self._settings.url)
        refused = reply.status == 401 or (reply.status == 403 and reply.url.endswith("/myself"))
        if refused and (self._token or is_search) and not is_rate_limit(reply):
            raise self.login_rejected(self._client.explain(reply), _LOGIN_ADVICE, may_lock=may_lock)
        failed = re.search("FAILED|AUTHENTICATION_DENIED", headers.get("X-Seraph-LoginReason", ""))
        # Pages that need no login, and error pages, may say "anonymous" whatever the token.
        anonymous = headers.get("X-AUSERNAME") == "anonymous" and is_search and reply.status < 429
        if self._token and (failed or anonymous):
            raise self.login_rejected(
                "it answered as if nobody were logged in", _LOGIN_ADVICE, may_lock=may_lock
            )

    def account(self) -> str:
        known = (self._me.get(name) for name in ("accountId", "key", "name"))
        return text(next(filter(None, known), self._settings.user)) or super().account()

    def names(self) -> Mapping[str, Collection[str] | None]:
        lists = {"component": "components", "version": "versions", "type": "issueTypes"}
        return {kind: names_in(self._project.get(key)) for kind, key in lists.items()} | {
            "language": None if self._cloud else {text(self._me.get("locale"))},
            "severity field": set(self._severity_fields) or {"priority"},
            "site": {self._site},
        }

    def _search(self, query: str, params: Mapping[str, str]) -> Reply:
        pairs = [("jql", query), *params.items()]
        smaller = {"maxResults": "100"} if params["maxResults"] == "1000" else None
        if not self._cloud:
            reply = self._client.request("rest/api/2/search", pairs, smaller=smaller)
            if reply.status != 410:
                return reply
            self._cloud = True  # a Cloud site that did not say so
        return self._client.request("rest/api/3/search/jql", pairs, smaller=smaller)

    def _page(self, changed_since: datetime | None, floor: int, paging: Mapping[str, str]) -> Found:
        """One page of the issues created at or after `floor`, in epoch milliseconds."""
        clauses = [f"project = {jql.quoted(self._settings.project)}"]
        if self._settings.query:
            clauses.append(f"({self._settings.query})")
        if changed_since:
            clauses.append(f"updated >= {millis(changed_since)}")
        if floor > 0:
            clauses.append(f"created >= {floor}")
        query = f"{' AND '.join(clauses)} {_ORDER}"
        reply = self._search(query, {"fields": ",".join(self._fields()), "maxResults": "1000", **paging})
        if self._token and not reply.ok:
            self._check_login()  # to a caller whose token has expired, the project "does not exist"
        page = self._require(reply)
        if self._cloud and (warnings := page.get("warnings")):
            raise TrackerError(
                f"{self._settings.url} warns that the search is incomplete "
                f"({self._client.printable(str(warnings))}). Simplify the source's query."
            )
        bugs = [to_bug(issue, self._site, self._severity_fields) for issue in page["issues"]]
        total = None if self._cloud or page.get("total") is None else int(page["total"])
        return Found(
            bugs, total, page.get("nextPageToken"), page.get("isLast", not page.get("nextPageToken"))
        )

    def list_issues(self, changed_since: datetime | None, position: Position | None) -> Iterator[Batch]:
        # A position is a creation time rather than a page token or an offset: it never expires or shifts.
        floor, last_id = position or (millis(self._since) if self._since else 0, None)
        seen: set[str] = set()
        walk = Walk(self._settings.url, partial(self._page, changed_since), seen, self._stuck())
        first = walk.fetch(floor, {} if self._cloud else {"startAt": "0"})  # which may show it to be Cloud
        total = None if position else first.total
        for page in (walk.by_token if self._cloud else walk.by_creation)(first, floor):
            ids = [bug.id for bug in page.bugs]
            if last_id in ids:
                seen.update(ids[: ids.index(last_id) + 1])
            fresh = [bug for bug in page.bugs if bug.id not in seen]
            seen.update(ids)
            if fresh:
                yield fresh, (millis(fresh[-1].created), fresh[-1].id), total
        if self._token:
            self._check_login()

    def releases(self, known: Sequence[Release] = ()) -> list[Release]:
        return releases_of(self._client, self._project_key, self._cloud)

    def check_missing(self, missing: Sequence[Bug]) -> Iterator[tuple[str, MissingStatus | Bug]]:
        """An archived issue leaves the search, and Cloud's index can lose any for a while."""
        with self._reading():
            for start in range(0, len(missing), 100):
                batch = missing[start : start + 100]
                answered = 0
                for answer in self.check_one_by_one(batch, partial(self._look_up, self._fetch_many(batch))):
                    answered += 1
                    yield answer
                if answered < len(batch):
                    break
            if self._token:
                self._check_login()

    def _fetch_many(self, bugs: Sequence[Bug]) -> dict[str, Any] | None:
        """By id, with None for each that Jira failed on. None if this server cannot be asked so."""
        if not self._cloud:
            return None
        wanted = {"issueIdsOrKeys": [bug.id for bug in bugs], "fields": self._fields(*_FIELDS_OF_FATE)}
        try:
            reply = self._client.request("rest/api/3/issue/bulkfetch", body=wanted)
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
            return self._fate(fetched[bug.id], bug) if fetched[bug.id] else MissingStatus.UNKNOWN
        reply = self._get(f"issue/{quote(bug.id)}?fields={','.join(self._fields(*_FIELDS_OF_FATE))}")
        # A gateway's 404 is no evidence, unless Jira itself has left the issue out of those fetched.
        if reply.status == 404 and (reply.field("errorMessages") is not None or fetched is not None):
            return MissingStatus.GONE  # or hidden, which Jira does not tell apart
        if reply.status in (401, 403) and not reply.is_page:
            return MissingStatus.HIDDEN
        return self._fate(reply.data, bug) if reply.ok else MissingStatus.UNKNOWN

    def _fate(self, issue: Any, stored: Bug) -> MissingStatus | Bug:
        fields = issue.get("fields") or {}
        project = (fields.get("project") or {}).get("key") or issue["key"].rpartition("-")[0]
        if project.casefold() != self._project_key.casefold():
            return MissingStatus.GONE
        if self._settings.query and not fields.get("archiveddate") and self._has_left_query(stored):
            return MissingStatus.GONE
        return (
            to_bug(issue, self._site, self._severity_fields)
            if "issuetype" in fields
            else MissingStatus.PRESENT
        )

    def _has_left_query(self, bug: Bug) -> bool:
        """Only if a search finds it without the query and then not with it: the index may have lost it."""
        project = f"project = {jql.quoted(self._settings.project)}"
        return self._finds(project, bug) and not self._finds(f"{project} AND ({self._settings.query})", bug)

    def _finds(self, condition: str, bug: Bug) -> bool:
        asked = {"fields": "created", "maxResults": "100"}
        reply = self._search(f"{condition} AND id = {int(bug.id)}", asked)
        if reply.status == 400:  # Data Center may refuse an id that it cannot find
            reply = self._search(f"{condition} AND created >= {millis(bug.created)} {_ORDER}", asked)
        return any(text(row["id"]) == bug.id for row in self._require(reply)["issues"])

    def _fields(self, *more: str) -> list[str]:
        own = ["statuscategorychangedate"] if self._cloud else []
        return [*FIELDS.split(","), *self._severity_fields, *own, *more]
