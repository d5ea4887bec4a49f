"""Puts reports and notices in the outbox, each addressed to those who follow its series."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime

from sqlalchemy import Connection

from monitor.config.sections import Config, Recipient
from monitor.findings import Finding
from monitor.pipeline.news import track_mutes, track_regressions, track_sources
from monitor.pipeline.waves import WaveNews, track_waves
from monitor.report.mail.messages import MessageWriter, RenderedMessage
from monitor.report.mail.mime import to_mime
from monitor.store.outbox import Message, enqueue
from monitor.store.runs import last_verdicts, record_report
from monitor.store.sources import SourceState


class Dispatcher:
    """Works in one transaction, so that nothing is recorded as announced unless it is also queued."""

    def __init__(self, connection: Connection, config: Config, now: datetime) -> None:
        self.connection, self.config, self.now = connection, config, now
        self.messages = MessageWriter(config, now)

    def queue_news(self, findings: Sequence[Finding], states: Sequence[SourceState]) -> None:
        followed = {name for name in self.config.series if self.config.followers(name)}
        began, ended = track_regressions(self.connection, self.config, findings, followed, self.now)
        lifted = track_mutes(self.connection, findings, self.messages.today)
        for names, audience in self._audiences({finding.family for finding in began}).items():
            self._queue(self.messages.alert([f for f in began if f.family in names], lifted), audience)
        for names, audience in self._audiences({alert.family for alert in ended}).items():
            self._queue(self.messages.all_clear([a for a in ended if a.family in names], findings), audience)
        self._queue_waves(
            track_waves(self.connection, findings, followed if self.config.alerts.waves else (), self.now)
        )
        for state in track_sources(self.connection, states if followed else (), self.now):
            self._queue(self.messages.source_notice(state), self.config.followers_of_source(state.name))

    def queue_report(self, findings: Sequence[Finding], slot: date | None) -> None:
        previous = last_verdicts(self.connection)
        for names, audience in self._audiences(self.config.series).items():
            self._queue(self.messages.report([f for f in findings if f.family in names], previous), audience)
        record_report(self.connection, slot, self.now, {f.name: (f.verdict, f.total) for f in findings})

    def _queue_waves(self, news: Sequence[WaveNews]) -> None:
        """Whoever follows several series hears of a wave through the first that has it."""
        unheard = defaultdict(list)
        for number, one in enumerate(news):
            told = (self.config.followers(name) for name in one.told_by if name in self.config.series)
            for recipient in self.config.followers(one.finding.family).difference(*told):
                unheard[recipient].append(number)
        audiences = defaultdict(list)
        for recipient in sorted(unheard):
            audiences[tuple(unheard[recipient])].append(recipient)
        for numbers, audience in audiences.items():
            self._queue(self.messages.waves([(news[n].wave, news[n].finding) for n in numbers]), audience)

    def _queue(self, letter: RenderedMessage, audience: Collection[Recipient]) -> None:
        if audience:
            addresses = sorted(address for channel, address in audience if channel == "email")
            mail = (
                to_mime(letter, self.config.email.sender, addresses, self.now) if self.config.email else b""
            )
            enqueue(self.connection, Message(letter.subject, letter.text, mail, self.now), audience)

    def _audiences(self, names: Iterable[str]) -> dict[frozenset[str], list[Recipient]]:
        """Groups people by the series they follow, so that each gets one message with only theirs."""
        followed = defaultdict(set)
        for name in names:
            for recipient in self.config.followers(name):
                followed[recipient].add(name)
        audiences = defaultdict(list)
        for recipient in sorted(followed):
            audiences[frozenset(followed[recipient])].append(recipient)
        return audiences
