"""Lists a Bugzilla source's issues."""

import logging
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from connectors.bug import Bug
from connectors.bugzilla.fields import FIELDS, needs_history, to_bug
from connectors.bugzilla.query import query_params
from connectors.errors import Blocked, TrackerError
from connectors.rest import Batch, Position, RestTracker
from connectors.rest.client import Params, Reply
from connectors.rest.values import text, utc_text

_HISTORY_BATCH = 500  # keeps the address under 8 KiB
_MISSING_OR_HIDDEN_BUG = (101, 102)
_NO_ACCESS = (102, 106, 304)  # to one bug, product or user: status 401, whatever the login
_LOGIN_ERRORS = (300, 301, 306, 307, 410, 505)

log = logging.getLogger(__name__)


class Bugzilla(RestTracker):
    overlap = timedelta(hours=2)  # the server compares in local time, where an hour repeats each autumn

    def _open(self) -> None:
        self._api = "rest"
        self._has_history = True
        reply = self._client.request("rest/version")
        if reply.status == 404 and reply.data is None:
            unrewritten = self._client.request("rest.cgi/version")
            if unrewritten.ok:
                self._api, reply = "rest.cgi", unrewritten
        self._set_clock(reply)
        version = self._client.printable(text(reply.field("version")))
        if self._token:
            self._log_in(version)
            self._check_login()
        self._check_product()
        server = f"Bugzilla {version}".strip()
        login = "logged in with an API key" if self._token else "not logged in"
        self.description = f"{server}, product {self._settings.project}, {login}"

    def _log_in(self, version: str) -> None:
        release = tuple(int(number) for number in re.findall(r"[0-9]+", version))
        if "rh" in version:
            self._send_token("Authorization", "Bearer ")
        elif release >= (5, 3, 3) or (5, 1, 2) <= release < (5, 2):  # Mozilla's versions are dates
            self._send_token("X-BUGZILLA-API-KEY")
        else:
            self._client.send_key_in_query("Bugzilla_api_key", self._token)

    def _check_login(self) -> None:
        """Only anonymous callers are refused this, and `_inspect` raises on the refusal."""
        self._get("user", [("ids", "1")])

    def _check_product(self) -> None:
        product = self._settings.project
        if self._get("product", [("names", product), ("include_fields", "id,name")]).field("products"):
            return
        reply = self._get("bug", [("product", product), ("limit", "1"), ("include_fields", "id")])
        if not self._require(reply, "Check that the source's url is Bugzilla's front page.")["bugs"]:
            raise TrackerError(
                f"{self._settings.url} shows no product named '{product}'. Check the source's project; "
                "a private product needs the token of an account that can see it."
            )

    def _inspect(self, reply: Reply) -> None:
        if reply.status == 429 and reply.data is None and "Retry-After" not in reply.headers:
            raise Blocked(
                f"{self._settings.url} has blocked this machine with a rate limit (HTTP 429). Leave it "
                "alone for more than an hour: each further request starts the block again."
            )
        code = reply.field("code")
        refused = (
            code in _LOGIN_ERRORS
            or (reply.status == 401 and code not in _NO_ACCESS)
            or "api key" in str(reply.field("message")).lower()
        )
        # The version is asked for without the key, because it decides how the key is sent.
        if refused and not reply.url.endswith("/version"):
            raise self._rejected(
                self._client.explain(reply),
                "Set the source's token to a current key from Preferences > API Keys.",
            )

    def _get(self, path: str, params: Params) -> Reply:
        return self._client.request(f"{self._api}/{path}", params)

    def _list(self, changed_since: datetime | None, position: Position | None) -> Iterator[Batch]:
        last_id = position[0] if position else 0
        total = None
        held: list[Any] = []
        while True:
            reply = self._search(changed_since, last_id)
            rows = list(self._require(reply)["bugs"])
            ids = [last_id, *(int(row["id"]) for row in rows)]
            if any(before >= after for before, after in pairwise(ids)):
                raise self._stuck()
            if last_id == 0 and isinstance(reply.field("total_matches"), int):
                total = reply.field("total_matches")
            last_id = ids[-1]
            # Two small pages share one request for their histories.
            if not held and len(rows) < 200 and self._has_history and any(map(needs_history, rows)):
                held = rows
                continue
            if held or rows:
                yield self._bugs(held + rows), (last_id,), total
            held = []
            if not rows:
                break
        if self._token:
            self._check_login()

    def _search(self, changed_since: datetime | None, last_id: int) -> Reply:
        params = [("product", self._settings.project), ("order", "bug_id"), ("limit", "1000")]
        params += [("f1", "bug_id"), ("o1", "greaterthan"), ("v1", str(last_id))]
        params += [*query_params(self._settings.query, 2), ("include_fields", FIELDS)]
        if self._since:
            params.append(("creation_time", utc_text(self._since)))
        if changed_since:
            params.append(("last_change_time", utc_text(changed_since)))
        return self._client.request(f"{self._api}/bug", params, smaller={"limit": "100"})

    def _bugs(self, rows: list[Any]) -> list[Bug]:
        undated = [int(row["id"]) for row in rows if needs_history(row)]
        resolved: dict[int, str] = {}
        for start in range(0, len(undated), _HISTORY_BATCH):
            resolved |= self._resolved_dates(undated[start : start + _HISTORY_BATCH])
        return [to_bug(row, self._settings.url, resolved.get(int(row["id"]))) for row in rows]

    def _resolved_dates(self, ids: list[int]) -> dict[int, str]:
        if not self._has_history:
            return {}
        reply = self._get(f"bug/{ids[0]}/history", [("ids", str(number)) for number in ids[1:]])
        if reply.field("code") in _MISSING_OR_HIDDEN_BUG or reply.status == 414:
            # One such bug fails its whole batch.
            if len(ids) == 1:
                return {}
            half = len(ids) // 2
            return self._resolved_dates(ids[:half]) | self._resolved_dates(ids[half:])
        if not reply.ok:
            self._has_history = False
            reason = self._client.explain(reply)
            log.warning(
                "%s gives no histories (%s), so resolved dates are unknown.", self._settings.url, reason
            )
            return {}
        return {
            int(bug["id"]): event["when"]
            for bug in reply.field("bugs") or ()
            for event in bug.get("history", ())
            for change in event["changes"]
            if change["field_name"] == "resolution" and change["added"] and not change.get("removed")
        }
