"""Puts reports and alerts in the outbox, each addressed to those who follow its series or source."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import TypeVar

from sqlalchemy import Connection

from monitor.config.sections import Config, Recipient
from monitor.findings import Finding
from monitor.pipeline.alerts import KINDS
from monitor.pipeline.alerts.base import AlertKind, Event
from monitor.report.mail.messages import MessageWriter, RenderedMessage
from monitor.report.mail.mime import to_mime
from monitor.store.alerts import load_unrecorded, replace_sent_events, save_unrecorded
from monitor.store.outbox import Message, enqueue
from monitor.store.runs import last_report_time, last_verdicts, record_report
from monitor.store.sources import SourceState

_T = TypeVar("_T")


_NO_RECORD = (
    "relmon has no record of an earlier run. If this is not its first, it has lost its database, "
    "and this may have been sent before."
)
_LOST = (
    "The database was deleted or replaced. relmon has pulled its sources again, but no longer knows which "
    "alerts it has sent. Any mutes may have to be set again."
)


class Dispatcher:
    """Works in one transaction, so that nothing is recorded as announced unless it is also queued."""

    def __init__(self, connection: Connection, config: Config, now: datetime) -> None:
        self.connection, self.config, self.now = connection, config, now
        self.unrecorded = load_unrecorded(connection)
        self.writer = MessageWriter(config, now)
        self.doubtful_writer = MessageWriter(config, now, preface=_NO_RECORD)

    def queue_news(self, findings: Sequence[Finding], states: Sequence[SourceState]) -> None:
        held: dict[str, set[Recipient]] = defaultdict(set)
        for make in KINDS:
            kind = make(self.connection, self.config, findings, states, self.now)
            topics: dict[tuple[str, str | None], dict[Event, set[Recipient]]] = defaultdict(dict)
            for event in self._unsent(kind):
                doubt = self.unrecorded.get(event.about.family) if isinstance(event.about, Finding) else None
                topics[event.topic, doubt][event] = self._followers(event).difference(event.known_to)
            for (_, doubt), followers in topics.items():
                for events, audience in _audiences(followers).items():
                    message = kind.message(self.doubtful_writer if doubt == "new" else self.writer, events)
                    if doubt == "lost":
                        held[f"Not sent, since it may be old: {message.subject}"].update(audience)
                    else:
                        mark = " [perhaps sent before]" if doubt else ""
                        self._queue(replace(message, subject=message.subject + mark), audience)
        self._queue_loss(held)
        waiting = {f.name for f in findings if not f.assessment or f.stale} & self.unrecorded.keys()
        save_unrecorded(self.connection, {name: self.unrecorded[name] for name in waiting})

    def _queue_loss(self, held: Mapping[str, set[Recipient]]) -> None:
        """Tells of a lost database once, and again to those for whom a source that was down brings news."""
        readers = everyone(self.config) if self.unrecorded.get("") == "lost" else set().union(*held.values())
        for paragraphs, audience in _audiences({_LOST: readers, **held}).items():
            self._queue(self.writer.notice("The database was lost", paragraphs, "warn"), audience)

    def queue_report(self, findings: Sequence[Finding], slot: date | None) -> None:
        previous, since = last_verdicts(self.connection), last_report_time(self.connection)
        writer = self.doubtful_writer if "" in self.unrecorded else self.writer
        for own, audience in _audiences({f: self.config.followers(f.family) for f in findings}).items():
            self._queue(writer.report(own, previous, since), audience)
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
        enqueue(self.connection, packed(message, self.config, audience, self.now), audience)


def packed(message: RenderedMessage, config: Config, audience: Iterable[Recipient], now: datetime) -> Message:
    addresses = sorted(address for channel, address in audience if channel == "email")
    mail = to_mime(message, config.email.sender, addresses, now) if config.email else b""
    return Message(message.subject, message.text, mail, now)


def everyone(config: Config) -> set[Recipient]:
    return set().union(*map(config.followers_of_source, config.sources))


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
