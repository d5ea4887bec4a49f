"""The one HTTP client: what is tried again, and how long is waited."""

import logging
from collections.abc import Callable, Mapping, Sequence
from urllib.parse import urlencode, urlsplit

from connectors.clock import Clock
from connectors.errors import CredentialsRejected, TrackerError, TransientError
from connectors.rest import replies, tls
from connectors.rest.connection import Connection, NoReply, proxy_fault, with_params
from connectors.rest.replies import Reply, server_time

MAX_RATE_LIMIT_SECONDS = 600.0  # all the waits for one request together
RETRY_PAUSES = (0.5, 1.0, 2.0, 4.0)
REJECTION_PAUSES = (1.0, 5.0)  # a new token can take 5 s to reach all of a tracker's servers
_MAX_RATE_LIMIT_WAITS = 10
_LONG_WAIT_SECONDS = 10.0

Params = Sequence[tuple[str, str]]

log = logging.getLogger(__name__)


class Client(Connection):
    """Asks until the server gives a final reply.

    `inspect` sees every reply before any retry, and raises if it is a refusal or a TransientError.
    """

    def __init__(self, root: str, clock: Clock, inspect: Callable[[Reply], None]) -> None:
        super().__init__(root, inspect)
        self.limit_advice = ""
        self.rejection_pauses: Sequence[float] = REJECTION_PAUSES
        self.before_request: Callable[[], None] = lambda: None  # renews a login that expires
        self._clock = clock
        self.is_strained = False  # the server has struggled, so smaller pages are asked for
        self._owed_wait = 0.0  # a good reply may ask for a pause before the next request

    def explain(self, reply: Reply) -> str:
        """Give the status, with the server's reason if it gave one."""
        reasons = [reply.field(name) for name in ("message", "errorMessages", "error", "errors")]
        reason = next((r for r in reasons if r and isinstance(r, str | list)), "")
        if isinstance(reason, list):
            reason = " ".join(part for part in reason if isinstance(part, str))
        if reply.data is None and reply.body.strip():
            reason = "not JSON"
        return f"HTTP {reply.status}: {self.printable(reason)}" if reason else f"HTTP {reply.status}"

    def request(
        self,
        path: str,
        params: Params = (),
        *,
        body: object = None,
        smaller: Mapping[str, str] | None = None,
        smaller_body: object = None,
        once: bool = False,
    ) -> Reply:
        """GET a path under the root or a link from the server; with a `body`, POST it.

        Returns any final reply, refusals included. The parameters in `smaller`, or `smaller_body`, ask
        for a lighter page, and are used from the moment the client `is_strained`. What is asked for `once`
        is repeated only after a wait that the server asks for.
        """
        url = path if "://" in path else f"{self.root}/{path}"
        if params:
            url = f"{url}?{urlencode(params)}"
        pauses = [] if once else list(RETRY_PAUSES)
        rejection_pauses = [] if once else list(self.rejection_pauses)
        waits: list[float] = []
        timed_out = False
        may_repeat_stray = not once
        self._pause_if_asked()
        while True:
            self.before_request()
            try:
                target = with_params(url, smaller) if smaller and self.is_strained else url
                reply = self._follow(target, smaller_body if smaller_body and self.is_strained else body)
                self._require_let_through(reply)
                self.inspect_reply(reply)
                if self._waited_out(reply, waits):
                    continue
                self._require_whole(reply, target)
                if self._is_stray(reply) and may_repeat_stray:
                    may_repeat_stray = False
                    self._clock.sleep(RETRY_PAUSES[0])
                    continue
                self._remember(reply)
                return reply
            except CredentialsRejected as rejection:
                if rejection.certain or not rejection_pauses:
                    raise
                log.info("%s refused a request; asking again to be sure", self.root)
                self._clock.sleep(rejection_pauses.pop(0))
                if rejection.may_lock:
                    rejection_pauses.clear()
                continue
            except TransientError as passing:
                fault = passing
            if isinstance(fault, NoReply):
                if timed_out:
                    pauses.clear()
                timed_out = True
            if not pauses:
                raise TrackerError(
                    f"{self.root} {fault.state} ({fault}). {fault.advice}", wants_token=fault.wants_token
                )
            has_failed_thrice = len(pauses) < len(RETRY_PAUSES) - 1
            self.is_strained |= timed_out or has_failed_thrice
            log.info("%s failed (%s); trying again", self.root, fault)
            self._clock.sleep(pauses.pop(0))

    def _pause_if_asked(self) -> None:
        if owed := self._owed_wait:
            self._owed_wait = 0.0
            log.log(_level(owed), "%s is near its rate limit; waiting %.0f s.", self.root, owed)
            self._clock.sleep(owed)

    def _remember(self, reply: Reply) -> None:
        if reply.ok:
            self._answering.add(urlsplit(reply.url).path)
        if reply.ok and replies.asks_to_wait(reply):
            asked = replies.asked_wait(reply, server_time(reply) or self._clock.now()) or 0.0
            self._owed_wait = min(max(asked, 0.0), MAX_RATE_LIMIT_SECONDS)

    def _require_let_through(self, reply: Reply) -> None:
        """Raise if a proxy or firewall refused the request, which says nothing of the login."""
        if replies.wants_certificate(reply):
            raise TrackerError(
                f"{self.root} asks for a client certificate (HTTP {reply.status}). "
                + tls.certificate_advice(bool(self._session.cert))
            )
        if replies.is_bot_check(reply):
            raise TransientError(
                f"HTTP {reply.status}",
                "sent a check for robots in place of data",
                "Ask its administrator to let this machine, or the user agent relmon, through to the API.",
            )
        if reply.status == 407:
            raise proxy_fault("HTTP 407: it wants a login")

    def _require_whole(self, reply: Reply, asked_for: str) -> None:
        if replies.is_sign_in_page(reply, asked_for):
            raise TransientError(
                self.printable(urlsplit(reply.url).path),
                "sent a sign-in page in place of data",
                "Set the source's token to a current one, and check that single sign-on lets calls with a "
                "token through to the API at this url.",
                wants_token=True,
            )
        if replies.is_maintenance(reply):
            raise TransientError(
                f"HTTP {reply.status}", "is down for maintenance", "The next refresh tries again."
            )
        if reply.status in (408, 421, 425, 499) or (reply.status >= 500 and reply.status != 501):
            raise TransientError(self.explain(reply))
        is_table = reply.headers.get("Content-Type", "").startswith("text/csv")
        if reply.status == 200 and reply.data is None and not is_table:
            if reply.body.lstrip()[:1] in (b"", b"{", b"["):
                raise TransientError("the reply is cut off or is not valid JSON")
            if self._answering:
                raise TransientError("a page came back in place of data")

    def _is_stray(self, reply: Reply) -> bool:
        """Tell whether this is a gateway's refusal, from a server that has been giving data."""
        if reply.status in (403, 404, 409) and urlsplit(reply.url).path in self._answering:
            return True
        is_foreign = reply.data is None and bool(reply.body.strip())  # trackers refuse in JSON, or in silence
        return reply.status in (400, 403, 404) and is_foreign and bool(self._answering)

    def _waited_out(self, reply: Reply, waits: list[float]) -> bool:
        asked = replies.asked_wait(reply, server_time(reply) or self._clock.now())
        if replies.is_rate_limit(reply):
            self._wait_out_limit(reply, asked, waits)
            return True
        if not (reply.status == 503 and replies.asks_to_wait(reply) and asked):
            return False
        if sum(waits) + asked > MAX_RATE_LIMIT_SECONDS or len(waits) >= _MAX_RATE_LIMIT_WAITS:
            return False  # Bugzilla asks for an hour however short the work is, so the usual tries follow
        waits.append(max(asked, 1.0))
        log.log(_level(asked), "%s is down for maintenance; waiting %.0f s.", self.root, waits[-1])
        self._clock.sleep(waits[-1])
        return True

    def _wait_out_limit(self, reply: Reply, asked: float | None, waits: list[float]) -> None:
        if asked is None:
            asked = (60.0 if b"secondary" in reply.body[:2000].lower() else 2.0) * 2 ** len(waits)
        waits.append(max(asked, 1.0))
        if sum(waits) > MAX_RATE_LIMIT_SECONDS or len(waits) > _MAX_RATE_LIMIT_WAITS:
            raise TrackerError(
                f"{self.root} is holding requests back with a rate limit, for another {waits[-1]:.0f} s or "
                f"more; relmon waits at most {MAX_RATE_LIMIT_SECONDS:.0f} s. Try again later."
                f"{self.limit_advice}",
                wants_token=bool(self.limit_advice),
            )
        level = _level(waits[-1])
        log.log(level, "%s has a rate limit; waiting %.0f s.%s", self.root, waits[-1], self.limit_advice)
        self._clock.sleep(waits[-1])


def _level(wait: float) -> int:
    return logging.WARNING if wait >= _LONG_WAIT_SECONDS else logging.INFO
