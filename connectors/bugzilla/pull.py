"""Lists a Bugzilla source's issues."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from connectors.bug import Bug
from connectors.bugzilla.fields import FIELDS, Defaults, needs_history, to_bug
from connectors.bugzilla.history import HIDDEN_BUG, MISSING_BUG, Histories
from connectors.bugzilla.query import query_params
from connectors.errors import Blocked, TrackerError, TransientError
from connectors.rest import Listed, Position, RestTracker, names_in
from connectors.rest.client import Params
from connectors.rest.replies import Reply
from connectors.rest.values import text, utc_text
from connectors.tracker import MissingStatus

_PRODUCT_FIELDS = "id,name,is_active,components,versions,milestones,default_milestone"
_NO_SUCH_CALL = 32614
_SERVER_ERRORS = (-32000, 100500)  # its database, say: sent under status 400 or 200
_NO_ACCESS = (102, 106, 304)  # to one bug, product or user: status 401, whatever the login
_LOGIN_ERRORS = (300, 301, 306, 307, 410, 505)
_PROXY = re.compile(rb"nginx|openresty|cloudflare|varnish|Apache.{0,40} Server at", re.IGNORECASE)


class Bugzilla(RestTracker):
    overlap = timedelta(hours=2)  # the server compares in local time, where an hour repeats each autumn

    def open_project(self) -> None:
        self._api = "rest"
        self._may_be_mozilla = True
        self._product: Any = {}
        reply = self.client.request("rest/version")
        if reply.status == 404 and reply.data is None:
            unrewritten = self.client.request("rest.cgi/version")
            if unrewritten.ok:
                self._api, reply = "rest.cgi", unrewritten
        self._histories = Histories(self.client, self._api)
        self.set_clock(reply)
        version = self.client.printable(text(reply.field("version")))
        self._may_be_mozilla = not re.match(r"[0-9]\.", version)  # its versions are dates
        if self._may_be_mozilla:  # where five bad keys in a minute have this machine blocked
            self.client.rejection_pauses = self.client.rejection_pauses[-1:]
        if self.token:
            self._log_in(version)
            self._check_login()
        self._check_product()
        self._defaults = Defaults.of(self._product)
        if not self._product.get("is_active", True):
            self.is_archived = True
            self.note(f"{self.settings.project} is closed, so no new bug can be filed in it.")
        server = f"Bugzilla {version}".strip()
        login = "logged in with an API key" if self.token else "not logged in"
        self.description = f"{server}, product {self.settings.project}, {login}"

    def _log_in(self, version: str) -> None:
        release = tuple(int(number) for number in re.findall(r"[0-9]+", version))
        if "rh" in version:
            self.send_token("Authorization", "Bearer ")
        elif release >= (5, 3, 3) or (5, 1, 2) <= release < (5, 2):  # Mozilla's versions are dates
            self.send_token("X-BUGZILLA-API-KEY")
        else:
            self.client.send_key_in_query("Bugzilla_api_key", self.token)

    def _check_login(self) -> None:
        """Only anonymous callers are refused this, and `inspect_reply` raises on the refusal."""
        self._get("user", [("ids", "1")])

    def _check_product(self) -> None:
        product = self.settings.project
        wanted = [("names", product), ("include_fields", _PRODUCT_FIELDS)]
        reply = self._get("product", wanted)
        if not reply.ok:  # after a stray refusal, the product's defaults would be stored as plans
            reply = self._get("product", wanted)
        if found := reply.field("products"):
            self._product = found[0]
            return
        reply = self._get("bug", [("product", product), ("limit", "1"), ("include_fields", "id")])
        if not self.require(reply, "Check that the source's url is Bugzilla's front page.")["bugs"]:
            raise TrackerError(
                f"{self.settings.url} shows no product named '{product}'. Check the source's project; "
                "a private product needs the token of an account that can see it.",
                wants_token=True,
            )

    def inspect_reply(self, reply: Reply) -> None:
        if self._may_be_mozilla and _is_block(reply):
            raise Blocked(
                f"{self.settings.url} has blocked this machine with a rate limit (HTTP 429). Leave it "
                "alone for more than an hour: each further request starts the block again."
            )
        code = reply.field("code")
        if code in _SERVER_ERRORS:
            raise TransientError(self.client.explain(reply))
        refused = (
            code in _LOGIN_ERRORS
            or (reply.status == 401 and code not in _NO_ACCESS)
            or "api key" in str(reply.field("message")).lower()
        )
        # The version is asked for without the key, because it decides how the key is sent.
        if refused and not reply.url.endswith("/version"):
            raise self.login_rejected(
                self.client.explain(reply),
                "Set the source's token to a current key from Preferences > API Keys.",
            )

    def account(self) -> str:
        user = self.get_optional(f"{self._api}/whoami") if self.token else None  # stock 5.0 and 5.2 lack it
        return (isinstance(user, dict) and text(user.get("id") or user.get("name"))) or super().account()

    def names(self) -> Mapping[str, Collection[str] | None]:
        return {
            kind: names_in(self._product.get(f"{kind}s")) for kind in ("component", "version", "milestone")
        }

    def check_missing(self, missing: Sequence[Bug]) -> Iterator[tuple[str, MissingStatus | Bug]]:
        yield from self.check_one_by_one(missing, self._look_up)
        if self.token:
            self._check_login()

    def _look_up(self, bug: Bug) -> MissingStatus:
        if self._may_be_mozilla and not self.token:
            self._clock.sleep(1)  # 75 of these in a minute would have this machine blocked
        reply = self._get(f"bug/{bug.id}", [("include_fields", "id,product,creation_time")])
        code = reply.field("code")
        if code == MISSING_BUG:
            return MissingStatus.GONE
        if code == HIDDEN_BUG or reply.status == 403:
            return MissingStatus.HIDDEN
        if code == _NO_SUCH_CALL:  # then a second search is all the evidence there is
            return MissingStatus.PRESENT if self._is_listed(bug) else MissingStatus.GONE
        if not reply.ok:
            return MissingStatus.UNKNOWN
        (row,) = reply.field("bugs")
        if text(row.get("product", self.settings.project)).casefold() != self.settings.project.casefold():
            return MissingStatus.GONE
        is_narrowed = self.settings.query or self.since
        return MissingStatus.GONE if is_narrowed and not self._is_listed(bug) else MissingStatus.PRESENT

    def _is_listed(self, bug: Bug) -> bool:
        rows = self.require(self._search(None, int(bug.id) - 1, limit=1))["bugs"]
        return any(str(row["id"]) == bug.id for row in rows)

    def _get(self, path: str, params: Params) -> Reply:
        return self.client.request(f"{self._api}/{path}", params)

    def list_issues(self, changed_since: datetime | None, position: Position | None) -> Iterator[Listed]:
        last_id = position[0] if position else 0
        total = None
        held: list[Any] = []
        while True:
            reply = self._search(changed_since, last_id)
            rows = list(self.require(reply)["bugs"])
            ids = [last_id, *(int(row["id"]) for row in rows)]
            self.require_rising(ids)
            if last_id == 0 and isinstance(reply.field("total_matches"), int):
                total = reply.field("total_matches")
            last_id = ids[-1]
            # Two small pages share one request for their histories.
            if not held and len(rows) < 200 and self._histories.are_served and any(map(needs_history, rows)):
                held = rows
                continue
            if held or rows:
                yield self._bugs(held + rows), (last_id,), total
            held = []
            if not rows:
                break
        if self.token:
            self._check_login()

    def _search(self, changed_since: datetime | None, last_id: int, limit: int = 1000) -> Reply:
        params = [("product", self.settings.project), ("order", "bug_id"), ("limit", str(limit))]
        params += [("f1", "bug_id"), ("o1", "greaterthan"), ("v1", str(last_id))]
        params += [*query_params(self.settings.query, 2), ("include_fields", FIELDS)]
        if self.since:
            params.append(("creation_time", utc_text(self.since)))
        if changed_since:
            params.append(("last_change_time", utc_text(changed_since)))
        return self.client.request(f"{self._api}/bug", params, smaller={"limit": str(min(limit, 100))})

    def _bugs(self, rows: list[Any]) -> list[Bug]:
        resolved = self._histories.resolved_dates([int(row["id"]) for row in rows if needs_history(row)])
        return [to_bug(row, self.settings.url, resolved.get(int(row["id"])), self._defaults) for row in rows]


def _is_block(reply: Reply) -> bool:
    """Mozilla blocks with a page of its own, and no Retry-After. Any other 429 is a plain rate limit."""
    is_page = reply.is_page or (bool(reply.body) and "html" in reply.headers.get("Content-Type", ""))
    is_own_page = is_page and not _PROXY.search(reply.body[:2000])
    return reply.status == 429 and is_own_page and "Retry-After" not in reply.headers
