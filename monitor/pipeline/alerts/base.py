"""What a kind of alert must provide. The dispatcher does the muting, the sending once and the addressing."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, ClassVar

from sqlalchemy import Connection

from monitor.config.sections import Config, Recipient
from monitor.findings import Finding
from monitor.report.mail.messages import MessageWriter, RenderedMessage
from monitor.store.alerts import load_sent_events
from monitor.store.sources import SourceState


@dataclass(frozen=True, eq=False)
class Event:
    """Something to tell those who follow a series or a source."""

    about: Finding | SourceState
    # An event with a key is sent once for as long as each cycle finds it. One without is always sent.
    key: str | None = None
    topic: str = ""  # the events of one topic share a message
    detail: Any = None  # for the kind's own `message`
    known_to: Collection[Recipient] = ()  # those who have heard of it in another way


class AlertKind(ABC):
    """Made afresh for each cycle, inside the transaction that queues its messages."""

    name: ClassVar[str]  # stored with the keys of its events

    def __init__(
        self,
        connection: Connection,
        config: Config,
        findings: Sequence[Finding],
        sources: Sequence[SourceState],
        now: datetime,
    ) -> None:
        self.connection, self.config, self.now = connection, config, now
        self.findings, self.sources = findings, sources
        self.sent = load_sent_events(connection, self.name)

    @abstractmethod
    def events(self) -> Iterable[Event]:
        """Finds this cycle's events."""

    @abstractmethod
    def message(self, writer: MessageWriter, events: Sequence[Event]) -> RenderedMessage:
        """Words the events of one topic, for people who follow them all."""

    def looked_at(self) -> set[str]:
        """Names the series in which an event that was not found is really over."""
        return {finding.name for finding in self.findings if finding.assessment and not finding.stale}
