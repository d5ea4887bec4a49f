"""Tells of rises that began or ended. A rise is known by its periods, since its onset can move."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from monitor.config.sections import Config
from monitor.findings import Finding
from monitor.pipeline.alerts.base import AlertKind, Event
from monitor.report.mail.messages import MessageWriter, RenderedMessage
from monitor.store.alerts import Alert, load_alerts, save_alert
from monitor.store.mutes import take_ended_mutes
from monitor.store.sources import SourceState
from monitor.wording import natural_order

# Triage shifts the latest counts from day to day. Waiting before the all-clear keeps an alert from flapping.
CLEAR_PERIODS = 2


class RiseAlerts(AlertKind):
    name = "rise"

    def events(self) -> Iterator[Event]:
        config, now = self.config, self.now
        self.by_name = {finding.name: finding for finding in self.findings}
        self.history = load_alerts(self.connection, config.series, with_ended=True)
        known = {alert.series: alert for alert in self.history if not alert.ended_at}
        current = {
            f.name: one for f in self.findings if (one := _in_force(f, known.get(f.name), config, now))
        }
        ended = list(self._endings(known, current))
        yield from self._beginnings(known, current, [event.detail for event in ended])
        yield from ended
        free = {
            f.name for f in self.findings if f.assessment and not f.mute and not _is_half_listed(f.source)
        }
        self.lifted = take_ended_mutes(self.connection, now.astimezone(config.timezone).date(), free)

    def message(self, writer: MessageWriter, events: Sequence[Event]) -> RenderedMessage:
        details = [event.detail for event in events]
        if events[0].topic == "ended":
            return writer.all_clear(details, self.findings)
        return writer.alert(details, self.lifted)

    def _endings(self, known: Mapping[str, Alert], current: Mapping[str, Alert]) -> Iterator[Event]:
        for alert in known.values():
            subject, ended = _subject(alert, self.by_name), replace(alert, ended_at=self.now)
            if alert.series in current:
                if current[alert.series].id is None:  # a later rise, which began while relmon could not look
                    save_alert(self.connection, ended)
            elif alert.series != alert.family and not self.config.series[alert.family].split_by:
                save_alert(self.connection, ended)
            elif _is_over(alert, subject):
                save_alert(self.connection, ended)
                if alert.announced and not subject.mute:
                    yield Event(subject, topic="ended", detail=alert)

    def _beginnings(
        self, known: Mapping[str, Alert], current: Mapping[str, Alert], ended: Sequence[Alert]
    ) -> Iterator[Event]:
        still_open = {name: alert for name, alert in known.items() if alert.announced and alert not in ended}
        muted = {name for name in current if self.by_name[name].mute}
        for name, alert in current.items():
            if name in muted:
                # Whatever was said before, it is news again if it outlasts the mute.
                alert = replace(alert, announced=False)
            elif (
                _is_news(alert, known.get(name))
                and self.config.followers(alert.family)
                and alert.covered_by not in muted  # or muting a part would set off its whole
                and not _was_announced(alert, self.history)
                and not _is_half_listed(self.by_name[name].source)
            ):
                cover = _cover(alert, still_open, self.by_name)
                alert = replace(alert, covered_by=cover, announced=alert.announced or not cover)
                if not cover:
                    yield Event(self.by_name[name], topic="began", detail=self.by_name[name])
            save_alert(self.connection, alert)


def _in_force(finding: Finding, known: Alert | None, config: Config, now: datetime) -> Alert | None:
    """The finding's alert, brought up to date or new."""
    regression = finding.regression
    if not regression or not (regression.confirmed or config.alerts.level == "watch"):
        return None
    onset, last = _label(finding, regression.period), _label(finding, finding.periods)
    if known and not _is_later(onset, known.last_period):
        return replace(known, confirmed=known.confirmed or regression.confirmed, last_period=last)
    return Alert(finding.name, finding.family, onset, regression.confirmed, last, raised_at=now)


def _subject(alert: Alert, findings: Mapping[str, Finding]) -> Finding:
    """Its series, or the whole if that part is no longer listed."""
    return findings.get(alert.series) or findings[alert.family]


def _is_news(alert: Alert, known: Alert | None) -> bool:
    return not alert.announced or (known is not None and alert.confirmed > known.confirmed)


def _is_half_listed(source: SourceState) -> bool:
    """After a renaming or a change of account, until all is listed again, the old and the new are mixed."""
    return source.listed_at is None and source.pull_began is not None


def _was_announced(alert: Alert, history: Sequence[Alert]) -> bool:
    """Is this a rise that was announced and called off, and has since come back into force?"""
    return any(
        past.series == alert.series
        and past.ended_at
        and past.announced
        and past.confirmed >= alert.confirmed
        and not _is_later(alert.onset, past.last_period)
        for past in history
    )


def _cover(alert: Alert, announced: Mapping[str, Alert], findings: Mapping[str, Finding]) -> str | None:
    """The series whose open alert has told of this cause already."""
    for name, other in announced.items():
        if name not in findings or other.confirmed < alert.confirmed:
            continue
        one, another = findings[alert.series], findings[name]
        if name == alert.covered_by or one.blames(another) or another.blames(one):
            return name
    return None


def _is_over(alert: Alert, finding: Finding) -> bool:
    """A series that is stale, empty or cannot be assessed gains no periods, and so ends no alert."""
    first_clear = finding.periods - CLEAR_PERIODS + 1
    return first_clear >= 1 and _is_later(_label(finding, first_clear), alert.last_period)


def _label(finding: Finding, period: int) -> str:
    assert finding.assessment
    return finding.assessment.series.label(period)


def _is_later(label: str, other: str) -> bool:
    return natural_order(label) > natural_order(other)
