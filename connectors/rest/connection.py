"""One attempt at a request: its login, deadline, size limit and redirects, and keeping secrets."""

import logging
import re
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from pathlib import Path
from urllib.parse import parse_qsl, quote_plus, urlencode, urljoin, urlsplit

from connectors.errors import TrackerError, TransientError
from connectors.rest import replies, tls
from connectors.rest.replies import Reply

MAX_BODY_BYTES = 64 * 2**20  # after decompression
MAX_REPLY_SECONDS = 60.0  # from connecting to the last byte
_MAX_REDIRECTS = 5
_KEY_IN_QUERY = re.compile(r"(api_key=)[^&\s\"']+", re.IGNORECASE)


class NoReply(TransientError):
    """The deadline has passed."""


class Connection:
    """Talks to the server at `root`, and to no other."""

    def __init__(self, root: str, inspect: Callable[[Reply], None]) -> None:
        import requests  # here and below, so that reading a file does not wait for it

        self.root = root
        self.inspect_reply = inspect
        self._login_params: dict[str, str] = {}
        self._secrets: list[str] = []
        self._answering: set[str] = set()  # the paths that gave data, which shows that the url is right
        self._session = requests.Session()
        # Otherwise requests reads a redirect's whole body, however large, even when told not to follow.
        self._session.get_redirect_target = lambda resp: None  # type: ignore[method-assign]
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
        """Make a server's words safe and short enough for a message."""
        for secret in self._secrets:
            text = text.replace(secret, "***")
        text = _KEY_IN_QUERY.sub(r"\1***", text)[:300]
        return " ".join("".join(c if c.isprintable() else " " for c in text).split())

    def is_own(self, url: str) -> bool:
        """Whether `url` is on the configured server. A step up from http to https counts."""
        try:
            home, there = _origin(self.root), _origin(url)
        except ValueError:
            return False
        return there == home or (home[::2] == ("http", 80) and there == ("https", home[1], 443))

    def _follow(self, url: str, body: object) -> Reply:
        for _ in range(_MAX_REDIRECTS + 1):
            if not self.is_own(url):
                raise self._led_away(self.printable(url.partition("?")[0]))
            reply = self._send(url, body)
            if reply.status not in (301, 302, 303, 307, 308) or "Location" not in reply.headers:
                return reply
            self.inspect_reply(reply)  # a refusal may come as a redirect to the sign-in page
            url = urljoin(url, reply.headers["Location"])
        raise TrackerError(f"{self.root} redirects in a loop. Check the source's url.")

    def _led_away(self, there: str) -> Exception:
        advice = (
            "relmon does not follow it. If the tracker has moved, change the source's url. "
            "If that is a sign-in page, set the source's token, and check that single sign-on "
            "lets calls with a token through."
        )
        if self._answering:  # so it may be a status page, shown for a moment
            return TransientError(there, "points to another server", advice, wants_token=True)
        return TrackerError(f"{self.root} points to another server ({there}). {advice}", wants_token=True)

    def _send(self, url: str, body: object) -> Reply:
        import requests
        import urllib3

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
            raise NoReply(f"no complete reply within {MAX_REPLY_SECONDS:g} s") from None
        except requests.exceptions.ProxyError as error:
            cause, is_proxys = _first_cause(error), True
        except TrackerError:
            raise
        except Exception as error:  # requests, urllib3, http.client and the cookie jar each have their own
            cause, is_proxys = _first_cause(error), False
        finally:
            abandoned.set()
        # Outside the handler, whose error quotes the whole URL.
        raise proxy_fault(self.printable(str(cause))) if is_proxys else self._connection_failure(cause)

    def _connection_failure(self, cause: BaseException) -> Exception:
        problem = self.printable(re.sub(r"^\[Errno -?\d+\] ", "", str(cause))) or type(cause).__name__
        has_certificate = bool(self._session.cert)
        if advice := tls.lasting_fault(cause, has_certificate):
            if self._answering:  # so it may be one bad server of several
                return TransientError(problem, "no longer gives a secure connection", advice)
            return TrackerError(f"No secure connection to {self.root} ({problem}). {advice}")
        if self.root.startswith("https:") and not self._answering and tls.is_hang_up(cause):
            return TransientError(
                problem,
                "keeps ending the connection",
                "Check the source's url and the network. A server also does this when it wants a client "
                f"certificate. {tls.certificate_advice(has_certificate)}",
            )
        return TransientError(problem)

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
                        "Check that the source's url is the tracker's front page."
                    )
        return Reply(response.status_code, response.headers, bytes(content), replies.parse(content), url)


def proxy_fault(problem: str) -> TransientError:
    return TransientError(problem, "cannot be reached through the proxy", "Check HTTPS_PROXY and NO_PROXY.")


def _first_cause(error: BaseException) -> BaseException:
    while deeper := error.__cause__ or error.__context__:
        error = deeper
    return error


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
    """urllib3 logs whole URLs, and stock Bugzilla takes its key nowhere else."""
    message = record.getMessage()
    if _KEY_IN_QUERY.search(message):
        record.msg, record.args, record.exc_info = _KEY_IN_QUERY.sub(r"\1***", message), (), None
    return True
