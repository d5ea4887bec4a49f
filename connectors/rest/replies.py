"""A server's reply, and what it says about asking again."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urljoin

_SIGN_IN_URL = re.compile(r"log-?[io]n|sign[-_]?in|saml|sso\b|oauth|openid|oidc", re.IGNORECASE)
_SIGN_IN_PAGE = re.compile(
    rb"""type=["']?password|SAMLRequest|<(title|h1)[^<]{0,200}\b(log|sign)[ -]?[io]n\b""", re.IGNORECASE
)
_BOT_CHECK = re.compile(
    rb"anubis_challenge|_cf_chl_opt|<title>[^<]{0,40}(not a bot|just a moment)", re.IGNORECASE
)
_ALLOW_LIST = re.compile(
    rb"\bIP\b.{0,120}(allow|white).?list|IP address.{0,30}rejected|VS403463", re.IGNORECASE
)
_MAINTENANCE = re.compile(rb"maintenance|shut ?down|bugzilla is down", re.IGNORECASE)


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

    @property
    def is_page(self) -> bool:
        return self.body.lstrip().startswith(b"<")

    def field(self, name: str) -> Any:
        return self.data.get(name) if isinstance(self.data, dict) else None


def parse(content: bytearray) -> Any:
    try:
        return json.loads(content.decode("utf-8-sig", "replace"), strict=False)
    except (ValueError, RecursionError):
        return None


def server_time(reply: Reply) -> datetime | None:
    return _header_time(reply.headers.get("Date", ""))


def next_link(reply: Reply) -> str | None:
    from requests.utils import parse_header_links

    links = parse_header_links(reply.headers.get("Link", ""))
    return next((urljoin(reply.url, link["url"]) for link in links if link.get("rel") == "next"), None)


def is_rate_limit(reply: Reply) -> bool:
    says_so = bool(re.search(rb"(?i)rate.?limit|too many requests", reply.body[:2000]))
    if reply.status == 403:
        return asks_to_wait(reply) or reply.headers.get("X-RateLimit-Remaining") == "0" or says_so
    return reply.status == 429 or (reply.status == 503 and says_so)


def asks_to_wait(reply: Reply) -> bool:
    return reply.headers.get("Retry-After", "0") != "0"


def is_maintenance(reply: Reply) -> bool:
    """HTTP gives 503 with Retry-After this meaning, and Bugzilla's notice is in its administrator's words."""
    if reply.status == 503 and asks_to_wait(reply):
        return True
    is_notice = reply.status >= 500 or (reply.status == 200 and reply.data is None)
    return is_notice and bool(_MAINTENANCE.search(reply.body[:100_000]))


def is_sign_in_page(reply: Reply, asked_for: str) -> bool:
    if reply.status not in (200, 203) or reply.data is not None:
        return False
    led_there = reply.url != asked_for and _SIGN_IN_URL.search(reply.url.split("/", 3)[-1])
    # Bugzilla has a form to log in at the top of every page, its notice of maintenance included.
    has_form = _SIGN_IN_PAGE.search(reply.body[:100_000]) and not is_maintenance(reply)
    return bool(led_there or has_form)


def is_bot_check(reply: Reply) -> bool:
    """Recognise the challenges of Cloudflare (status 403), Amazon (202) and Anubis (200)."""
    says_so = reply.is_page and _BOT_CHECK.search(reply.body[:100_000])
    return (
        bool(says_so)
        or "X-Amzn-Waf-Action" in reply.headers
        or reply.headers.get("CF-Mitigated") == "challenge"
    )


def bars_this_machine(reply: Reply) -> bool:
    """Recognise a refusal of the caller's IP address, which no token mends."""
    return reply.status in (401, 403) and bool(_ALLOW_LIST.search(reply.body[:5000]))


def wants_certificate(reply: Reply) -> bool:
    """nginx, IIS and others finish the handshake, and refuse in HTTP."""
    wording = rb"(?i)no required ssl certificate|ssl certificate error|client certificate"
    return reply.status in (495, 496) or (
        reply.status in (400, 401, 403) and bool(re.search(wording, reply.body[:5000]))
    )


def asked_wait(reply: Reply, now: datetime) -> float | None:
    after = reply.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", after):
        return float(after) or None
    until = _header_time(after)
    for prefix in ("X-RateLimit", "RateLimit"):
        if until is None and reply.headers.get(f"{prefix}-Remaining", "0") == "0":
            until = _header_time(reply.headers.get(f"{prefix}-Reset", ""))
    # The extra second covers the rounding of both times.
    return None if until is None else (until - now).total_seconds() + 1


def _header_time(value: str) -> datetime | None:
    """Read epoch seconds (GitHub), an ISO time (Jira Cloud) or an HTTP date."""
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
