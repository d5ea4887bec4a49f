"""The one HTTP client: deadlines, retries, rate limits, redirects and redaction."""

import json
import logging
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import parse_qsl, quote_plus, urlencode, urljoin, urlsplit

import requests
import urllib3

from connectors.clock import Clock
from connectors.errors import TrackerError

MAX_BODY_BYTES = 64 * 2**20  # after decompression
MAX_REPLY_SECONDS = 60.0  # from connecting to the last byte
MAX_RATE_LIMIT_SECONDS = 600.0  # all the waits for one request together
RETRY_PAUSES = (0.5, 1.0, 2.0, 4.0)
_MAX_RATE_LIMIT_WAITS = 10
_MAX_REDIRECTS = 5
_LONG_WAIT_SECONDS = 10.0
_KEY_IN_QUERY = re.compile(r"(api_key=)[^&\s\"']+", re.IGNORECASE)

Params = Sequence[tuple[str, str]]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]  # case-insensitive
    body: bytes
    data: Any  # the parsed body, or None if it is not JSON
    url: str  # after redirects, without the login

    @property
    def ok(self) -> bool:
        """Bugzilla may report an error under status 200."""
        return self.status == 200 and self.data is not None and not self.field("error")

    def field(self, name: str) -> Any:
        return self.data.get(name) if isinstance(self.data, dict) else None


class _Broken(Exception):
    """An attempt that failed in a way that a second one may not."""


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """Otherwise requests reads a redirect's whole body, however large, even when told not to follow."""


class Client:
    """Talks to the server at `root`, and to no other.

    `inspect` sees every reply before any retry, and raises if the tracker must not be asked again.
    """

    def __init__(self, root: str, clock: Clock, inspect: Callable[[Reply], None]) -> None:
        self.root = root
        self.limit_advice = ""
        self._clock = clock
        self._inspect = inspect
        self._login_params: dict[str, str] = {}
        self._secrets: list[str] = []
        self._strained = False
        self._session = _Session()
        self._session.headers.update({"User-Agent": "relmon", "Accept": "application/json"})
        self._session.auth = lambda request: request  # or ~/.netrc would replace the configured login

    def close(self) -> None:
        self._session.close()

    def send_header(self, name: str, value: str) -> None:
        self._session.headers[name] = value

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
        reasons = [reply.field(name) for name in ("message", "errorMessages", "error")]
        reason = next((r for r in reasons if r and isinstance(r, str | list)), "")
        if isinstance(reason, list):
            reason = " ".join(part for part in reason if isinstance(part, str))
        if reply.data is None:
            reason = "not JSON"
        return f"HTTP {reply.status}: {self.printable(reason)}" if reason else f"HTTP {reply.status}"

    def request(
        self, path: str, params: Params = (), *, body: object = None, smaller: Mapping[str, str] | None = None
    ) -> Reply:
        """GET a path under the root or a link from the server; with a `body`, POST it.

        Returns any final reply, refusals included. `smaller` holds the parameters that ask for a lighter
        page, which are used from the moment the server struggles.
        """
        url = path if "://" in path else f"{self.root}/{path}"
        if params:
            url = f"{url}?{urlencode(params)}"
        pauses = list(RETRY_PAUSES)
        waits: list[float] = []
        timed_out = False
        while True:
            try:
                reply = self._follow(with_params(url, smaller) if smaller and self._strained else url, body)
                self._inspect(reply)
                if _is_rate_limit(reply):
                    self._wait_out(reply, waits)
                    continue
                self._require_whole(reply)
                return reply
            except TimeoutError:
                problem = f"no complete reply within {MAX_REPLY_SECONDS:g} s"
                if timed_out:
                    pauses.clear()
                timed_out = True
            except _Broken as broken:
                problem = str(broken)
            if not pauses:
                raise TrackerError(
                    f"{self.root} keeps failing ({problem}). Check the source's url and the network, "
                    "or try again later."
                )
            self._strained |= timed_out or len(pauses) < len(RETRY_PAUSES) - 1
            log.info("%s failed (%s); trying again", self.root, problem)
            self._clock.sleep(pauses.pop(0))

    def is_own(self, url: str) -> bool:
        """Whether `url` is on the configured server. A step up from http to https counts."""
        try:
            home, there = _origin(self.root), _origin(url)
        except ValueError:
            return False
        return there == home or (home[::2] == ("http", 80) and there == ("https", home[1], 443))

    def _require_whole(self, reply: Reply) -> None:
        if reply.status == 408 or (reply.status >= 500 and reply.status != 501):
            raise _Broken(self.explain(reply))
        if reply.status == 200 and reply.data is None and reply.body.lstrip()[:1] in (b"", b"{", b"["):
            raise _Broken("the reply is cut off or is not valid JSON")

    def _wait_out(self, reply: Reply, waits: list[float]) -> None:
        asked = _asked_wait(reply, server_time(reply) or self._clock.now())
        if asked is None:
            asked = (60.0 if b"secondary" in reply.body[:2000].lower() else 2.0) * 2 ** len(waits)
        waits.append(max(asked, 1.0))
        if sum(waits) > MAX_RATE_LIMIT_SECONDS or len(waits) > _MAX_RATE_LIMIT_WAITS:
            raise TrackerError(
                f"{self.root} is holding requests back with a rate limit, for another {waits[-1]:.0f} s or "
                f"more; relmon waits at most {MAX_RATE_LIMIT_SECONDS:.0f} s. Try again later."
                f"{self.limit_advice}"
            )
        level = logging.WARNING if waits[-1] >= _LONG_WAIT_SECONDS else logging.INFO
        log.log(level, "%s has a rate limit; waiting %.0f s.%s", self.root, waits[-1], self.limit_advice)
        self._clock.sleep(waits[-1])

    def _follow(self, url: str, body: object) -> Reply:
        for _ in range(_MAX_REDIRECTS + 1):
            if not self.is_own(url):
                raise TrackerError(
                    f"{self.root} points to another server ({self.printable(url.partition('?')[0])}), which "
                    "relmon does not follow. If the tracker has moved, change the source's url. "
                    "If that is a login page, set the source's token."
                )
            reply = self._send(url, body)
            if reply.status not in (301, 302, 303, 307, 308) or "Location" not in reply.headers:
                return reply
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
        except requests.exceptions.SSLError as error:
            raise TrackerError(
                f"No secure connection to {self.root} ({self._cause(error)}). Check the source's url; "
                "for a private certificate authority, set REQUESTS_CA_BUNDLE to its certificate file."
            ) from None
        except TrackerError:
            raise
        except Exception as error:  # requests, urllib3, http.client and the cookie jar each have their own
            problem = self._cause(error)
        finally:
            abandoned.set()
        raise _Broken(problem)  # outside the handler, as the original error quotes the whole address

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
        return Reply(response.status_code, response.headers, bytes(content), _parse(content), url)

    def _cause(self, error: BaseException) -> str:
        while deeper := error.__cause__ or error.__context__:
            error = deeper
        return self.printable(str(error)) or type(error).__name__


def with_params(url: str, params: Mapping[str, str]) -> str:
    parts = urlsplit(url)
    kept = [pair for pair in parse_qsl(parts.query, keep_blank_values=True) if pair[0] not in params]
    return parts._replace(query=urlencode([*kept, *params.items()])).geturl()


def server_time(reply: Reply) -> datetime | None:
    return _header_time(reply.headers.get("Date", ""))


def _origin(url: str) -> tuple[str, str | None, int]:
    parts = urlsplit(url)
    if "@" in parts.netloc or "\\" in parts.netloc:
        raise ValueError("parsers disagree on which host this names")
    return parts.scheme, parts.hostname, parts.port or (443 if parts.scheme == "https" else 80)


def _parse(content: bytearray) -> Any:
    try:
        return json.loads(content.decode("utf-8-sig", "replace"), strict=False)
    except (ValueError, RecursionError):
        return None


def _is_rate_limit(reply: Reply) -> bool:
    asks_to_wait = reply.headers.get("Retry-After", "0") != "0"
    if reply.status == 403:
        used_up = reply.headers.get("X-RateLimit-Remaining") == "0"
        return asks_to_wait or used_up or b"rate limit" in reply.body[:2000].lower()
    return reply.status == 429 or (reply.status == 503 and asks_to_wait)


def _asked_wait(reply: Reply, now: datetime) -> float | None:
    after = reply.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", after):
        return float(after) or None
    until = _header_time(after)
    if until is None and reply.headers.get("X-RateLimit-Remaining", "0") == "0":
        until = _header_time(reply.headers.get("X-RateLimit-Reset", ""))
    # The extra second covers the rounding of both times.
    return None if until is None else (until - now).total_seconds() + 1


def _header_time(value: str) -> datetime | None:
    """Epoch seconds (GitHub), an ISO time (Jira Cloud) or an HTTP date."""
    readers: list[Callable[[str], datetime]] = [
        lambda text: datetime.fromtimestamp(int(text), UTC),
        datetime.fromisoformat,
        parsedate_to_datetime,
    ]
    for read in readers:
        try:
            time = read(value)
            return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
        except (ValueError, OverflowError, OSError):
            continue
    return None


def _hide_key(record: logging.LogRecord) -> bool:
    """urllib3 logs whole addresses, and stock Bugzilla takes its key nowhere else."""
    message = record.getMessage()
    if _KEY_IN_QUERY.search(message):
        record.msg, record.args, record.exc_info = _KEY_IN_QUERY.sub(r"\1***", message), (), None
    return True
