"""Finds when bugs were resolved, which stock Bugzilla keeps only in each one's history."""

import logging
from functools import partial

from connectors.errors import Blocked, CredentialsRejected, TrackerError
from connectors.rest.client import Client
from connectors.rest.replies import Reply

MISSING_BUG, HIDDEN_BUG = 101, 102
_BATCH = 500  # keeps the URL under 8 KiB
_MOST_BROKEN = 3  # bugs in a row; with more, the fault is the server's

log = logging.getLogger(__name__)


class Histories:
    def __init__(self, client: Client, api: str) -> None:
        self._client, self._api = client, api
        self.are_served = True
        self._broken = 0

    def resolved_dates(self, ids: list[int]) -> dict[int, str]:
        resolved: dict[int, str] = {}
        for start in range(0, len(ids), _BATCH):
            resolved |= self._of_batch(ids[start : start + _BATCH])
        return resolved

    def _of_batch(self, ids: list[int], has_failed: bool = False) -> dict[int, str]:
        """One bug that is missing, hidden or broken fails its whole batch, which is then halved."""
        if not self.are_served:
            return {}
        try:
            reply = self._ask(ids, once=has_failed and len(ids) > 1)
        except (Blocked, CredentialsRejected):
            raise
        except TrackerError:
            self._broken += len(ids) == 1
            if self._broken >= _MOST_BROKEN:
                raise
            if not has_failed:
                self._client.request(f"{self._api}/version")  # raises if the whole server is down
            return self._of_halves(ids, has_failed=True)
        if _needs_smaller_batch(reply):
            return self._of_halves(ids, has_failed)
        if not reply.ok:
            self.are_served = False
            reason = self._client.explain(reply)
            log.warning(
                "%s gives no histories (%s), so resolved dates are unknown.", self._client.root, reason
            )
            return {}
        self._broken = 0
        return {
            int(bug["id"]): event["when"]
            for bug in reply.field("bugs") or ()
            for event in bug.get("history", ())
            for change in event["changes"]
            if change["field_name"] == "resolution" and change["added"] and not change.get("removed")
        }

    def _of_halves(self, ids: list[int], has_failed: bool) -> dict[int, str]:
        if not (half := len(ids) // 2):
            return {}
        return self._of_batch(ids[:half], has_failed) | self._of_batch(ids[half:], has_failed)

    def _ask(self, ids: list[int], once: bool) -> Reply:
        others = [("ids", str(number)) for number in ids[1:]]
        ask = partial(self._client.request, f"{self._api}/bug/{ids[0]}/history", others)
        reply = ask(once=once)
        # A stray refusal would cost the rest of the pull its resolved dates.
        return reply if reply.ok or _needs_smaller_batch(reply) else ask()


def _needs_smaller_batch(reply: Reply) -> bool:
    return reply.field("code") in (MISSING_BUG, HIDDEN_BUG) or reply.status == 414
