"""Tells of rises that began or ended. A rise is known by its periods, since its onset can move."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from monitor.findings import Finding
from monitor.findings.health import counted_by
from monitor.pipeline.alerts.base import AlertKind, Event
from monitor.pipeline.alerts.causes import is_explained_by, outlasts
from monitor.report.mail.messages import MessageWriter, RenderedMessage
from monitor.store.alerts import Alert, load_alerts, save_alert
from monitor.store.mutes import take_ended_mutes
from monitor.wording import natural_order

# Triage shifts the latest counts from day to day. Waiting before the all-clear keeps an alert from flapping.
CLEAR_PERIODS = 2
_ONSET_DRIFT = 4  # periods by which an earlier release may have dated the same rise sooner


class RiseAlerts(AlertKind):
    name = "rise"

    def events(self) -> Iterator[Event]:
        self.by_name = {finding.name: finding for finding in self.findings}
        self.counted = {family: counted_by(self.config, family) for family in self.config.series}
        self._adopt_older_alerts()
        # The alerts of other filters lie untouched, in case the config is changed back.
        self.history = [one for one in self._stored() if one.counted in (None, self.counted[one.family])]
        known = {alert.series: alert for alert in self.history if not alert.ended_at}
        current = {f.name: alert for f in self.findings if (alert := self._in_force(f, known.get(f.name)))}
        endings = list(self._endings(known, current))
        yield from self._beginnings(known, current)
        yield from endings
        free = {f.name for f in self.findings if _is_settled(f) and not f.mute}
        self.lifted = take_ended_mutes(
            self.connection, self.now.astimezone(self.config.timezone).date(), free
        )

    def message(self, writer: MessageWriter, events: Sequence[Event]) -> RenderedMessage:
        details = [event.detail for event in events]
        if events[0].topic == "ended":
            return writer.all_clear(details, self.findings)
        return writer.alert(details, self.lifted)

    def _stored(self) -> list[Alert]:
        return load_alerts(self.connection, self.config.series, with_ended=True)

    def _in_force(self, finding: Finding, known: Alert | None) -> Alert | None:
        """Gives the finding's alert, brought up to date or new."""
        rise = finding.regression
        if not rise or not (rise.confirmed or self.config.alerts.level == "watch"):
            return None
        onset, last = _label(finding, rise.period), _label(finding, finding.periods)
        if known and not _is_later(onset, known.last_period):
            return replace(known, confirmed=known.confirmed or rise.confirmed, last_period=last)
        counted = self.counted[finding.family]
        return Alert(finding.name, finding.family, onset, rise.confirmed, last, self.now, counted=counted)

    def _endings(self, known: Mapping[str, Alert], current: Mapping[str, Alert]) -> Iterator[Event]:
        for alert in known.values():
            # The whole stands in for a part that is no longer listed.
            subject = self.by_name.get(alert.series) or self.by_name[alert.family]
            if alert.series in current:
                has_ended = current[alert.series].id is None  # a later rise began while relmon could not look
            elif alert.series != alert.family and not self.config.series[alert.family].split_by:
                has_ended = True
            elif (has_ended := _is_over(alert, subject)) and alert.announced and not subject.mute:
                yield Event(subject, topic="ended", detail=alert)
            if has_ended:
                self.history[self.history.index(alert)] = ended = replace(alert, ended_at=self.now)
                save_alert(self.connection, ended)

    def _beginnings(self, known: Mapping[str, Alert], current: Mapping[str, Alert]) -> Iterator[Event]:
        """A whole comes before its parts, so that its alert can cover theirs."""
        told = {one.series: one for one in self.history if not one.ended_at and self._is_told(one)}
        muted = {name for name in current if self.by_name[name].mute}
        sent_now = set()
        for name, alert in current.items():
            finding = self.by_name[name]
            if name in muted:
                # Whatever was said before, it is news again if it outlasts the mute.
                alert = replace(alert, announced=False)
            elif (
                (not alert.announced or alert.confirmed > known[name].confirmed)
                and self.config.followers(alert.family)
                and alert.covered_by not in muted  # or muting a part would set off its whole
                and not self._was_announced(alert)
                and _is_settled(finding)
            ):
                cover = self._cover(alert, told)
                alert = replace(alert, covered_by=cover, announced=alert.announced or not cover)
                if not cover or (cover in sent_now and self.by_name[cover].blames(finding)):
                    sent_now.add(name)
                    yield Event(finding, topic="began", detail=finding)
            if self._is_told(alert):
                told[name] = alert
            save_alert(self.connection, alert)

    def _is_told(self, alert: Alert) -> bool:
        is_covered_whole = alert.series == alert.family and alert.covered_by is not None
        return alert.announced or is_covered_whole or self._was_announced(alert)

    def _was_announced(self, alert: Alert) -> bool:
        """Is this a rise that was announced and called off, and has since come back into force?"""
        return any(
            past.series == alert.series
            and past.ended_at
            and past.announced
            and past.confirmed >= alert.confirmed
            and not _is_later(alert.onset, past.last_period)
            for past in self.history
        )

    def _cover(self, alert: Alert, told: Mapping[str, Alert]) -> str | None:
        """Names the series whose alert has told of this cause already."""
        finding, by_name = self.by_name[alert.series], self.by_name
        for name, other in told.items():
            if name not in by_name or other.confirmed < alert.confirmed or other.covered_by == alert.series:
                continue
            if name == alert.covered_by or is_explained_by(finding, by_name[name]):
                return name
        # The alerts of one cause go out of force at different times, which is no news.
        last = next((one for one in reversed(self.history) if one.series == alert.covered_by), None)
        if last and last.ended_at and self._is_told(last) and last.series in by_name:
            return None if outlasts(finding, by_name[last.series]) else last.series
        return None

    def _adopt_older_alerts(self) -> None:
        """Matches the alerts of an earlier release to today's rises, which its method may date otherwise."""
        older = [one for one in self._stored() if not one.counted and _is_settled(self.by_name[one.family])]
        adopted = set()
        for alert in older:
            finding = self.by_name.get(alert.series)
            if finding and (rise := self._in_force(finding, None)) and _began_by(finding, alert.last_period):
                confirmed = alert.confirmed or rise.confirmed
                alert = replace(alert, confirmed=confirmed, last_period=rise.last_period)
                adopted.add(alert.series)
            save_alert(self.connection, replace(alert, counted=self.counted[alert.family]))
        # The same rise may now show in a part as well as in the whole, or the other way round.
        for finding in (one for one in self.findings if older and one.name not in adopted):
            kin = (
                one.series
                for one in older
                if one.announced and one.family == finding.family and one.family in (one.series, finding.name)
                if _began_by(finding, one.onset)
            )
            if (rise := self._in_force(finding, None)) and (cover := next(kin, None)):
                save_alert(self.connection, replace(rise, covered_by=cover))


def _is_settled(finding: Finding) -> bool:
    """After a renaming or a change of account, the old and the new are mixed until all is listed again."""
    is_half_listed = finding.source.listed_at is None and finding.source.pull_began is not None
    return finding.assessment is not None and not is_half_listed


def _began_by(finding: Finding, label: str) -> bool:
    assert finding.regression
    return not _is_later(_label(finding, max(1, finding.regression.period - _ONSET_DRIFT)), label)


def _is_over(alert: Alert, finding: Finding) -> bool:
    """A series that is stale, empty or cannot be assessed gains no periods, and so ends no alert."""
    first_clear = finding.periods - CLEAR_PERIODS + 1
    return first_clear >= 1 and _is_later(_label(finding, first_clear), alert.last_period)


def _label(finding: Finding, period: int) -> str:
    assert finding.assessment
    return finding.assessment.series.label(period)


def _is_later(label: str, other: str) -> bool:
    return natural_order(label) > natural_order(other)
