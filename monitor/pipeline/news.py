"""Decides what is news: regressions that began or ended, and sources that broke or recovered."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta

from sqlalchemy import Connection

from monitor.config.sections import Config
from monitor.findings import Finding
from monitor.store.alerts import Alert, load_alerts, save_alert
from monitor.store.mutes import Mute, take_ended_mutes
from monitor.store.sources import SourceState, save_state
from monitor.wording import natural_order

# A source counts as broken after this many failed pulls in a row, or after failing for this long.
BROKEN_AFTER_PULLS = 3
BROKEN_AFTER = timedelta(hours=6)
# Triage shifts the latest counts from day to day. Waiting before the all-clear keeps an alert from flapping.
CLEAR_PERIODS = 2


def track_regressions(
    connection: Connection,
    config: Config,
    findings: Sequence[Finding],
    followed: Collection[str],
    now: datetime,
) -> tuple[list[Finding], list[Alert]]:
    """Records the alerts, and returns the regressions to announce and the announced ones that ended.

    `followed` names the configured series that have somebody to tell.
    """
    history = load_alerts(connection, config.series, with_ended=True)
    known = {alert.series: alert for alert in history if not alert.ended_at}
    by_name = {finding.name: finding for finding in findings}
    current = {f.name: alert for f in findings if (alert := _in_force(f, known.get(f.name), config, now))}

    ended = []
    for alert in known.values():
        if alert.series in current:
            if current[alert.series].id is None:  # a later rise, which began while relmon could not look
                save_alert(connection, replace(alert, ended_at=now))
        elif alert.series != alert.family and not config.series[alert.family].split_by:
            save_alert(connection, replace(alert, ended_at=now))
        elif _is_over(alert, _subject(alert, by_name)):
            save_alert(connection, replace(alert, ended_at=now))
            if alert.announced and not _subject(alert, by_name).mute:
                ended.append(alert)

    began = []
    still_open = {name: alert for name, alert in known.items() if alert.announced and alert not in ended}
    muted = {name for name in current if by_name[name].mute}
    for name, alert in current.items():
        if name in muted:
            # Whatever was said before, it is news again if it outlasts the mute.
            alert = replace(alert, announced=False)
        elif (
            _is_news(alert, known.get(name))
            and alert.family in followed
            and alert.covered_by not in muted  # or muting a part would set off its whole
            and not _was_announced(alert, history)
            and not _is_half_listed(by_name[name].source)
        ):
            cover = _cover(alert, still_open, by_name)
            alert = replace(alert, covered_by=cover, announced=alert.announced or not cover)
            if not cover:
                began.append(by_name[name])
        save_alert(connection, alert)
    return began, ended


def track_mutes(connection: Connection, findings: Sequence[Finding], today: date) -> dict[str, Mute]:
    """Returns the mutes that have ended since their series were last free to alert."""
    free = {f.name for f in findings if f.assessment and not f.mute and not _is_half_listed(f.source)}
    return take_ended_mutes(connection, today, free)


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


def track_sources(connection: Connection, states: Sequence[SourceState], now: datetime) -> list[SourceState]:
    """Returns the sources that have just come to count as broken, or have just recovered."""
    changed = []
    for state in states:
        if (not state.problem) if state.notified else _is_broken(state, now):
            save_state(connection, replace(state, notified=not state.notified))
            changed.append(state)
    return changed


def _is_broken(state: SourceState, now: datetime) -> bool:
    lasting = state.failing_since is not None and now - state.failing_since >= BROKEN_AFTER
    return lasting or state.failures >= BROKEN_AFTER_PULLS or state.rejected or state.refused_removals > 0
