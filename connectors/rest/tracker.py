"""The base classes of a connector for a REST API."""

import hashlib
import json
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from typing import Any, ClassVar
from urllib.parse import urlsplit

from pydantic import SecretStr, field_validator

from connectors.bug import Bug
from connectors.clock import Clock
from connectors.errors import Blocked, CredentialsRejected, TrackerError
from connectors.rest.client import Client, Params
from connectors.rest.replies import Reply, bars_this_machine, server_time
from connectors.rest.values import text
from connectors.secrets import RotatingSecret
from connectors.tracker import SOMEONE, MissingStatus, Page, Tracker, TrackerSettings

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Outside these, a date is a slip of the keyboard or an import's zero.
_EARLIEST, _FURTHEST_AHEAD = datetime(1980, 1, 1, tzinfo=UTC), timedelta(days=3650)
_MOST_FAILED_LOOKUPS = 3  # in a row

Position = tuple[Any, ...]  # where a listing goes on: a few numbers and strings, with no secret
Listed = tuple[list[Bug], Position, int | None]  # the bugs, the position after them, the total if known


class RestSettings(TrackerSettings):
    """Checks the settings that every REST tracker has."""

    @field_validator("url")
    @classmethod
    def _plain_web_url(cls, url: str) -> str:
        url = url.strip().rstrip("/")
        try:
            parts = urlsplit(url)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable or not url.isprintable() or any(c in url for c in ' \\"<>'):
            raise ValueError("must be a URL that starts with https:// or http://")
        if "@" in parts.netloc:
            raise ValueError("must not hold a user name or password: use the token setting")
        if "?" in url or "#" in url:
            raise ValueError("must be the tracker's base URL, with no ? or # part")
        return parts.geturl()

    @field_validator("project")
    @classmethod
    def _named(cls, project: str) -> str:
        if not project.strip() or not project.strip().isprintable():
            raise ValueError("must be the project's name, on one line")
        return project.strip()

    @field_validator("token")
    @classmethod
    def _sendable(cls, token: SecretStr | None) -> SecretStr | None:
        if token is None:
            return None
        secret = token.get_secret_value().strip()
        if not secret:
            raise ValueError("is empty: give it a value, or leave it out to read without logging in")
        if not secret.isprintable():
            raise ValueError("holds a line break or an invisible character: copy it again")
        return token if isinstance(token, RotatingSecret) else SecretStr(secret)

    @field_validator("query")
    @classmethod
    def _blank_is_none(cls, query: str | None) -> str | None:
        return (query or "").strip() or None


class RestTracker(Tracker):
    """A connector supplies the abstract methods, and may index into replies without checking."""

    overlap: ClassVar[timedelta]  # how far before the last pull an incremental one starts

    def __init__(self, settings: RestSettings, clock: Clock) -> None:
        self.settings, self._clock = settings, clock
        self.token = settings.token.get_secret_value() if settings.token else ""
        since = datetime.combine(settings.since, time(), UTC) if settings.since else _EPOCH
        self.since = since if since > _EPOCH else None
        self.client = Client(settings.url, clock, self.inspect_reply)
        self.identity = ""  # anything else that a stored position depends on
        self.connected_at = clock.now()
        if self.token:
            self.client.hide(self.token)
        try:
            if settings.client_cert:
                self.client.send_certificate(settings.client_cert)
            with self.reading():
                self.open_project()
        except BaseException:
            self.close()
            raise

    @abstractmethod
    def open_project(self) -> None:
        """Log in, check the project, and set `description` and `connected_at`."""

    @abstractmethod
    def inspect_reply(self, reply: Reply) -> None:
        """Raise `login_rejected` for a refused login, so that the client confirms it; or TransientError."""

    @abstractmethod
    def list_issues(self, changed_since: datetime | None, position: Position | None) -> Iterator[Listed]: ...

    def pages(self, changed_since: datetime | None = None, cursor: str | None = None) -> Iterator[Page]:
        with self.reading():
            start = changed_since.astimezone(UTC).replace(microsecond=0) if changed_since else _EPOCH
            pull = f"{self.settings.scope()} {self.identity} {start}"
            changed = start - self.overlap if start > _EPOCH + self.overlap else None
            for bugs, position, total in self.list_issues(changed, _position(pull, cursor)):
                bugs, warnings = self._possible(bugs)
                if self.since:
                    bugs = [bug for bug in bugs if bug.created >= self.since]
                yield Page(bugs, _cursor(pull, json.dumps(position)), total, warnings)

    def account(self) -> str:
        return SOMEONE if self.token else ""

    def close(self) -> None:
        self.client.close()

    def check_one_by_one(
        self, missing: Sequence[Bug], look_up: Callable[[Bug], MissingStatus | Bug]
    ) -> Iterator[tuple[str, MissingStatus | Bug]]:
        """Ask after each issue. One that the server keeps failing on must not stop the source for good."""
        failures = 0
        for bug in missing:
            try:
                with self.reading():
                    status, failures = look_up(bug), 0
            except (CredentialsRejected, Blocked):
                raise
            except TrackerError:
                status, failures = MissingStatus.UNKNOWN, failures + 1
            yield bug.id, self._checked(status)
            if failures >= _MOST_FAILED_LOOKUPS:
                return

    def _checked(self, status: MissingStatus | Bug) -> MissingStatus | Bug:
        if isinstance(status, MissingStatus):
            return status
        if self.since and _EARLIEST <= status.created < self.since:
            return MissingStatus.GONE
        return next(iter(self._possible([status])[0]), MissingStatus.PRESENT)

    def _possible(self, bugs: list[Bug]) -> tuple[list[Bug], dict[str, str]]:
        return _without_impossible_dates(bugs, self.connected_at + _FURTHEST_AHEAD)

    def get_optional(self, path: str, params: Params = ()) -> Any:
        """Get what a pull can do without, or None. A refusal here rejects no login."""
        try:
            reply = self.client.request(path, params, once=True)
        except Blocked:
            raise
        except TrackerError:
            return None
        return reply.data if reply.ok else None

    def set_clock(self, reply: Reply) -> None:
        self.connected_at = server_time(reply) or self.connected_at

    def send_token(self, header: str, prefix: str = "") -> None:
        if not self.token.isascii():
            raise CredentialsRejected("The source's token holds characters that no token has. Copy it again.")
        self.client.send_header(header, prefix + self.token)

    def require(
        self,
        reply: Reply,
        advice: str = "Check the source's url, project and query.",
        wants_token: bool = False,
    ) -> Any:
        """Give the body of a successful reply, or raise TrackerError with the advice."""
        if reply.status == 403 and reply.is_page:
            advice = f"That was a page and not the API's answer, so a firewall may be the cause. {advice}"
        if not reply.ok:
            raise TrackerError(
                f"{self.settings.url} did not list the issues ({self.client.explain(reply)}). {advice}",
                wants_token=wants_token,
            )
        return reply.data

    def require_admitted(self, reply: Reply) -> None:
        """For `inspect_reply`, where a list of allowed IP addresses would pass for a refused login."""
        if bars_this_machine(reply):
            raise TrackerError(
                f"{self.settings.url} does not admit this machine ({self.client.explain(reply)}). "
                "Ask its administrator to allow this machine's IP address."
            )

    def login_rejected(
        self, reason: str, advice: str, *, certain: bool = False, may_lock: bool = False
    ) -> CredentialsRejected:
        problem = "rejected the login" if self.token else "needs a login"
        message = f"{self.settings.url} {problem} ({reason}). {advice}"
        return CredentialsRejected(message, certain=certain, may_lock=may_lock)

    def note(self, note: str) -> None:
        self.notes = [*self.notes, note]

    def require_rising(self, ids: Sequence[int], left: int | None = None) -> None:
        """Check a page's order. The first id ended the page before, and `left` issues come after that one."""
        if left and not ids[1:]:
            raise TrackerError(
                f"{self.settings.url} sent an empty page, although it says that more issues follow. "
                "Try again later."
            )
        if any(before >= after for before, after in pairwise(ids)):
            raise self.stuck()

    def stuck(self) -> TrackerError:
        return TrackerError(
            f"{self.settings.url} repeats its pages or sends them out of order, so issues could be missed. "
            "Check for a cache or proxy in front of it that ignores query parameters."
        )

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
            detail = f"no field {error}" if isinstance(error, KeyError) else str(error)
            raise TrackerError(
                f"{self.settings.url} sent a reply that relmon cannot read "
                f"({self.client.printable(detail)}). Check the source's type and url."
            ) from None


def names_in(rows: Any, name: str = "name") -> set[str] | None:
    """Turn a list of objects into "ID NAME" for `Tracker.names`. The ids reveal two swapped names."""
    try:
        return (
            {f"{text(row.get('id'))} {text(row[name])}" for row in rows} if isinstance(rows, list) else None
        )
    except (LookupError, TypeError, AttributeError):
        return None


def _without_impossible_dates(bugs: list[Bug], latest: datetime) -> tuple[list[Bug], dict[str, str]]:
    kept, warnings = [], {}
    for bug in bugs:
        if not _EARLIEST <= bug.created <= latest:
            warnings[bug.id] = f"{bug.key} has an impossible creation date, and is left out."
            continue
        if bug.resolved and not _EARLIEST <= bug.resolved <= latest:
            warnings[bug.id] = f"{bug.key} has an impossible resolved date, which is taken as unknown."
            bug = replace(bug, resolved=None)
        if bug.updated and not _EARLIEST <= bug.updated <= latest:
            warnings.setdefault(bug.id, f"{bug.key} has an impossible date of last change, which is ignored.")
            bug = replace(bug, updated=None)
        kept.append(bug)
    return kept, warnings


def _cursor(pull: str, position: str) -> str:
    """Seal a position with a digest, so that a damaged cursor, or another pull's, is never followed."""
    return f"{hashlib.sha256(ascii((pull, position)).encode()).hexdigest()[:16]} {position}"


def _position(pull: str, cursor: str | None) -> Position | None:
    position = (cursor or "").partition(" ")[2]
    return tuple(json.loads(position)) if cursor == _cursor(pull, position) else None
