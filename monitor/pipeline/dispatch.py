"""Puts reports and alerts in the outbox, each addressed to those who follow its series or source."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import TypeVar

from sqlalchemy import Connection

from monitor.config.sections import Config, Recipient
from monitor.findings import Finding
from monitor.pipeline.alerts import KINDS
from monitor.pipeline.alerts.base import AlertKind, Event
from monitor.report.mail.messages import MessageWriter, RenderedMessage
from monitor.report.mail.mime import to_mime
from monitor.store.alerts import replace_sent_events
from monitor.store.outbox import Message, enqueue
from monitor.store.runs import last_report_time, last_verdicts, record_report
from monitor.store.sources import SourceState

_T = TypeVar("_T")


class Dispatcher:
    """Works in one transaction, so that nothing is recorded as announced unless it is also queued."""

    def __init__(self, connection: Connection, config: Config, now: datetime) -> None:
        self.connection, self.config, self.now = connection, config, now
        self.writer = MessageWriter(config, now)

    def queue_news(self, findings: Sequence[Finding], states: Sequence[SourceState]) -> None:
        for make in KINDS:
            kind = make(self.connection, self.config, findings, states, self.now)
            topics: dict[str, dict[Event, set[Recipient]]] = defaultdict(dict)
            for event in self._unsent(kind):
                topics[event.topic][event] = self._followers(event).difference(event.known_to)
            for followers in topics.values():
                for events, audience in _audiences(followers).items():
                    self._queue(kind.message(self.writer, events), audience)

    def queue_report(self, findings: Sequence[Finding], slot: date | None) -> None:
        previous, since = last_verdicts(self.connection), last_report_time(self.connection)
        for own, audience in _audiences({f: self.config.followers(f.family) for f in findings}).items():
            self._queue(self.writer.report(own, previous, since), audience)
        record_report(self.connection, slot, self.now, {f.name: (f.verdict, f.total) for f in findings})

    def _unsent(self, kind: AlertKind) -> list[Event]:
        """Records the events as sent. One that is muted, or that nobody follows, waits until that changes."""
        events = [event for event in kind.events() if self._followers(event)]
        found = {(event.about.name, event.key) for event in events if event.key}
        seen = kind.looked_at()
        kept = {(name, key) for name, key in kind.sent if name not in seen}
        replace_sent_events(self.connection, kind.name, found | kept)
        return [event for event in events if (event.about.name, event.key) not in kind.sent]

    def _followers(self, event: Event) -> set[Recipient]:
        if isinstance(event.about, SourceState):
            return self.config.followers_of_source(event.about.name)
        return set() if event.about.mute else self.config.followers(event.about.family)

    def _queue(self, message: RenderedMessage, audience: Sequence[Recipient]) -> None:
        addresses = [address for channel, address in audience if channel == "email"]
        mail = to_mime(message, self.config.email.sender, addresses, self.now) if self.config.email else b""
        enqueue(self.connection, Message(message.subject, message.text, mail, self.now), audience)


def _audiences(followers: Mapping[_T, Iterable[Recipient]]) -> dict[tuple[_T, ...], list[Recipient]]:
    """Groups people by the items that they follow, so that each gets one message with only theirs."""
    followed = defaultdict(list)
    for item, recipients in followers.items():
        for recipient in recipients:
            followed[recipient].append(item)
    audiences = defaultdict(list)
    for recipient in sorted(followed):
        audiences[tuple(followed[recipient])].append(recipient)
    return audiences
