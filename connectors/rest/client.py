"""The one HTTP client: deadlines, retries, rate limits, redirects and redaction."""

import logging
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from pathlib import Path
from urllib.parse import parse_qsl, quote_plus, urlencode, urljoin, urlsplit

import requests
import urllib3

from connectors.clock import Clock
from connectors.errors import CredentialsRejected, PassingFault, TrackerError
from connectors.rest import replies, tls
from connectors.rest.replies import Reply, server_time

__all__ = ["Client", "Params", "Reply", "server_time", "with_params"]

MAX_BODY_BYTES = 64 * 2**20  # after decompression
MAX_REPLY_SECONDS = 60.0  # from connecting to the last byte
MAX_RATE_LIMIT_SECONDS = 600.0  # all the waits for one request together
RETRY_PAUSES = (0.5, 1.0, 2.0, 4.0)
REJECTION_PAUSES = (1.0, 5.0)  # a new token can take 5 s to reach all of a tracker's servers
_MAX_RATE_LIMIT_WAITS = 10
_MAX_REDIRECTS = 5
_LONG_WAIT_SECONDS = 10.0
_KEY_IN_QUERY = re.compile(r"(api_key=)[^&\s\"']+", re.IGNORECASE)

Params = Sequence[tuple[str, str]]

log = logging.getLogger(__name__)


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """Otherwise requests reads a redirect's whole body, however large, even when told not to follow."""


class Client:
    """Talks to the server at `root`, and to no other.

    `inspect` sees every reply before any retry, and raises if it is a refusal or a PassingFault.
    """

    def __init__(self, root: str, clock: Clock, inspect: Callable[[Reply], None]) -> None:
        self.root = root
        self.limit_advice = ""
        self.rejection_pauses: Sequence[float] = REJECTION_PAUSES
        self.before_request: Callable[[], None] = lambda: None  # renews a login that expires
        self._clock = clock
        self._inspect = inspect
        self._login_params: dict[str, str] = {}
        self._secrets: list[str] = []
        self._strained = False
        self._owed_wait = 0.0  # a good reply may ask for a pause before the next request
        self._answering: set[str] = set()  # the paths that gave JSON, which shows that the url is right
        self._session = _Session()
        self._session.headers.update({"User-Agent": "relmon", "Accept": "application/json"})
        self._session.auth = lambda request: request  # or ~/.netrc would replace the configured login

    def close(self) -> None:
        self._session.close()

    def send_header(self, name: str, value: str) -> None:
        self._session.headers[name] = value

    def send_certificate(self, path: Path) -> None:
        tls.check_client_cert(path)
        self._session.cert = str(path)

    def send_key_in_query(self, name: str, key: str) -> None:
        self._login_params[name] = key
        for logger in ("connection", "connectionpool", "response", "util.retry"):
            logging.getLogger(f"urllib3.{logger}").addFilter(_hide_key)

    def hide(self, secret: str) -> None:
        """Keep `secret` out of messages, even when the server echoes it."""
        self._secrets += [secret, quote_plus(secret)]

    def printable(self, text: str) -> str:
        """A server's words, made safe and short enough for a message."""
        for secret in self._secrets:
            text = text.replace(secret, "***")
        text = _KEY_IN_QUERY.sub(r"\1***", text)[:300]
        return " ".join("".join(c if c.isprintable() else " " for c in text).split())

    def explain(self, reply: Reply) -> str:
        """The status, with the server's reason if it gave one."""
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
        once: bool = False,
    ) -> Reply:
        """GET a path under the root or a link from the server; with a `body`, POST it.

        Returns any final reply, refusals included. `smaller` holds the parameters that ask for a lighter
        page, which are used from the moment the server struggles. What is asked for `once` is
        repeated only after a wait that the server asks for.
        """
        url = path if "://" in path else f"{self.root}/{path}"
        if params:
            url = f"{url}?{urlencode(params)}"
        pauses = [] if once else list(RETRY_PAUSES)
        doubts = [] if once else list(self.rejection_pauses)
        waits: list[float] = []
        timed_out, has_strayed = False, once
        if owed := self._owed_wait:
            self._owed_wait = 0.0
            log.log(_level(owed), "%s is near its rate limit; waiting %.0f s.", self.root, owed)
            self._clock.sleep(owed)
        while True:
            self.before_request()
            try:
                target = with_params(url, smaller) if smaller and self._strained else url
                reply = self._follow(target, body)
                self._require_let_through(reply)
                self._inspect(reply)
                if self._waited_out(reply, waits):
                    continue
                self._require_whole(reply, target)
                if self._is_stray(reply) and not has_strayed:
                    has_strayed = True
                    self._clock.sleep(RETRY_PAUSES[0])
                    continue
                if reply.data is not None:
                    self._answering.add(urlsplit(reply.url).path)
                if reply.ok and replies.asks_to_wait(reply):
                    asked = replies.asked_wait(reply, server_time(reply) or self._clock.now()) or 0.0
                    self._owed_wait = min(max(asked, 0.0), MAX_RATE_LIMIT_SECONDS)
                return reply
            except CredentialsRejected as rejection:
                if rejection.certain or not doubts:
                    raise
                log.info("%s refused a request; asking again to be sure", self.root)
                self._clock.sleep(doubts.pop(0))
                if rejection.may_lock:
                    doubts.clear()
                continue
            except TimeoutError:
                fault = PassingFault(f"no complete reply within {MAX_REPLY_SECONDS:g} s")
                if timed_out:
                    pauses.clear()
                timed_out = True
            except PassingFault as passing:
                fault = passing
            if not pauses:
                raise TrackerError(f"{self.root} {fault.state} ({fault}). {fault.advice}")
            self._strained |= timed_out or len(pauses) < len(RETRY_PAUSES) - 1
            log.info("%s failed (%s); trying again", self.root, fault)
            self._clock.sleep(pauses.pop(0))

    def is_own(self, url: str) -> bool:
        """Whether `url` is on the configured server. A step up from http to https counts."""
        try:
            home, there = _origin(self.root), _origin(url)
        except ValueError:
            return False
        return there == home or (home[::2] == ("http", 80) and there == ("https", home[1], 443))

    def _require_let_through(self, reply: Reply) -> None:
        """By whatever stands before the tracker, whose refusals say nothing of the login."""
        if replies.wants_certificate(reply):
            raise TrackerError(
                f"{self.root} asks for a client certificate (HTTP {reply.status}). "
                + tls.certificate_advice(bool(self._session.cert))
            )
        if replies.is_bot_check(reply):
            raise PassingFault(
                f"HTTP {reply.status}",
                "sent a check for robots in place of data",
                "Ask its administrator to let this machine, or the user agent relmon, through to the API.",
            )
        if reply.status == 407:
            raise _proxy_fault("HTTP 407: it wants a login")

    def _require_whole(self, reply: Reply, asked_for: str) -> None:
        if replies.is_sign_in_page(reply, asked_for):
            raise PassingFault(
                self.printable(urlsplit(reply.url).path),
                "sent a sign-in page in place of data",
                "Set the source's token to a current one, and check that single sign-on lets calls with a "
                "token through to the API at this url.",
            )
        if replies.is_maintenance(reply):
            raise PassingFault(
                f"HTTP {reply.status}", "is down for maintenance", "The next refresh tries again."
            )
        if reply.status in (408, 421, 425) or (reply.status >= 500 and reply.status != 501):
            raise PassingFault(self.explain(reply))
        is_table = reply.headers.get("Content-Type", "").startswith("text/csv")
        if reply.status == 200 and reply.data is None and not is_table:
            if reply.body.lstrip()[:1] in (b"", b"{", b"["):
                raise PassingFault("the reply is cut off or is not valid JSON")
            if self._answering:
                raise PassingFault("a page came back in place of data")

    def _is_stray(self, reply: Reply) -> bool:
        """A firewall's or a gateway's refusal, from a server that has been giving data."""
        if reply.status not in (400, 403, 404) or not reply.is_page:
            return False
        return urlsplit(reply.url).path in self._answering if reply.status == 404 else bool(self._answering)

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
                f"{self.limit_advice}"
            )
        level = _level(waits[-1])
        log.log(level, "%s has a rate limit; waiting %.0f s.%s", self.root, waits[-1], self.limit_advice)
        self._clock.sleep(waits[-1])

    def _follow(self, url: str, body: object) -> Reply:
        for _ in range(_MAX_REDIRECTS + 1):
            if not self.is_own(url):
                raise TrackerError(
                    f"{self.root} points to another server ({self.printable(url.partition('?')[0])}), which "
                    "relmon does not follow. If the tracker has moved, change the source's url. "
                    "If that is a sign-in page, set the source's token, and check that single sign-on "
                    "lets calls with a token through."
                )
            reply = self._send(url, body)
            if reply.status not in (301, 302, 303, 307, 308) or "Location" not in reply.headers:
                return reply
            self._inspect(reply)  # a refusal may come as a redirect to the sign-in page
            url = urljoin(url, reply.headers["Location"])
        raise TrackerError(f"{self.root} redirects in a loop. Check the source's url.")

    def _send(self, url: str, body: object) -> Reply:
        # Socket timeouts start afresh with each byte, so only a second thread can hold a dripping server
        # to a deadline.
        outcome: Future[Reply] = Future()
        abandoned = threading.Event()

        def attempt() -> None:
            try:
                outcome.set_result(self._download(url, body, abandoned))
            except Exception as error:
                outcome.set_exception(error)

        threading.Thread(target=attempt, daemon=True).start()
        try:
            return outcome.result(MAX_REPLY_SECONDS)
        except (TimeoutError, requests.Timeout, urllib3.exceptions.ReadTimeoutError):
            raise TimeoutError from None
        except requests.exceptions.ProxyError as error:
            cause, is_proxys = _first_cause(error), True
        except TrackerError:
            raise
        except Exception as error:  # requests, urllib3, http.client and the cookie jar each have their own
            cause, is_proxys = _first_cause(error), False
        finally:
            abandoned.set()
        # Outside the handler, whose error quotes the whole address.
        raise _proxy_fault(self.printable(str(cause))) if is_proxys else self._connection_failure(cause)

    def _connection_failure(self, cause: BaseException) -> Exception:
        problem = self.printable(str(cause)) or type(cause).__name__
        has_certificate = bool(self._session.cert)
        if advice := tls.lasting_fault(cause, has_certificate):
            if self._answering:  # so it may be one bad server of several
                return PassingFault(problem, "no longer gives a secure connection", advice)
            return TrackerError(f"No secure connection to {self.root} ({problem}). {advice}")
        if self.root.startswith("https:") and not self._answering and tls.is_hang_up(cause):
            return PassingFault(
                problem,
                "keeps ending the connection",
                "Check the source's url and the network. A server also does this when it wants a client "
                f"certificate. {tls.certificate_advice(has_certificate)}",
            )
        return PassingFault(problem)

    def _download(self, url: str, body: object, abandoned: threading.Event) -> Reply:
        with self._session.request(
            "GET" if body is None else "POST",
            with_params(url, self._login_params) if self._login_params else url,
            json=body,
            stream=True,
            allow_redirects=False,
            timeout=MAX_REPLY_SECONDS,
        ) as response:
            content = bytearray()
            while not abandoned.is_set() and (chunk := response.raw.read1(2**18, decode_content=True)):
                content += chunk
                if len(content) > MAX_BODY_BYTES:
                    raise TrackerError(
                        f"{self.root} sent a reply over the limit of {MAX_BODY_BYTES / 2**20:g} MB. "
                        "Check that the source's url is the tracker's address."
                    )
        return Reply(response.status_code, response.headers, bytes(content), replies.parse(content), url)


def _proxy_fault(problem: str) -> PassingFault:
    return PassingFault(problem, "cannot be reached through the proxy", "Check HTTPS_PROXY and NO_PROXY.")


def _first_cause(error: BaseException) -> BaseException:
    while deeper := error.__cause__ or error.__context__:
        error = deeper
    return error


def _level(wait: float) -> int:
    return logging.WARNING if wait >= _LONG_WAIT_SECONDS else logging.INFO


def with_params(url: str, params: Mapping[str, str]) -> str:
    parts = urlsplit(url)
    kept = [pair for pair in parse_qsl(parts.query, keep_blank_values=True) if pair[0] not in params]
    return parts._replace(query=urlencode([*kept, *params.items()])).geturl()


def _origin(url: str) -> tuple[str, str | None, int]:
    parts = urlsplit(url)
    if "@" in parts.netloc or "\\" in parts.netloc:
        raise ValueError("parsers disagree on which host this names")
    return parts.scheme, parts.hostname, parts.port or (443 if parts.scheme == "https" else 80)


def _hide_key(record: logging.LogRecord) -> bool:
    """urllib3 logs whole addresses, and stock Bugzilla takes its key nowhere else."""
    message = record.getMessage()
    if _KEY_IN_QUERY.search(message):
        record.msg, record.args, record.exc_info = _KEY_IN_QUERY.sub(r"\1***", message), (), None
    return True
