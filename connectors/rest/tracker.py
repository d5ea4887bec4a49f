"""The frame of a pull from a REST tracker."""

import hashlib
import json
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, time, timedelta
from typing import Any, ClassVar

from connectors.bug import Bug
from connectors.clock import Clock
from connectors.errors import CredentialsRejected, TrackerError
from connectors.rest.client import Client, Reply, server_time
from connectors.rest.settings import RestSettings
from connectors.tracker import Page, Tracker

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

Position = tuple[Any, ...]  # where a listing goes on: a few numbers and strings, with no secret
Batch = tuple[list[Bug], Position, int | None]  # the bugs, the position after them, the total if known


class RestTracker(Tracker):
    """A connector supplies `_open`, `_inspect` and `_list`, and may index into replies without checking."""

    overlap: ClassVar[timedelta]  # how far before the last pull an incremental one starts

    def __init__(self, settings: RestSettings, clock: Clock) -> None:
        self._settings = settings
        self._token = settings.token.get_secret_value() if settings.token else ""
        since = datetime.combine(settings.since, time(), UTC) if settings.since else _EPOCH
        self._since = since if since > _EPOCH else None
        self._client = Client(settings.url, clock, self._inspect)
        self._identity = ""  # anything else that a stored position depends on
        self.connected_at = clock.now()
        if self._token:
            self._client.hide(self._token)
        try:
            with self._reading():
                self._open()
        except BaseException:
            self.close()
            raise

    @abstractmethod
    def _open(self) -> None:
        """Log in, check the project, and set `description` and `connected_at`."""

    @abstractmethod
    def _inspect(self, reply: Reply) -> None:
        """Raise if the reply means that the tracker must not be asked again."""

    @abstractmethod
    def _list(self, changed_since: datetime | None, position: Position | None) -> Iterator[Batch]: ...

    def pages(self, changed_since: datetime | None = None, cursor: str | None = None) -> Iterator[Page]:
        with self._reading():
            start = changed_since.astimezone(UTC).replace(microsecond=0) if changed_since else _EPOCH
            pull = f"{self._settings.scope()} {self._identity} {start}"
            changed = start - self.overlap if start > _EPOCH + self.overlap else None
            for bugs, position, total in self._list(changed, _position(pull, cursor)):
                if self._since:
                    bugs = [bug for bug in bugs if bug.created >= self._since]
                yield Page(bugs, _cursor(pull, json.dumps(position)), total)

    def close(self) -> None:
        self._client.close()

    def _set_clock(self, reply: Reply) -> None:
        self.connected_at = server_time(reply) or self.connected_at

    def _send_token(self, header: str, prefix: str = "") -> None:
        if not self._token.isascii():
            raise CredentialsRejected("The source's token holds characters that no token has. Copy it again.")
        self._client.send_header(header, prefix + self._token)

    def _require(self, reply: Reply, advice: str = "Check the source's url, project and query.") -> Any:
        """The body of a successful reply."""
        if not reply.ok:
            raise TrackerError(
                f"{self._settings.url} did not list the issues ({self._client.explain(reply)}). {advice}"
            )
        return reply.data

    def _rejected(self, reason: str, advice: str) -> CredentialsRejected:
        problem = "rejected the login" if self._token else "needs a login"
        return CredentialsRejected(f"{self._settings.url} {problem} ({reason}). {advice}")

    def _stuck(self) -> TrackerError:
        return TrackerError(
            f"{self._settings.url} repeats its pages or sends them out of order, so issues could be missed. "
            "Check for a cache or proxy in front of it that ignores query parameters."
        )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
            detail = f"no field {error}" if isinstance(error, KeyError) else str(error)
            raise TrackerError(
                f"{self._settings.url} sent a reply that relmon cannot read "
                f"({self._client.printable(detail)}). Check the source's type and url."
            ) from None


def _cursor(pull: str, position: str) -> str:
    """Sealed with a digest, so that a damaged cursor, or one from a different pull, is never followed."""
    return f"{hashlib.sha256(ascii((pull, position)).encode()).hexdigest()[:16]} {position}"


def _position(pull: str, cursor: str | None) -> Position | None:
    position = (cursor or "").partition(" ")[2]
    return tuple(json.loads(position)) if cursor == _cursor(pull, position) else None
